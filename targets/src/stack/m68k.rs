//! What the integer instructions of the 68020 do to the registers and to the flow of control.

use std::ops::Range;

use super::decode::{Flow, Registers, Step, Value};
use crate::link::Outline;

const A0: u32 = 8;
const SP: u32 = 15;

// The addressing modes that matter here, as the six bits of an operand's field.
const POSTINCREMENT: u32 = 0o30;
const PREDECREMENT: u32 = 0o40;
const PC_RELATIVE: u32 = 0o72;
const IMMEDIATE: u32 = 0o74;

pub(super) fn step(code: &Outline, at: u32, registers: &mut Registers) -> Option<Step> {
    let mut cpu = Cpu { code, at, registers };
    let opcode = cpu.half()?;
    let flow = match opcode >> 12 {
        4 if opcode >> 8 == 0x4e => cpu.control(opcode)?,
        4 if opcode == 0x4afc => Flow::Stop,
        5 if opcode & 0xf8 == 0xc8 => {
            cpu.registers.forget(opcode & 7); // dbcc
            Flow::Branch(cpu.relative()?, Box::new(cpu.registers.clone()))
        }
        6 => cpu.branch(opcode)?,
        _ => cpu.compute(opcode).map(|()| Flow::Next)?,
    };
    Some(Step { flow, next: cpu.at })
}

/// The address that a `lea` or `pea` takes relative to itself, for which no relocation is left.
pub(super) fn address_taken(code: &Outline, at: u32) -> Option<u32> {
    let mut cpu = Cpu { code, at, registers: &mut Registers::default() };
    let opcode = cpu.half()?;
    let takes = opcode & 0xf1ff == 0x41c0 | PC_RELATIVE || opcode == 0x4840 | PC_RELATIVE;
    if takes { cpu.relative() } else { None }
}

/// The cases of a table of distances that GCC has put at `start`. Nothing marks its end, so it is
/// taken to last until a case begins, or an entry cannot be one.
pub(super) fn inline_table(code: &Outline, start: u32, routine: &Range<u32>) -> Vec<u32> {
    let (mut cases, mut entry, mut end) = (Vec::new(), start, routine.end);
    while entry < end
        && let Some(case) = code.half(entry).map(|to| start.wrapping_add_signed((to as i16).into()))
        && case % 2 == 0
        && routine.contains(&case)
    {
        entry += 2;
        end = if case >= entry { end.min(case) } else { end };
        cases.push(case);
    }
    cases.retain(|case| !(start..entry).contains(case));
    cases
}

#[derive(Clone, Copy)]
enum Operand {
    Register(u32),
    /// With its address.
    Memory(Value),
    Immediate(i32),
}

struct Cpu<'a> {
    code: &'a Outline,
    at: u32,
    registers: &'a mut Registers,
}

/// The operation's size in bytes, from bits 6 and 7, unless both are set.
fn size(opcode: u32) -> Option<i32> {
    [1, 2, 4].get(opcode as usize >> 6 & 3).copied()
}

