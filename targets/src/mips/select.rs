//! Which MIPS instructions do each operation.

use vlispc_backend::lower::{Immediates, Registered};
use vlispc_backend::ssa::{BinaryOp, Condition, Op, Operand, Test};

use super::Mips;
use super::inst::{Alu, AluImmediate, Branch, Inst, MulDiv, Product, Shift};
use crate::Cpu;
use crate::machine::risc::{
    self, Immediate, Memory, Risc, ZERO, as_less_or_not, computed, registered,
};
use crate::machine::{Address, Class, Emitter, Label, Reg, Selector};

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

impl Immediates for Mips {
    fn of_op<'a>(&self, op: &'a mut Op) -> Registered<'a> {
        match op {
            Op::Binary(op, a, b) => registered(a, b, |k| takes(*op, k)),
            Op::Compare(test) => {
                *test = as_less_or_not(*test);
                let is_equality = test.condition.is_equality();
                registered(&mut test.left, &mut test.right, |k| {
                    is_signed(if is_equality { k.wrapping_neg() } else { k })
                })
            }
            _ => risc::registered_for_memory(op),
        }
    }

    fn of_branch<'a>(&self, test: &'a mut Test) -> Registered<'a> {
        if sign_branch(*test).is_none() {
            *test = as_less_or_not(*test);
        }
        let is_equality = test.condition.is_equality();
        registered(&mut test.left, &mut test.right, |k| !is_equality && is_signed(k))
    }
}

pub(super) fn operation(s: &mut Selector<Mips>, op: &Op, cpu: Cpu) {
    let inst = match *op {
        Op::Binary(BinaryOp::Mul, a, b) if cpu == Cpu::Mips32 => {
            Inst::Mul(s.result(), s.reg(a), s.reg(b))
        }
        Op::Binary(op, a, b) => binary(s, op, a, b),
        Op::Compare(test) => compare(s, test),
        _ => risc::memory_operation(s, op),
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
        BinaryOp::LowByte => unreachable!("loads clear the upper bits"),
        BinaryOp::Mul => through_hi_lo(MulDiv::Mult, Product::Mflo),
        BinaryOp::MulHigh => through_hi_lo(MulDiv::Mult, Product::Mfhi),
        BinaryOp::MulHighUnsigned => through_hi_lo(MulDiv::Multu, Product::Mfhi),
        BinaryOp::Div => through_hi_lo(MulDiv::Div, Product::Mflo),
        BinaryOp::Rem => through_hi_lo(MulDiv::Div, Product::Mfhi),
        BinaryOp::DivUnsigned => through_hi_lo(MulDiv::Divu, Product::Mflo),
        BinaryOp::RemUnsigned => through_hi_lo(MulDiv::Divu, Product::Mfhi),
    }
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

impl Risc for Inst {
    const OFFSET_BITS: u32 = 16;

    fn number(out: &mut dyn Emitter<Inst>, to: Reg, number: i32) {
        let upper = |to: Reg| immediate(AluImmediate::Lui, to, ZERO, number >> 16 & 0xffff);
        let inst = match number & 0xffff {
            _ if is_signed(number) => immediate(AluImmediate::Addiu, to, ZERO, number),
            _ if is_unsigned(number) => immediate(AluImmediate::Ori, to, ZERO, number),
            0 => upper(to),
            low => immediate(AluImmediate::Ori, to, computed(out, upper), low),
        };
        out.emit(inst);
    }

    fn high(to: Reg, address: Address) -> Inst {
        Inst::AluImmediate(AluImmediate::Lui, to, ZERO, Immediate::High(address))
    }

    fn add(to: Reg, a: Reg, b: Reg) -> Inst {
        Inst::Alu(Alu::Addu, to, a, b)
    }

    fn add_immediate(to: Reg, a: Reg, b: Immediate) -> Inst {
        Inst::AluImmediate(AluImmediate::Addiu, to, a, b)
    }

    fn load(to: Reg, from: Memory) -> Inst {
        Inst::Load(to, from)
    }

    fn store(to: Memory, from: Reg) -> Inst {
        Inst::Store(to, from)
    }
}
