//! Replaces multiplication and division by constants with cheaper instructions.
//!
//! Division follows Granlund and Montgomery, "Division by Invariant Integers using Multiplication".

use rustc_hash::FxHashSet;

use super::Options;
use crate::ssa::BinaryOp::{self, *};
use crate::ssa::{Builder, Function, Op, Operand};

/// Returns whether anything changed.
pub(super) fn run(function: &mut Function, options: &Options) -> bool {
    let budget = if options.for_speed() { options.processor.multiply_cost } else { 2 };
    let mut divisions = FxHashSet::default();
    for (id, block) in &function.blocks {
        let ops = block.insts.iter().map(|inst| &inst.op);
        divisions.extend(
            ops.filter(|op| matches!(op, Op::Binary(op, ..) if op.divides()))
                .map(|op| (id, op.clone())),
        );
    }
    let mut changed = false;
    Builder::rewrite(function, |code, op| {
        let result = match *op {
            Op::Binary(Mul, a, Operand::Constant(k)) => by_shifts(code, a, k, budget),
            Op::Binary(op, a, b) if op.divides() => {
                let kinds =
                    if matches!(op, Div | Rem) { [Div, Rem] } else { [DivUnsigned, RemUnsigned] };
                let wanted =
                    kinds.map(|kind| divisions.contains(&(code.block, Op::Binary(kind, a, b))));
                Division { quotient: kinds[0], a, b, wanted, budget }.rewrite(code, op, options)
            }
            _ => None,
        };
        changed |= result.is_some();
        result
    });
    changed
}

struct Division {
    quotient: BinaryOp,
    a: Operand,
    b: Operand,
    /// Whether the block wants the quotient, and whether the remainder.
    wanted: [bool; 2],
    budget: usize,
}

impl Division {
    fn rewrite(&self, code: &mut Builder, op: BinaryOp, options: &Options) -> Option<Operand> {
        let Division { a, b, budget, .. } = *self;
        let processor = &options.processor;
        let is_worthwhile = |k: &i32| {
            let multiplies_twice = self.wanted[1] && steps((*k).into(), budget).is_none();
            options.for_speed()
                && !(-1..=1).contains(k)
                && !(multiplies_twice && processor.multiplies_slowly)
        };
        let quotient = b
            .constant()
            .filter(is_worthwhile)
            .and_then(|k| quotient(code, self.quotient, a, k, options));
        if op == self.quotient {
            return quotient;
        }
        let reuses_quotient = self.wanted[0] && !processor.shares_divisions;
        let quotient =
            quotient.or_else(|| reuses_quotient.then(|| code.binary(self.quotient, a, b)))?;
        let product = b.constant().and_then(|k| by_shifts(code, quotient, k, budget));
        let product = product.unwrap_or_else(|| code.binary(Mul, quotient, b));
        Some(code.binary(Sub, a, product))
    }
}

/// One step from a multiple `m` of `x` to a larger one.
#[derive(Clone, Copy)]
enum Step {
    Shift(u32),
    /// `m + x` or `m - x`.
    WithOriginal(BinaryOp),
    /// `(m << n) + m` or `(m << n) - m`.
    WithItself(BinaryOp, u32),
    Negate,
}

/// Steps of at most `budget` instructions that multiply by `k`.
fn steps(k: i64, budget: usize) -> Option<Vec<Step>> {
    let then = |from: i64, step: Step| {
        let cost = if matches!(step, Step::WithItself(..)) { 2 } else { 1 };
        let mut steps = steps(from, budget.checked_sub(cost)?)?;
        steps.push(step);
        Some(steps)
    };
    match k {
        1 => Some(Vec::new()),
        ..=0 => then(-k, Step::Negate),
        _ if k % 2 == 0 => then(k >> k.trailing_zeros(), Step::Shift(k.trailing_zeros())),
        _ => {
            let factors =
                (1..k.ilog2()).flat_map(|n| [(Add, (1 << n) + 1, n), (Sub, (2 << n) - 1, n + 1)]);
            let mut factors = factors.filter(|&(_, factor, _)| k % factor == 0);
            then(k - 1, Step::WithOriginal(Add))
                .or_else(|| then(k + 1, Step::WithOriginal(Sub)))
                .or_else(|| {
                    factors.find_map(|(op, factor, n)| then(k / factor, Step::WithItself(op, n)))
                })
        }
    }
}

