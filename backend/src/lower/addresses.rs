//! Folds the addition of an index into the loads and stores that use the sum.

use cranelift_entity::SecondaryMap;

use crate::Indexing;
use crate::analysis::cfg::Cfg;
use crate::analysis::loops::Loops;
use crate::ssa::{Access, BinaryOp, Function, Index, Inst, Op, Operand, Value};

pub(super) fn run(function: &mut Function, indexing: Indexing) {
    let (offsets, most_shift) = match indexing {
        Indexing::None => return,
        Indexing::Plain => (0..=0, 0),
        Indexing::Scaled(shift) => (-128..=127, shift),
    };
    if most_shift > 0 {
        recompute_params(function, most_shift);
    }
    let fits = |access: &Access| offsets.contains(&access.offset);
    let loops = Loops::find(&Cfg::of(function));
    let (homes, definitions) = (function.homes(), function.arithmetic());

    // A sum that something else needs is as good as a free base register.
    let mut other_uses = function.use_counts();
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
        }
    }
}

type Definitions = SecondaryMap<Value, Option<(BinaryOp, Operand, Operand)>>;

/// Replaces each parameter that is always `base + (i << shift)`, for another parameter `i`, by that
/// sum, if only addresses need it. They compute it for nothing, and the edges need not.
fn recompute_params(function: &mut Function, most_shift: u8) {
    let (cfg, definitions) = (Cfg::of(function), function.arithmetic());
    let is_address = only_in_addresses(function);
    let split = |argument: Operand| match definitions[argument.value()?]? {
        (BinaryOp::Add, a, b) => [(a, b), (b, a)]
            .into_iter()
            .find_map(|(base, index)| Some((base, scaled(&definitions, index, most_shift)?))),
        _ => Some((Operand::ZERO, scaled(&definitions, argument, most_shift)?)),
    };
    let mut replacements = SecondaryMap::<Value, Option<Value>>::new();
    for &id in &cfg.order()[1..] {
        let passed = |position: usize| -> Vec<Operand> {
            let edges = cfg.arrivals(id).iter().map(|&(from, e)| &function.blocks[from].edges[e]);
            edges.map(|edge| edge.arguments[position]).collect()
        };
        let params = function.blocks[id].params.iter().enumerate();
        let sums =
            params.clone().filter(|(_, param)| is_address[**param]).filter_map(|(at, &param)| {
                let sums = passed(at);
                let (base, Index { shift, .. }) = sums.iter().copied().find_map(split)?;
                let agrees = |(&sum, value): (&Operand, Operand)| match value.constant() {
                    Some(k) if base == Operand::ZERO => sum == (k << shift).into(),
                    Some(k) => k == 0 && sum == base,
                    None => split(sum) == Some((base, Index { value, shift })),
                };
                let (_, &index) =
                    params.clone().find(|p| sums.iter().zip(passed(p.0)).all(agrees))?;
                Some((param, base, index, shift)).filter(|_| !is_address[index])
            });
        for (param, base, index, shift) in sums.collect::<Vec<_>>() {
            let ([offset, sum], span) =
                ([(); 2].map(|()| function.new_value()), function.blocks[id].span);
            let insts = [
                (offset, Op::Binary(BinaryOp::Shl, index.into(), i32::from(shift).into())),
                (sum, Op::Binary(BinaryOp::Add, base, offset.into())),
            ];
            let insts = insts.map(|(result, op)| Inst { result: Some(result), op, span });
            function.blocks[id].insts.splice(..0, insts);
            replacements[param] = Some(if base == Operand::ZERO { offset } else { sum });
        }
    }
    function.replace_uses(|value| replacements[value].unwrap_or(value).into());
    crate::optimize::remove_dead_code(function);
}

/// The values that are only the bases of accesses, or terms of those.
fn only_in_addresses(function: &Function) -> SecondaryMap<Value, bool> {
    let mut other_uses = function.use_counts();
    let insts = || function.blocks.values().flat_map(|block| &block.insts);
    for inst in insts() {
        if let Op::Load(access) | Op::Store(access, _) = inst.op {
            access.base.value().into_iter().for_each(|base| other_uses[base] -= 1);
        }
    }
    let is_base = other_uses.clone();
    for inst in insts().filter(|inst| inst.result.is_some_and(|sum| is_base[sum] == 0)) {
        if matches!(inst.op, Op::Binary(BinaryOp::Add, ..)) {
            inst.op.uses().for_each(|term| other_uses[term] -= 1);
        }
    }
    let mut only = SecondaryMap::new();
    other_uses.iter().for_each(|(value, &uses)| only[value] = uses == 0);
    only
}

fn scaled(definitions: &Definitions, operand: Operand, most_shift: u8) -> Option<Index> {
    match definitions[operand.value()?]? {
        (BinaryOp::Shl, value, Operand::Constant(shift))
            if (1..=most_shift.into()).contains(&shift) =>
        {
            Some(Index { value, shift: shift as u8 })
        }
        _ => None,
    }
}
