//! Joins loads or stores of neighbouring words into `movem`.

use vlispc_backend::optimize::OptLevel;
use vlispc_backend::ssa::Width;

use super::inst::{Ea, Inst, Memory};
use crate::machine::code::Line;
use crate::machine::{Aliasing, Instruction, RegSet};

/// With fewer words, separate moves are quicker.
const FEWEST: usize = 3;

/// A move of a word between a register and a base with an offset.
pub(super) struct Transfer<'a> {
    pub stores: bool,
    pub register: u8,
    pub memory: &'a Memory,
}

impl<'a> Transfer<'a> {
    pub fn of(line: &'a Line<Inst>) -> Option<Transfer<'a>> {
        let (stores, register, memory) = match &line.inst {
            Inst::Move(Width::Word, Ea::Reg(from), Ea::Memory(to)) => (true, *from, to),
            Inst::Move(Width::Word, Ea::Memory(from), Ea::Reg(to)) => (false, *to, from),
            _ => return None,
        };
        let is_plain = memory.index.is_none() && memory.step.is_none();
        // The 68000 reads one word more than it loads, which only the frame is sure to have.
        let is_safe = match memory.aliasing {
            Aliasing::Private => stores || memory.base.is_some(),
            Aliasing::Heap(_) => stores,
            Aliasing::Constant | Aliasing::Volatile => false,
        };
        (is_plain && is_safe).then_some(Transfer { stores, register: register.number(), memory })
    }

    /// Whether the two can be done in either order.
    pub fn goes_with(&self, other: &Transfer) -> bool {
        let place = |each: &Transfer| (each.stores, each.memory.base, each.memory.label.clone());
        place(self) == place(other)
            && self.memory.offset.abs_diff(other.memory.offset) >= 4
            && self.register != other.register
    }
}

/// The transfers with which the lines begin, as far as they can be done in any order.
pub(super) fn leading_group(lines: &[Line<Inst>]) -> Vec<Transfer<'_>> {
    let mut group: Vec<Transfer> = Vec::new();
    for next in lines.iter().map_while(Transfer::of) {
        if !group.iter().all(|earlier| earlier.goes_with(&next)) {
            break;
        }
        group.push(next);
    }
    group
}

pub(super) fn run(lines: &mut Vec<Line<Inst>>, level: OptLevel) {
    let old = std::mem::take(lines);
    let mut rest = &old[..];
    while !rest.is_empty() {
        let group = leading_group(rest);
        let (own, later) = rest.split_at(group.len().max(1));
        rest = later;
        if own.len() == 1 {
            lines.extend_from_slice(own);
            continue;
        }
        // In the order of pushes and pops.
        let mut group: Vec<_> = group.into_iter().zip(own).collect();
        group.sort_by_key(|(each, _)| each.memory.offset);
        let follows = |(a, _): &(Transfer, _), (b, _): &(Transfer, _)| {
            a.memory.offset + 4 == b.memory.offset && a.register < b.register
        };
        let runs = group.chunk_by(follows).flat_map(|run| join(run, level));
        let mut joined: Vec<_> = runs.collect();
        if group[0].0.memory.base != Some(super::SP) && joined.len() == own.len() {
            joined = own.to_vec();
        } else if group[0].0.stores {
            joined.reverse();
        }
        lines.extend(joined);
    }
}

fn join(run: &[(Transfer, &Line<Inst>)], level: OptLevel) -> Vec<Line<Inst>> {
    let (first, line) = &run[0];
    let set: RegSet = run.iter().map(|(each, _)| each.register).collect();
    let memory = first.memory.clone();
    let inst =
        if first.stores { Inst::StoreMany(set, memory) } else { Inst::LoadMany(memory, set) };
    let is_better = match level {
        OptLevel::Size => inst.size() < run.iter().map(|(_, line)| line.inst.size()).sum(),
        _ => run.len() >= FEWEST,
    };
    if is_better { vec![line.with(inst)] } else { run.iter().map(|each| each.1.clone()).collect() }
}
