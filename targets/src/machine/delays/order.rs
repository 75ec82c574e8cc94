//! List scheduling of straight-line code, with the transfer that ends it and its delay slot.

use super::Delayed;
use super::hazards::Pipeline;
use crate::machine::code::Line;
use crate::machine::{Aliasing, MemoryUse, Reg, RegSet};

/// The most instructions that are ordered at once: one bit of a word for each.
pub(super) const WINDOW: usize = 48;
/// Offsets and steps below this size can be added up through a window and still be encoded.
const SMALL: i32 = 80;
const SLOT_CANDIDATES: usize = 4;

pub(super) struct Schedule<I> {
    /// Without nops.
    pub lines: Vec<Line<I>>,
    pub slot: Option<Line<I>>,
    /// The nops that it will need, an empty slot counting as one.
    pub waste: f32,
    pub pipeline: Pipeline,
}

/// Instructions, and which must come before which.
pub(super) struct Graph<'a, I> {
    lines: &'a [Line<I>],
    earlier: Vec<u64>,
    pinned: RegSet,
}

impl<'a, I: Delayed> Graph<'a, I> {
    pub fn new(lines: &'a [Line<I>], pinned: RegSet) -> Graph<'a, I> {
        let mut graph = Graph { lines, earlier: vec![0; lines.len()], pinned };
        for later in 0..lines.len() {
            let mut written = RegSet::EMPTY;
            for first in (0..later).rev() {
                written |= lines[first].effects.writes;
                if graph.in_registers(first, later) || graph.in_memory(first, later, written) {
                    graph.earlier[later] |= 1 << first;
                }
            }
        }
        graph
    }

    /// The register that the line steps, if the accesses based on it can make up for that.
    fn free_step(&self, index: usize) -> Option<(Reg, i32)> {
        let step = self.lines[index].inst.step();
        step.filter(|&(reg, bytes)| bytes.abs() < SMALL && !self.pinned.meets(reg.into()))
    }

    /// The base register of an access that has no other use for it.
    fn free_base(&self, index: usize) -> Option<Reg> {
        let line = &self.lines[index];
        let (base, offset) = line.effects.memory?.based?;
        let mut mentions = 0;
        line.inst.clone().registers(&mut |reg, _| mentions += usize::from(*reg == base));
        (mentions == 1 && offset.abs() < SMALL).then_some(base)
    }

    fn in_registers(&self, first: usize, later: usize) -> bool {
        let (a, b) = (&self.lines[first].effects, &self.lines[later].effects);
        let commute = |step: usize, access: usize| {
            self.free_step(step).is_some_and(|(reg, _)| self.free_base(access) == Some(reg))
        };
        (a.writes.meets(b.reads | b.writes) || a.reads.meets(b.writes))
            && !commute(first, later)
            && !commute(later, first)
    }

    /// `written` holds the registers that change from `first` until just before `later`.
    fn in_memory(&self, first: usize, later: usize, written: RegSet) -> bool {
        let (a, b) = (&self.lines[first].effects, &self.lines[later].effects);
        let is_volatile =
            |memory: Option<MemoryUse>| memory.is_some_and(|m| m.aliasing == Aliasing::Volatile);
        let (Some(x), Some(y)) = (a.memory, b.memory) else {
            return (is_volatile(a.memory) || is_volatile(b.memory))
                && ((a.writes | b.writes).meets(self.pinned) || a.traps || b.traps);
        };
        let apart = x.based.zip(y.based).is_some_and(|((base, at), (other, offset))| {
            base == other && !written.meets(base.into()) && at.abs_diff(offset) >= 4
        });
        is_volatile(a.memory)
            || is_volatile(b.memory)
            || (x.stores || y.stores) && x.aliasing == y.aliasing && !apart
    }

    /// The line, if it could go first, and the lines that would then follow it.
    pub fn lift(
        lines: &[Line<I>],
        index: usize,
        pinned: RegSet,
    ) -> Option<(Line<I>, Vec<Line<I>>)> {
        let graph = Graph::new(&lines[..=index], pinned);
        (graph.earlier[index] == 0).then(|| {
            let passed = (0..index).map(|at| graph.displaced(at, 1 << index | ((1 << at) - 1)));
            (graph.displaced(index, 0), passed.chain(lines[index + 1..].iter().cloned()).collect())
        })
    }

    /// Whether two lines, as they stand, can run in either order.
    pub fn commute(a: &Line<I>, b: &Line<I>, pinned: RegSet) -> bool {
        let pair = [a.clone(), b.clone()];
        Graph::lift(&pair, 1, pinned).is_some()
            && !a.writes().meets(b.reads())
            && !b.writes().meets(a.reads())
    }

    /// The best order found. The slot gets `fixed_slot`, or else one of the lines. `slot_cost` is
    /// the waste that a line there causes afterwards.
    pub fn schedule(
        &self,
        pipeline: Pipeline,
        transfer: Option<&Line<I>>,
        fixed_slot: Option<&Line<I>>,
        slot_cost: &dyn Fn(&Line<I>) -> f32,
    ) -> Schedule<I> {
        let mut best = self.schedule_with(pipeline, transfer, None, fixed_slot);
        best.waste += fixed_slot.map_or(0.0, slot_cost);
        let (Some(transfer), None) = (transfer, fixed_slot) else { return best };
        let needed = self.earlier.iter().fold(0, |needed, earlier| needed | earlier);
        let can_be_last = |&index: &usize| {
            let line = &self.lines[index];
            needed >> index & 1 == 0
                && line.inst.fits_slot()
                && !line.effects.writes.meets(transfer.effects.reads | transfer.effects.writes)
                && !line.effects.reads.meets(transfer.effects.writes)
                && Pipeline::default().after_transfer(transfer, Some(line)).is_some()
                && slot_cost(line) < 1.0
        };
        for index in (0..self.lines.len()).rev().filter(can_be_last).take(SLOT_CANDIDATES) {
            let mut schedule = self.schedule_with(pipeline, Some(transfer), Some(index), None);
            schedule.waste += slot_cost(&self.lines[index]);
            if schedule.waste < best.waste {
                best = schedule;
            }
            if best.waste == 0.0 {
                break;
            }
        }
        best
    }

    /// The longest chain of latencies from each line to the end.
    fn urgencies(&self, transfer: Option<&Line<I>>, slot: Option<usize>) -> Vec<u32> {
        let mut urgencies = vec![0; self.lines.len()];
        for index in (0..self.lines.len()).rev() {
            let line = &self.lines[index];
            let delay = |later: &Line<I>| match line.effects.writes.meets(later.effects.reads) {
                true => line.inst.latency(),
                false => 1,
            };
            let later = (index + 1..self.lines.len())
                .filter(|&l| self.earlier[l] >> index & 1 == 1 && Some(l) != slot);
            let chains = later.map(|later| urgencies[later] + delay(&self.lines[later]));
            let own = transfer.map_or(line.inst.latency(), delay);
            urgencies[index] = chains.fold(own, u32::max);
        }
        urgencies
    }

    fn schedule_with(
        &self,
        mut pipeline: Pipeline,
        transfer: Option<&Line<I>>,
        slot: Option<usize>,
        fixed_slot: Option<&Line<I>>,
    ) -> Schedule<I> {
        let urgencies = self.urgencies(transfer, slot);
        let mut lines = Vec::with_capacity(self.lines.len());
        let mut waste = 0.0;
        let mut done: u64 = 0;
        while lines.len() + usize::from(slot.is_some()) < self.lines.len() {
            let can_go = |&index: &usize| {
                done >> index & 1 == 0
                    && self.earlier[index] & !done == 0
                    && Some(index) != slot
                    && pipeline.admits(&self.lines[index])
            };
            match (0..self.lines.len()).rev().filter(can_go).max_by_key(|&index| urgencies[index]) {
                Some(index) => {
                    lines.push(self.displaced(index, done));
                    pipeline.issue(&self.lines[index]);
                    done |= 1 << index;
                }
                None => {
                    pipeline.idle();
                    waste += 1.0;
                }
            }
        }
        let slot = slot.map(|index| self.displaced(index, done)).or(fixed_slot.cloned());
        if let Some(transfer) = transfer {
            let nop = Line::new(I::nop(), transfer.span);
            waste += if slot.is_none() { 1.0 } else { 0.0 };
            pipeline = loop {
                match pipeline.after_transfer(transfer, Some(slot.as_ref().unwrap_or(&nop))) {
                    Some(after) => break after,
                    None => pipeline.idle(),
                }
                waste += 1.0;
            };
        }
        Schedule { lines, slot, waste, pipeline }
    }

    /// The line, with its offset put right for the steps that it has changed places with.
    fn displaced(&self, index: usize, done: u64) -> Line<I> {
        let line = &self.lines[index];
        let Some(base) = self.free_base(index) else { return line.clone() };
        let correction =
            |other: usize| match (self.free_step(other), other < index, done >> other & 1 == 1) {
                (Some((reg, bytes)), true, false) if reg == base => bytes,
                (Some((reg, bytes)), false, true) if reg == base => -bytes,
                _ => 0,
            };
        let bytes = (0..self.lines.len()).map(correction).sum();
        if bytes == 0 {
            return line.clone();
        }
        let mut inst = line.inst.clone();
        inst.displace(bytes);
        line.with(inst)
    }
}
