//! Which MIPS instructions do each operation.

use smallvec::smallvec;
use vlispc_backend::lower::{Immediates, Registered};
use vlispc_backend::ssa::{Access, BinaryOp, Cell, Condition, Op, Operand, Test, Width};

use super::Mips;
use super::inst::{
    Alu, AluImmediate, Branch, Immediate, Inst, Memory, MulDiv, Product, Shift, ZERO,
};
use crate::machine::{Address, Aliasing, Class, Emitter, Label, Literal, Place, Reg, Selector};

type Out<'a> = dyn Emitter<Inst> + 'a;

fn is_signed(number: i32) -> bool {
    i16::try_from(number).is_ok()
}

fn is_unsigned(number: i32) -> bool {
    u16::try_from(number).is_ok()
}

/// Whether one instruction does `x op k`.
fn takes(op: BinaryOp, k: i32) -> bool {
    match op {
        BinaryOp::Add => is_signed(k),
        BinaryOp::Xor if k == -1 => true,
        BinaryOp::And | BinaryOp::Or | BinaryOp::Xor => is_unsigned(k),
        _ => op.shifts(),
    }
}

/// Restates an ordering as `<` or its negation, which is all that `slt` can do.
fn for_slt(test: Test) -> Test {
    use Condition::*;
    if !matches!(test.condition, LessOrEqual | Greater | BelowOrEqual | Above) {
        return test;
    }
    let other = test.right.constant().and_then(|k| test.condition.with_other_strictness(k));
    other.map_or(test.swapped(), |(condition, k)| Test::new(condition, test.left, k))
}

/// The branch that tests the sign of a register.
fn sign_branch(test: Test) -> Option<Branch> {
    match (test.condition, test.right) {
        (Condition::Less, Operand::ZERO) => Some(Branch::Bltz),
        (Condition::LessOrEqual, Operand::ZERO) => Some(Branch::Blez),
        (Condition::Greater, Operand::ZERO) => Some(Branch::Bgtz),
        (Condition::GreaterOrEqual, Operand::ZERO) => Some(Branch::Bgez),
        _ => None,
    }
}

/// The operands, less zero and a second one that `fits` as an immediate.
fn registered<'a>(
    a: &'a mut Operand,
    b: &'a mut Operand,
    fits: impl Fn(i32) -> bool,
) -> Registered<'a> {
    let b = (!b.constant().is_some_and(fits)).then_some(b);
    [a].into_iter().chain(b).filter(|operand| **operand != Operand::ZERO).collect()
}

impl Immediates for Mips {
    fn of_op<'a>(&self, op: &'a mut Op) -> Registered<'a> {
        match op {
            Op::Binary(op, a, b) => registered(a, b, |k| takes(*op, k)),
            Op::Compare(test) => {
                *test = for_slt(*test);
                let is_equality = test.condition.is_equality();
                registered(&mut test.left, &mut test.right, |k| {
                    is_signed(if is_equality { k.wrapping_neg() } else { k })
                })
            }
            Op::Store(_, value) | Op::Set(_, value) if *value != Operand::ZERO => smallvec![value],
            _ => smallvec![],
        }
    }

    fn of_branch<'a>(&self, test: &'a mut Test) -> Registered<'a> {
        if sign_branch(*test).is_none() {
            *test = for_slt(*test);
        }
        let is_equality = test.condition.is_equality();
        registered(&mut test.left, &mut test.right, |k| !is_equality && is_signed(k))
    }
}

pub(super) fn operation(s: &mut Selector<Mips>, op: &Op) {
    let inst = match *op {
        Op::Binary(op, a, b) => binary(s, op, a, b),
        Op::Compare(test) => compare(s, test),
        Op::Load(access) => Inst::Load(s.result(), memory(s, &access)),
        Op::Store(access, value) => Inst::Store(memory(s, &access), s.reg(value)),
        Op::Get(cell) => Inst::Load(s.result(), home(s, cell)),
        Op::Set(cell, value) => Inst::Store(home(s, cell), s.reg(value)),
        Op::Copy(_) | Op::Call(_) => unreachable!("the selector does these"),
    };
    s.emit(inst);
}

fn immediate(op: AluImmediate, to: Reg, from: Reg, number: i32) -> Inst {
    Inst::AluImmediate(op, to, from, Immediate::Number(number))
}

