//! 680x0 instructions.
//!
//! An [`Inst`] says what is done. Which of several encodings does it, such as `moveq` or `addq`,
//! is settled in [`super::forms`], so that no pass has to keep track of them.

use vlispc_backend::ssa::{Condition, Width};

use crate::machine::{Address, Aliasing, Class, Label, Reg, RegSet};

/// The data registers are numbered from 0, and the address registers from 8.
pub(super) const DATA: RegSet = RegSet::range(0, 7);
pub(super) const SP: Reg = Reg::Physical(15);
pub(super) const FLAGS: RegSet = RegSet::of(&[32]);

pub(super) fn class(reg: Reg) -> Class {
    match reg {
        Reg::Physical(number) if DATA.contains(number) => Class::General,
        Reg::Physical(_) => Class::Address,
        Reg::Virtual(_, class) => class,
    }
}

/// An effective address: any operand.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Ea {
    Reg(Reg),
    /// Before allocation, the old and the new value of a register that is updated.
    Tied(Reg, Reg),
    Number(i32),
    Address(Address),
    Memory(Memory),
}

/// The memory at the sum of the parts.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Memory {
    pub base: Option<Reg>,
    /// With the count by which it is shifted left.
    pub index: Option<(Reg, u8)>,
    pub label: Option<Label>,
    pub offset: i32,
    /// Only with a base and nothing else, and only after allocation.
    pub step: Option<Step>,
    pub aliasing: Aliasing,
}

/// How an access moves its base register by its own width.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Step {
    PostIncrement,
    PreDecrement,
}

/// Operations that update their second operand.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Binary {
    Add,
    Sub,
    And,
    Or,
    Eor,
    Lsl,
    Lsr,
    Asr,
    Muls,
    Divs,
    Divu,
    /// A move into the low part of a data register whose other bits matter.
    Insert,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Unary {
    Neg,
    Not,
    Swap,
    /// From 16 bits to 32.
    Ext,
}

/// The 68020's operations with two results.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Double {
    Muls,
    Mulu,
    Divsl,
    Divul,
}

/// Numbered by their condition field, whose lowest bit negates.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Cc {
    Hi = 2,
    Ls,
    Hs,
    Lo,
    Ne,
    Eq,
    Pl = 10,
    Mi,
    Ge,
    Lt,
    Gt,
    Le,
}

/// How far a branch reaches: 8, 16 or 32 bits.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Length {
    Short,
    Word,
    Long,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Transfer {
    Jump,
    Call,
    /// With the longest form that the CPU has.
    If(Cc, Length),
}

/// The source comes first.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Inst {
    /// The rest of a data register that takes a byte or a half is of no further interest.
    Move(Width, Ea, Ea),
    Binary(Binary, Width, Ea, Ea),
    Unary(Unary, Width, Ea),
    /// The last operand is updated to the low word or the quotient. The register takes the high
    /// word or the remainder.
    Double(Double, Ea, Reg, Ea),
    Lea(Memory, Reg),
    /// Sets the flags by the second operand less the first.
    Cmp(Width, Ea, Ea),
    Tst(Width, Ea),
    /// Tests a bit of a data register, or of a byte of memory.
    Btst(u8, Ea),
    /// Sets or clears all of the low byte.
    Set(Cc, Reg),
    LoadMany(Memory, RegSet),
    StoreMany(RegSet, Memory),
    Branch(Transfer, Label, Length),
    Jmp(Reg),
    Jsr(Reg),
    Rts,
}

impl Ea {
    pub fn reg(&self) -> Option<Reg> {
        if let Ea::Reg(reg) | Ea::Tied(_, reg) = *self { Some(reg) } else { None }
    }

    pub fn memory(&self) -> Option<&Memory> {
        if let Ea::Memory(memory) = self { Some(memory) } else { None }
    }

    pub fn is_data(&self) -> bool {
        self.reg().is_some_and(|reg| class(reg) == Class::General)
    }

    pub fn is_address(&self) -> bool {
        self.reg().is_some_and(|reg| class(reg) == Class::Address)
    }

    pub fn is_immediate(&self) -> bool {
        matches!(self, Ea::Number(_) | Ea::Address(_))
    }

