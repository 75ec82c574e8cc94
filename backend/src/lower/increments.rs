//! Orders `y = x + k` and the uses of `x` so that the two can share a register.
//!
//! The optimizer restates a stepped pointer or counter as offsets from its first value, which keeps
//! that value live. Here the addition moves down to where its result is wanted.

use cranelift_entity::SecondaryMap;
use rustc_hash::FxHashMap;

use crate::Processor;
use crate::analysis::cfg::Cfg;
use crate::analysis::frequency::Frequencies;
use crate::analysis::liveness::Liveness;
use crate::ssa::{BinaryOp, Block, BlockId, Function, Inst, Op, Operand, Value};

pub(super) fn run(function: &mut Function, processor: &Processor) {
    function.split_critical_edges();
    sink_into_users(function);
    if processor.steps_pointers {
        super::steps::run(function);
    }
    let liveness = Liveness::of(function, &Cfg::of(function));
    for (id, block) in &mut function.blocks {
        sink_within(block);
        rebase_within(block, |value| liveness.is_live_out(value, id));
    }
}

/// `(y, x, k)`, if the instruction is `y = x + k`.
fn increment(inst: &Inst) -> Option<(Value, Value, i32)> {
    match inst.op {
        Op::Binary(BinaryOp::Add, Operand::Value(x), Operand::Constant(k)) => {
            Some((inst.result?, x, k))
        }
        _ => None,
    }
}

/// Repeats an increment in each block that uses it, if `x` outlives it and that costs no more.
fn sink_into_users(function: &mut Function) {
    let frequencies = Frequencies::of(function);
    let liveness = Liveness::of(function, &Cfg::of(function));
    let mut users = SecondaryMap::<Value, Vec<BlockId>>::new();
    for (id, block) in &function.blocks {
        for value in block.operands().filter_map(|operand| operand.value()) {
            if users[value].last() != Some(&id) {
                users[value].push(id);
            }
        }
    }
    let definitions = function.arithmetic();
    // The first of a chain must stay, or the second could move to where it is missing.
    let mut is_stepped = SecondaryMap::<Value, bool>::new();
    for definition in definitions.values() {
        if let Some((BinaryOp::Add, Operand::Value(x), Operand::Constant(_))) = *definition {
            is_stepped[x] = true;
        }
    }
    let mut moved = Vec::new();
    for (id, block) in &mut function.blocks {
        block.insts.retain(|inst| {
            let Some((y, x, _)) = increment(inst) else { return true };
            let cost: f32 = users[y].iter().map(|&user| frequencies.block(user)).sum();
            let stays = !liveness.is_live_out(x, id)
                || is_stepped[y]
                || users[y].contains(&id)
                || cost > 1.01 * frequencies.block(id);
            if !stays {
                moved.extend(users[y].iter().map(|&user| (user, inst.clone())));
            }
            stays
        });
    }
    for (user, inst) in moved {
        function.blocks[user].insts.insert(0, inst);
    }
    function.rebuild();
}

/// Moves each increment to just before the first use of its result.
fn sink_within(block: &mut Block) {
    let mut waiting = FxHashMap::<Value, (usize, Inst)>::default();
    for (position, inst) in std::mem::take(&mut block.insts).into_iter().enumerate() {
        block.insts.extend(inst.op.uses().filter_map(|value| waiting.remove(&value)).map(|w| w.1));
        match increment(&inst) {
            Some((y, ..)) => _ = waiting.insert(y, (position, inst)),
            None => block.insts.push(inst),
        }
    }
    let mut rest: Vec<_> = waiting.into_values().collect();
    rest.sort_by_key(|waiting| waiting.0);
    block.insts.extend(rest.into_iter().map(|waiting| waiting.1));
}

/// Restates the later uses of `x` in terms of `y`, if that ends the life of `x` and does not
/// lengthen that of `y`.
fn rebase_within(block: &mut Block, is_live_out: impl Fn(Value) -> bool) {
    let end = block.insts.len();
    let mut last_use = FxHashMap::default();
    // The last use that is neither the base of an address nor an increment.
    let mut last_fixed_use = FxHashMap::default();
    for (position, inst) in block.insts.iter_mut().enumerate() {
        let mut offsettable = offset_use(&mut inst.op).and_then(|(base, _)| base.value());
        for value in inst.op.uses() {
            last_use.insert(value, position);
            if offsettable.take_if(|base| *base == value).is_none() {
                last_fixed_use.insert(value, position);
            }
        }
    }
    for value in block.exit_uses() {
        last_use.insert(value, end);
        last_fixed_use.insert(value, end);
    }
    let mut successors = FxHashMap::<Value, (Value, i32)>::default();
    for (position, inst) in block.insts.iter_mut().enumerate() {
        if let Some((base, offset)) = offset_use(&mut inst.op) {
            while let Some(&(y, k)) = base.value().and_then(|x| successors.get(&x)) {
                (*base, *offset) = (y.into(), offset.wrapping_sub(k));
            }
        }
        if let Some((y, x, k)) = increment(inst)
            && (-128..128).contains(&k)
            && !is_live_out(x)
            && last_fixed_use.get(&x).is_none_or(|&last| last < position)
            && (is_live_out(y) || last_use.get(&y) >= last_use.get(&x))
        {
            successors.insert(x, (y, k));
        }
    }
}

/// An operand to which the instruction only adds a constant, with that constant.
pub(super) fn offset_use(op: &mut Op) -> Option<(&mut Operand, &mut i32)> {
    match op {
        Op::Load(access) | Op::Store(access, _) => Some((&mut access.base, &mut access.offset)),
        Op::Binary(BinaryOp::Add, x, Operand::Constant(k)) => Some((x, k)),
        _ => None,
    }
}
