//! Removes the comparisons whose answer is in the flags already: left there by a move, by
//! arithmetic, or by the same comparison for an earlier branch.

use cranelift_entity::SecondaryMap;
use vlispc_backend::ssa::{BlockId, Width};

use super::inst::{Binary, Cc, Ea, FLAGS, Inst, Transfer, Unary};
use crate::machine::code::{Code, Line};
use crate::machine::{Aliasing, RegSet};

/// How many lines back the flags are looked for.
const FURTHEST: usize = 8;

pub(super) fn run(code: &mut Code<Inst>) {
    let arrivals = code.arrivals();
    let mut only_predecessor = SecondaryMap::<BlockId, Option<BlockId>>::new();
    for &id in &code.order {
        let successors = code.successors(id).into_iter();
        successors.filter(|&to| arrivals[to] == 1).for_each(|to| only_predecessor[to] = Some(id));
    }
    code.blocks.values_mut().for_each(|block| _ = compute_last(&mut block.lines));
    // A block that comes to rely on the flags of its predecessor pins the last comparison there.
    for id in code.order.clone() {
        let block = &code.blocks[id];
        let Some(Inst::Branch(Transfer::If(cc, _), ..)) = block.transfer.as_ref().map(|t| &t.inst)
        else {
            continue;
        };
        let chain = std::iter::successors(Some(id), |&id| only_predecessor[id]).take(FURTHEST);
        let mut earlier = chain.flat_map(|id| code.blocks[id].lines.iter().rev()).take(FURTHEST);
        let Some(compare) = block.lines.last().and(earlier.next()) else { continue };
        let Some(new) = setter(earlier, compare).and_then(|set| answer(set, &compare.inst, *cc))
        else {
            continue;
        };
        let block = &mut code.blocks[id];
        block.lines.pop();
        if let Some(Line { inst: Inst::Branch(Transfer::If(cc, _), ..), .. }) = &mut block.transfer
        {
            *cc = new;
        }
    }
}

/// Moves the arithmetic whose result a block tests down to the test, past unrelated arithmetic.
fn compute_last(lines: &mut [Line<Inst>]) -> Option<()> {
    let (test, body) = lines.split_last_mut()?;
    let Inst::Tst(Width::Word, Ea::Reg(tested)) = test.inst else { return None };
    let start = body.len().saturating_sub(FURTHEST);
    let at = start + body[start..].iter().rposition(|line| line.writes().meets(tested.into()))?;
    let (setter, passed) = body[at..].split_first()?;
    let is_plain = |line: &Line<Inst>| !line.is_call() && !line.reads().meets(FLAGS);
    let is_apart = |line: &Line<Inst>| {
        !(line.writes() - FLAGS).meets(setter.reads() | setter.writes())
            && !line.reads().meets(setter.writes())
    };
    let moves = setter.effects.memory.is_none()
        && setter.is_harmless()
        && is_plain(setter)
        && passed.iter().all(|line| is_plain(line) && is_apart(line));
    moves.then(|| body[at..].rotate_left(1))
}

/// The last instruction to set the flags, if the operands of `compare` have not changed since.
fn setter<'a>(
    mut earlier: impl Iterator<Item = &'a Line<Inst>>,
    compare: &Line<Inst>,
) -> Option<&'a Inst> {
    let is_volatile = compare.effects.memory.is_some_and(|m| m.aliasing == Aliasing::Volatile);
    let disturbs = |line: &Line<Inst>| {
        line.writes().meets(compare.reads()) || line.effects.memory.is_some_and(|m| m.stores)
    };
    let line = earlier.find(|line| line.writes().meets(FLAGS) || disturbs(line))?;
    let changes_address = compare.effects.memory.is_some() && line.writes().meets(compare.reads());
    let steps = compare.writes() - FLAGS != RegSet::EMPTY;
    let is_sound = !(is_volatile || changes_address || steps || line.is_call());
    (is_sound && line.writes().meets(FLAGS)).then_some(&line.inst)
}

/// The condition after `setter` that means what `cc` means after `compare`.
fn answer(setter: &Inst, compare: &Inst, cc: Cc) -> Option<Cc> {
    if setter == compare && matches!(compare, Inst::Cmp(..) | Inst::Tst(..)) {
        return Some(cc);
    }
    let Inst::Tst(width, tested) = compare else { return None };
    let is_tested = |own: &Width, ea: &Ea| own == width && ea == tested;
    let may_overflow = match setter {
        Inst::Move(own, from, to) | Inst::Binary(Binary::Insert, own, from, to) => {
            let is_kept = from.reg().is_some() && !from.reads().meets(stepped(to));
            (is_tested(own, to) || is_kept && is_tested(own, from)).then_some(false)?
        }
        Inst::Binary(op, own, _, to) if is_tested(own, to) => match op {
            Binary::And | Binary::Or | Binary::Eor => false,
            Binary::Divs | Binary::Divu => return None,
            _ => true,
        },
        Inst::Unary(op, own, ea) if is_tested(own, ea) => *op == Unary::Neg,
        _ => return None,
    };
    match cc {
        _ if !may_overflow => Some(cc),
        Cc::Eq | Cc::Ne => Some(cc),
        Cc::Lt => Some(Cc::Mi),
        Cc::Ge => Some(Cc::Pl),
        _ => None,
    }
}

/// The register that an operand moves by itself.
fn stepped(ea: &Ea) -> RegSet {
    ea.memory().filter(|memory| memory.step.is_some()).map_or(RegSet::EMPTY, |m| m.reads())
}
