//! Improves allocated code. The rules here join a move with the instruction that needs it or feeds
//! it; the passes of the sibling modules follow.

use vlispc_backend::optimize::OptLevel;
use vlispc_backend::ssa::Width;

use super::forms::{fits_moveq, is_quick};
use super::inst::{Binary, DATA, Ea, FLAGS, Inst, Memory};
use super::{M68k, flags, multiple, slots, stepping};
use crate::machine::code::{Code, Line, Live};
use crate::machine::{Aliasing, Instruction, Reg, RegSet};

/// How many lines may lie between two that are joined.
const WIDEST_GAP: usize = 6;

pub(super) fn run(code: &mut Code<Inst>, cpu: M68k, level: OptLevel) {
    slots::run(code);
    let live = Live::of(code);
    let spare = code.written() & DATA;
    for id in code.order.clone() {
        let at_exit = code.blocks[id].live_before_exit(live.after(code, id));
        let lines = &mut code.blocks[id].lines;
        join_all(lines, at_exit, cpu);
        multiple::run(lines, level);
        stepping::run(lines);
    }
    flags::run(code);
    let live = Live::of(code);
    for id in code.order.clone() {
        let after = live.after_lines(code, id);
        let block = &mut code.blocks[id];
        let spare = if level == OptLevel::Size || block.is_cold { spare } else { RegSet::EMPTY };
        let old = std::mem::take(&mut block.lines).into_iter().zip(after);
        old.for_each(|(line, after)| shorten(line, after, spare, &mut block.lines));
    }
}

/// Works backwards, so that what is live after the line in hand is always known.
fn join_all(lines: &mut Vec<Line<Inst>>, mut live: RegSet, cpu: M68k) {
    let mut done = Vec::new();
    while let Some(mut line) = lines.pop() {
        let is_idle = matches!(&line.inst, Inst::Move(_, from @ Ea::Reg(_), to) if from == to);
        if is_idle || line.is_harmless() && !line.writes().meets(live | super::SP.into()) {
            continue;
        }
        if let Some((position, inst)) = join_with_earlier(lines, &line, live, cpu) {
            lines.remove(position);
            lines.push(line.with(inst));
            continue;
        }
        forward_store(lines, &mut line);
        live = line.live_before(live);
        done.push(line);
    }
    lines.extend(done.into_iter().rev());
}

/// Finds an earlier line that can move down to this one and become one instruction with it.
fn join_with_earlier(
    earlier: &[Line<Inst>],
    line: &Line<Inst>,
    live: RegSet,
    cpu: M68k,
) -> Option<(usize, Inst)> {
    let (mut touched, mut written, mut stores) = (RegSet::EMPTY, RegSet::EMPTY, false);
    for (position, first) in earlier.iter().enumerate().rev().take(WIDEST_GAP + 1) {
        let memory = first.effects.memory;
        let is_pinned = memory.is_some_and(|m| stores || m.aliasing == Aliasing::Volatile);
        if !is_pinned
            && !(first.writes() - FLAGS).meets(touched)
            && !first.reads().meets(written)
            && let Some(inst) = join(&first.inst, line, live, cpu)
        {
            return Some((position, inst));
        }
        if first.is_call() {
            break;
        }
        touched |= first.reads() | first.writes();
        written |= first.writes();
        stores |= memory.is_some_and(|memory| memory.stores);
    }
    None
}

fn join(first: &Inst, line: &Line<Inst>, live: RegSet, cpu: M68k) -> Option<Inst> {
    let (Inst::Move(Width::Word, _, Ea::Reg(reg)) | Inst::Lea(_, reg)) = *first else {
        return None;
    };
    let (own, is_dead) = (Ea::Reg(reg), !live.meets(reg.into()));
    let is_other = |ea: &Ea| !ea.reads().meets(reg.into());
    let joined = match (first, &line.inst) {
        (Inst::Lea(sum, _), Inst::Move(Width::Word, from, to)) if *from == own && is_dead => {
            Inst::Lea(sum.clone(), to.reg().filter(|_| to.is_address())?)
        }
        (_, Inst::Binary(Binary::Add, Width::Word, from, to)) if *to == own && own.is_address() => {
            Inst::Lea(extend_sum(first, from).filter(|_| is_other(from))?, reg)
        }
        (Inst::Move(_, source, _), second) if is_dead => match second.clone() {
            Inst::Move(width @ Width::Word, from, to) if from == own && is_other(&to) => {
                Inst::Move(width, source.clone(), to)
            }
            Inst::Binary(op, width @ Width::Word, from, to) if from == own && is_other(&to) => {
                takes(op, source, &to).then(|| Inst::Binary(op, width, source.clone(), to))?
            }
            Inst::Cmp(width @ Width::Word, from, to) if from == own && is_other(&to) => {
                to.reg().map(|_| Inst::Cmp(width, source.clone(), to))?
            }
            Inst::Cmp(width @ Width::Word, from, to) if to == own && from.is_immediate() => {
                (!source.is_immediate()).then(|| Inst::Cmp(width, from, source.clone()))?
            }
            Inst::Tst(width @ Width::Word, tested) if tested == own && !source.is_immediate() => {
                (cpu == M68k::M68020 || !source.is_address())
                    .then(|| Inst::Tst(width, source.clone()))?
            }
            _ => return None,
        },
        _ => return None,
    };
    Some(joined)
}

