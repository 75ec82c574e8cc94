//! Which 680x0 instructions do each operation.

use smallvec::smallvec;
use vlispc_backend::lower::{Immediates, Registered};
use vlispc_backend::ssa::{Access, BinaryOp, Condition, Op, Operand, Test, Width};

use super::M68k;
use super::forms::is_quick;
use super::inst::{Binary, Cc, Double, Ea, Inst, Memory, Unary, class};
use super::operands::{self, Select, any, data, is_in_memory, loaded, plain, unwrapped};
use crate::machine::{Class, Emitter, Reg};

impl Immediates for M68k {
    fn of_op<'a>(&self, op: &'a mut Op) -> Registered<'a> {
        match op {
            Op::Binary(op, _, count) if op.shifts() => match count.constant() {
                Some(9..=15 | 17..=31) => smallvec![count],
                _ => smallvec![],
            },
            Op::Load(Access { base, index: Some(_), .. })
            | Op::Store(Access { base, index: Some(_), .. }, _) => smallvec![base],
            _ => smallvec![],
        }
    }

    fn of_branch<'a>(&self, _: &'a mut Test) -> Registered<'a> {
        smallvec![]
    }
}

pub(super) fn operation(s: Select, op: &Op) {
    match *op {
        Op::Binary(op, a, b) => binary(s, op, a, b),
        Op::Compare(test) => in_data_register(s, |s, to| {
            let ((compare, cc), mask) = (compare(s, test), s.temporary(Class::General));
            s.emit_together([compare, Inst::Set(cc, mask)]);
            s.emit(Inst::Binary(Binary::And, Width::Word, Ea::Number(1), Ea::Tied(mask, to)));
        }),
        Op::Load(access) => {
            let from = operands::memory(s, &access);
            match access.width {
                Width::Word => load(s, from),
                width => in_data_register(s, |s, to| extend(s, width, from, Operand::ZERO, to)),
            }
        }
        Op::Get(cell) => {
            let from = operands::place(s, s.place(cell));
            load(s, from);
        }
        Op::Store(access, value) => {
            let to = operands::memory(s, &access);
            store(s, access.width, value, to, &Op::Load(access));
        }
        Op::Set(cell, value) => {
            let to = operands::place(s, s.place(cell));
            store(s, Width::Word, value, to, &Op::Get(cell));
        }
        Op::Copy(_) | Op::Call(_) => unreachable!("the selector does these"),
    }
}

fn load(s: Select, from: Ea) {
    let to = s.result();
    s.emit(Inst::Move(Width::Word, from, Ea::Reg(to)));
}

/// Computes the result in a data register, and moves it if it belongs in the other class.
fn in_data_register(s: Select, compute: impl FnOnce(Select, Reg)) {
    let result = s.result();
    let to = if class(result) == Class::General { result } else { s.temporary(Class::General) };
    compute(s, to);
    if to != result {
        s.emit(Inst::copy(result, to));
    }
}

/// Extends a byte or a half with the upper bits of `zeros`.
fn extend(s: Select, width: Width, from: Ea, zeros: Operand, to: Reg) {
    let zeros = s.reg_in(zeros, Class::General);
    s.emit(Inst::Binary(Binary::Insert, width, from, Ea::Tied(zeros, to)));
}

/// The operations that can update memory, and whose low bits depend only on low bits.
fn simple(op: BinaryOp) -> Option<Binary> {
    match op {
        BinaryOp::Add => Some(Binary::Add),
        BinaryOp::Sub => Some(Binary::Sub),
        BinaryOp::And => Some(Binary::And),
        BinaryOp::Or => Some(Binary::Or),
        BinaryOp::Xor => Some(Binary::Eor),
        _ => None,
    }
}

/// The width that a mask keeps the whole of.
fn masked_width(mask: Operand) -> Option<Width> {
    match mask {
        Operand::Constant(0xff) => Some(Width::Byte),
        Operand::Constant(0xffff) => Some(Width::Half),
        _ => None,
    }
}

