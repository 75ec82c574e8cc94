//! What SPARC instructions do to the registers and to the flow of control.
//!
//! A window is spilled to the 64 bytes at its own `%sp`, so windows take no stack beyond the frames.

use super::decode::{Flow, Registers, Step, Value, delayed_branch};
use crate::link::Outline;
use crate::machine::RegSet;

const O0: u32 = 8;
const O7: u32 = 15;
const L0: u32 = 16;
const I0: u32 = 24;
const I7: u32 = 31;

/// C preserves it, though our convention does not say so, since compiled code never touches it.
pub(super) const FRAME_POINTER: RegSet = RegSet::of(&[30]);

const JMPL: u32 = 0x38;
const ALWAYS: u32 = 8;
/// The `ta` of GCC's `__builtin_trap`.
const ABORT: u32 = 0x91d0_2005;

pub(super) fn step(code: &Outline, at: u32, registers: &mut Registers) -> Option<Step> {
    let (word, after, next) = (code.word(at)?, at.wrapping_add(4), at.wrapping_add(8));
    if let Some(flow) = compute(word, registers) {
        return Some(Step { flow, next: after });
    }
    let slot = |registers: &mut Registers| compute(code.word(after)?, registers).map(drop);
    let flow = match (word >> 30, word >> 25 & 31) {
        (0, _) if !matches!(word >> 22 & 7, 2 | 6 | 7) => return None,
        (0, condition) => {
            let to = at.wrapping_add_signed((word << 10) as i32 >> 8);
            let annuls = condition & 16 != 0;
            if condition & 15 != ALWAYS {
                delayed_branch(to, annuls, registers, slot)?
            } else {
                (annuls || slot(registers).is_some()).then_some(Flow::Jump(Value::Number(to)))?
            }
        }
        (1, _) => return call(code, at, Value::Number(at.wrapping_add(word << 2)), registers),
        (_, O7) => return call(code, at, address(word, registers), registers),
        (_, 0) => {
            let is_return = matches!((word >> 14 & 31, word & 0x3fff), (O7 | I7, 0x2008 | 0x200c));
            let flow = if is_return { Flow::Return } else { Flow::Jump(address(word, registers)) };
            slot(registers).map(|()| flow)?
        }
        _ => return None,
    };
    Some(Step { flow, next })
}

/// A call whose delay slot puts back the old return address is a tail call.
fn call(code: &Outline, at: u32, to: Value, registers: &mut Registers) -> Option<Step> {
    registers[O7] = Value::Number(at);
    compute(code.word(at.wrapping_add(4))?, registers)?;
    let Value::Number(link) = registers[O7] else {
        return Some(Step { flow: Flow::Jump(to), next: at.wrapping_add(8) });
    };
    // A function that returns a structure skips the `unimp` that holds its size.
    let skips = code.word(link.wrapping_add(8)).is_some_and(|word| (1..0x1000).contains(&word));
    Some(Step { flow: Flow::Call(to), next: link.wrapping_add(if skips { 12 } else { 8 }) })
}

fn operands(word: u32, registers: &Registers) -> (Value, Value) {
    let immediate = Value::from((word << 19) as i32 >> 19);
    let second = if word & 0x2000 != 0 { immediate } else { registers.or_zero(word & 31) };
    (registers.or_zero(word >> 14 & 31), second)
}

fn address(word: u32, registers: &Registers) -> Value {
    let (base, offset) = operands(word, registers);
    base + offset
}

/// Gives `None`, and changes nothing, for an instruction that has a delay slot.
fn compute(word: u32, registers: &mut Registers) -> Option<Flow> {
    let (rd, (left, right)) = (word >> 25 & 31, operands(word, registers));
    registers[rd] = match (word >> 30, word >> 19 & 63) {
        (0, 0..8) | (2, 0x39) => return Some(Flow::Stop), // unimp, rett
        (0, 32..40) => Value::Number(word << 10),         // sethi
        (0 | 1, _) | (2, JMPL) => return None,
        (2, 0x3a) if word == ABORT => return Some(Flow::Stop),
        (2, 0x3a) if rd & 15 == ALWAYS => return Some(Flow::Trap),
        (2, 0x00 | 0x10) => left + right,
        (2, 0x04 | 0x14) => left - right,
        (2, 0x02 | 0x12) => left.combine(right, |a, b| a | b),
        (2, 0x03 | 0x13) => left.combine(right, |a, b| a ^ b),
        (2, operation @ (0x3c | 0x3d)) => {
            if operation == 0x3c {
                turn(registers, O0, I0)
            } else {
                turn(registers, I0, O0)
            }
            left + right
        }
        (2, 0x30..) | (3, 0x04..0x08 | 0x14..0x18 | 0x20..) => return Some(Flow::Next),
        (3, 0x03 | 0x13) => {
            registers.forget(rd | 1); // ldd
            Value::Unknown
        }
        _ => Value::Unknown,
    };
    Some(Flow::Next)
}

/// Moves to the next window, with which only eight registers are shared.
fn turn(registers: &mut Registers, from: u32, to: u32) {
    for index in 0..8 {
        registers[to + index] = std::mem::take(&mut registers[from + index]);
        registers.forget(L0 + index);
    }
}
