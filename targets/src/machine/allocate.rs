//! Register allocation by regalloc2. Debug builds run its checker on every result.

use cranelift_entity::EntityRef;
use regalloc2::{
    Allocation, Edit, InstRange, MachineEnv, Operand, PReg, PRegSet, ProgPoint, RegClass,
    RegallocOptions, VReg,
};

use super::select::{Selected, Step};
use super::{Class, Convention, Instruction, Reg, RegSet, Role};

#[derive(Clone, Copy)]
pub(super) enum Location {
    Register(Reg),
    Spill(i32),
}

/// A move that the allocator needs.
pub(super) struct Move {
    /// The number of the step that it precedes, counting through all blocks.
    pub before: usize,
    pub from: Location,
    pub to: Location,
}

pub(super) struct Allocated {
    pub moves: Vec<Move>,
    pub spill_words: i32,
}

/// Replaces the virtual registers in the instructions by physical ones.
pub(super) fn run<I: Instruction>(
    selected: &mut Selected<I>,
    convention: &Convention,
) -> Allocated {
    let problem = Problem::new(selected, convention);
    let output = problem.solve(&environment(convention));
    let steps = selected.blocks.values_mut().flat_map(|block| &mut block.steps);
    for (number, step) in steps.enumerate() {
        let mut allocations = output.inst_allocs(regalloc2::Inst::new(number)).iter();
        free_registers(step, &mut |reg, _| {
            if let Some(Location::Register(assigned)) = allocations.next().copied().map(location) {
                *reg = assigned;
            }
        });
    }
    let moves = output.edits.iter().map(|&(point, Edit::Move { from, to })| Move {
        before: point.inst().index() + usize::from(point == ProgPoint::after(point.inst())),
        from: location(from),
        to: location(to),
    });
    Allocated { moves: moves.collect(), spill_words: output.num_spillslots as i32 }
}

/// Visits the virtual registers of a step that are not tied to a physical one.
fn free_registers<I: Instruction>(step: &mut Step<I>, visit: &mut dyn FnMut(&mut Reg, Role)) {
    for inst in &mut step.insts {
        inst.registers(&mut |reg, role| {
            if matches!(reg, Reg::Virtual(..)) {
                visit(reg, role);
            }
        });
    }
    step.incoming.iter_mut().for_each(|(reg, _)| visit(reg, Role::Def));
}

fn location(allocation: Allocation) -> Location {
    match allocation.as_reg() {
        Some(reg) => Location::Register(Reg::Physical(reg.hw_enc() as u8)),
        None => Location::Spill(allocation.index() as i32),
    }
}

fn class(class: Class) -> RegClass {
    match class {
        Class::General => RegClass::Int,
        Class::Address => RegClass::Float,
    }
}

fn vreg(reg: Reg) -> VReg {
    match reg {
        Reg::Virtual(number, of) => VReg::new(number as usize, class(of)),
        Reg::Physical(_) => unreachable!("{reg:?} is not allocatable"),
    }
}

fn preg(number: u8, convention: &Convention) -> PReg {
    PReg::new(number.into(), class(convention.class_of(number)))
}

fn pregs(set: RegSet, convention: &Convention) -> PRegSet {
    set.iter().fold(PRegSet::empty(), |all, number| all.with(preg(number, convention)))
}

/// The registers that C overwrites are preferred, which leaves the others to our callers.
fn environment(convention: &Convention) -> MachineEnv {
    let by_class = |set: RegSet| {
        [set - convention.addresses, set & convention.addresses, RegSet::EMPTY]
            .map(|set| pregs(set, convention))
    };
    MachineEnv {
        preferred_regs_by_class: by_class(convention.allocatable - convention.c.preserved),
        non_preferred_regs_by_class: by_class(convention.allocatable & convention.c.preserved),
        scratch_by_class: [None; 3],
        fixed_stack_slots: Vec::new(),
    }
}

#[derive(Default)]
struct ProblemBlock {
    steps: std::ops::Range<usize>,
    successors: Vec<regalloc2::Block>,
    predecessors: Vec<regalloc2::Block>,
    params: Vec<VReg>,
    arguments: Vec<VReg>,
    is_cold: bool,
}

struct ProblemStep {
    operands: Vec<Operand>,
    clobbers: PRegSet,
    /// If it ends its block, whether that has successors.
    goes_on: Option<bool>,
}