/// `read` is the operation that would read what is overwritten.
fn store(s: Select, width: Width, value: Operand, to: Ea, read: &Op) {
    if let Some(&Op::Binary(op, a, b)) = s.sole_source(value) {
        if op == BinaryOp::And && masked_width(b) == Some(width) {
            s.absorb(value);
            return store(s, width, a, to, read);
        }
        let mut orders = [(a, b), (b, a)].into_iter().take(1 + usize::from(op.commutes()));
        if let Some(op) = simple(op)
            && let Some((old, other)) = orders.find(|order| s.sole_source(order.0) == Some(read))
            && (width == Width::Word || !matches!(other, Operand::Symbol(_)))
        {
            s.absorb(value);
            s.absorb(old);
            let from = narrowed(plain(s, other), width);
            return s.emit(Inst::Binary(op, width, from, to));
        }
    }
    let from = narrowed(any(s, value, width), width);
    s.emit(Inst::Move(width, from, to));
}

fn narrowed(ea: Ea, width: Width) -> Ea {
    match (ea, width) {
        (Ea::Number(number), Width::Byte) => Ea::Number((number as i8).into()),
        (Ea::Number(number), Width::Half) => Ea::Number((number as i16).into()),
        (ea, _) => ea,
    }
}

fn binary(s: Select, op: BinaryOp, a: Operand, b: Operand) {
    let (a, b) = (unwrapped(s, a), unwrapped(s, b));
    match op {
        BinaryOp::Sub if a == Operand::ZERO => in_data_register(s, |s, to| {
            let from = loaded(s, b, Class::General);
            s.emit(Inst::Unary(Unary::Neg, Width::Word, Ea::Tied(from, to)));
        }),
        BinaryOp::Add | BinaryOp::Sub => additive(s, op, a, b),
        BinaryOp::LowByte => in_data_register(s, |s, to| low_byte(s, b, a, to)),
        BinaryOp::Shl => in_data_register(s, |s, to| shift(s, Binary::Lsl, a, b, to)),
        BinaryOp::Shr => in_data_register(s, |s, to| shift(s, Binary::Asr, a, b, to)),
        BinaryOp::ShrUnsigned => in_data_register(s, |s, to| shift(s, Binary::Lsr, a, b, to)),
        _ => in_data_register(s, |s, to| {
            let is_done = op == BinaryOp::And
                && masked_width(b).is_some_and(|width| low_part(s, a, width, Operand::ZERO, to));
            if !is_done {
                arithmetic(s, op, a, b, to);
            }
        }),
    }
}

/// Addition and subtraction, which both classes of register can do.
fn additive(s: Select, op: BinaryOp, mut a: Operand, mut b: Operand) {
    let to = s.result();
    if op == BinaryOp::Add && class(to) == Class::Address {
        for (base, scaled) in [(a, b), (b, a)] {
            if let Some(&Op::Binary(BinaryOp::Shl, index, Operand::Constant(shift @ 1..))) =
                s.sole_source(scaled)
                && shift <= s.isa().most_shift().into()
            {
                s.absorb(scaled);
                let index = Some((s.reg(index), shift as u8));
                let base = loaded(s, base, Class::Address);
                return s.emit(Inst::Lea(Memory::sum(base, index, 0), to));
            }
        }
    }
    if op == BinaryOp::Add && s.class(a) != Some(class(to)) && s.class(b) == Some(class(to)) {
        (a, b) = (b, a);
    }
    let old = loaded(s, a, class(to));
    let from = any(s, b, Width::Word);
    let op = if op == BinaryOp::Add { Binary::Add } else { Binary::Sub };
    s.emit(Inst::Binary(op, Width::Word, from, Ea::Tied(old, to)));
}

