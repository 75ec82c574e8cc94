//! Finds where each virtual register is live, and joins into webs those that can share a physical
//! one and would otherwise need a move: an argument and its parameter, or an operand and the result
//! that overwrites it.

use std::collections::BTreeMap;

use regalloc2::{OperandConstraint, OperandKind, VReg};
use rustc_hash::FxHashMap;

use super::problem::{Block, Problem};

/// A stretch of one block. Step `i` reads at point `2 * i`, and writes at the next.
#[derive(Clone, Copy)]
pub(super) struct Interval {
    pub block: usize,
    pub first: usize,
    pub last: usize,
}

#[derive(Clone, Default)]
pub(super) struct Life {
    pub intervals: Vec<Interval>,
    /// How often it is read or written.
    pub weight: f32,
    /// The virtual registers that it is moved to or from, and how often.
    pub partners: Vec<(VReg, f32)>,
}

pub(super) struct Lives {
    /// By the number of the virtual register.
    pub of: Vec<Life>,
    /// Every virtual register that is defined.
    pub all: Vec<VReg>,
    /// For each block, without its parameters.
    pub live_in: Vec<Vec<VReg>>,
}

impl Block {
    pub fn first_point(&self) -> usize {
        2 * self.steps.start
    }

    pub fn last_point(&self) -> usize {
        2 * self.steps.end - 1
    }
}

impl Lives {
    pub fn find(problem: &Problem) -> Lives {
        let of = vec![Life::default(); problem.virtual_count];
        let mut lives = Lives { of, all: Vec::new(), live_in: live_in(problem) };
        (0..problem.blocks.len()).for_each(|block| lives.scan(problem, block));
        lives
    }

    /// Without the arguments. It may repeat.
    pub fn live_out<'a>(&'a self, block: &'a Block) -> impl Iterator<Item = VReg> + 'a {
        block.successors.iter().flat_map(|&to| &self.live_in[to]).copied()
    }

    fn scan(&mut self, problem: &Problem, number: usize) {
        let block = &problem.blocks[number];
        let end = block.last_point();
        let mut last: FxHashMap<_, _> = block.arguments.iter().map(|&v| (v, end - 1)).collect();
        last.extend(self.live_out(block).map(|vreg| (vreg, end)));
        let params = block.successors.iter().flat_map(|&to| &problem.blocks[to].params);
        for (&argument, &param) in block.arguments.iter().zip(params) {
            self.pair(argument, param, block.frequency);
        }
        for step in block.steps.clone().rev() {
            let operands = &problem.steps[step].operands;
            for operand in operands {
                let vreg = operand.vreg();
                self.of[vreg.vreg()].weight += block.frequency;
                match operand.kind() {
                    OperandKind::Use => _ = last.entry(vreg).or_insert(2 * step),
                    OperandKind::Def => self.define(vreg, number, 2 * step + 1, &mut last),
                }
                if let OperandConstraint::Reuse(index) = operand.constraint() {
                    self.pair(operands[index].vreg(), vreg, block.frequency);
                }
            }
        }
        let first = block.first_point();
        block.params.iter().for_each(|&param| self.define(param, number, first, &mut last));
        for (vreg, last) in last {
            self.of[vreg.vreg()].intervals.push(Interval { block: number, first, last });
        }
    }

    fn define(
        &mut self,
        vreg: VReg,
        block: usize,
        first: usize,
        last: &mut FxHashMap<VReg, usize>,
    ) {
        let last = last.remove(&vreg).unwrap_or(first);
        self.of[vreg.vreg()].intervals.push(Interval { block, first, last });
        self.all.push(vreg);
    }

    fn pair(&mut self, a: VReg, b: VReg, frequency: f32) {
        self.of[a.vreg()].partners.push((b, frequency));
        self.of[b.vreg()].partners.push((a, frequency));
    }

    /// Makes the most frequent moves needless first.
    pub fn webs(&self) -> Vec<Vec<VReg>> {
        let mut moves = Vec::new();
        let mut webs = vec![Web::default(); self.of.len()];
        let mut web_of: Vec<usize> = (0..self.of.len()).collect();
        for &vreg in &self.all {
            let life = &self.of[vreg.vreg()];
            let later = life.partners.iter().filter(|partner| partner.0 > vreg);
            moves.extend(later.map(|&(partner, frequency)| (frequency, [vreg, partner])));
            let points = life.intervals.iter().map(|each| (each.first, each.last)).collect();
            webs[vreg.vreg()] = Web { members: vec![vreg], points };
        }
        moves.sort_by(|a, b| b.0.total_cmp(&a.0));
        for (_, pair) in moves {
            let mut pair = pair.map(|vreg| web_of[vreg.vreg()]);
            pair.sort_by_key(|&web| webs[web].points.len());
            let [small, large] = pair;
            if small != large && !webs[large].overlaps(&webs[small]) {
                let Web { members, points } = std::mem::take(&mut webs[small]);
                members.iter().for_each(|member| web_of[member.vreg()] = large);
                webs[large].members.extend(members);
                webs[large].points.extend(points);
            }
        }
        webs.into_iter().map(|web| web.members).filter(|members| !members.is_empty()).collect()
    }
}

#[derive(Clone, Default)]
struct Web {
    members: Vec<VReg>,
    /// The first and the last point of each interval.
    points: BTreeMap<usize, usize>,
}

impl Web {
    fn overlaps(&self, other: &Web) -> bool {
        other.points.iter().any(|(first, last)| {
            self.points.range(..=last).next_back().is_some_and(|(_, own_last)| own_last >= first)
        })
    }
}

/// Walks back from each use to the definition.
fn live_in(problem: &Problem) -> Vec<Vec<VReg>> {
    let mut defined_in = vec![usize::MAX; problem.virtual_count];
    let mut uses = Vec::new();
    for (number, block) in problem.blocks.iter().enumerate() {
        block.params.iter().for_each(|param| defined_in[param.vreg()] = number);
        for operand in problem.steps[block.steps.clone()].iter().flat_map(|step| &step.operands) {
            match operand.kind() {
                OperandKind::Def => defined_in[operand.vreg().vreg()] = number,
                OperandKind::Use => uses.push((operand.vreg(), number)),
            }
        }
        uses.extend(block.arguments.iter().map(|&argument| (argument, number)));
    }
    uses.retain(|&(vreg, block)| defined_in[vreg.vreg()] != block);
    uses.sort_unstable();
    let mut live_in = vec![Vec::new(); problem.blocks.len()];
    for (vreg, user) in uses {
        let mut pending = vec![user];
        while let Some(block) = pending.pop() {
            if block != defined_in[vreg.vreg()] && live_in[block].last() != Some(&vreg) {
                live_in[block].push(vreg);
                pending.extend(&problem.blocks[block].predecessors);
            }
        }
    }
    live_in
}
