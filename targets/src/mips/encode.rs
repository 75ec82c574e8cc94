//! The bits of MIPS instructions.

use object::elf;

use super::inst::{Alu, Branch, Inst, RA};
use crate::assembly::Encoder;
use crate::machine::risc::{Immediate, Memory, ZERO};
use crate::machine::{Label, Reg};

const REGIMM: u32 = 1;
const SPECIAL2: u32 = 28;

pub(super) fn encode(inst: &Inst, out: &mut Encoder) -> u32 {
    match *inst {
        Inst::Nop => 0,
        Inst::Alu(op @ (Alu::Sllv | Alu::Srlv | Alu::Srav), to, a, count) => {
            special(op as u32, to, count, a)
        }
        Inst::Alu(op, to, a, b) => special(op as u32, to, a, b),
        Inst::AluImmediate(op, to, a, ref b) => fields(op as u32, a, to) | immediate(b, out),
        Inst::Shift(op, to, a, count) => special(op as u32, to, ZERO, a) | u32::from(count) << 6,
        Inst::MulDiv(op, a, b) => special(op as u32, ZERO, a, b),
        Inst::Product(op, to) => special(op as u32, to, ZERO, ZERO),
        Inst::Mul(to, a, b) => SPECIAL2 << 26 | special(2, to, a, b),
        Inst::Move(op, to, from, flag) => special(op as u32, to, from, flag),
        Inst::Load(to, ref from) => access([36, 37, 35], to, from, out),
        Inst::Store(ref to, from) => access([40, 41, 43], from, to, out),
        Inst::Branch(op, a, b, ref to) => branch(op, a, b) | displacement(to, out),
        Inst::Jump { ref to, far: false } => {
            branch(Branch::Beq, ZERO, ZERO) | displacement(to, out)
        }
        Inst::Jump { ref to, far: true } => absolute(2, to, out),
        Inst::Jal(ref to) => absolute(3, to, out),
        Inst::Jr(to) => special(8, ZERO, to, ZERO),
        Inst::Jalr(to) => special(9, RA, to, ZERO),
    }
}

fn fields(opcode: u32, rs: Reg, rt: Reg) -> u32 {
    opcode << 26 | u32::from(rs.number()) << 21 | u32::from(rt.number()) << 16
}

fn special(function: u32, rd: Reg, rs: Reg, rt: Reg) -> u32 {
    fields(0, rs, rt) | u32::from(rd.number()) << 11 | function
}

fn immediate(immediate: &Immediate, out: &mut Encoder) -> u32 {
    0xffff
        & match immediate {
            Immediate::Number(number) => *number as u32,
            Immediate::High(address) => {
                out.relocate(elf::R_MIPS_HI16, address).wrapping_add(0x8000) >> 16
            }
            Immediate::Low(address) => out.relocate(elf::R_MIPS_LO16, address),
        }
}

/// `opcodes` are for a byte, a half and a word.
fn access(opcodes: [u32; 3], reg: Reg, memory: &Memory, out: &mut Encoder) -> u32 {
    fields(memory.by_width(opcodes), memory.base, reg) | immediate(&memory.offset, out)
}

fn branch(op: Branch, a: Reg, b: Reg) -> u32 {
    match op {
        Branch::Beq => fields(4, a, b),
        Branch::Bne => fields(5, a, b),
        Branch::Blez => fields(6, a, ZERO),
        Branch::Bgtz => fields(7, a, ZERO),
        Branch::Bltz => fields(REGIMM, a, ZERO),
        Branch::Bgez => fields(REGIMM, a, ZERO) | 1 << 16,
    }
}

fn displacement(to: &Label, out: &Encoder) -> u32 {
    let distance = out.distance(to).expect("branches stay within our code");
    ((distance - 4) >> 2) as u32 & 0xffff
}

fn absolute(opcode: u32, to: &Label, out: &mut Encoder) -> u32 {
    opcode << 26 | out.relocate(elf::R_MIPS_26, &to.clone().into()) >> 2 & 0x03ff_ffff
}