fn binary(s: &mut Selector<Mips>, op: BinaryOp, a: Operand, b: Operand) -> Inst {
    let to = s.result();
    if let (BinaryOp::Xor, Some(&Op::Binary(BinaryOp::Or, x, y)), Some(-1)) =
        (op, s.sole_source(a), b.constant())
        && y.value().is_some()
    {
        s.absorb(a);
        return Inst::Alu(Alu::Nor, to, s.reg(x), s.reg(y));
    }
    let a = s.reg(a);
    if let Some(k) = b.constant().filter(|&k| takes(op, k)) {
        return match op {
            BinaryOp::Add => immediate(AluImmediate::Addiu, to, a, k),
            BinaryOp::And => immediate(AluImmediate::Andi, to, a, k),
            BinaryOp::Or => immediate(AluImmediate::Ori, to, a, k),
            BinaryOp::Xor if k == -1 => Inst::Alu(Alu::Nor, to, a, ZERO),
            BinaryOp::Xor => immediate(AluImmediate::Xori, to, a, k),
            BinaryOp::Shl => Inst::Shift(Shift::Sll, to, a, k as u8 & 31),
            BinaryOp::Shr => Inst::Shift(Shift::Sra, to, a, k as u8 & 31),
            _ => Inst::Shift(Shift::Srl, to, a, k as u8 & 31),
        };
    }
    let b = s.reg(b);
    let mut through_hi_lo = |op: MulDiv, half: Product| {
        s.emit(Inst::MulDiv(op, a, b));
        Inst::Product(half, to)
    };
    match op {
        BinaryOp::Add => Inst::Alu(Alu::Addu, to, a, b),
        BinaryOp::Sub => Inst::Alu(Alu::Subu, to, a, b),
        BinaryOp::And => Inst::Alu(Alu::And, to, a, b),
        BinaryOp::Or => Inst::Alu(Alu::Or, to, a, b),
        BinaryOp::Xor => Inst::Alu(Alu::Xor, to, a, b),
        BinaryOp::Shl => Inst::Alu(Alu::Sllv, to, a, b),
        BinaryOp::Shr => Inst::Alu(Alu::Srav, to, a, b),
        BinaryOp::ShrUnsigned => Inst::Alu(Alu::Srlv, to, a, b),
        BinaryOp::Mul => through_hi_lo(MulDiv::Mult, Product::Mflo),
        BinaryOp::MulHigh => through_hi_lo(MulDiv::Mult, Product::Mfhi),
        BinaryOp::MulHighUnsigned => through_hi_lo(MulDiv::Multu, Product::Mfhi),
        BinaryOp::Div => through_hi_lo(MulDiv::Div, Product::Mflo),
        BinaryOp::Rem => through_hi_lo(MulDiv::Div, Product::Mfhi),
        BinaryOp::DivUnsigned => through_hi_lo(MulDiv::Divu, Product::Mflo),
        BinaryOp::RemUnsigned => through_hi_lo(MulDiv::Divu, Product::Mfhi),
    }
}

/// Emits an instruction into a new register.
fn computed(out: &mut Out, inst: impl FnOnce(Reg) -> Inst) -> Reg {
    let to = out.temporary(Class::General);
    out.emit(inst(to));
    to
}

/// `left < right`, with or without sign as the test has it.
fn set_if_less(s: &mut Selector<Mips>, to: Reg, test: Test) -> Inst {
    let left = s.reg(test.left);
    match (test.right.constant().filter(|&k| is_signed(k)), test.condition.is_unsigned()) {
        (Some(k), false) => immediate(AluImmediate::Slti, to, left, k),
        (Some(k), true) => immediate(AluImmediate::Sltiu, to, left, k),
        (None, false) => Inst::Alu(Alu::Slt, to, left, s.reg(test.right)),
        (None, true) => Inst::Alu(Alu::Sltu, to, left, s.reg(test.right)),
    }
}

fn less(s: &mut Selector<Mips>, test: Test) -> Reg {
    let to = s.temporary(Class::General);
    let inst = set_if_less(s, to, test);
    s.emit(inst);
    to
}

