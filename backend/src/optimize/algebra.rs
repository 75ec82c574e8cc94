//! The identities that [`super::number`] applies. Each holds modulo 2^32.
//!
//! In normal form a constant stands on the right, a subtracted constant is added, and a test
//! against a constant is strict unless that would spoil a comparison with zero.

use super::arithmetic::has_short_reciprocal;
use super::number::Numbering;
use crate::analysis::facts::Facts;
use crate::ssa::BinaryOp::{self, *};
use crate::ssa::{Access, Condition, Op, Operand, Test};

/// A simpler way to `a op b`, if there is one.
pub(super) fn binary(n: &mut Numbering, op: BinaryOp, a: Operand, b: Operand) -> Option<Operand> {
    match (a.constant(), b.constant()) {
        (Some(a), Some(b)) => op.apply(a, b).map(Operand::from),
        (_, Some(k)) => identity(n, op, a, k).or_else(|| nested(n, op, a, k)),
        _ => of_variables(n, op, a, b),
    }
    .or_else(|| without_sign(n, op, a, b))
}

/// Division is cheaper without sign, except by the few constants whose reciprocal grows too long.
fn without_sign(n: &mut Numbering, op: BinaryOp, a: Operand, b: Operand) -> Option<Operand> {
    let unsigned =
        [(Div, DivUnsigned), (Rem, RemUnsigned)].into_iter().find(|pair| pair.0 == op)?;
    let is_cheaper = n.lookup(&Op::Binary(Div, a, b)).is_none()
        && n.facts(a).is_natural()
        && n.facts(b).is_natural()
        && b.constant().is_none_or(|k| k > 1 && has_short_reciprocal(k as u32));
    is_cheaper.then(|| n.binary(unsigned.1, a, b))
}

/// Rules that need only the constant and the facts about `a`.
fn identity(n: &mut Numbering, op: BinaryOp, a: Operand, k: i32) -> Option<Operand> {
    let facts = n.facts(a);
    let log = (k.count_ones() == 1).then(|| k.trailing_zeros() as i32);
    Some(match (op, k) {
        (Add | Sub | Or | Xor | Shl | Shr | ShrUnsigned, 0) | (Mul | Div | DivUnsigned, 1) => a,
        (Rem | RemUnsigned, 1) | (Rem, -1) | (Mul, 0) => Operand::ZERO,
        (Or, -1) => k.into(),
        (And, _) if k as u32 | facts.zeros == u32::MAX => a,
        (Sub, _) => n.binary(Add, a, k.wrapping_neg()),
        (Mul | Div, -1) => n.binary(Sub, Operand::ZERO, a),
        (Mul, _) => n.binary(Shl, a, log?),
        (Div, 2..) if facts.is_natural() => n.binary(Shr, a, log?),
        (Div, 2..) if facts.zeros.trailing_ones() as i32 >= log? => n.binary(Shr, a, log?),
        (DivUnsigned, _) => n.binary(ShrUnsigned, a, log?),
        (Rem, 2..) if facts.is_natural() => n.binary(And, a, log.map(|_| k - 1)?),
        (RemUnsigned, _) => n.binary(And, a, log.map(|_| k.wrapping_sub(1))?),
        (Shl | Shr | ShrUnsigned, ..0 | 32..) => n.binary(op, a, k & 31),
        _ => return None,
    })
}

