//! Steps a pointer past what a block reads or writes through it, on a CPU where that is free, if
//! the blocks that follow mostly want it moved at least that far.
//!
//! So the dispatch of an interpreter leaves the program counter after the opcode, and each handler
//! leaves it after its operands.

use cranelift_entity::SecondaryMap;

use super::increments::offset_use;
use crate::analysis::cfg::Cfg;
use crate::analysis::frequency::Frequencies;
use crate::analysis::liveness::Liveness;
use crate::ssa::{BinaryOp, Block, BlockId, Builder, Function, Op, Operand, Value};

/// How a block uses a pointer.
#[derive(Clone, Copy)]
enum Use {
    Base,
    /// It needs the sum of the pointer and this constant.
    Sum(i32),
}

/// From the end of `block`, `value` stands for the pointer and is `distance` ahead of it.
#[derive(Clone, Copy)]
struct Step {
    block: BlockId,
    value: Operand,
    distance: i32,
}

pub(super) fn run(function: &mut Function) {
    let (cfg, frequencies) = (Cfg::of(function), Frequencies::of(function));
    let (liveness, frontiers) = (Liveness::of(function, &cfg), cfg.dominance_frontiers());
    let uses = uses(function);
    let mut steps = SecondaryMap::<Value, Vec<Step>>::new();
    let mut code = Builder::new(std::mem::take(function));
    for id in cfg.preorder() {
        let old = code.function.blocks[id].clone();
        let step_of = |pointer: Value| {
            steps[pointer].iter().rev().find(|step| cfg.dominates(step.block, id)).copied()
        };
        let mut new = Vec::new();
        restate(&mut code, id, &step_of);
        for &pointer in liveness.live_out(id) {
            let (from, start) =
                step_of(pointer).map_or((pointer.into(), 0), |s| (s.value, s.distance));
            let distance = walk(&old, pointer, start);
            if distance == start || frontiers[id].iter().any(|&to| liveness.is_live_in(pointer, to))
            {
                continue;
            }
            let later =
                uses[pointer].iter().filter(|(user, _)| *user != id && cfg.dominates(id, *user));
            let gain = |&(user, how): &(BlockId, Use)| match how {
                Use::Sum(wanted) if wanted >= distance => frequencies.block(user),
                Use::Sum(wanted) if wanted >= start => -frequencies.block(user),
                _ => 0.0,
            };
            if later.map(gain).sum::<f32>() > 0.0 {
                let value = advance(&mut code, from, distance - start);
                new.push((pointer, Step { block: id, value, distance }));
            }
        }
        new.into_iter().for_each(|(pointer, step)| steps[pointer].push(step));
    }
    *function = code.function;
    crate::optimize::propagate_value_copies(function);
}

fn uses(function: &mut Function) -> SecondaryMap<Value, Vec<(BlockId, Use)>> {
    let mut uses = SecondaryMap::<Value, Vec<_>>::new();
    for (id, block) in &mut function.blocks {
        for inst in &mut block.insts {
            let is_sum = matches!(inst.op, Op::Binary(..));
            let mut offset = offset_use(&mut inst.op).map(|(base, offset)| (*base, *offset));
            for value in inst.op.uses() {
                uses[value].push(match offset.take_if(|own| own.0 == value.into()) {
                    Some((_, wanted)) if is_sum => (id, Use::Sum(wanted)),
                    Some(_) => (id, Use::Base),
                    None => (id, Use::Sum(0)),
                });
            }
        }
        block.exit_uses().for_each(|value| uses[value].push((id, Use::Sum(0))));
    }
    uses
}

/// The offset that the block's accesses reach by going through memory without a gap.
fn walk(block: &Block, pointer: Value, start: i32) -> i32 {
    block.insts.iter().fold(start, |reached, inst| match inst.op {
        Op::Load(at) | Op::Store(at, _) if (at.base, at.offset) == (pointer.into(), reached) => {
            reached + at.width as i32
        }
        _ => reached,
    })
}

/// `from + bytes` in the block in hand, which may have computed it already.
fn advance(code: &mut Builder, from: Operand, bytes: i32) -> Operand {
    let sum = Op::Binary(BinaryOp::Add, from, bytes.into());
    let known = code.function.blocks[code.block].insts.iter().find(|inst| inst.op == sum);
    known.and_then(|inst| inst.result).map_or_else(|| code.compute(sum), Operand::from)
}

/// Rewrites a block in terms of the steps that come before it.
fn restate(code: &mut Builder, id: BlockId, step_of: &dyn Fn(Value) -> Option<Step>) {
    let step_of = |operand: Operand| operand.value().and_then(step_of);
    let go_back = |code: &mut Builder, operand: &mut Operand| {
        if let Some(step) = step_of(*operand) {
            *operand = code.binary(BinaryOp::Add, step.value, -step.distance);
        }
    };
    let mut block = std::mem::take(&mut code.function.blocks[id]);
    code.block = id;
    for mut inst in std::mem::take(&mut block.insts) {
        code.span = inst.span;
        if let Some((base, offset)) = offset_use(&mut inst.op)
            && let Some(step) = step_of(*base)
        {
            (*base, *offset) = (step.value, offset.wrapping_sub(step.distance));
        }
        inst.op.operands_mut().into_iter().for_each(|operand| go_back(code, operand));
        if let Op::Binary(BinaryOp::Add, same, Operand::ZERO) = inst.op {
            inst.op = Op::Copy(same);
        }
        code.push(inst);
    }
    code.span = block.span;
    block.operands_mut().for_each(|operand| go_back(code, operand));
    block.insts = std::mem::take(&mut code.function.blocks[id].insts);
    code.function.blocks[id] = block;
}