fn compare(s: &mut Selector<Mips>, test: Test) -> Inst {
    let to = s.result();
    let difference = |s: &mut Selector<Mips>| {
        let left = s.reg(test.left);
        match test.right.constant().map(i32::wrapping_neg) {
            Some(0) => left,
            Some(k) if is_signed(k) => {
                computed(s, |to| immediate(AluImmediate::Addiu, to, left, k))
            }
            _ => {
                let right = s.reg(test.right);
                computed(s, |to| Inst::Alu(Alu::Xor, to, left, right))
            }
        }
    };
    match test.condition {
        Condition::Equal => immediate(AluImmediate::Sltiu, to, difference(s), 1),
        Condition::NotEqual => Inst::Alu(Alu::Sltu, to, ZERO, difference(s)),
        Condition::Less | Condition::Below => set_if_less(s, to, test),
        _ => immediate(AluImmediate::Xori, to, less(s, test), 1),
    }
}

pub(super) fn branch(s: &mut Selector<Mips>, test: Test, to: Label) -> Inst {
    if let Some(op) = sign_branch(test) {
        return Inst::Branch(op, s.reg(test.left), ZERO, to);
    }
    match test.condition {
        Condition::Equal => Inst::Branch(Branch::Beq, s.reg(test.left), s.reg(test.right), to),
        Condition::NotEqual => Inst::Branch(Branch::Bne, s.reg(test.left), s.reg(test.right), to),
        Condition::Less | Condition::Below => Inst::Branch(Branch::Bne, less(s, test), ZERO, to),
        _ => Inst::Branch(Branch::Beq, less(s, test), ZERO, to),
    }
}

pub(super) fn literal(out: &mut Out, to: Reg, literal: Literal) {
    let upper =
        |to: Reg, number: i32| immediate(AluImmediate::Lui, to, ZERO, number >> 16 & 0xffff);
    let inst = match literal {
        Literal::Number(k) if is_signed(k) => immediate(AluImmediate::Addiu, to, ZERO, k),
        Literal::Number(k) if is_unsigned(k) => immediate(AluImmediate::Ori, to, ZERO, k),
        Literal::Number(k) if k & 0xffff == 0 => upper(to, k),
        Literal::Number(k) => {
            immediate(AluImmediate::Ori, to, computed(out, |to| upper(to, k)), k & 0xffff)
        }
        Literal::Address(address) => {
            let (base, low) = split_address(out, address);
            Inst::AluImmediate(AluImmediate::Addiu, to, base, low)
        }
    };
    out.emit(inst);
}

fn split_address(out: &mut Out, address: Address) -> (Reg, Immediate) {
    let high = Immediate::High(address.clone());
    (
        computed(out, |to| Inst::AluImmediate(AluImmediate::Lui, to, ZERO, high)),
        Immediate::Low(address),
    )
}

pub(super) fn add(out: &mut Out, to: Reg, from: Reg, number: i32) {
    if is_signed(number) {
        return out.emit(immediate(AluImmediate::Addiu, to, from, number));
    }
    let addend = out.temporary(Class::General);
    literal(out, addend, Literal::Number(number));
    out.emit(Inst::Alu(Alu::Addu, to, from, addend));
}

/// A base and an offset that fits an instruction.
fn split_offset(out: &mut Out, base: Reg, offset: i32) -> (Reg, Immediate) {
    let low = i32::from(offset as i16);
    let mut base = base;
    if low != offset {
        let high = out.temporary(Class::General);
        literal(out, high, Literal::Number(offset.wrapping_sub(low)));
        base = if base == ZERO {
            high
        } else {
            computed(out, |to| Inst::Alu(Alu::Addu, to, high, base))
        };
    }
    (base, Immediate::Number(low))
}

pub(super) fn place(out: &mut Out, place: Place) -> Memory {
    let Place::Based(home, offset) = place else { unreachable!("globals have a base register") };
    let (base, offset) = split_offset(out, home, offset);
    // Through another register, nothing else would keep it inside the life of the frame.
    let aliasing = if base == home { Aliasing::Private } else { Aliasing::Volatile };
    Memory { base, offset, width: Width::Word, aliasing }
}

fn home(s: &mut Selector<Mips>, cell: Cell) -> Memory {
    let home = s.place(cell);
    place(s, home)
}

fn memory(s: &mut Selector<Mips>, access: &Access) -> Memory {
    let (base, offset) = match s.literal(access.base) {
        Some(Literal::Number(base)) => split_offset(s, ZERO, base.wrapping_add(access.offset)),
        Some(Literal::Address(address)) => {
            split_address(s, Address { offset: access.offset, ..address })
        }
        None => {
            let base = s.reg(access.base);
            split_offset(s, base, access.offset)
        }
    };
    Memory { base, offset, width: access.width, aliasing: s.aliasing(access) }
}
