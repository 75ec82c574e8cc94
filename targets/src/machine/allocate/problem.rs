//! A function as the allocator sees it, whatever the CPU.

use std::ops::Range;

use cranelift_entity::EntityRef;
use regalloc2::{Operand, VReg};

use super::{class, free_registers, preg};
use crate::machine::select::{self, Selected};
use crate::machine::{Convention, Instruction, Reg, RegSet, Role};

#[derive(Default)]
pub(super) struct Block {
    pub steps: Range<usize>,
    pub successors: Vec<usize>,
    pub predecessors: Vec<usize>,
    pub params: Vec<VReg>,
    pub arguments: Vec<VReg>,
    pub frequency: f32,
}

#[derive(Clone, Default)]
pub(super) struct Step {
    /// The free registers come first, in the order in which they are visited.
    pub operands: Vec<Operand>,
    pub clobbers: RegSet,
}

pub(super) struct Problem {
    pub blocks: Vec<Block>,
    pub steps: Vec<Step>,
    pub virtual_count: usize,
}

fn vreg(reg: Reg) -> VReg {
    match reg {
        Reg::Virtual(number, of) => VReg::new(number as usize, class(of)),
        Reg::Physical(_) => unreachable!("{reg:?} is not allocatable"),
    }
}

impl Problem {
    pub fn new<I: Instruction>(selected: &mut Selected<I>, convention: &Convention) -> Problem {
        let mut blocks: Vec<_> = selected.blocks.keys().map(|_| Block::default()).collect();
        let mut steps = Vec::new();
        for (id, block) in &mut selected.blocks {
            let start = steps.len();
            steps.extend(block.steps.iter_mut().map(|step| Step::new(step, convention)));
            // Nothing is live after a tail call.
            steps.last_mut().expect("a block has an exit").clobbers = RegSet::EMPTY;
            block.successors.iter().for_each(|to| blocks[to.index()].predecessors.push(id.index()));
            let own = &mut blocks[id.index()];
            own.steps = start..steps.len();
            own.successors = block.successors.iter().map(|to| to.index()).collect();
            own.params = block.params.iter().copied().map(vreg).collect();
            own.arguments = block.arguments.iter().copied().map(vreg).collect();
            own.frequency = block.frequency;
        }
        Problem { blocks, steps, virtual_count: selected.virtual_count as usize }
    }
}

impl Step {
    fn new<I: Instruction>(step: &mut select::Step<I>, convention: &Convention) -> Step {
        let mut operands = Vec::new();
        free_registers(step, &mut |reg, role| {
            operands.push(match role {
                Role::Use => Operand::reg_use(vreg(*reg)),
                Role::Def => Operand::reg_def(vreg(*reg)),
                Role::Reuse => Operand::reg_reuse_def(vreg(*reg), operands.len() - 1),
            });
        });
        let fixed = |&(reg, number): &(Reg, u8)| (vreg(reg), preg(number, convention));
        operands.extend(step.inputs.iter().map(fixed).map(|(v, p)| Operand::reg_fixed_use(v, p)));
        operands.extend(step.outputs.iter().map(fixed).map(|(v, p)| Operand::reg_fixed_def(v, p)));
        let clobbers = step.clobbers.unwrap_or_default() & convention.allocatable;
        Step { operands, clobbers: clobbers - step.outputs.iter().map(|output| output.1).collect() }
    }
}
