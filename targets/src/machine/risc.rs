//! What MIPS and SPARC have in common: three operands, a register that reads as zero, and numbers
//! and addresses that are built in two parts when they are too wide for an instruction.

use std::fmt::{self, Display, Formatter};

use vlispc_backend::lower::Registered;
use vlispc_backend::ssa::{Access, Condition, Op, Operand, Test, Width};

use super::flow::{Flow, Sum};
use super::{
    Address, Aliasing, Class, Effects, Emitter, Isa, Literal, MemoryUse, Place, Reg, Selector,
};

pub(crate) const ZERO: Reg = Reg::Physical(0);

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Immediate {
    Number(i32),
    High(Address),
    Low(Address),
}

impl Display for Immediate {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self {
            Immediate::Number(number) => write!(f, "{number}"),
            Immediate::High(address) => write!(f, "%hi({address})"),
            Immediate::Low(address) => write!(f, "%lo({address})"),
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Memory {
    pub base: Reg,
    /// Only SPARC has one, in place of the offset.
    pub index: Option<Reg>,
    pub offset: Immediate,
    pub width: Width,
    pub aliasing: Aliasing,
}

impl Memory {
    pub fn effects(&self, stores: bool) -> Effects {
        let based = match (self.index, &self.offset) {
            (None, &Immediate::Number(offset)) => Some((self.base, offset)),
            _ => None,
        };
        let memory = Some(MemoryUse { stores, aliasing: self.aliasing, based });
        Effects { memory, ..Effects::default() }
    }

    pub fn displace(&mut self, bytes: i32) {
        if let Immediate::Number(offset) = &mut self.offset {
            *offset += bytes;
        }
    }

    fn address(&self) -> Option<Sum> {
        let Immediate::Number(number) = self.offset else { return None };
        Some(Sum { registers: [Some(self.base), self.index], number })
    }

    pub fn load(&self, to: Reg) -> Option<Flow> {
        self.address().filter(|_| self.width == Width::Word).map(|from| Flow::Load(to, from))
    }

    pub fn store(&self, from: Reg) -> Option<Flow> {
        Some(Flow::Store(self.address()?, (self.width == Width::Word).then_some(from)))
    }

    /// Picks from the choices for a byte, a half and a word.
    pub fn by_width<T: Copy>(&self, choices: [T; 3]) -> T {
        choices[self.width as usize / 2]
    }
}

/// The few instructions from which constants and addresses are built.
pub(crate) trait Risc: Sized {
    /// The width of an offset, which is signed.
    const OFFSET_BITS: u32;

    fn number(out: &mut dyn Emitter<Self>, to: Reg, number: i32);

    fn high(to: Reg, address: Address) -> Self;

    fn add(to: Reg, a: Reg, b: Reg) -> Self;

    fn add_immediate(to: Reg, a: Reg, b: Immediate) -> Self;

    fn load(to: Reg, from: Memory) -> Self;

    fn store(to: Memory, from: Reg) -> Self;

    /// The part of a number that an offset can hold.
    fn low(number: i32) -> i32 {
        let spare = 32 - Self::OFFSET_BITS;
        number << spare >> spare
    }

    fn fits(number: i32) -> bool {
        Self::low(number) == number
    }
}

/// Restates an ordering as `<` or its negation.
pub(crate) fn as_less_or_not(test: Test) -> Test {
    use Condition::*;
    if !matches!(test.condition, LessOrEqual | Greater | BelowOrEqual | Above) {
        return test;
    }
    let other = test.right.constant().and_then(|k| test.condition.with_other_strictness(k));
    other.map_or(test.swapped(), |(condition, k)| Test::new(condition, test.left, k))
}

/// The operands, less zero and a second one that `fits` as an immediate.
pub(crate) fn registered<'a>(
    a: &'a mut Operand,
    b: &'a mut Operand,
    fits: impl Fn(i32) -> bool,
) -> Registered<'a> {
    let b = (!b.constant().is_some_and(fits)).then_some(b);
    [a].into_iter().chain(b).filter(|operand| **operand != Operand::ZERO).collect()
}

