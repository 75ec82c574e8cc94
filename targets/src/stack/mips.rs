//! What MIPS instructions do to the registers and to the flow of control.

use super::decode::{Flow, Registers, Step, Value, delayed_branch};
use crate::link::Outline;

const RA: u32 = 31;

pub(super) fn step(code: &Outline, at: u32, registers: &mut Registers) -> Option<Step> {
    let (word, after) = (code.word(at)?, at.wrapping_add(4));
    if let Some(flow) = compute(word, registers) {
        return Some(Step { flow, next: after });
    }
    let slot = |registers: &mut Registers| compute(code.word(after)?, registers).map(drop);
    let (rs, rt) = (word >> 21 & 31, word >> 16 & 31);
    let near = after.wrapping_add_signed(i32::from(word as i16) << 2);
    let far = Value::Number(after & 0xf000_0000 | (word & 0x03ff_ffff) << 2);
    let flow = match (word >> 26, word & 63) {
        (0, 8) if rs == RA => Flow::Return,
        (0, 8) => Flow::Jump(registers.or_zero(rs)),
        (0, 9) if word >> 11 & 31 == RA => Flow::Call(registers.or_zero(rs)),
        (2, _) => Flow::Jump(far),
        (3, _) => Flow::Call(far),
        (1, _) if (rs, rt) == (0, 17) => Flow::Call(Value::Number(near)), // bal
        (1, _) if (rs, rt) == (0, 1) => Flow::Jump(Value::Number(near)),  // bgez $0
        (4, _) if rs == rt => Flow::Jump(Value::Number(near)),
        (1, _) if rt >= 4 => return None,
        (opcode @ (1 | 4..=7 | 16..=23), _) => {
            let is_likely = opcode >= 20 || (!(4..=7).contains(&opcode) && rt & 2 != 0);
            let flow = delayed_branch(near, is_likely, registers, slot)?;
            return Some(Step { flow, next: after.wrapping_add(4) });
        }
        _ => return None,
    };
    slot(registers)?;
    Some(Step { flow, next: after.wrapping_add(4) })
}

/// Gives `None`, and changes nothing, for an instruction that has a delay slot.
fn compute(word: u32, registers: &mut Registers) -> Option<Flow> {
    let (rs, rt, rd) = (word >> 21 & 31, word >> 16 & 31, word >> 11 & 31);
    let (left, right) = (registers.or_zero(rs), registers.or_zero(rt));
    let (written, value) = match (word >> 26, word & 63) {
        (0, 8 | 9) | (2..=7 | 20..=23 | 29, _) => return None,
        (1, _) if !(8..16).contains(&rt) => return None,
        (16..=19, _) if rs == 8 => return None,
        (0, 12) => return Some(Flow::Trap),
        (0, 13) => return Some(Flow::Stop),
        (16, 24) if rs == 16 => return Some(Flow::Stop), // eret
        (0, 32 | 33) => (rd, left + right),
        (0, 34 | 35) => (rd, left - right),
        (0, 37) => (rd, left.combine(right, |a, b| a | b)),
        (0, 48..) => return Some(Flow::Next), // conditional traps
        (0 | 28, _) | (31, 32) => (rd, Value::Unknown),
        (8 | 9, _) => (rt, left + i32::from(word as i16).into()),
        (13, _) => (rt, left.combine(Value::Number(word & 0xffff), |a, b| a | b)),
        (15, _) => (rt, Value::Number(word << 16)),
        (16..=19, _) if rs < 4 || rs == 11 => (rt, Value::Unknown), // from a coprocessor
        (10..=14 | 31..=39 | 48 | 56, _) => (rt, Value::Unknown),
        _ => return Some(Flow::Next),
    };
    registers[written] = value;
    Some(Flow::Next)
}