/// Rules for `(x inner j) op k`.
fn nested(n: &mut Numbering, op: BinaryOp, a: Operand, k: i32) -> Option<Operand> {
    let (inner, x, j) = match *n.definition(a)? {
        Op::Binary(inner, x, Operand::Constant(j)) => (inner, x, j),
        Op::Binary(Sub, Operand::Constant(j), x) if op == Add => {
            return Some(n.binary(Sub, j.wrapping_add(k).into(), x));
        }
        Op::Compare(test) if (op, k) == (Xor, 1) => return Some(n.compare(test.negated())),
        _ => return None,
    };
    let facts = n.facts(x);
    Some(match (inner, op) {
        (Add, Add) | (Mul, Mul) | (And, And) | (Or, Or) | (Xor, Xor) => {
            n.binary(op, x, op.apply(j, k)?)
        }
        (Mul, Shl) if n.has_one_use(a) => n.binary(Mul, x, j << k),
        (Shl, Shl) | (ShrUnsigned, ShrUnsigned) if j + k > 31 => Operand::ZERO,
        (Shl, Shl) | (Shr, Shr) | (ShrUnsigned, ShrUnsigned) => n.binary(op, x, (j + k).min(31)),
        (Shr | ShrUnsigned, Shl) if j == k => n.binary(And, x, -1 << k),
        (Shr | ShrUnsigned, Shl) if j < k && facts.zeros.trailing_ones() as i32 >= j => {
            n.binary(Shl, x, k - j)
        }
        (Shl, Shr) if j >= k && fits_after_shift(facts, j) => n.binary(Shl, x, j - k),
        (Shl, ShrUnsigned) if j == k => n.binary(And, x, (u32::MAX >> k) as i32),
        // Tagging and untagging: the constant lies in bits that the second operation drops.
        (Or | Xor, And) if j & k == 0 => n.binary(And, x, k),
        (Add, And) if j.trailing_zeros() >= 32 - k.leading_zeros() => n.binary(And, x, k),
        (Add | Or, And) if (j as u32 & !facts.zeros) == 0 && k as u32 & !facts.zeros == 0 => {
            (j & k).into()
        }
        (Add | Or, Shr | ShrUnsigned) if (j as u32 & !facts.zeros) == 0 && j as u32 >> k == 0 => {
            n.binary(op, x, k)
        }
        _ => return None,
    })
}

fn fits_after_shift(facts: Facts, count: i32) -> bool {
    [facts.min, facts.max].iter().all(|&bound| (bound << count) >> count == bound)
}

fn of_variables(n: &mut Numbering, op: BinaryOp, a: Operand, b: Operand) -> Option<Operand> {
    let negation = |operand: Operand| {
        n.as_binary(Sub, operand).filter(|parts| parts.0 == Operand::ZERO).map(|parts| parts.1)
    };
    match (op, negation(a), negation(b)) {
        (Sub | Xor, ..) if a == b => return Some(Operand::ZERO),
        (And | Or, ..) if a == b => return Some(a),
        (Add, _, Some(b)) => return Some(n.binary(Sub, a, b)),
        (Add, Some(a), _) => return Some(n.binary(Sub, b, a)),
        (Sub, _, Some(b)) => return Some(n.binary(Add, a, b)),
        (Add | Sub, ..) => {}
        _ => return None,
    }
    // (x + y) - x, x - (x - y) and (x - y) + y.
    match (op, n.as_binary(Add, a), n.as_binary(Sub, a), n.as_binary(Sub, b)) {
        (Sub, Some((x, y)), ..) if x == b || y == b => return Some(if x == b { y } else { x }),
        (Sub, .., Some((x, y))) if x == a => return Some(y),
        (Add, _, Some((x, y)), _) if y == b => return Some(x),
        (Add, .., Some((x, y))) if y == a => return Some(x),
        _ => {}
    }
    if op == Sub && a.value().is_some() {
        let difference = n.difference(a, b);
        match difference.terms[..] {
            [] => return Some(difference.constant.into()),
            [(x, factor)] if factor.count_ones() == 1 => {
                let multiple = n.binary(Mul, x, factor);
                return Some(n.binary(Add, multiple, difference.constant));
            }
            _ => {}
        }
    }
    // Constants move outward, where they meet others or become offsets.
    let split = |operand: Operand| match n.with_constant(Add, operand) {
        Some(parts) if n.has_one_use(operand) => parts,
        _ => (operand, 0),
    };
    let ((x, j), (y, k)) = (split(a), split(b));
    ((j, k) != (0, 0)).then(|| {
        let variable = n.binary(op, x, y);
        n.binary(Add, variable, if op == Add { j.wrapping_add(k) } else { j.wrapping_sub(k) })
    })
}