/// The operands that a load or a store needs in registers.
pub(crate) fn registered_for_memory(op: &mut Op) -> Registered<'_> {
    let (access, value) = match op {
        Op::Load(access) => (Some(access), None),
        Op::Store(access, value) => (Some(access), Some(value)),
        Op::Set(_, value) => (None, Some(value)),
        _ => (None, None),
    };
    let base = access.filter(|access| access.index.is_some()).map(|access| &mut access.base);
    base.into_iter().chain(value).filter(|operand| **operand != Operand::ZERO).collect()
}

/// Emits an instruction into a new register.
pub(crate) fn computed<I>(out: &mut dyn Emitter<I>, inst: impl FnOnce(Reg) -> I) -> Reg {
    let to = out.temporary(Class::General);
    out.emit(inst(to));
    to
}

pub(crate) fn literal<I: Risc>(out: &mut dyn Emitter<I>, to: Reg, literal: Literal) {
    match literal {
        Literal::Number(number) => I::number(out, to, number),
        Literal::Address(address) => {
            let (base, low) = split_address(out, address);
            out.emit(I::add_immediate(to, base, low));
        }
    }
}

pub(crate) fn add<I: Risc>(out: &mut dyn Emitter<I>, to: Reg, from: Reg, number: i32) {
    if I::fits(number) {
        return out.emit(I::add_immediate(to, from, Immediate::Number(number)));
    }
    let addend = out.temporary(Class::General);
    I::number(out, addend, number);
    out.emit(I::add(to, from, addend));
}

pub(crate) fn load<I: Risc>(out: &mut dyn Emitter<I>, to: Reg, from: Place) {
    let from = word(out, from);
    out.emit(I::load(to, from));
}

pub(crate) fn store<I: Risc>(out: &mut dyn Emitter<I>, to: Place, from: Reg) {
    let to = word(out, to);
    out.emit(I::store(to, from));
}

/// The instruction for an operation that reads or writes memory.
pub(crate) fn memory_operation<M: Isa<Inst: Risc>>(s: &mut Selector<M>, op: &Op) -> M::Inst {
    match *op {
        Op::Load(access) => Risc::load(s.result(), memory(s, &access)),
        Op::Store(access, value) => Risc::store(memory(s, &access), s.reg(value)),
        Op::Get(cell) => {
            let place = s.place(cell);
            Risc::load(s.result(), word(s, place))
        }
        Op::Set(cell, value) => {
            let place = s.place(cell);
            Risc::store(word(s, place), s.reg(value))
        }
        _ => unreachable!("{op:?} does not use memory"),
    }
}

fn split_address<I: Risc>(out: &mut dyn Emitter<I>, address: Address) -> (Reg, Immediate) {
    (computed(out, |to| I::high(to, address.clone())), Immediate::Low(address))
}

/// A base and an offset that fits an instruction.
fn split_offset<I: Risc>(out: &mut dyn Emitter<I>, base: Reg, offset: i32) -> (Reg, Immediate) {
    let low = I::low(offset);
    if low == offset {
        return (base, Immediate::Number(low));
    }
    let high = out.temporary(Class::General);
    I::number(out, high, offset.wrapping_sub(low));
    let base = if base == ZERO { high } else { computed(out, |to| I::add(to, high, base)) };
    (base, Immediate::Number(low))
}

fn word<I: Risc>(out: &mut dyn Emitter<I>, place: Place) -> Memory {
    let Place::Based(home, offset) = place else { unreachable!("globals have a base register") };
    let (base, offset) = split_offset(out, home, offset);
    // Through another register, nothing else would keep it inside the life of the frame.
    let aliasing = if base == home { Aliasing::Private } else { Aliasing::Volatile };
    Memory { base, index: None, offset, width: Width::Word, aliasing }
}

fn memory<M: Isa<Inst: Risc>>(s: &mut Selector<M>, access: &Access) -> Memory {
    let index = access.index.map(|index| s.reg(index.value));
    let (base, offset) = match s.literal(access.base).filter(|_| index.is_none()) {
        Some(Literal::Number(base)) => split_offset(s, ZERO, base.wrapping_add(access.offset)),
        Some(Literal::Address(address)) => {
            split_address(s, Address { offset: access.offset, ..address })
        }
        None => {
            let base = s.reg(access.base);
            split_offset(s, base, access.offset)
        }
    };
    Memory { base, index, offset, width: access.width, aliasing: s.aliasing(access) }
}
