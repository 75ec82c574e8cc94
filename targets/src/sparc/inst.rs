//! SPARC instructions, and their text.

use std::fmt::{self, Display, Formatter};

use crate::machine::risc::{Immediate, Memory, ZERO};
use crate::machine::{Label, Reg, mnemonic};

pub(super) const G1: Reg = Reg::Physical(1);
pub(super) const SP: Reg = Reg::Physical(14);
pub(super) const O7: Reg = Reg::Physical(15);

/// Numbered by their `op3` field.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Alu {
    Add = 0,
    And = 1,
    Or = 2,
    Xor = 3,
    Sub = 4,
    Andn = 5,
    Orn = 6,
    Xnor = 7,
    Addx = 8,
    Umul = 10,
    Smul = 11,
    Subx = 12,
    Udiv = 14,
    Sdiv = 15,
    Sll = 37,
    Srl = 38,
    Sra = 39,
}

/// Named as in the branches, and numbered by their `cond` field.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum When {
    E = 1,
    Le = 2,
    L = 3,
    Leu = 4,
    Lu = 5,
    Neg = 6,
    /// Always.
    A = 8,
    Ne = 9,
    G = 10,
    Ge = 11,
    Gu = 12,
    Geu = 13,
    Pos = 14,
}

/// The second operand.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Source {
    Register(Reg),
    Immediate(Immediate),
}

/// The destination comes first, though it is written last.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Inst {
    Nop,
    Alu(Alu, Reg, Reg, Source),
    /// Also sets the condition codes.
    AluCc(Alu, Reg, Reg, Source),
    /// A number here is the whole word, with its low ten bits clear.
    Sethi(Reg, Immediate),
    ReadY(Reg),
    WriteY(Reg),
    Load(Reg, Memory),
    Store(Memory, Reg),
    /// A move in the annulled slot of a branch that goes nowhere.
    MoveIf {
        when: When,
        to: Reg,
        from: Source,
        /// What `to` holds before.
        otherwise: Reg,
    },
    Branch {
        when: When,
        annuls: bool,
        to: Label,
    },
    Call(Label),
    CallThrough(Reg),
    Jump(Reg, Source),
}

impl Inst {
    pub(super) const RETURN: Inst = Inst::Jump(O7, Source::Immediate(Immediate::Number(8)));
}

impl From<Reg> for Source {
    fn from(reg: Reg) -> Source {
        Source::Register(reg)
    }
}

impl From<i32> for Source {
    fn from(number: i32) -> Source {
        Source::Immediate(Immediate::Number(number))
    }
}

impl From<&Memory> for Source {
    /// What is added to the base.
    fn from(memory: &Memory) -> Source {
        memory.index.map_or_else(|| Source::Immediate(memory.offset.clone()), Source::Register)
    }
}

struct Name(Reg);

impl Display for Name {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let number = usize::from(self.0.number());
        match self.0 {
            SP => write!(f, "%sp"),
            _ => write!(f, "%{}{}", ['g', 'o', 'l', 'i'][number / 8], number % 8),
        }
    }
}

impl Display for Source {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self {
            Source::Register(reg) => Name(*reg).fmt(f),
            Source::Immediate(immediate) => immediate.fmt(f),
        }
    }
}

/// An address.
struct Sum(Reg, Source);

impl Display for Sum {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match &self.1 {
            Source::Register(ZERO) => Name(self.0).fmt(f),
            Source::Immediate(Immediate::Number(number)) => write!(f, "{}{number:+}", Name(self.0)),
            addend => write!(f, "{}+{addend}", Name(self.0)),
        }
    }
}

impl Display for Inst {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let address = |memory: &Memory| Sum(memory.base, memory.into());
        match *self {
            Inst::Nop => write!(f, "nop"),
            Inst::Alu(Alu::Or, to, ZERO, ref from) => write!(f, "mov\t{from}, {}", Name(to)),
            Inst::Alu(op, to, a, ref b) => {
                write!(f, "{}\t{}, {b}, {}", mnemonic(op), Name(a), Name(to))
            }
            Inst::AluCc(Alu::Sub, ZERO, a, ref b) => write!(f, "cmp\t{}, {b}", Name(a)),
            Inst::AluCc(op, to, a, ref b) => {
                write!(f, "{}cc\t{}, {b}, {}", mnemonic(op), Name(a), Name(to))
            }
            Inst::Sethi(to, Immediate::Number(word)) => {
                write!(f, "sethi\t%hi({word:#x}), {}", Name(to))
            }
            Inst::Sethi(to, ref high) => write!(f, "sethi\t{high}, {}", Name(to)),
            Inst::ReadY(to) => write!(f, "rd\t%y, {}", Name(to)),
            Inst::WriteY(from) => write!(f, "wr\t{}, %g0, %y", Name(from)),
            Inst::Load(to, ref from) => {
                let name = from.by_width(["ldub", "lduh", "ld"]);
                write!(f, "{name}\t[{}], {}", address(from), Name(to))
            }
            Inst::Store(ref to, from) => {
                write!(
                    f,
                    "{}\t{}, [{}]",
                    to.by_width(["stb", "sth", "st"]),
                    Name(from),
                    address(to)
                )
            }
            Inst::MoveIf { when, to, ref from, .. } => {
                write!(f, "b{},a\t.+8\n\tmov\t{from}, {}", mnemonic(when), Name(to))
            }
            Inst::Branch { when, annuls, ref to } => {
                write!(f, "b{}{}\t{to}", mnemonic(when), if annuls { ",a" } else { "" })
            }
            Inst::Call(ref to) => write!(f, "call\t{to}"),
            Inst::CallThrough(to) => write!(f, "call\t{}", Name(to)),
            Inst::Jump(..) if *self == Inst::RETURN => write!(f, "retl"),
            Inst::Jump(base, ref addend) => write!(f, "jmp\t{}", Sum(base, addend.clone())),
        }
    }
}