/// The test in normal form.
pub(super) fn test(n: &mut Numbering, test: Test) -> Test {
    let test = if test.right < test.left { test.swapped() } else { test };
    let Some(k) = test.right.constant() else { return test };
    let Test { condition, left, .. } = test;
    // The sign of an `or` or an `xor` is that of the side that may be negative.
    if let (Condition::Less | Condition::GreaterOrEqual, 0, Some((a, b))) =
        (condition, k, n.as_binary(Or, left).or(n.as_binary(Xor, left)))
        && let Some((_, other)) = [(a, b), (b, a)].into_iter().find(|p| n.facts(p.0).is_natural())
    {
        return self::test(n, Test::new(condition, other, 0));
    }
    if !condition.is_equality() {
        let Some((x, j)) = n.with_constant(Add, left).filter(|_| !condition.is_unsigned()) else {
            return ordering(n.facts(left), test, k);
        };
        // Without overflow, a test of `x + j` is one of `x`. Tests of a parameter then settle each
        // other; a loop counter is left alone, since its old value should die.
        let facts = n.facts(x);
        let exact = facts.min.checked_add(j).and(facts.max.checked_add(j)).and(k.checked_sub(j));
        return match exact.filter(|_| n.is_parameter(x) && k != 0) {
            Some(k) => ordering(facts, Test::new(condition, x, k), k),
            None => ordering(n.facts(left), test, k),
        };
    }
    let simpler = match n.definition(left) {
        Some(&Op::Compare(inner)) if k == 0 || k == 1 => {
            if condition.holds(1, k) {
                inner
            } else {
                inner.negated()
            }
        }
        _ if !n.has_one_use(left) => return test,
        Some(&Op::Binary(Sub | Xor, a, b)) if k == 0 => Test::new(condition, a, b),
        Some(&Op::Binary(Add, a, Operand::Constant(j))) => {
            Test::new(condition, a, k.wrapping_sub(j))
        }
        Some(&Op::Binary(Xor, a, Operand::Constant(j))) => Test::new(condition, a, k ^ j),
        Some(&Op::Binary(And, _, Operand::Constant(j))) if j == k && k.count_ones() == 1 => {
            Test::new(condition.negated(), left, 0)
        }
        _ => return test,
    };
    self::test(n, simpler)
}

fn ordering(facts: Facts, test: Test, k: i32) -> Test {
    use Condition::*;
    let other = test.condition.with_other_strictness(k);
    let (condition, k) = match (test.condition, other) {
        (_, Some(with_zero @ (_, 0))) => with_zero,
        (LessOrEqual | Greater | BelowOrEqual | Above, Some(strict)) if k != 0 => strict,
        _ => (test.condition, k),
    };
    let condition = match (condition, k) {
        (BelowOrEqual, 0) => Equal,
        (Above, 0) => NotEqual,
        (LessOrEqual, 0) if facts.is_natural() => Equal,
        (Greater, 0) if facts.is_natural() => NotEqual,
        _ => condition,
    };
    Test::new(condition, test.left, k)
}

/// Moves the constant parts of an address into its offset.
pub(super) fn address(n: &mut Numbering, access: &mut Access) {
    let (base, offset) = split_offset(n, access.base, 3);
    let offset = access.offset.wrapping_add(offset);
    if (-2048..2048).contains(&offset) {
        (access.base, access.offset) = (base, offset);
    }
}

fn split_offset(n: &mut Numbering, operand: Operand, depth: u32) -> (Operand, i32) {
    match n.definition(operand) {
        Some(&Op::Binary(Add, a, Operand::Constant(k))) if depth > 0 => {
            let (a, offset) = split_offset(n, a, depth - 1);
            (a, offset.wrapping_add(k))
        }
        Some(&Op::Binary(Add, a, b)) if depth > 0 => {
            let ((a, j), (b, k)) = (split_offset(n, a, depth - 1), split_offset(n, b, depth - 1));
            (n.binary(Add, a, b), j.wrapping_add(k))
        }
        Some(&Op::Binary(Shl, a, Operand::Constant(count))) if depth > 0 => {
            let (a, offset) = split_offset(n, a, depth - 1);
            (n.binary(Shl, a, count), offset << count)
        }
        _ => (operand, 0),
    }
}
