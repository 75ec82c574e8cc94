//! What is known of a word: its range, and which of its bits are zero.

use crate::ssa::{BinaryOp, Condition, Width};

/// The bounds that [`Facts::widened`] moves to. The sum of two words within 2^30 does not wrap.
const STOPS: [i32; 7] = [-(1 << 30), -1, 0, 1, 255, 65535, (1 << 30) - 1];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Facts {
    pub min: i32,
    pub max: i32,
    pub zeros: u32,
}

impl Default for Facts {
    fn default() -> Facts {
        Facts::UNKNOWN
    }
}

impl Facts {
    pub const UNKNOWN: Facts = Facts { min: i32::MIN, max: i32::MAX, zeros: 0 };

    pub fn exactly(word: i32) -> Facts {
        Facts { min: word, max: word, zeros: !word as u32 }
    }

    /// Knows nothing if the range leaves the word, since the operation then wraps.
    pub fn between(min: i64, max: i64) -> Facts {
        match (i32::try_from(min), i32::try_from(max)) {
            (Ok(min), Ok(max)) => Facts { min, max, zeros: 0 }.and(Facts::UNKNOWN),
            _ => Facts::UNKNOWN,
        }
    }

    pub fn with_zeros(zeros: u32) -> Facts {
        Facts { zeros, ..Facts::UNKNOWN }.and(Facts::UNKNOWN)
    }

    /// What a load yields.
    pub fn of_width(width: Width) -> Facts {
        Facts::with_zeros(u32::MAX.checked_shl(8 * width as u32).unwrap_or(0))
    }

    /// Both hold. Each of range and bits sharpens the other.
    pub fn and(self, other: Facts) -> Facts {
        let (mut min, mut max) = (self.min.max(other.min), self.max.min(other.max));
        let mut zeros = self.zeros | other.zeros;
        if zeros >> 31 == 1 {
            (min, max) = (min.max(0), max.min(!zeros as i32));
        }
        if min >= 0 && max >= 0 {
            zeros |= !u32::MAX.checked_shr(max.leading_zeros()).unwrap_or(0);
        }
        // They contradict each other only in code that never runs.
        if min > max { self } else { Facts { min, max, zeros } }
    }

    /// One of them holds.
    pub fn or(self, other: Facts) -> Facts {
        let zeros = self.zeros & other.zeros;
        Facts { min: self.min.min(other.min), max: self.max.max(other.max), zeros }
    }

    /// Like [`Facts::or`], but it can change a word's facts only a few times. A bound moves to one
    /// of a few fixed values, or to one of `stops`.
    pub fn widened(self, other: Facts, stops: impl Iterator<Item = i32> + Clone) -> Facts {
        let Facts { mut min, mut max, zeros } = self.or(other);
        let stops = stops.chain(STOPS);
        if min < self.min {
            min = stops.clone().filter(|&stop| stop <= min).max().unwrap_or(i32::MIN);
        }
        if max > self.max {
            max = stops.filter(|&stop| stop >= max).min().unwrap_or(i32::MAX);
        }
        let alignment = !u32::MAX.checked_shl(zeros.trailing_ones()).unwrap_or(0);
        Facts { min, max, zeros: alignment }.and(Facts::UNKNOWN)
    }

    pub fn constant(self) -> Option<i32> {
        (self.min == self.max).then_some(self.min)
    }

    pub fn is_natural(self) -> bool {
        self.min >= 0
    }

    fn wide(self) -> (i64, i64) {
        (self.min.into(), self.max.into())
    }

    fn unsigned(self) -> (i64, i64) {
        match self.min >= 0 || self.max < 0 {
            true => ((self.min as u32).into(), (self.max as u32).into()),
            false => (0, u32::MAX.into()),
        }
    }

    pub fn of_binary(op: BinaryOp, a: Facts, b: Facts) -> Facts {
        let ((a_min, a_max), (b_min, b_max)) = (a.wide(), b.wide());
        let (a_low, b_low) = (a.zeros.trailing_ones(), b.zeros.trailing_ones());
        let low_zeros = |count: u32| Facts::with_zeros(!u32::MAX.checked_shl(count).unwrap_or(0));
        let count = b.constant().filter(|count| (0..32).contains(count));
        match (op, count) {
            (BinaryOp::Add, _) => {
                Facts::between(a_min + b_min, a_max + b_max).and(low_zeros(a_low.min(b_low)))
            }
            (BinaryOp::Sub, _) => {
                Facts::between(a_min - b_max, a_max - b_min).and(low_zeros(a_low.min(b_low)))
            }
            (BinaryOp::Mul, _) => {
                let mut corners = [a_min * b_min, a_min * b_max, a_max * b_min, a_max * b_max];
                corners.sort_unstable();
                Facts::between(corners[0], corners[3]).and(low_zeros(a_low + b_low))
            }
            (BinaryOp::And, _) => Facts::with_zeros(a.zeros | b.zeros),
            (BinaryOp::Or | BinaryOp::Xor, _) => Facts::with_zeros(a.zeros & b.zeros),
            (BinaryOp::Shl, Some(n)) => {
                Facts::between(a_min << n, a_max << n).and(Facts::with_zeros(!(!a.zeros << n)))
            }
            (BinaryOp::Shr, Some(n)) => {
                let zeros = Facts::with_zeros((a.zeros as i32 >> n) as u32);
                Facts::between(a_min >> n, a_max >> n).and(zeros)
            }
            (BinaryOp::ShrUnsigned, Some(n)) => Facts::with_zeros(!(!a.zeros >> n)),
            (BinaryOp::Shr | BinaryOp::ShrUnsigned, None) if a_min >= 0 => Facts::between(0, a_max),
            (BinaryOp::Div | BinaryOp::DivUnsigned, _) if a_min >= 0 && b_min >= 0 => {
                Facts::between(0, a_max / b_min.max(1))
            }
            (BinaryOp::Rem, _) => {
                let bound = (b_min.abs().max(b_max.abs()) - 1).max(0);
                Facts::between(a_min.clamp(-bound, 0), a_max.clamp(0, bound))
            }
            (BinaryOp::RemUnsigned, _) if b_min >= 0 => Facts::between(0, (b_max - 1).max(0)),
            _ => Facts::UNKNOWN,
        }
    }

