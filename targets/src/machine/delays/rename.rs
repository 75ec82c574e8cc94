//! Moves short-lived values to other registers, so that instructions can pass each other.

use crate::machine::code::Line;
use crate::machine::{Instruction, Reg, RegSet, Role};

/// How many lines apart two values must be for one register to serve both without hindrance.
const NEAR: usize = 5;

/// Registers for the taking.
#[derive(Clone, Copy)]
pub(super) struct Spare {
    pub all: RegSet,
    /// Those that the function overwrites anyway, so that its callers lose nothing by them.
    pub written: RegSet,
}

impl Spare {
    fn outside(self, busy: RegSet) -> Option<Reg> {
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

/// Puts the value that line `at` defines in a spare register that is not `busy`. Returns whether it
/// could.
pub(super) fn one<I: Instruction>(
    lines: &mut [Line<I>],
    at: usize,
    spare: Spare,
    busy: RegSet,
    live_out: RegSet,
) -> bool {
    // The stack pointer and its like mean more than their value.
    let movable = extent(lines, at, live_out).filter(|(from, _)| spare.all.meets((*from).into()));
    let Some(((from, last), to)) = movable.zip(spare.outside(busy)) else { return false };
    for (index, line) in lines.iter_mut().enumerate().take(last + 1).skip(at) {
        let mut inst = line.inst.clone();
        let changes = if index == at { Role::Def } else { Role::Use };
        inst.registers(&mut |reg, role| {
            *reg = if (*reg, role) == (from, changes) { to } else { *reg }
        });
        *line = line.renamed(inst);
    }
    true
}

/// Moves each value that shares its register with a near neighbour to one that is out of their way.
/// Returns whether anything changed.
pub(super) fn all<I: Instruction>(lines: &mut [Line<I>], spare: Spare, live_out: RegSet) -> bool {
    let mut changed = false;
    let mut live = live_out;
    for at in (0..lines.len()).rev() {
        if let Some((reg, last)) = extent(lines, at, live_out) {
            let before = |reach: usize| mentioned(&lines[at.saturating_sub(reach)..at]);
            let after = |reach: usize| mentioned(lines.iter().skip(last + 1).take(reach));
            let is_shared =
                (before(NEAR) | after(NEAR) | lines[last].effects.writes).meets(reg.into());
            let busy = live | mentioned(&lines[at..=last]);
            let wide_and_narrow = [NEAR, 2].map(|reach| busy | before(reach) | after(reach));
            changed |= is_shared
                && wide_and_narrow.iter().any(|&busy| one(lines, at, spare, busy, live_out));
            live = lines[at + 1..].iter().rfold(live_out, |live, line| line.live_before(live));
        }
        live = lines[at].live_before(live);
    }
    changed
}
