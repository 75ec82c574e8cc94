//! Replaces a load, a read of a global or a call without effects by a result that is already known
//! on every path to it.

use cranelift_entity::SecondaryMap;

use crate::analysis::cfg::Cfg;
use crate::analysis::effects::Effects;
use crate::analysis::loops::Loops;
use crate::ssa::{Access, BlockId, Function, Inst, Op, Operand, Value, Width};

/// The most results that are remembered at once. Older ones are cheaper to load than to keep.
const REMEMBERED: usize = 24;

/// Operations, each with the result that it would have now.
type Known = Vec<(Op, Operand)>;

/// Returns whether anything changed.
pub(super) fn run(function: &mut Function, effects: &Effects) -> bool {
    let cfg = Cfg::of(function);
    let loops = Loops::find(&cfg);
    let mut at_exit = SecondaryMap::<BlockId, Option<Known>>::new();
    let mut replaced = SecondaryMap::<Value, Option<Operand>>::new();
    let mut changed = false;
    for &id in cfg.order() {
        let own_loop =
            loops.innermost(id).map(|index| &loops.all[index]).filter(|own| own.header == id);
        let forward =
            cfg.predecessors(id).filter(|&from| own_loop.is_none() || !cfg.dominates(id, from));
        let mut known = common(forward.map(|from| at_exit[from].as_deref().unwrap_or_default()));
        if let Some(own) = own_loop.filter(|_| !known.is_empty()) {
            let summary = effects.of_blocks(function, &own.blocks);
            known.retain(|(op, _)| !effects.disturbs(&summary, op));
        }
        for inst in &mut function.blocks[id].insts {
            for operand in inst.op.operands_mut() {
                *operand = operand.value().and_then(|value| replaced[value]).unwrap_or(*operand);
            }
            match (known.iter().find(|entry| entry.0 == inst.op), inst.result) {
                (Some(&(_, value)), Some(result)) => {
                    (inst.op, replaced[result]) = (Op::Copy(value), Some(value));
                    changed = true;
                }
                _ => step(&mut known, inst, effects),
            }
        }
        at_exit[id] = Some(known);
    }
    changed
}

fn common<'a>(mut all: impl Iterator<Item = &'a [(Op, Operand)]>) -> Known {
    let mut known = all.next().unwrap_or_default().to_vec();
    all.for_each(|other| known.retain(|entry| other.contains(entry)));
    known
}

fn step(known: &mut Known, inst: &Inst, effects: &Effects) {
    if inst.op.is_pure() {
        return;
    }
    let summary = effects.of_op(&inst.op);
    known.retain(|(op, _)| match (op, &inst.op) {
        (Op::Load(loaded), Op::Store(stored, _))
            if !stored.volatile && are_apart(loaded, stored) =>
        {
            true
        }
        _ => !effects.disturbs(&summary, op),
    });
    let learnt = match (&inst.op, inst.result) {
        (&Op::Store(access, value), _) if access.width == Width::Word && !access.volatile => {
            (Op::Load(access), value)
        }
        (&Op::Set(cell, value), _) => (Op::Get(cell), value),
        (op, Some(result)) if effects.of_op(op).only_reads() => (op.clone(), result.into()),
        _ => return,
    };
    if known.len() == REMEMBERED {
        known.remove(0);
    }
    known.push(learnt);
}

fn are_apart(a: &Access, b: &Access) -> bool {
    let ends_before =
        |a: &Access, b: &Access| i64::from(a.offset) + a.width as i64 <= i64::from(b.offset);
    a.base == b.base && (ends_before(a, b) || ends_before(b, a))
}