/// The function as regalloc2 sees it, whatever the CPU.
struct Problem {
    blocks: Vec<ProblemBlock>,
    steps: Vec<ProblemStep>,
    virtual_count: usize,
}

impl Problem {
    fn new<I: Instruction>(selected: &mut Selected<I>, convention: &Convention) -> Problem {
        let mut blocks: Vec<_> = selected.blocks.keys().map(|_| ProblemBlock::default()).collect();
        let mut steps = Vec::new();
        for (id, block) in &mut selected.blocks {
            let (start, count) = (steps.len(), block.steps.len());
            for (position, step) in block.steps.iter_mut().enumerate() {
                let goes_on = (position + 1 == count).then_some(!block.successors.is_empty());
                steps.push(ProblemStep::new(step, goes_on, convention));
            }
            for successor in &block.successors {
                blocks[successor.index()].predecessors.push(regalloc2::Block::new(id.index()));
            }
            let own = &mut blocks[id.index()];
            own.steps = start..steps.len();
            own.successors =
                block.successors.iter().map(|b| regalloc2::Block::new(b.index())).collect();
            own.params = block.params.iter().copied().map(vreg).collect();
            own.arguments = block.arguments.iter().copied().map(vreg).collect();
            own.is_cold = block.is_cold;
        }
        Problem { blocks, steps, virtual_count: selected.virtual_count as usize }
    }

    fn solve(&self, environment: &MachineEnv) -> regalloc2::Output {
        let options =
            RegallocOptions { validate_ssa: cfg!(debug_assertions), ..RegallocOptions::default() };
        let output =
            regalloc2::run(self, environment, &options).expect("registers can be allocated");
        if cfg!(debug_assertions) {
            let mut checker = regalloc2::checker::Checker::new(self, environment);
            checker.prepare(&output);
            checker.run().expect("the allocation is right");
        }
        output
    }
}

impl ProblemStep {
    fn new<I: Instruction>(
        step: &mut Step<I>,
        goes_on: Option<bool>,
        convention: &Convention,
    ) -> ProblemStep {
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
        let clobbers = step.clobbers.filter(|_| goes_on.is_none()).unwrap_or_default();
        let clobbers =
            (clobbers & convention.allocatable) - step.outputs.iter().map(|o| o.1).collect();
        ProblemStep { operands, clobbers: pregs(clobbers, convention), goes_on }
    }
}

impl regalloc2::Function for Problem {
    fn num_insts(&self) -> usize {
        self.steps.len()
    }

    fn num_blocks(&self) -> usize {
        self.blocks.len()
    }

    fn entry_block(&self) -> regalloc2::Block {
        regalloc2::Block::new(0)
    }

    fn block_insns(&self, block: regalloc2::Block) -> InstRange {
        let steps = &self.blocks[block.index()].steps;
        InstRange::new(regalloc2::Inst::new(steps.start), regalloc2::Inst::new(steps.end))
    }

    fn block_succs(&self, block: regalloc2::Block) -> &[regalloc2::Block] {
        &self.blocks[block.index()].successors
    }

    fn block_preds(&self, block: regalloc2::Block) -> &[regalloc2::Block] {
        &self.blocks[block.index()].predecessors
    }

    fn block_params(&self, block: regalloc2::Block) -> &[VReg] {
        &self.blocks[block.index()].params
    }

    fn is_ret(&self, step: regalloc2::Inst) -> bool {
        self.steps[step.index()].goes_on == Some(false)
    }

    fn is_branch(&self, step: regalloc2::Inst) -> bool {
        self.steps[step.index()].goes_on == Some(true)
    }

    fn branch_blockparams(&self, block: regalloc2::Block, _: regalloc2::Inst, _: usize) -> &[VReg] {
        &self.blocks[block.index()].arguments
    }

    fn inst_operands(&self, step: regalloc2::Inst) -> &[Operand] {
        &self.steps[step.index()].operands
    }

    fn inst_clobbers(&self, step: regalloc2::Inst) -> PRegSet {
        self.steps[step.index()].clobbers
    }

    fn num_vregs(&self) -> usize {
        self.virtual_count
    }

    fn spillslot_size(&self, _: RegClass) -> usize {
        1
    }

    fn is_block_cold(&self, block: regalloc2::Block) -> bool {
        self.blocks[block.index()].is_cold
    }
}
