//! The bits of SPARC instructions.

use object::elf;

use super::inst::{Alu, Inst, O7, Source, When};
use crate::assembly::Encoder;
use crate::machine::Reg;
use crate::machine::risc::{Immediate, Memory, ZERO};

const ARITHMETIC: u32 = 2;
const MEMORY: u32 = 3;

const SETS_CODES: u32 = 0x10;
const READ_Y: u32 = 0x28;
const WRITE_Y: u32 = 0x30;
const JUMP_AND_LINK: u32 = 0x38;

pub(super) fn encode(inst: &Inst, out: &mut Encoder) {
    let word = match *inst {
        Inst::Nop => sethi(ZERO, &Immediate::Number(0), out),
        Inst::Alu(op, to, a, ref b) => fields(ARITHMETIC, op as u32, to, a) | source(b, out),
        Inst::AluCc(op, to, a, ref b) => {
            fields(ARITHMETIC, op as u32 | SETS_CODES, to, a) | source(b, out)
        }
        Inst::Sethi(to, ref high) => sethi(to, high, out),
        Inst::ReadY(to) => fields(ARITHMETIC, READ_Y, to, ZERO),
        Inst::WriteY(from) => fields(ARITHMETIC, WRITE_Y, ZERO, from),
        Inst::Load(to, ref from) => access([1, 2, 0], to, from, out),
        Inst::Store(ref to, from) => access([5, 6, 4], from, to, out),
        Inst::MoveIf { when, to, ref from, .. } => {
            out.word(branch(when, true, 8));
            fields(ARITHMETIC, Alu::Or as u32, to, ZERO) | source(from, out)
        }
        Inst::Branch { when, annuls, ref to } => {
            branch(when, annuls, out.distance(to).expect("branches stay within our code"))
        }
        Inst::Call(ref to) => {
            let distance = out.distance(to).map(|distance| distance as u32);
            let outside = || out.relocate(elf::R_SPARC_WDISP30, &to.clone().into());
            1 << 30 | distance.unwrap_or_else(outside) >> 2
        }
        Inst::CallThrough(to) => fields(ARITHMETIC, JUMP_AND_LINK, O7, to),
        Inst::Jump(base, ref addend) => {
            fields(ARITHMETIC, JUMP_AND_LINK, ZERO, base) | source(addend, out)
        }
    };
    out.word(word);
}

fn fields(op: u32, op3: u32, rd: Reg, rs1: Reg) -> u32 {
    op << 30 | u32::from(rd.number()) << 25 | op3 << 19 | u32::from(rs1.number()) << 14
}

fn source(source: &Source, out: &mut Encoder) -> u32 {
    match source {
        Source::Register(reg) => reg.number().into(),
        Source::Immediate(low) => 1 << 13 | immediate(low, out) & 0x1fff,
    }
}

fn immediate(immediate: &Immediate, out: &mut Encoder) -> u32 {
    match immediate {
        Immediate::Number(number) => *number as u32,
        Immediate::High(address) => out.relocate(elf::R_SPARC_HI22, address),
        Immediate::Low(address) => out.relocate(elf::R_SPARC_LO10, address),
    }
}

fn sethi(to: Reg, high: &Immediate, out: &mut Encoder) -> u32 {
    u32::from(to.number()) << 25 | 4 << 22 | immediate(high, out) >> 10
}

/// `op3` is for a byte, a half and a word.
fn access(op3: [u32; 3], reg: Reg, memory: &Memory, out: &mut Encoder) -> u32 {
    fields(MEMORY, memory.by_width(op3), reg, memory.base) | source(&memory.into(), out)
}

fn branch(when: When, annuls: bool, distance: i32) -> u32 {
    u32::from(annuls) << 29 | (when as u32) << 25 | 2 << 22 | (distance >> 2) as u32 & 0x3f_ffff
}