impl Cpu<'_> {
    fn half(&mut self) -> Option<u32> {
        let half = self.code.half(self.at)?;
        self.at = self.at.wrapping_add(2);
        Some(half.into())
    }

    fn signed(&mut self, bytes: i32) -> Option<i32> {
        let first = self.half()?;
        Some(if bytes == 4 { (first << 16 | self.half()?) as i32 } else { (first as i16).into() })
    }

    fn relative(&mut self) -> Option<u32> {
        Some(self.at.wrapping_add_signed(self.signed(2)?))
    }

    fn adjust(&mut self, register: u32, by: i32) {
        self.registers[register] = self.registers[register] + by.into();
    }

    /// Reads the words that belong to an operand, and steps its register if it says so.
    fn operand(&mut self, field: u32, bytes: i32) -> Option<Operand> {
        let base = A0 + (field & 7);
        let stride = if base == SP { bytes.max(2) } else { bytes };
        Some(Operand::Memory(match field & 63 {
            register @ 0..0o20 => return Some(Operand::Register(register)),
            0o20..POSTINCREMENT => self.registers[base],
            POSTINCREMENT..0o50 => {
                self.adjust(base, if field & 63 < PREDECREMENT { stride } else { -stride });
                Value::Unknown
            }
            0o50..0o60 => self.registers[base] + self.signed(2)?.into(),
            0o60..0o70 | 0o73 => self.skip_index().map(|()| Value::Unknown)?,
            0o70 => self.signed(2)?.into(),
            0o71 => self.signed(4)?.into(),
            PC_RELATIVE => Value::Number(self.relative()?),
            IMMEDIATE => return self.signed(bytes).map(Operand::Immediate),
            _ => return None,
        }))
    }

    fn skip_index(&mut self) -> Option<()> {
        let extension = self.half()?;
        if extension & 0x100 != 0 {
            let words = |field: u32| (field & 3).saturating_sub(1);
            self.at = self.at.wrapping_add(2 * (words(extension >> 4) + words(extension)));
        }
        Some(())
    }

    fn address(&mut self, field: u32) -> Option<Value> {
        if let Operand::Memory(address) = self.operand(field, 4)? { Some(address) } else { None }
    }

    /// The operand's value, extended to 32 bits.
    fn read(&mut self, field: u32, bytes: i32) -> Option<Value> {
        Some(match self.operand(field, bytes)? {
            Operand::Register(register) if bytes == 4 => self.registers[register],
            Operand::Immediate(number) => number.into(),
            _ => Value::Unknown,
        })
    }

    fn write(&mut self, field: u32, bytes: i32, value: Value) -> Option<()> {
        if let Operand::Register(register) = self.operand(field, bytes)? {
            self.registers[register] = if bytes == 4 { value } else { Value::Unknown };
        }
        Some(())
    }

    fn change(&mut self, field: u32, bytes: i32) -> Option<()> {
        self.write(field, bytes, Value::Unknown)
    }

    fn branch(&mut self, opcode: u32) -> Option<Flow> {
        let to = self.at.wrapping_add_signed(match opcode as i8 {
            0 => self.signed(2)?,
            -1 => self.signed(4)?,
            short => short.into(),
        });
        Some(match opcode >> 8 & 15 {
            0 => Flow::Jump(Value::Number(to)),
            1 => Flow::Call(Value::Number(to)),
            _ => Flow::Branch(to, Box::new(self.registers.clone())),
        })
    }

    fn control(&mut self, opcode: u32) -> Option<Flow> {
        let register = A0 + (opcode & 7);
        match opcode & 0xff {
            0x47 => return Some(Flow::Stop), // GCC's __builtin_trap
            0x40..0x50 => return Some(Flow::Trap),
            0x75 => return Some(Flow::Return),
            0xfb if self.code.half(self.at)? & 0xfff == 2 => {
                return self.half().map(|_| Flow::InlineTable);
            }
            0x80..0xc0 => return self.address(opcode).map(Flow::Call),
            0xc0.. => return self.address(opcode).map(Flow::Jump),
            0x50..0x58 => self.link(register, 2)?,
            0x58..0x60 => {
                self.registers[SP] = std::mem::take(&mut self.registers[register]) + 4.into()
            }
            0x68..0x70 => self.registers.forget(register), // move from usp
            0x60..0x68 | 0x70 | 0x71 | 0x76 => {}          // move to usp, reset, nop, trapv
            0x72 | 0x7b => _ = self.half()?,               // stop, movec to a control register
            0x7a => {
                let extension = self.half()?;
                self.registers.forget(extension >> 12);
            }
            _ => return None,
        }
        Some(Flow::Next)
    }

    fn link(&mut self, register: u32, bytes: i32) -> Option<()> {
        self.adjust(SP, -4);
        self.registers[register] = self.registers[SP];
        self.signed(bytes).map(|frame| self.adjust(SP, frame))
    }

    fn compute(&mut self, opcode: u32) -> Option<()> {
        let register = opcode >> 9 & 7;
        match (opcode >> 12, size(opcode)) {
            (0, _) => self.immediate_or_bit(opcode),
            (line @ 1..=3, _) => {
                let bytes = [1, 4, 2][line as usize - 1];
                let value = self.read(opcode, bytes)?;
                self.write(opcode >> 3 & 0o70 | register, bytes, value)
            }
            (4, _) => self.miscellaneous(opcode),
            (5, Some(_)) if opcode & 0o70 == 0o10 => {
                let amount = if register == 0 { 8 } else { register as i32 };
                self.adjust(opcode & 15, if opcode & 0x100 == 0 { amount } else { -amount });
                Some(())
            }
            (5, None) if opcode & 63 >= PC_RELATIVE => None, // trapcc
            (5, bytes) => self.change(opcode, bytes.unwrap_or(1)),
            (7, _) => self.write(register, 4, i32::from(opcode as i8).into()),
            (8 | 12, None) => self.read(opcode, 2).and_then(|_| self.change(register, 4)),
            (9 | 11 | 13, None) => self.address_arithmetic(opcode),
            (8 | 9 | 11..=13, Some(bytes)) => self.arithmetic(opcode, bytes),
            (14, Some(_)) => self.change(opcode & 7, 4),
            (14, None) if opcode & 0x800 == 0 => self.change(opcode, 2),
            (14, None) => {
                let extension = self.half()?; // of a bit field
                self.registers.forget(extension >> 12 & 7);
                self.change(opcode, 4)
            }
            _ => None,
        }
    }

    fn immediate_or_bit(&mut self, opcode: u32) -> Option<()> {
        match (opcode >> 8, size(opcode)) {
            (row, _) if row & 1 != 0 && opcode & 0o70 == 0o10 => {
                self.half().and_then(|_| self.change(row >> 1, 4)) // movep
            }
            (row, _) if row & 1 != 0 => self.change(opcode, 1),
            (8, _) => self.half().and_then(|_| self.change(opcode, 1)),
            (14, _) | (_, None) => None, // moves, cas, chk2
            _ if opcode & 63 == IMMEDIATE => self.half().map(drop), // to the status register
            (12, Some(bytes)) => {
                self.signed(bytes).and_then(|_| self.read(opcode, bytes).map(drop))
            }
            (_, Some(bytes)) => self.signed(bytes).and_then(|_| self.change(opcode, bytes)),
        }
    }

    fn miscellaneous(&mut self, opcode: u32) -> Option<()> {
        match (opcode & 0xfc0, opcode >> 3 & 7) {
            (0x840 | 0x880 | 0x8c0 | 0x9c0, 0) => self.change(opcode, 4), // swap, ext
            (0x800, 1) => self.link(A0 + (opcode & 7), 4),
            (0x840, _) => self.address(opcode).map(|_| self.adjust(SP, -4)), // pea
            (0x880 | 0x8c0 | 0xc80 | 0xcc0, _) => self.move_multiple(opcode),
            (0xc00 | 0xc40, _) => {
                let extension = self.half()?; // of a long multiplication or division
                self.registers.forget(extension >> 12 & 7);
                self.registers.forget(extension & 7);
                self.read(opcode, 4).map(drop)
            }
            (row, _) if row & 0x1c0 == 0x1c0 => {
                let address = self.address(opcode)?; // lea
                self.write(A0 + (row >> 9), 4, address)
            }
            (row, _) if row & 0x100 != 0 => None, // chk
            (0xa00 | 0xa40 | 0xa80, _) => self.read(opcode, size(opcode)?).map(drop),
            (0xac0, _) => self.change(opcode, 1),
            _ => self.change(opcode, size(opcode).unwrap_or(2)),
        }
    }

    fn move_multiple(&mut self, opcode: u32) -> Option<()> {
        let (mask, is_load) = (self.half()?, opcode & 0x400 != 0);
        self.operand(opcode, mask.count_ones() as i32 * if opcode & 0x40 == 0 { 2 } else { 4 })?;
        (0..16)
            .filter(|bit| is_load && mask >> bit & 1 != 0)
            .for_each(|n| self.registers.forget(n));
        Some(())
    }

    fn address_arithmetic(&mut self, opcode: u32) -> Option<()> {
        let register = A0 + (opcode >> 9 & 7);
        let operand = self.read(opcode, if opcode & 0x100 == 0 { 2 } else { 4 })?;
        let old = self.registers[register];
        self.registers[register] = match opcode >> 12 {
            9 => old - operand,
            13 => old + operand,
            _ => old,
        };
        Some(())
    }

    fn arithmetic(&mut self, opcode: u32, bytes: i32) -> Option<()> {
        let (x, y) = (opcode >> 9 & 7, opcode & 7);
        let mut both = |first, second| self.change(first, bytes).and(self.change(second, bytes));
        match (opcode >> 12, opcode & 0x1f8) {
            (11, 0..0x100) => self.read(opcode, bytes).map(drop),
            (_, 0..0x100) => self.read(opcode, bytes).and_then(|_| self.change(x, bytes)),
            (12, 0x140) => both(x, y), // exg
            (12, 0x148) => both(A0 + x, A0 + y),
            (12, 0x188) => both(x, A0 + y),
            (8, 0x140 | 0x148 | 0x180 | 0x188) => None, // pack, unpk
            (11, _) if opcode & 0o70 == 0o10 => both(POSTINCREMENT + y, POSTINCREMENT + x),
            (_, _) if opcode & 0o70 == 0o10 => both(PREDECREMENT + y, PREDECREMENT + x),
            (8 | 9 | 12 | 13, _) if opcode & 0o70 == 0 => self.change(x, bytes), // addx and its like
            _ => self.change(opcode, bytes),
        }
    }
}