/// The sum that `first` computes, with one more term.
fn extend_sum(first: &Inst, term: &Ea) -> Option<Memory> {
    let sum = match (first, term) {
        (Inst::Lea(sum, _), _) => sum.clone(),
        (&Inst::Move(_, ref from @ Ea::Reg(base), _), _) if from.is_address() => {
            Memory::sum(base, None, 0)
        }
        (Inst::Move(_, from @ (Ea::Reg(_) | Ea::Number(_)), _), &Ea::Reg(base))
            if term.is_address() =>
        {
            return extend_sum(&Inst::Lea(Memory::sum(base, None, 0), base), from);
        }
        _ => return None,
    };
    let sum = match *term {
        Ea::Number(number) => Memory { offset: sum.offset.checked_add(number)?, ..sum },
        Ea::Reg(index) if sum.index.is_none() => Memory { index: Some((index, 0)), ..sum },
        _ => return None,
    };
    sum.is_near().then_some(sum)
}

/// Whether there is an instruction for these operands.
fn takes(op: Binary, from: &Ea, to: &Ea) -> bool {
    match op {
        Binary::Lsl | Binary::Lsr | Binary::Asr => from.is_data(),
        _ if from.is_data() || from.is_immediate() => true,
        Binary::Eor | Binary::Insert => false,
        Binary::Add | Binary::Sub => to.reg().is_some(),
        _ => to.reg().is_some() && !from.is_address(),
    }
}

/// Takes a word of the frame or a global from the register that has just been stored there.
fn forward_store(earlier: &[Line<Inst>], line: &mut Line<Inst>) {
    if let Some(Inst::Move(Width::Word, from @ Ea::Reg(_), stored)) =
        earlier.last().map(|l| &l.inst)
        && let Inst::Move(Width::Word, loaded, to) = &line.inst
        && stored == loaded
        && stored.memory().is_some_and(|m| m.aliasing == Aliasing::Private && m.step.is_none())
    {
        *line = line.with(Inst::Move(Width::Word, from.clone(), to.clone()));
    }
}

/// Does away with an immediate of 32 bits where a smaller one will do. It may take one of the
/// `spare` registers, at the price of an instruction.
fn shorten(line: Line<Inst>, after: RegSet, spare: RegSet, out: &mut Vec<Line<Inst>>) {
    let moveq = |k: i32, to: &Ea| Inst::Move(Width::Word, Ea::Number(k), to.clone());
    let free = (spare - after - line.reads()).iter().next().map(|n| Ea::Reg(Reg::Physical(n)));
    let mut inst = line.inst.clone();
    match &mut inst {
        &mut Inst::Cmp(width, Ea::Number(k), ref to)
            if is_quick(k) && to.is_data() && !after.meets(to.reads()) =>
        {
            inst = Inst::Binary(Binary::Sub, width, Ea::Number(k), to.clone());
        }
        Inst::Move(Width::Word, from, to)
        | Inst::Binary(_, Width::Word, from, to)
        | Inst::Cmp(Width::Word, from, to) => {
            let Ea::Number(k) = *from else { return out.push(line) };
            if !fits_moveq(k) || line.inst.size() < 6 {
                return out.push(line);
            }
            if let Some(copied) = commutable_copy(&line.inst, out.last()) {
                *from = copied;
                out.pop();
                out.push(line.with(moveq(k, to)));
            } else if let Some(free) = free.filter(|_| can_borrow(&line.inst)) {
                out.push(line.with(moveq(k, &free)));
                *from = free;
            }
        }
        _ => {}
    }
    out.push(line.with(inst));
}

/// The source of a move into the register that `inst` updates, if the two can change places.
fn commutable_copy(inst: &Inst, previous: Option<&Line<Inst>>) -> Option<Ea> {
    use Binary::{Add, And, Eor, Or};
    let Inst::Binary(op @ (Add | And | Or | Eor), _, _, to) = inst else { return None };
    let Inst::Move(Width::Word, from, copy) = &previous?.inst else { return None };
    let is_free = copy == to && to.is_data() && !from.reads().meets(to.reads());
    (is_free && takes(*op, from, to)).then(|| from.clone())
}

/// Whether a data register can stand for its immediate, and the pair be shorter.
fn can_borrow(inst: &Inst) -> bool {
    match inst {
        Inst::Cmp(_, _, to) => to.is_data(),
        Inst::Move(_, from, to) => *from != Ea::Number(0) && to.memory().is_some(),
        Inst::Binary(Binary::Add | Binary::Sub, _, Ea::Number(-8..=8), _) => false,
        _ => true,
    }
}
