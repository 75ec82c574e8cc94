//! Saves clearing a register before each load of a byte, on a CPU whose loads leave the upper bits
//! as they are: each byte takes the place of the one before it.
//!
//! The last byte is treated as the contents of a cell, and [`crate::residence`] finds where a
//! register can be spared for it. Elsewhere the cell reads as zero.

use cranelift_entity::SecondaryMap;

use super::Machine;
use crate::optimize;
use crate::residence::{self, Home, Request};
use crate::ssa::{BinaryOp, Builder, Cell, Exit, Function, Op, Operand, Value, Width};

const LAST_BYTE: Cell = Cell::Slot(u32::MAX);

pub(super) fn run(function: &mut Function, machine: &Machine) {
    if !chain(function) {
        return;
    }
    let request = Request {
        wanted: &|home| home == Home::Cell(LAST_BYTE),
        registers: machine.processor.registers - 1,
        clobbered: machine.clobbered,
        effects: None,
        for_size: false,
    };
    residence::place(function, &request);
    for block in function.blocks.values_mut() {
        block.insts.retain(|inst| !matches!(inst.op, Op::Set(LAST_BYTE, _)));
        let reads = block.insts.iter_mut().filter(|inst| inst.op == Op::Get(LAST_BYTE));
        reads.for_each(|read| read.op = Op::Copy(Operand::ZERO));
    }
    optimize::remove_dead_code(function);
}

/// Returns whether there is any byte to extend.
fn chain(function: &mut Function) -> bool {
    let is_used_in_place = used_in_place(function);
    let mut code = Builder::new(std::mem::take(function));
    let mut found = false;
    for id in code.function.blocks.keys().collect::<Vec<_>>() {
        code.block = id;
        for mut inst in std::mem::take(&mut code.function.blocks[id].insts) {
            code.span = inst.span;
            let wanted = inst.result.filter(|&result| !is_used_in_place[result]);
            let (byte, whole) = match (wanted, &inst.op) {
                (Some(byte), Op::Load(from)) if from.width == Width::Byte && !from.volatile => {
                    (byte, code.compute(inst.op.clone()))
                }
                (Some(byte), &Op::Binary(BinaryOp::And, whole, Operand::Constant(255))) => {
                    (byte, whole)
                }
                _ => {
                    code.push(inst);
                    continue;
                }
            };
            inst.op = Op::Binary(BinaryOp::LowByte, code.compute(Op::Get(LAST_BYTE)), whole);
            code.push(inst);
            code.perform(Op::Set(LAST_BYTE, byte.into()));
            found = true;
        }
    }
    *function = code.function;
    found
}

/// The values whose one use can take a byte as it is.
fn used_in_place(function: &Function) -> SecondaryMap<Value, bool> {
    let (uses, homes) = (function.use_counts(), function.homes());
    let definitions = function.arithmetic();
    let (mut in_place, mut is_loaded_byte) = (SecondaryMap::new(), SecondaryMap::new());
    for (id, block) in &function.blocks {
        let is_sole = |value: &Value| uses[*value] == 1 && homes[*value] == id;
        let (mut narrow, mut tests) = (Vec::new(), Vec::new());
        for inst in &block.insts {
            match (inst.result, &inst.op) {
                (Some(byte), Op::Load(from)) => is_loaded_byte[byte] = from.width == Width::Byte,
                (_, Op::Store(to, value)) if to.width == Width::Byte => narrow.push(*value),
                (_, Op::Binary(BinaryOp::And, value, Operand::Constant(255))) => {
                    narrow.push(*value)
                }
                (_, Op::Compare(test)) => tests.push([test.left, test.right]),
                _ => {}
            }
        }
        if let Exit::Branch(test) = block.exit {
            tests.push([test.left, test.right]);
        }
        // The low byte of a sum or the like depends only on the low bytes of its operands.
        let terms = |operand: &Operand| match definitions[operand.value().filter(is_sole)?]? {
            (BinaryOp::Add | BinaryOp::Sub | BinaryOp::Or | BinaryOp::Xor, a, b) => Some([a, b]),
            _ => None,
        };
        let is_byte = |operand: &Operand| operand.value().is_none_or(|value| is_loaded_byte[value]);
        tests.retain(|sides| sides.iter().all(is_byte));
        let pairs = narrow.iter().filter_map(terms).chain(tests).flatten();
        let values = pairs.chain(narrow.iter().copied()).filter_map(Operand::value);
        values.filter(is_sole).for_each(|value| in_place[value] = true);
    }
    in_place
}
