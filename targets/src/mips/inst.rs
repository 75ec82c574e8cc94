//! MIPS instructions, and their text.

use std::fmt::{self, Display, Formatter};

use crate::machine::risc::{Immediate, Memory, ZERO};
use crate::machine::{Label, Reg, mnemonic};

pub(super) const AT: Reg = Reg::Physical(1);
pub(super) const SP: Reg = Reg::Physical(29);
pub(super) const RA: Reg = Reg::Physical(31);

/// Numbered by their function field.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Alu {
    Sllv = 4,
    Srlv = 6,
    Srav = 7,
    Addu = 33,
    Subu = 35,
    And = 36,
    Or = 37,
    Xor = 38,
    Nor = 39,
    Slt = 42,
    Sltu = 43,
}

/// Numbered by their opcode.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum AluImmediate {
    Addiu = 9,
    Slti = 10,
    Sltiu = 11,
    Andi = 12,
    Ori = 13,
    Xori = 14,
    /// Its source register is zero.
    Lui = 15,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Shift {
    Sll = 0,
    Srl = 2,
    Sra = 3,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum MulDiv {
    Mult = 24,
    Multu = 25,
    Div = 26,
    Divu = 27,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Product {
    Mfhi = 16,
    Mflo = 18,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Move {
    Movz = 10,
    Movn = 11,
}

/// All but `Beq` and `Bne` compare with zero.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Branch {
    Beq,
    Bne,
    Blez,
    Bgtz,
    Bltz,
    Bgez,
}

/// The destination comes first.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Inst {
    Nop,
    Alu(Alu, Reg, Reg, Reg),
    AluImmediate(AluImmediate, Reg, Reg, Immediate),
    Shift(Shift, Reg, Reg, u8),
    MulDiv(MulDiv, Reg, Reg),
    Product(Product, Reg),
    /// Of MIPS32. It spoils `hi` and `lo`.
    Mul(Reg, Reg, Reg),
    /// Of MIPS32, and made only after allocation. The last register decides.
    Move(Move, Reg, Reg, Reg),
    Load(Reg, Memory),
    Store(Memory, Reg),
    Branch(Branch, Reg, Reg, Label),
    /// `b`, or `j` if it is far.
    Jump {
        to: Label,
        far: bool,
    },
    Jal(Label),
    Jr(Reg),
    Jalr(Reg),
}

pub(super) const NAMES: [&str; 32] = [
    "zero", "at", "v0", "v1", "a0", "a1", "a2", "a3", "t0", "t1", "t2", "t3", "t4", "t5", "t6",
    "t7", "s0", "s1", "s2", "s3", "s4", "s5", "s6", "s7", "t8", "t9", "k0", "k1", "gp", "sp", "fp",
    "ra",
];

struct Name(Reg);

impl Display for Name {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        write!(f, "${}", NAMES[usize::from(self.0.number())])
    }
}

impl Display for Inst {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let address = |memory: &Memory| format!("{}({})", memory.offset, Name(memory.base));
        match *self {
            Inst::Nop => write!(f, "nop"),
            Inst::Alu(Alu::Or, to, from, ZERO) => write!(f, "move\t{}, {}", Name(to), Name(from)),
            Inst::Alu(op, to, a, b) => {
                write!(f, "{}\t{}, {}, {}", mnemonic(op), Name(to), Name(a), Name(b))
            }
            Inst::AluImmediate(AluImmediate::Lui, to, _, ref b) => {
                write!(f, "lui\t{}, {b}", Name(to))
            }
            Inst::AluImmediate(AluImmediate::Addiu, to, ZERO, Immediate::Number(b)) => {
                write!(f, "li\t{}, {b}", Name(to))
            }
            Inst::AluImmediate(op, to, a, ref b) => {
                write!(f, "{}\t{}, {}, {b}", mnemonic(op), Name(to), Name(a))
            }
            Inst::Shift(op, to, a, count) => {
                write!(f, "{}\t{}, {}, {count}", mnemonic(op), Name(to), Name(a))
            }
            // With two operands, `div` is a macro that adds a check.
            Inst::MulDiv(op @ (MulDiv::Div | MulDiv::Divu), a, b) => {
                write!(f, "{}\t$zero, {}, {}", mnemonic(op), Name(a), Name(b))
            }
            Inst::MulDiv(op, a, b) => write!(f, "{}\t{}, {}", mnemonic(op), Name(a), Name(b)),
            Inst::Product(op, to) => write!(f, "{}\t{}", mnemonic(op), Name(to)),
            Inst::Mul(to, a, b) => write!(f, "mul\t{}, {}, {}", Name(to), Name(a), Name(b)),
            Inst::Move(op, to, from, flag) => {
                write!(f, "{}\t{}, {}, {}", mnemonic(op), Name(to), Name(from), Name(flag))
            }
            Inst::Load(to, ref from) => {
                write!(
                    f,
                    "{}\t{}, {}",
                    from.by_width(["lbu", "lhu", "lw"]),
                    Name(to),
                    address(from)
                )
            }
            Inst::Store(ref to, from) => {
                write!(f, "{}\t{}, {}", to.by_width(["sb", "sh", "sw"]), Name(from), address(to))
            }
            Inst::Branch(op @ (Branch::Beq | Branch::Bne), a, b, ref to) => {
                write!(f, "{}\t{}, {}, {to}", mnemonic(op), Name(a), Name(b))
            }
            Inst::Branch(op, a, _, ref to) => write!(f, "{}\t{}, {to}", mnemonic(op), Name(a)),
            Inst::Jump { ref to, far } => write!(f, "{}\t{to}", if far { "j" } else { "b" }),
            Inst::Jal(ref to) => write!(f, "jal\t{to}"),
            Inst::Jr(to) => write!(f, "jr\t{}", Name(to)),
            Inst::Jalr(to) => write!(f, "jalr\t{}", Name(to)),
        }
    }
}