/// Computes only the low part of a value, in a register whose other bits are zero, if that is
/// shorter than masking it.
fn low_part(s: Select, value: Operand, width: Width, zeros: Operand, to: Reg) -> bool {
    if is_in_memory(s, value, width) {
        let from = any(s, value, width);
        extend(s, width, from, zeros, to);
        return true;
    }
    let Some(&Op::Binary(op, a, b)) = s.sole_source(value) else { return false };
    let (a, b) = if op.commutes() && is_in_memory(s, b, width) { (b, a) } else { (a, b) };
    let Some(op) = simple(op).filter(|_| is_in_memory(s, a, width) && b.value().is_some()) else {
        return false;
    };
    s.absorb(value);
    let (first, old) = (any(s, a, width), s.temporary(Class::General));
    extend(s, width, first, zeros, old);
    let from = Ea::Reg(s.reg_in(b, Class::General));
    s.emit(Inst::Binary(op, width, from, Ea::Tied(old, to)));
    true
}

fn low_byte(s: Select, value: Operand, zeros: Operand, to: Reg) {
    if low_part(s, value, Width::Byte, zeros, to) {
        return;
    }
    if zeros == Operand::ZERO {
        return arithmetic(s, BinaryOp::And, value, 255.into(), to);
    }
    let from = narrowed(any(s, value, Width::Byte), Width::Byte);
    extend(s, Width::Byte, from, zeros, to);
}

/// The operations that only data registers can do, but for shifts.
fn arithmetic(s: Select, op: BinaryOp, a: Operand, b: Operand, to: Reg) {
    let swaps = op.commutes() && s.class(b) == Some(Class::Address);
    let (a, b) = if swaps { (b, a) } else { (a, b) };
    let old = loaded(s, a, Class::General);
    let tied = Ea::Tied(old, to);
    if (op, b) == (BinaryOp::Xor, Operand::Constant(-1)) {
        return s.emit(Inst::Unary(Unary::Not, Width::Word, tied));
    }
    let from = if op == BinaryOp::Xor { plain(s, b) } else { data(s, b, Width::Word) };
    let single = |op: Binary| Inst::Binary(op, Width::Word, from.clone(), tied.clone());
    let mut double =
        |op: Double| Inst::Double(op, from.clone(), to, Ea::Tied(old, s.temporary(Class::General)));
    let inst = match op {
        BinaryOp::Mul => single(Binary::Muls),
        BinaryOp::Div => single(Binary::Divs),
        BinaryOp::DivUnsigned => single(Binary::Divu),
        BinaryOp::MulHigh => double(Double::Muls),
        BinaryOp::MulHighUnsigned => double(Double::Mulu),
        BinaryOp::Rem => double(Double::Divsl),
        BinaryOp::RemUnsigned => double(Double::Divul),
        _ => single(simple(op).expect("shifts are done elsewhere")),
    };
    s.emit(inst);
}

fn shift(s: Select, op: Binary, value: Operand, count: Operand, to: Reg) {
    let old = loaded(s, value, Class::General);
    let count = match count.constant().map(|count| count & 31) {
        Some(0) => return s.emit(Inst::copy(to, old)),
        Some(16) => return shift_by_half(s, op, old, to),
        Some(count) if is_quick(count) => Ea::Number(count),
        Some(count) => Ea::Reg(s.reg(count.into())),
        None => Ea::Reg(loaded(s, count, Class::General)),
    };
    s.emit(Inst::Binary(op, Width::Word, count, Ea::Tied(old, to)));
}

fn shift_by_half(s: Select, op: Binary, from: Reg, to: Reg) {
    let swap = |ea: Ea| Inst::Unary(Unary::Swap, Width::Word, ea);
    let clear = |ea: Ea| Inst::Binary(Binary::Insert, Width::Half, Ea::Number(0), ea);
    let middle = s.temporary(Class::General);
    let (first, second) = (Ea::Tied(from, middle), Ea::Tied(middle, to));
    let insts = match op {
        Binary::Lsl => [swap(first), clear(second)],
        Binary::Lsr => [clear(first), swap(second)],
        _ => [swap(first), Inst::Unary(Unary::Ext, Width::Word, second)],
    };
    insts.into_iter().for_each(|inst| s.emit(inst));
}

