//! Has the checker of regalloc2 follow every value through the whole function, borders included.

use regalloc2::checker::Checker;
use regalloc2::{
    Allocation, Block, Edit, Inst, InstRange, Operand, Output, PRegSet, ProgPoint, RegClass,
    SpillSlot, VReg,
};

use super::problem::Problem;
use super::{Allocated, Location, environment, preg, pregs};
use crate::machine::Convention;

struct Whole<'a> {
    problem: &'a Problem,
    convention: &'a Convention,
    successors: Vec<Vec<Block>>,
    predecessors: Vec<Vec<Block>>,
}

/// `places` holds, for each step, where its operands are. Panics if one can hold another value.
pub(super) fn run(
    problem: &Problem,
    places: &[Vec<Location>],
    allocated: &Allocated,
    convention: &Convention,
) {
    let allocation = |location: &Location| match *location {
        Location::Register(reg) => Allocation::reg(preg(reg.number(), convention)),
        Location::Spill(word) => Allocation::stack(SpillSlot::new(word as usize)),
    };
    let mut output = Output::default();
    for (step, places) in problem.steps.iter().zip(places) {
        output.inst_alloc_offsets.push(output.allocs.len() as u32);
        output.allocs.extend(places[..step.operands.len()].iter().map(allocation));
    }
    for each in &allocated.moves {
        let edit = Edit::Move { from: allocation(&each.from), to: allocation(&each.to) };
        output.edits.push((ProgPoint::before(Inst::new(each.before)), edit));
    }
    let blocks = |numbers: &[usize]| numbers.iter().copied().map(Block::new).collect();
    let successors = problem.blocks.iter().map(|block| blocks(&block.successors)).collect();
    let predecessors = problem.blocks.iter().map(|block| blocks(&block.predecessors)).collect();
    let (whole, environment) =
        (Whole { problem, convention, successors, predecessors }, environment(convention));
    let mut checker = Checker::new(&whole, &environment);
    checker.prepare(&output);
    checker.run().expect("the allocation is right");
}

impl Whole<'_> {
    /// If the step ends a block, whether that has successors.
    fn goes_on(&self, step: Inst) -> Option<bool> {
        let blocks = &self.problem.blocks;
        let block = &blocks[blocks.partition_point(|block| block.steps.end <= step.index())];
        (block.steps.end == step.index() + 1).then_some(!block.successors.is_empty())
    }
}

impl regalloc2::Function for Whole<'_> {
    fn num_insts(&self) -> usize {
        self.problem.steps.len()
    }

    fn num_blocks(&self) -> usize {
        self.problem.blocks.len()
    }

    fn entry_block(&self) -> Block {
        Block::new(0)
    }

    fn block_insns(&self, block: Block) -> InstRange {
        let steps = &self.problem.blocks[block.index()].steps;
        InstRange::new(Inst::new(steps.start), Inst::new(steps.end))
    }

    fn block_succs(&self, block: Block) -> &[Block] {
        &self.successors[block.index()]
    }

    fn block_preds(&self, block: Block) -> &[Block] {
        &self.predecessors[block.index()]
    }

    fn block_params(&self, block: Block) -> &[VReg] {
        &self.problem.blocks[block.index()].params
    }

    fn is_ret(&self, step: Inst) -> bool {
        self.goes_on(step) == Some(false)
    }

    fn is_branch(&self, step: Inst) -> bool {
        self.goes_on(step) == Some(true)
    }

    fn branch_blockparams(&self, block: Block, _: Inst, _: usize) -> &[VReg] {
        &self.problem.blocks[block.index()].arguments
    }

    fn inst_operands(&self, step: Inst) -> &[Operand] {
        &self.problem.steps[step.index()].operands
    }

    fn inst_clobbers(&self, step: Inst) -> PRegSet {
        pregs(self.problem.steps[step.index()].clobbers, self.convention)
    }

    fn num_vregs(&self) -> usize {
        self.problem.virtual_count
    }

    fn spillslot_size(&self, _: RegClass) -> usize {
        1
    }
}
