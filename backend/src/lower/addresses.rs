//! Folds the addition of an index into the loads and stores that use the sum.

use cranelift_entity::SecondaryMap;

use crate::Indexing;
use crate::analysis::cfg::Cfg;
use crate::analysis::loops::Loops;
use crate::ssa::{Access, BinaryOp, Function, Index, Op, Operand, Value};

pub(super) fn run(function: &mut Function, indexing: Indexing) {
    let (offsets, most_shift) = match indexing {
        Indexing::None => return,
        Indexing::Plain => (0..=0, 0),
        Indexing::Scaled(shift) => (-128..=127, shift),
    };
    if most_shift > 0 {
        super::scaled_params::run(function, most_shift);
    }
    let fits = |access: &Access| offsets.contains(&access.offset);
    let loops = Loops::find(&Cfg::of(function));
    let (homes, definitions) = (function.homes(), function.arithmetic());

    // A sum that something else needs is as good as a free base register.
    let uses = function.use_counts();
    let mut other_uses = uses.clone();
    for (id, block) in &function.blocks {
        for inst in &block.insts {
            if let Op::Load(access) | Op::Store(access, _) = &inst.op
                && let Some(base) = access.base.value()
                && fits(access)
                && loops.innermost(homes[base]) == loops.innermost(id)
            {
                other_uses[base] -= 1;
            }
        }
    }
    for inst in function.blocks.values_mut().flat_map(|block| &mut block.insts) {
        if let Op::Load(access) | Op::Store(access, _) = &mut inst.op
            && let Some(sum) = access.base.value().filter(|&sum| other_uses[sum] == 0)
            && let Some((BinaryOp::Add, a, b)) = definitions[sum]
            && b.constant().is_none()
        {
            let (base, index) =
                match (scaled(&definitions, a, most_shift), scaled(&definitions, b, most_shift)) {
                    (_, Some(index)) => (a, index),
                    (Some(index), _) => (b, index),
                    _ if b.value().is_none() => (b, Index { value: a, shift: 0 }),
                    _ => (a, Index { value: b, shift: 0 }),
                };
            (access.base, access.index) = (base, Some(index));
            // A constant that was added to the base only for this sum can join the offset.
            if let Some(base) = base.value().filter(|&base| uses[base] == 1)
                && let Some((BinaryOp::Add, from, Operand::Constant(k))) = definitions[base]
                && offsets.contains(&access.offset.wrapping_add(k))
            {
                (access.base, access.offset) = (from, access.offset.wrapping_add(k));
            }
        }
    }
}

pub(super) type Definitions = SecondaryMap<Value, Option<(BinaryOp, Operand, Operand)>>;

pub(super) fn scaled(definitions: &Definitions, operand: Operand, most_shift: u8) -> Option<Index> {
    match definitions[operand.value()?]? {
        (BinaryOp::Shl, value, Operand::Constant(shift))
            if (1..=most_shift.into()).contains(&shift) =>
        {
            Some(Index { value, shift: shift as u8 })
        }
        _ => None,
    }
}
