//! Lets loads and stores do the additions to their base register, by post-increment and
//! pre-decrement. On the stack pointer, that makes pushes and pops of the frame.
//!
//! Between two instructions that need a register's true value, only the sum of its additions
//! matters: each access between them can make up for the difference in its offset.

use vlispc_backend::ssa::Width;

use super::inst::{Binary, Ea, Inst, Memory, SP, Step, Transfer};
use crate::machine::code::Line;
use crate::machine::{Instruction, Label, Reg, Role};

/// What a line has to do with the register in hand.
#[derive(Clone, Copy, PartialEq)]
enum Part {
    None,
    Adds(i32),
    /// Uses it only as the base of accesses.
    Accesses,
    Barrier,
}

pub(super) fn run(lines: &mut Vec<Line<Inst>>) {
    let mut stepped: Vec<_> = lines.iter().filter_map(addition).collect();
    // The frame opens and closes in separate turns.
    let turn = |&(reg, bytes): &(Reg, i32)| (reg.number(), reg == SP && bytes > 0);
    stepped.sort_by_key(turn);
    stepped.dedup_by_key(|add| turn(add));
    for add in stepped {
        let part = |line: &Line<Inst>| match addition(line) {
            Some(other) if turn(&other) == turn(&add) => Part::Adds(other.1),
            _ => part(line, add.0),
        };
        let parts: Vec<_> = lines.iter().map(part).collect();
        let mut old = std::mem::take(lines).into_iter();
        for own in parts.split_inclusive(|&part| part == Part::Barrier) {
            let stretch: Vec<_> = old.by_ref().take(own.len()).collect();
            let better = restate(&stretch, own, add.0).filter(|new| cost(new) < cost(&stretch));
            lines.extend(better.unwrap_or(stretch));
        }
    }
}

/// The address register that the line adds a constant to.
fn addition(line: &Line<Inst>) -> Option<(Reg, i32)> {
    match line.inst {
        Inst::Binary(Binary::Add, Width::Word, Ea::Number(bytes), ref to) if to.is_address() => {
            Some((to.reg()?, bytes))
        }
        _ => None,
    }
}

fn part(line: &Line<Inst>, reg: Reg) -> Part {
    // C takes its arguments from the stack, which our own procedures leave alone.
    let calls_c = matches!(line.inst, Inst::Branch(Transfer::Call, Label::External(_), _));
    if !(line.reads() | line.writes()).meets(reg.into()) {
        return if reg == SP && calls_c { Part::Barrier } else { Part::None };
    }
    let (mut inst, mut mentions) = (line.inst.clone(), 0);
    inst.registers(&mut |named, _: Role| mentions += usize::from(*named == reg));
    let bases = inst.accesses().filter(|access| access.0.base == Some(reg)).count();
    let implied = inst.effects();
    let is_implied = line.is_call() || (implied.reads | implied.writes).meets(reg.into());
    if bases == mentions && !is_implied { Part::Accesses } else { Part::Barrier }
}

fn cost(lines: &[Line<Inst>]) -> (usize, u32) {
    (lines.len(), lines.iter().map(|line| line.inst.size()).sum())
}

/// The same lines with as much of the sum as possible done by the accesses, and the rest last.
fn restate(lines: &[Line<Inst>], parts: &[Part], reg: Reg) -> Option<Vec<Line<Inst>>> {
    let last_add = parts.iter().rposition(|part| matches!(part, Part::Adds(_)))?;
    let (mut insts, mut total) = (Vec::new(), 0_i32);
    for (line, &part) in lines.iter().zip(parts) {
        let mut inst = line.inst.clone();
        match part {
            Part::Adds(bytes) => total = total.checked_add(bytes)?,
            Part::Accesses => own(&mut inst, reg).for_each(|(memory, _)| {
                memory.offset = memory.offset.wrapping_add(total);
            }),
            Part::None | Part::Barrier => {}
        }
        insts.push(inst);
    }
    let (mut moved, mut restated) = (0, Vec::new());
    let end = parts.iter().rposition(|part| matches!(part, Part::Adds(_) | Part::Accesses))?;
    for (position, (line, &part)) in lines.iter().zip(parts).enumerate() {
        match part {
            Part::Adds(_) => {}
            Part::Accesses => {
                step_at(&mut insts[position..=end], reg, &mut moved, total)?;
                restated.push(line.with(insts[position].clone()));
            }
            Part::None | Part::Barrier => restated.push(line.clone()),
        }
        if position == end && moved != total {
            restated.push(lines[last_add].with(Inst::add(total - moved, Ea::Reg(reg))));
        }
    }
    Some(restated)
}

fn own(inst: &mut Inst, reg: Reg) -> impl Iterator<Item = (&mut Memory, i32)> {
    inst.accesses().filter(move |access| access.0.base == Some(reg))
}

/// Rewrites the first instruction for a register that has `moved` on its way to `total`.
/// The offsets are from where the register began.
fn step_at(insts: &mut [Inst], reg: Reg, moved: &mut i32, total: i32) -> Option<()> {
    let (inst, later) = insts.split_first_mut()?;
    let next = later.iter_mut().find_map(|inst| Some(own(inst, reg).next()?.0.offset));
    let may_rise = !matches!(inst, Inst::StoreMany(..));
    let may_fall = !matches!(inst, Inst::LoadMany(..));
    for (memory, bytes) in own(inst, reg) {
        // Of two accesses to one place, it is the second that should leave it behind.
        let may_rise = may_rise && next != Some(memory.offset) && *moved + bytes <= total;
        let may_fall = may_fall && *moved - bytes >= total;
        memory.offset = memory.offset.checked_sub(*moved)?;
        // The stack pointer stays even, and is left aligned.
        let can_step = memory.index.is_none() && (reg != SP || bytes % 4 == 0);
        if can_step && may_rise && memory.offset == 0 {
            (memory.step, *moved) = (Some(Step::PostIncrement), *moved + bytes);
        } else if can_step && may_fall && memory.offset == -bytes {
            (memory.step, memory.offset, *moved) = (Some(Step::PreDecrement), 0, *moved - bytes);
        } else if !memory.is_near() || reg == SP && memory.offset < 0 {
            // An interrupt would overwrite what lies below the stack pointer.
            return None;
        }
    }
    Some(())
}
