//! Allocation within blocks, by regalloc2.
//!
//! The blocks are strung into one, and no virtual register passes from one to the next: each block
//! begins by defining new ones in the homes of those that enter it, and its exit wants those that
//! leave in theirs.

use regalloc2::{
    Block, Inst, InstRange, Operand, OperandKind, PRegSet, RegClass, RegallocOptions, VReg,
};
use rustc_hash::FxHashMap;

use super::homes::Homes;
use super::problem::{self, Problem, Step};
use super::webs::Lives;
use super::{environment, preg, pregs};
use crate::machine::{Convention, RegSet};

/// What a step of the string stands for.
#[derive(Clone, Copy)]
pub(super) enum Purpose {
    /// The function's own step.
    Own,
    Entry,
    /// Its one operand comes from, or goes to, this word of the frame.
    Load(i32),
    Store(i32),
}

pub(super) struct Strung<'a> {
    convention: &'a Convention,
    homes: &'a Homes,
    steps: Vec<Step>,
    pub purposes: Vec<Purpose>,
    /// The word of the frame for each virtual register that crosses a border without a home.
    pub words: FxHashMap<VReg, i32>,
    /// What stands for each virtual register in the block in hand.
    names: FxHashMap<VReg, VReg>,
    virtual_count: usize,
}

impl<'a> Strung<'a> {
    pub fn new(
        problem: &Problem,
        lives: &Lives,
        homes: &'a Homes,
        convention: &'a Convention,
    ) -> Strung<'a> {
        let mut words = FxHashMap::default();
        let params = problem.blocks.iter().flat_map(|block| &block.params);
        for &vreg in params.chain(lives.live_in.iter().flatten()) {
            if homes[vreg.vreg()].is_none() {
                let next = words.len() as i32;
                words.entry(vreg).or_insert(next);
            }
        }
        let (steps, purposes, names) = Default::default();
        let mut strung =
            Strung { convention, homes, steps, purposes, words, names, virtual_count: 0 };
        for (block, live_in) in problem.blocks.iter().zip(&lives.live_in) {
            strung.enter(block.params.iter().chain(live_in).copied());
            let (exit, body) = problem.steps[block.steps.clone()].split_last().expect("it has one");
            body.iter().for_each(|step| strung.own(step));
            strung.leave(problem, lives, block, exit);
        }
        strung
    }

    fn push(&mut self, purpose: Purpose, operands: Vec<Operand>, clobbers: RegSet) {
        self.steps.push(Step { operands, clobbers });
        self.purposes.push(purpose);
    }

    fn define(&mut self, vreg: VReg) -> VReg {
        let name = VReg::new(self.virtual_count, vreg.class());
        self.virtual_count += 1;
        self.names.insert(vreg, name);
        name
    }

    /// Loads it first if it is in the frame.
    fn name(&mut self, vreg: VReg) -> VReg {
        self.names.get(&vreg).copied().unwrap_or_else(|| {
            let load = vec![Operand::reg_def(self.define(vreg))];
            self.push(Purpose::Load(self.words[&vreg]), load, RegSet::EMPTY);
            self.names[&vreg]
        })
    }

    fn store(&mut self, name: VReg, vreg: VReg) {
        if let Some(&word) = self.words.get(&vreg) {
            self.push(Purpose::Store(word), vec![Operand::reg_use(name)], RegSet::EMPTY);
        }
    }

    fn enter(&mut self, entering: impl Iterator<Item = VReg>) {
        self.names.clear();
        let at_home = |vreg: VReg| {
            let home = preg(self.homes[vreg.vreg()]?, self.convention);
            Some(Operand::reg_fixed_def(self.define(vreg), home))
        };
        let operands = entering.filter_map(at_home).collect();
        self.push(Purpose::Entry, operands, RegSet::EMPTY);
    }

    fn renamed(&mut self, step: &Step) -> Vec<Operand> {
        let rename = |operand: &Operand| {
            let name = match operand.kind() {
                OperandKind::Use => self.name(operand.vreg()),
                OperandKind::Def => self.define(operand.vreg()),
            };
            Operand::new(name, operand.constraint(), operand.kind(), operand.pos())
        };
        step.operands.iter().map(rename).collect()
    }

    fn own(&mut self, step: &Step) {
        let operands = self.renamed(step);
        self.push(Purpose::Own, operands, step.clobbers);
        for defined in step.operands.iter().filter(|operand| operand.kind() == OperandKind::Def) {
            self.store(self.names[&defined.vreg()], defined.vreg());
        }
    }

    fn leave(&mut self, problem: &Problem, lives: &Lives, block: &problem::Block, exit: &Step) {
        let mut leaving: Vec<_> = lives.live_out(block).map(|vreg| (vreg, vreg)).collect();
        leaving.retain(|(vreg, _)| self.homes[vreg.vreg()].is_some());
        leaving.sort_unstable();
        leaving.dedup();
        let params = block.successors.iter().flat_map(|&to| &problem.blocks[to].params);
        leaving.extend(block.arguments.iter().copied().zip(params.copied()));
        // All are loaded before any is stored, since a parameter may be another's argument.
        leaving.iter_mut().for_each(|(from, _)| *from = self.name(*from));
        let mut operands = self.renamed(exit);
        for (name, to) in leaving {
            match self.homes[to.vreg()] {
                Some(home) => {
                    // One use does for both, since regalloc2 may give each use its own register.
                    let at_home = Operand::reg_fixed_use(name, preg(home, self.convention));
                    match operands.iter_mut().find(|own| **own == Operand::reg_use(name)) {
                        Some(own) => *own = at_home,
                        None => operands.push(at_home),
                    }
                }
                None => self.store(name, to),
            }
        }
        self.push(Purpose::Own, operands, RegSet::EMPTY);
    }

    pub fn solve(&self) -> regalloc2::Output {
        let options =
            RegallocOptions { validate_ssa: cfg!(debug_assertions), ..RegallocOptions::default() };
        regalloc2::run(self, &environment(self.convention), &options)
            .expect("registers can be allocated")
    }
}

impl regalloc2::Function for Strung<'_> {
    fn num_insts(&self) -> usize {
        self.steps.len()
    }

    fn num_blocks(&self) -> usize {
        1
    }

    fn entry_block(&self) -> Block {
        Block::new(0)
    }

    fn block_insns(&self, _: Block) -> InstRange {
        InstRange::new(Inst::new(0), Inst::new(self.steps.len()))
    }

    fn block_succs(&self, _: Block) -> &[Block] {
        &[]
    }

    fn block_preds(&self, _: Block) -> &[Block] {
        &[]
    }

    fn block_params(&self, _: Block) -> &[VReg] {
        &[]
    }

    fn is_ret(&self, step: Inst) -> bool {
        step.index() + 1 == self.steps.len()
    }

    fn is_branch(&self, _: Inst) -> bool {
        false
    }

    fn branch_blockparams(&self, _: Block, _: Inst, _: usize) -> &[VReg] {
        &[]
    }

    fn inst_operands(&self, step: Inst) -> &[Operand] {
        &self.steps[step.index()].operands
    }

    fn inst_clobbers(&self, step: Inst) -> PRegSet {
        pregs(self.steps[step.index()].clobbers, self.convention)
    }

    fn num_vregs(&self) -> usize {
        self.virtual_count
    }

    fn spillslot_size(&self, _: RegClass) -> usize {
        1
    }
}