/// An instruction that sets the flags, and the condition in which the test holds.
pub(super) fn compare(s: Select, test: Test) -> (Inst, Cc) {
    let test = Test { left: unwrapped(s, test.left), right: unwrapped(s, test.right), ..test };
    let is_second = |s: Select, operand: Operand| {
        operand.value().is_none() || is_in_memory(s, operand, Width::Word)
    };
    let swaps = test.right.value().is_some() && is_second(s, test.left);
    let test = against_zero(if swaps { test.swapped() } else { test });
    if let Some(inst) = test_bit(s, test) {
        return (inst, test.condition.into());
    }
    let width = [Width::Byte, Width::Half]
        .into_iter()
        .find(|&width| fits(s, test.left, width) && fits(s, test.right, width))
        // The flags that a mask leaves are those of a whole word.
        .filter(|_| {
            test.right != Operand::ZERO
                || !matches!(s.source(test.left), Some(Op::Binary(BinaryOp::And, ..)))
        })
        .unwrap_or(Width::Word);
    let condition = if width == Width::Word { test.condition } else { unsigned(test.condition) };
    let left = match test.left.value() {
        Some(_) if test.right.value().is_none() => any(s, test.left, width),
        _ if width != Width::Word && is_in_memory(s, test.left, width) => {
            let (from, to) = (any(s, test.left, width), Ea::Reg(s.temporary(Class::General)));
            s.emit(Inst::Move(width, from, to.clone()));
            to
        }
        _ if width != Width::Word => Ea::Reg(s.reg_in(test.left, Class::General)),
        _ => Ea::Reg(s.reg(test.left)),
    };
    let right = narrowed(any(s, test.right, width), width);
    let has_tst = !left.is_address() || *s.isa() == M68k::M68020;
    let inst = match right {
        Ea::Number(0) if has_tst => Inst::Tst(width, left),
        _ => Inst::Cmp(width, right, left),
    };
    (inst, condition.into())
}

/// Restates `x < 1`, `x > -1` and the like.
fn against_zero(test: Test) -> Test {
    match test.right.constant().and_then(|k| test.condition.with_other_strictness(k)) {
        Some((condition, 0)) => Test::new(condition, test.left, 0),
        _ => test,
    }
}

fn unsigned(condition: Condition) -> Condition {
    match condition {
        Condition::Less => Condition::Below,
        Condition::LessOrEqual => Condition::BelowOrEqual,
        Condition::Greater => Condition::Above,
        Condition::GreaterOrEqual => Condition::AboveOrEqual,
        _ => condition,
    }
}

/// Whether all of the operand is in its low `width` bytes, and those can be compared.
fn fits(s: Select, operand: Operand, width: Width) -> bool {
    let is_small = |k: i32| (0..1 << (8 * width as i32)).contains(&k);
    let is_known = match s.source(operand) {
        Some(Op::Load(access)) => access.width as u8 <= width as u8,
        Some(&Op::Binary(BinaryOp::And, _, Operand::Constant(mask))) => is_small(mask),
        Some(Op::Binary(BinaryOp::LowByte, ..)) => true,
        _ => operand.constant().is_some_and(is_small),
    };
    is_known && s.class(operand) != Some(Class::Address)
}

fn test_bit(s: Select, test: Test) -> Option<Inst> {
    let &Op::Binary(BinaryOp::And, value, Operand::Constant(mask)) = s.sole_source(test.left)?
    else {
        return None;
    };
    if !test.condition.is_equality() || test.right != Operand::ZERO || mask.count_ones() != 1 {
        return None;
    }
    s.absorb(test.left);
    let bit = mask.trailing_zeros() as u8;
    let ea = match bit < 8 && is_in_memory(s, value, Width::Byte) {
        true => any(s, value, Width::Byte),
        false => Ea::Reg(s.reg_in(value, Class::General)),
    };
    Some(Inst::Btst(bit, ea))
}