    /// The outcome of a test, if the facts settle it.
    pub fn decide(condition: Condition, a: Facts, b: Facts) -> Option<bool> {
        use Condition::*;
        let range = if condition.is_unsigned() { Facts::unsigned } else { Facts::wide };
        let ((a_min, a_max), (b_min, b_max)) = (range(a), range(b));
        match condition {
            Equal => {
                let clashes =
                    |a: Facts, b: Facts| a.constant().is_some_and(|a| a as u32 & b.zeros != 0);
                let differ = a_max < b_min || b_max < a_min || clashes(a, b) || clashes(b, a);
                if differ { Some(false) } else { a.constant().and(b.constant()).map(|_| true) }
            }
            Less | Below if a_max < b_min => Some(true),
            Less | Below => (a_min >= b_max).then_some(false),
            Greater | Above => Facts::decide(condition.swapped(), b, a),
            _ => Facts::decide(condition.negated(), a, b).map(|holds| !holds),
        }
    }

    /// What is known of this word once it stands in the relation to `other`.
    pub fn given(self, condition: Condition, other: Facts) -> Facts {
        use Condition::*;
        let ((min, max), (low, high)) = (self.wide(), other.wide());
        self.and(match condition {
            Equal => other,
            NotEqual if low == high && low == min => Facts::between(min + 1, max),
            NotEqual if low == high && low == max => Facts::between(min, max - 1),
            Less => Facts::between(min, high - 1),
            LessOrEqual => Facts::between(min, high),
            Greater => Facts::between(low + 1, max),
            GreaterOrEqual => Facts::between(low, max),
            Below if low >= 0 => Facts::between(0, high - 1),
            BelowOrEqual if low >= 0 => Facts::between(0, high),
            Above if min >= 0 && low >= 0 => Facts::between(low + 1, max),
            AboveOrEqual if min >= 0 && low >= 0 => Facts::between(low, max),
            _ => Facts::UNKNOWN,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const WORDS: [i32; 12] = [i32::MIN, -256, -7, -1, 0, 1, 2, 4, 31, 255, 1 << 30, i32::MAX];

    fn admits(facts: Facts, word: i32) -> bool {
        (facts.min..=facts.max).contains(&word) && word as u32 & facts.zeros == 0
    }

    /// Every pair of words, each with facts that admit it and one other word.
    fn for_all(mut check: impl FnMut(i32, Facts, i32, Facts)) {
        let widen =
            |word: i32| WORDS.map(|other| (word, Facts::exactly(word).or(Facts::exactly(other))));
        let samples: Vec<_> = WORDS.into_iter().flat_map(widen).collect();
        for &(a, of_a) in &samples {
            samples.iter().for_each(|&(b, of_b)| check(a, of_a, b, of_b));
        }
    }

    #[test]
    fn facts_of_a_result_admit_it() {
        use BinaryOp::*;
        for op in
            [Add, Sub, Mul, Div, DivUnsigned, Rem, RemUnsigned, And, Or, Xor, Shl, Shr, ShrUnsigned]
        {
            for_all(|a, of_a, b, of_b| {
                let facts = Facts::of_binary(op, of_a, of_b);
                assert!(op.apply(a, b).is_none_or(|result| admits(facts, result)), "{a} {op} {b}");
            });
        }
    }

    #[test]
    fn widening_admits_both() {
        for_all(|a, of_a, b, of_b| {
            let facts = of_a.widened(of_b, [31].into_iter());
            assert!(admits(facts, a) && admits(facts, b), "{a} {b}");
        });
    }

    #[test]
    fn tests_are_decided_and_learnt_from_truly() {
        use Condition::*;
        let conditions = [Equal, Less, LessOrEqual, Below, BelowOrEqual];
        for condition in conditions.into_iter().flat_map(|c| [c, c.negated()]) {
            for_all(|a, of_a, b, of_b| {
                let holds = condition.holds(a, b);
                assert!(Facts::decide(condition, of_a, of_b).is_none_or(|guess| guess == holds));
                assert!(!holds || admits(of_a.given(condition, of_b), a), "{a} {condition} {b}");
            });
        }
    }
}
