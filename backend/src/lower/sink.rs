//! Moves arithmetic down to the path that uses it, if that runs much less often.

use cranelift_entity::SecondaryMap;

use super::increments::offset_use;
use crate::analysis::cfg::Cfg;
use crate::analysis::frequency::Frequencies;
use crate::analysis::loops::Loops;
use crate::ssa::{BinaryOp, BlockId, Builder, Function, Inst, Op, Operand, Value};

/// A move must save this share of the runs, since it keeps the operands alive for longer.
const LEAST_SAVING: f32 = 0.3;
/// How far above its uses a place is sought for an instruction.
const FURTHEST: usize = 16;

pub(super) fn run(function: &mut Function) {
    function.split_critical_edges();
    function.sort_blocks();
    let cfg = Cfg::of(function);
    let loops = Loops::find(&cfg);
    sink(function, &cfg, &Frequencies::new(function, &cfg, &loops));
    restate_exit_values(function, &cfg, &loops);
}

fn sink(function: &mut Function, cfg: &Cfg, frequencies: &Frequencies) {
    // The lowest block that dominates all the uses met so far.
    let mut wanted_in = SecondaryMap::<Value, Option<BlockId>>::new();
    let want = |wanted_in: &mut SecondaryMap<Value, Option<BlockId>>, value: Value, id: BlockId| {
        wanted_in[value] =
            Some(wanted_in[value].map_or(id, |other| cfg.common_dominator(id, other)));
    };
    let mut arrivals = SecondaryMap::<BlockId, Vec<Inst>>::new();
    for &id in cfg.order().iter().rev() {
        function.blocks[id].exit_uses().for_each(|value| want(&mut wanted_in, value, id));
        let mut kept = Vec::new();
        for inst in std::mem::take(&mut function.blocks[id].insts).into_iter().rev() {
            let lowest =
                inst.result.and_then(|result| wanted_in[result]).filter(|_| inst.op.is_pure());
            let places = std::iter::successors(lowest, |&place| cfg.dominator(place))
                .take_while(|&place| place != id);
            // Of equally rare places, the highest.
            let rarest = places.take(FURTHEST).reduce(|low, high| {
                if frequencies.block(high) <= 1.01 * frequencies.block(low) { high } else { low }
            });
            let place = rarest.filter(|&place| {
                frequencies.block(place) < (1.0 - LEAST_SAVING) * frequencies.block(id)
            });
            inst.op.uses().for_each(|value| want(&mut wanted_in, value, place.unwrap_or(id)));
            place.map_or(&mut kept, |place| &mut arrivals[place]).push(inst);
        }
        kept.reverse();
        function.blocks[id].insts = kept;
    }
    for (id, block) in &mut function.blocks {
        block.insts.splice(..0, std::mem::take(&mut arrivals[id]).into_iter().rev());
    }
}

/// After a loop, gets a counter's last value from its next one, so that the loop need not keep both.
fn restate_exit_values(function: &mut Function, cfg: &Cfg, loops: &Loops) {
    let (homes, arithmetic) = (function.homes(), function.arithmetic());
    let mut stepped = SecondaryMap::<Value, Option<(Value, i32, usize)>>::new();
    for (index, each) in loops.all.iter().enumerate() {
        let [(latch, edge)] = each.latches[..] else { continue };
        for (&param, argument) in function.blocks[each.header]
            .params
            .iter()
            .zip(&function.blocks[latch].edges[edge].arguments)
        {
            if let Some(next) = argument.value()
                && let Some((BinaryOp::Add, from, Operand::Constant(step))) = arithmetic[next]
                && from == param.into()
            {
                stepped[param] = Some((next, step, index));
            }
        }
    }
    // What to add the difference to, and the difference.
    let restated = |operand: Operand, id: BlockId| {
        let (next, step, index) = stepped[operand.value()?]?;
        (!loops.contains(index, id) && cfg.dominates(homes[next], id))
            .then_some((Operand::from(next), step.wrapping_neg()))
    };
    let restate = |code: &mut Builder, operand: &mut Operand| {
        if let Some((next, difference)) = restated(*operand, code.block) {
            *operand = code.compute(Op::Binary(BinaryOp::Add, next, difference.into()));
        }
    };
    Builder::rewrite(function, |code, op| {
        if let Some((base, offset)) = offset_use(op)
            && let Some((next, difference)) = restated(*base, code.block)
        {
            (*base, *offset) = (next, offset.wrapping_add(difference));
        }
        op.operands_mut().into_iter().for_each(|operand| restate(code, operand));
        None
    });
    Builder::rewrite_exits(function, |code, exit, edges| {
        let arguments = edges.iter_mut().flat_map(|edge| &mut edge.arguments);
        exit.operands_mut().into_iter().chain(arguments).for_each(|operand| restate(code, operand));
    });
}
