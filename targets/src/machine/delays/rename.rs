//! Moves short-lived values to other registers, so that instructions can pass each other.

use crate::machine::code::Line;
use crate::machine::{Instruction, Reg, RegSet, Role};

/// Registers for the taking.
#[derive(Clone, Copy)]
pub(super) struct Spare {
    pub all: RegSet,
    /// Those that the function overwrites anyway, so that its callers lose nothing by them.
    pub written: RegSet,
}

impl Spare {
    pub fn outside(self, busy: RegSet) -> Option<Reg> {
        let free = self.all - busy;
        (free & self.written).iter().chain(free.iter()).next().map(Reg::Physical)
    }
}

/// The registers that the lines' own instructions read or write.
pub(super) fn mentioned<'a, I: 'a>(lines: impl IntoIterator<Item = &'a Line<I>>) -> RegSet {
    let add = |all, line: &Line<I>| all | line.effects.reads | line.effects.writes;
    lines.into_iter().fold(RegSet::EMPTY, add)
}

/// The register that the line defines, and the last line that reads that value. `None` unless the
/// value dies within `lines`, and every line that reads it names it.
fn extent<I: Instruction>(lines: &[Line<I>], at: usize, live_out: RegSet) -> Option<(Reg, usize)> {
    let mut defined = None;
    lines[at].inst.clone().registers(&mut |reg, role| {
        defined = defined.or((role == Role::Def).then_some(*reg));
    });
    let reg = defined.filter(|&reg| !lines[at].inst.effects().reads.meets(reg.into()))?;
    let mut last = at;
    for (index, line) in lines.iter().enumerate().skip(at + 1) {
        if line.reads().meets(reg.into()) {
            let mut is_tied = line.unnamed().0.meets(reg.into());
            line.inst.clone().registers(&mut |_, role| is_tied |= role == Role::Reuse);
            last = (!is_tied).then_some(index)?;
        }
        if line.writes().meets(reg.into()) {
            return Some((reg, last));
        }
    }
    (!live_out.meets(reg.into())).then_some((reg, last))
}

/// Puts the value that line `at` defines in `to`. Returns whether it could.
pub(super) fn one<I: Instruction>(
    lines: &mut [Line<I>],
    at: usize,
    to: Reg,
    live_out: RegSet,
) -> bool {
    let Some((from, last)) = extent(lines, at, live_out) else { return false };
    for (index, line) in lines.iter_mut().enumerate().take(last + 1).skip(at) {
        let mut inst = line.inst.clone();
        let changes = if index == at { Role::Def } else { Role::Use };
        inst.registers(&mut |reg, role| {
            *reg = if (*reg, role) == (from, changes) { to } else { *reg }
        });
        *line = line.with(inst);
    }
    true
}

/// Gives registers of their own to the values that share one with another value in the lines.
/// `live_in` and `live_out` are those of their block. Returns whether anything changed.
pub(super) fn all<I: Instruction>(
    lines: &mut [Line<I>],
    spare: Spare,
    (live_in, live_out): (RegSet, RegSet),
) -> bool {
    let mut busy = live_in | mentioned(&*lines);
    let mut changed = false;
    for at in (0..lines.len()).rev() {
        let Some(to) = spare.outside(busy) else { break };
        let is_shared = extent(lines, at, live_out).is_some_and(|(reg, last)| {
            let later = lines[last..].iter().any(|line| line.effects.writes.meets(reg.into()));
            later || mentioned(&lines[..at]).meets(reg.into())
        });
        if is_shared && one(lines, at, to, live_out) {
            busy |= to.into();
            changed = true;
        }
    }
    changed
}
