//! Chooses the register that each virtual register is in at the borders of blocks, by priority:
//! the most used webs choose first.
//!
//! Only at the borders must two homes differ. A clash inside a block, with a call or with another
//! value, has a price that is weighed by how often the block runs, and is mended there.

use regalloc2::{OperandConstraint, RegClass, VReg};

use super::class_registers;
use super::problem::Problem;
use super::webs::{Interval, Lives};
use crate::machine::{Convention, RegSet};

/// The instructions that it takes to give up a register for a moment.
const CLASH: f32 = 2.0;

/// By the number of the virtual register. One without a home crosses borders in the frame.
pub(super) type Homes = Vec<Option<u8>>;

struct Chooser<'a> {
    problem: &'a Problem,
    lives: &'a Lives,
    convention: &'a Convention,
    homes: Homes,
    /// At each point.
    taken: Vec<RegSet>,
    /// For each virtual register, the physical ones that steps want it in, and how often.
    wishes: Vec<Vec<(u8, f32)>>,
    /// At each point, the registers that are wished for.
    wanted: Vec<RegSet>,
}

pub(super) fn choose(problem: &Problem, lives: &Lives, convention: &Convention) -> Homes {
    let points = vec![RegSet::EMPTY; 2 * problem.steps.len()];
    let mut chooser = Chooser {
        problem,
        lives,
        convention,
        homes: vec![None; problem.virtual_count],
        taken: points.clone(),
        wishes: vec![Vec::new(); problem.virtual_count],
        wanted: points,
    };
    chooser.note_constraints();
    let mut webs = lives.webs();
    webs.sort_by_cached_key(|web| std::cmp::Reverse(chooser.weight(web).to_bits()));
    for mut web in webs {
        if !chooser.settle(&web) && web.len() > 1 {
            web.sort_by(|a, b| chooser.weight(&[*b]).total_cmp(&chooser.weight(&[*a])));
            web.into_iter().for_each(|member| _ = chooser.settle(&[member]));
        }
    }
    chooser.make_room_for_exits();
    chooser.homes
}

impl Chooser<'_> {
    fn note_constraints(&mut self) {
        for block in &self.problem.blocks {
            for number in block.steps.clone() {
                let step = &self.problem.steps[number];
                self.taken[2 * number + 1] = step.clobbers;
                for operand in &step.operands {
                    if let OperandConstraint::FixedReg(preg) = operand.constraint() {
                        let register = preg.hw_enc() as u8;
                        let point = 2 * number + operand.pos() as usize;
                        self.wanted[point] |= RegSet::of(&[register]);
                        self.wishes[operand.vreg().vreg()].push((register, block.frequency));
                    }
                }
            }
        }
    }

    fn weight(&self, web: &[VReg]) -> f32 {
        web.iter().map(|member| self.lives.of[member.vreg()].weight).sum()
    }

    fn intervals<'w>(&'w self, web: &'w [VReg]) -> impl Iterator<Item = Interval> + 'w {
        web.iter().flat_map(|member| &self.lives.of[member.vreg()].intervals).copied()
    }

    /// Gives one home to all of the web, unless the frame would be cheaper.
    fn settle(&mut self, web: &[VReg]) -> bool {
        let (costs, barred) = self.costs(web);
        let free = class_registers(self.convention, web[0].class()) - barred;
        // The registers that C overwrites come first, which leaves the others to our callers.
        let preserved = self.convention.c.preserved;
        let candidates = (free - preserved).iter().chain((free & preserved).iter());
        let cost = |register: u8| costs[usize::from(register)];
        let best = candidates.min_by(|&a, &b| cost(a).total_cmp(&cost(b)));
        let Some(best) = best.filter(|&best| cost(best) <= self.frame_cost(web)) else {
            return false;
        };
        for member in web {
            self.homes[member.vreg()] = Some(best);
            for interval in &self.lives.of[member.vreg()].intervals {
                let points = &mut self.taken[interval.first..=interval.last];
                points.iter_mut().for_each(|taken| *taken |= RegSet::of(&[best]));
            }
        }
        true
    }

    fn frame_cost(&self, web: &[VReg]) -> f32 {
        let moves = web.iter().flat_map(|member| &self.lives.of[member.vreg()].partners);
        self.weight(web) + moves.map(|partner| partner.1).sum::<f32>()
    }

    /// What each register would cost the web, and those that it cannot have.
    fn costs(&self, web: &[VReg]) -> ([f32; 32], RegSet) {
        let (mut costs, mut barred) = ([0.0; 32], RegSet::EMPTY);
        for Interval { block, first, last } in self.intervals(web) {
            let block = &self.problem.blocks[block];
            let union = |sets: &[RegSet]| sets.iter().fold(RegSet::EMPTY, |all, &set| all | set);
            for (sets, price) in [(&self.taken, CLASH), (&self.wanted, 1.0)] {
                for register in union(&sets[first..=last]).iter() {
                    costs[usize::from(register)] += price * block.frequency;
                }
            }
            let borders = [block.first_point(), block.last_point()].into_iter();
            borders
                .filter(|at| (first..=last).contains(at))
                .for_each(|at| barred |= self.taken[at]);
        }
        for member in web {
            // A wish has been charged for as if it were another's.
            for &(register, frequency) in &self.wishes[member.vreg()] {
                costs[usize::from(register)] -= 2.0 * frequency;
            }
            for &(partner, frequency) in &self.lives.of[member.vreg()].partners {
                let home = self.homes[partner.vreg()];
                home.into_iter().for_each(|register| costs[usize::from(register)] -= frequency);
            }
        }
        (costs, barred)
    }

    /// A branch needs registers for its operands while all that leaves the block is at home.
    fn make_room_for_exits(&mut self) {
        for block in &self.problem.blocks {
            let exit = &self.problem.steps[block.steps.end - 1];
            let operands: Vec<_> = exit.operands.iter().map(|operand| operand.vreg()).collect();
            for of in [RegClass::Int, RegClass::Float] {
                let others = self.lives.live_out(block).filter(|vreg| !operands.contains(vreg));
                let mut held: Vec<_> = others
                    .filter(|vreg| vreg.class() == of && self.homes[vreg.vreg()].is_some())
                    .collect();
                held.sort_by_key(|&vreg| (std::cmp::Reverse(self.weight(&[vreg]).to_bits()), vreg));
                held.dedup();
                let needed = operands.iter().filter(|operand| operand.class() == of).count();
                let room = class_registers(self.convention, of).len().saturating_sub(needed);
                held.iter().skip(room).for_each(|vreg| self.homes[vreg.vreg()] = None);
            }
        }
    }
}