    /// The registers whose values it depends on.
    pub fn reads(&self) -> RegSet {
        match self {
            Ea::Memory(memory) => memory.reads(),
            _ => self.reg().map_or(RegSet::EMPTY, RegSet::from),
        }
    }
}

impl Memory {
    pub fn absolute(label: Option<Label>, offset: i32, aliasing: Aliasing) -> Memory {
        Memory { base: None, index: None, label, offset, step: None, aliasing }
    }

    pub fn based(base: Reg, offset: i32, aliasing: Aliasing) -> Memory {
        Memory { base: Some(base), ..Memory::absolute(None, offset, aliasing) }
    }

    /// An address that is only computed.
    pub fn sum(base: Reg, index: Option<(Reg, u8)>, offset: i32) -> Memory {
        Memory { index, ..Memory::based(base, offset, Aliasing::Constant) }
    }

    pub fn reads(&self) -> RegSet {
        self.base.into_iter().chain(self.index.map(|index| index.0)).map(Reg::number).collect()
    }

    /// Whether the offset fits one of the modes of the 68000, which are also the quick ones.
    pub fn is_near(&self) -> bool {
        match (self.base, self.index) {
            (None, index) => index.is_none(),
            (Some(_), Some(_)) => i8::try_from(self.offset).is_ok(),
            (Some(_), None) => i16::try_from(self.offset).is_ok(),
        }
    }
}

impl Inst {
    pub fn copy(to: Reg, from: Reg) -> Inst {
        Inst::Move(Width::Word, Ea::Reg(from), Ea::Reg(to))
    }

    /// Adds a constant to an operand.
    pub fn add(number: i32, to: Ea) -> Inst {
        Inst::Binary(Binary::Add, Width::Word, Ea::Number(number), to)
    }

    /// Its memory operands that are read or written, with their widths, in the order of access.
    pub fn accesses(&mut self) -> impl Iterator<Item = (&mut Memory, i32)> {
        let (bytes, first, second) = match self {
            Inst::Move(width, a, b) | Inst::Binary(_, width, a, b) | Inst::Cmp(width, a, b) => {
                (*width as i32, a.memory_mut(), b.memory_mut())
            }
            Inst::Unary(_, width, a) | Inst::Tst(width, a) => (*width as i32, a.memory_mut(), None),
            Inst::Double(_, a, ..) => (4, a.memory_mut(), None),
            Inst::Btst(_, a) => (1, a.memory_mut(), None),
            Inst::LoadMany(memory, set) | Inst::StoreMany(set, memory) => {
                (4 * set.len() as i32, Some(memory), None)
            }
            _ => (0, None, None),
        };
        first.into_iter().chain(second).map(move |memory| (memory, bytes))
    }
}

impl Ea {
    fn memory_mut(&mut self) -> Option<&mut Memory> {
        if let Ea::Memory(memory) = self { Some(memory) } else { None }
    }
}

impl Cc {
    pub fn negated(self) -> Cc {
        const PAIRS: [[Cc; 2]; 6] = [
            [Cc::Hi, Cc::Ls],
            [Cc::Hs, Cc::Lo],
            [Cc::Ne, Cc::Eq],
            [Cc::Pl, Cc::Mi],
            [Cc::Ge, Cc::Lt],
            [Cc::Gt, Cc::Le],
        ];
        let negation = PAIRS.as_flattened().iter().find(|&&other| other as u8 == self as u8 ^ 1);
        *negation.expect("conditions come in pairs")
    }
}

impl From<Condition> for Cc {
    fn from(condition: Condition) -> Cc {
        match condition {
            Condition::Equal => Cc::Eq,
            Condition::NotEqual => Cc::Ne,
            Condition::Less => Cc::Lt,
            Condition::LessOrEqual => Cc::Le,
            Condition::Greater => Cc::Gt,
            Condition::GreaterOrEqual => Cc::Ge,
            Condition::Below => Cc::Lo,
            Condition::BelowOrEqual => Cc::Ls,
            Condition::Above => Cc::Hi,
            Condition::AboveOrEqual => Cc::Hs,
        }
    }
}
