//! Moves values to the frame where there are too few registers, as around most calls.
//!
//! Each value that lives across a crowded point gets a slot, which it is written to once and read
//! from at every use. [`crate::residence`] then brings it back wherever there is room.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use cranelift_entity::SecondaryMap;

use super::Machine;
use crate::analysis::cfg::Cfg;
use crate::analysis::liveness::Liveness;
use crate::optimize::OptLevel;
use crate::residence::pressure::for_each_point;
use crate::residence::{self, Home, Request};
use crate::ssa::{BlockId, Builder, Cell, Function, Inst, Op, Operand, Value};

pub(super) fn run(function: &mut Function, machine: &Machine, level: OptLevel) {
    let registers = machine.processor.registers;
    function.split_critical_edges();
    function.sort_blocks();
    let cfg = Cfg::of(function);
    let mut slots = SecondaryMap::<Value, Option<u32>>::new();
    let mut crowded = false;
    for_each_point(function, &cfg, machine.clobbered, |_, _, written, live| {
        if !live.is_empty() && live.len() + written > registers {
            live.drain().for_each(|value| slots[value] = Some(0));
            crowded = true;
        }
    });
    if !crowded {
        return;
    }
    let extents = extents(function, &Liveness::of(function, &cfg), &slots);
    for (number, slot) in (0..).zip(slots.values_mut().flatten()) {
        *slot = number;
    }
    demote(function, &slots);
    let request = Request {
        wanted: &|home| matches!(home, Home::Cell(Cell::Slot(_))),
        // A value that is reloaded for one use needs a register too.
        registers: registers - 1,
        clobbered: machine.clobbered,
        effects: None,
        for_size: level == OptLevel::Size,
    };
    residence::place(function, &request);
    share_slots(function, &extents);
}

fn demote(function: &mut Function, slots: &SecondaryMap<Value, Option<u32>>) {
    let slot = |value: Value| slots[value].map(Cell::Slot);
    let read = |code: &mut Builder, operand: &mut Operand| {
        if let Some(cell) = operand.value().and_then(slot) {
            *operand = code.compute(Op::Get(cell));
        }
    };
    let write = |code: &mut Builder, value: Value| {
        if let Some(cell) = slot(value) {
            code.perform(Op::Set(cell, value.into()));
        }
    };
    let mut code = Builder::new(std::mem::take(function));
    for id in code.function.blocks.keys().collect::<Vec<_>>() {
        let mut block = std::mem::take(&mut code.function.blocks[id]);
        (code.block, code.span) = (id, block.insts.first().map_or(block.span, |inst| inst.span));
        block.params.iter().for_each(|&param| write(&mut code, param));
        for mut inst in block.insts {
            let Inst { result, span, .. } = inst;
            code.span = span;
            inst.op.operands_mut().into_iter().for_each(|operand| read(&mut code, operand));
            code.push(inst);
            result.into_iter().for_each(|result| write(&mut code, result));
        }
        code.span = block.span;
        let arguments = block.edges.iter_mut().flat_map(|edge| &mut edge.arguments);
        block.exit.operands_mut().into_iter().chain(arguments).for_each(|o| read(&mut code, o));
        block.insts = std::mem::take(&mut code.function.blocks[id].insts);
        code.function.blocks[id] = block;
    }
    *function = code.function;
}

type Point = (BlockId, usize);

/// The first and last point at which each value with a slot is live, in the order of the blocks.
fn extents(
    function: &Function,
    liveness: &Liveness,
    slots: &SecondaryMap<Value, Option<u32>>,
) -> Vec<(Point, Point)> {
    let mut extents = SecondaryMap::<Value, Option<(Point, Point)>>::new();
    for (id, block) in &function.blocks {
        let mut touch = |value: Value, position: usize| {
            if slots[value].is_some() {
                extents[value].get_or_insert(((id, position), (id, position))).1 = (id, position);
            }
        };
        block.params.iter().chain(liveness.live_in(id)).for_each(|&value| touch(value, 0));
        for (position, inst) in block.insts.iter().enumerate() {
            inst.op.uses().chain(inst.result).for_each(|value| touch(value, position));
        }
        let leaving = block.exit_uses().chain(liveness.live_out(id).iter().copied());
        leaving.for_each(|value| touch(value, block.insts.len()));
    }
    extents.values().flatten().copied().collect()
}

/// Renumbers the slots that are still in use, giving one number to those that never overlap.
fn share_slots(function: &mut Function, extents: &[(Point, Point)]) {
    let insts = function.blocks.values_mut().flat_map(|block| &mut block.insts);
    let mut mentions: Vec<&mut u32> = insts
        .filter_map(|inst| match &mut inst.op {
            Op::Get(Cell::Slot(slot)) | Op::Set(Cell::Slot(slot), _) => Some(slot),
            _ => None,
        })
        .collect();
    mentions.sort_by_key(|slot| (extents[**slot as usize], **slot));
    let mut busy_until = BinaryHeap::new();
    for same in mentions.chunk_by_mut(|a, b| a == b) {
        let (start, end) = extents[*same[0] as usize];
        let number = match busy_until.peek() {
            Some(&Reverse((until, free))) if until < start => {
                busy_until.pop();
                free
            }
            _ => busy_until.len() as u32,
        };
        busy_until.push(Reverse((end, number)));
        same.iter_mut().for_each(|slot| **slot = number);
    }
}