fn by_shifts(code: &mut Builder, x: Operand, k: i32, budget: usize) -> Option<Operand> {
    let shortest = (0..=budget).filter(|_| k != 0).find_map(|budget| steps(k.into(), budget))?;
    Some(shortest.into_iter().fold(x, |multiple, step| match step {
        Step::Shift(count) => code.binary(Shl, multiple, count as i32),
        Step::WithOriginal(op) => code.binary(op, multiple, x),
        Step::WithItself(op, count) => {
            let shifted = code.binary(Shl, multiple, count as i32);
            code.binary(op, shifted, multiple)
        }
        Step::Negate => code.binary(Sub, 0, multiple),
    }))
}

fn quotient(
    code: &mut Builder,
    op: BinaryOp,
    a: Operand,
    k: i32,
    options: &Options,
) -> Option<Operand> {
    let magnitude = k.unsigned_abs();
    let positive = match op {
        Div if magnitude.is_power_of_two() => {
            by_power_of_two(code, a, magnitude.trailing_zeros() as i32)
        }
        _ if !options.processor.multiplies_high => return None,
        Div => signed(code, a, magnitude),
        _ => return Some(unsigned(code, a, k as u32)),
    };
    Some(if k < 0 { code.binary(Sub, 0, positive) } else { positive })
}

/// A negative dividend is first raised by one less than the divisor, to round toward zero.
fn by_power_of_two(code: &mut Builder, a: Operand, log: i32) -> Operand {
    let sign = if log == 1 { a } else { code.binary(Shr, a, 31) };
    let bias = code.binary(ShrUnsigned, sign, 32 - log);
    let raised = code.binary(Add, a, bias);
    code.binary(Shr, raised, log)
}

/// The least `(m, s)` for which `n * m >> (32 + s)` is `n / d` for every `n` of this many bits.
fn reciprocal(d: u32, bits: u32) -> (u64, i32) {
    let fits = |s: u32| {
        let power = 1u128 << (32 + s);
        let m = power / u128::from(d) + 1;
        (m * u128::from(d) - power <= power >> bits).then_some((m as u64, s as i32))
    };
    (0..=32).find_map(fits).expect("a shift as long as the divisor always does")
}

/// Whether a word holds the multiplier for division without sign.
pub(super) fn has_short_reciprocal(d: u32) -> bool {
    reciprocal(d, 32).0 >> 32 == 0
}

fn signed(code: &mut Builder, a: Operand, d: u32) -> Operand {
    let (m, shift) = reciprocal(d, 31);
    let mut high = code.binary(MulHigh, a, m as i32);
    if (m as i32) < 0 {
        high = code.binary(Add, high, a);
    }
    let (floor, sign) = (code.binary(Shr, high, shift), code.binary(Shr, a, 31));
    code.binary(Sub, floor, sign)
}

fn unsigned(code: &mut Builder, a: Operand, d: u32) -> Operand {
    let (m, shift) = reciprocal(d, 32);
    let high = code.binary(MulHighUnsigned, a, m as i32);
    if m >> 32 == 0 {
        return code.binary(ShrUnsigned, high, shift);
    }
    // The multiplier has 33 bits, so `a` is added once more, by a way that cannot overflow.
    let difference = code.binary(Sub, a, high);
    let half = code.binary(ShrUnsigned, difference, 1);
    let mean = code.binary(Add, half, high);
    code.binary(ShrUnsigned, mean, shift - 1)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The builder folds constants, so these run the generated code.
    #[test]
    fn the_replacements_compute_what_they_replace() {
        let mut code = Builder::default();
        let near_powers =
            (2..32).flat_map(|n| [-3, -1, 0, 1, 7].map(|d| (1i32 << n).wrapping_add(d)));
        let constants: Vec<i32> =
            (-700..700).chain(near_powers).filter(|k| !(-1..=1).contains(k)).collect();
        for k in constants {
            let multiples = [i32::MAX / k * k, (u32::MAX / k as u32 * k as u32) as i32, k];
            let near = multiples
                .into_iter()
                .flat_map(|m| [m.wrapping_sub(1), m, m.wrapping_neg(), 1i32.wrapping_sub(m)]);
            for a in near.chain([i32::MIN, -1, 0, i32::MAX]) {
                let x = Operand::from(a);
                assert!(
                    by_shifts(&mut code, x, k, 8)
                        .is_none_or(|product| product == a.wrapping_mul(k).into())
                );
                assert_eq!(
                    unsigned(&mut code, x, k as u32),
                    ((a as u32 / k as u32) as i32).into(),
                    "{a} u/ {k}"
                );
                let d = k.unsigned_abs();
                let quotient = match d.is_power_of_two() {
                    true => by_power_of_two(&mut code, x, d.trailing_zeros() as i32),
                    false => signed(&mut code, x, d),
                };
                assert_eq!(quotient, ((i64::from(a) / i64::from(d)) as i32).into(), "{a} / {d}");
            }
        }
    }
}
