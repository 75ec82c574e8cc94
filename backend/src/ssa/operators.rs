//! Arithmetic and comparison on words.

/// All wrap. A shift count outside 0 to 31 gives some word and no fault.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum BinaryOp {
    Add,
    Sub,
    Mul,
    /// The upper word of the 64-bit product.
    MulHigh,
    MulHighUnsigned,
    Div,
    DivUnsigned,
    Rem,
    RemUnsigned,
    And,
    Or,
    Xor,
    Shl,
    Shr,
    ShrUnsigned,
    /// The low byte of the second operand. The first is a byte too, whose register it may take.
    /// Only [`crate::lower`] makes these.
    LowByte,
}

impl BinaryOp {
    /// The result, or `None` if the operation faults.
    pub fn apply(self, a: i32, b: i32) -> Option<i32> {
        let (unsigned_a, unsigned_b) = (a as u32, b as u32);
        Some(match self {
            BinaryOp::Add => a.wrapping_add(b),
            BinaryOp::Sub => a.wrapping_sub(b),
            BinaryOp::Mul => a.wrapping_mul(b),
            BinaryOp::MulHigh => ((i64::from(a) * i64::from(b)) >> 32) as i32,
            BinaryOp::MulHighUnsigned => {
                ((u64::from(unsigned_a) * u64::from(unsigned_b)) >> 32) as i32
            }
            BinaryOp::Div => a.checked_div(b)?,
            BinaryOp::DivUnsigned => unsigned_a.checked_div(unsigned_b)? as i32,
            BinaryOp::Rem => a.checked_rem(b)?,
            BinaryOp::RemUnsigned => unsigned_a.checked_rem(unsigned_b)? as i32,
            BinaryOp::And => a & b,
            BinaryOp::LowByte => b & 255,
            BinaryOp::Or => a | b,
            BinaryOp::Xor => a ^ b,
            BinaryOp::Shl => a.wrapping_shl(unsigned_b),
            BinaryOp::Shr => a.wrapping_shr(unsigned_b),
            BinaryOp::ShrUnsigned => unsigned_a.wrapping_shr(unsigned_b) as i32,
        })
    }

    pub fn commutes(self) -> bool {
        use BinaryOp::*;
        matches!(self, Add | Mul | MulHigh | MulHighUnsigned | And | Or | Xor)
    }

    pub fn divides(self) -> bool {
        use BinaryOp::*;
        matches!(self, Div | DivUnsigned | Rem | RemUnsigned)
    }

    pub fn shifts(self) -> bool {
        matches!(self, BinaryOp::Shl | BinaryOp::Shr | BinaryOp::ShrUnsigned)
    }
}

/// `Below` and `Above` compare without sign.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Condition {
    Equal,
    NotEqual,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
    Below,
    BelowOrEqual,
    Above,
    AboveOrEqual,
}

impl Condition {
    pub fn holds(self, a: i32, b: i32) -> bool {
        let order = if self.is_unsigned() { (a as u32).cmp(&(b as u32)) } else { a.cmp(&b) };
        match self {
            Condition::Equal => order.is_eq(),
            Condition::NotEqual => order.is_ne(),
            Condition::Less | Condition::Below => order.is_lt(),
            Condition::LessOrEqual | Condition::BelowOrEqual => order.is_le(),
            Condition::Greater | Condition::Above => order.is_gt(),
            Condition::GreaterOrEqual | Condition::AboveOrEqual => order.is_ge(),
        }
    }

    pub fn is_unsigned(self) -> bool {
        use Condition::*;
        matches!(self, Below | BelowOrEqual | Above | AboveOrEqual)
    }

    pub fn is_equality(self) -> bool {
        matches!(self, Condition::Equal | Condition::NotEqual)
    }

    pub fn negated(self) -> Condition {
        use Condition::*;
        match self {
            Equal => NotEqual,
            NotEqual => Equal,
            Less => GreaterOrEqual,
            LessOrEqual => Greater,
            Greater => LessOrEqual,
            GreaterOrEqual => Less,
            Below => AboveOrEqual,
            BelowOrEqual => Above,
            Above => BelowOrEqual,
            AboveOrEqual => Below,
        }
    }

    /// The condition that holds of `(b, a)` when this one holds of `(a, b)`.
    pub fn swapped(self) -> Condition {
        use Condition::*;
        match self {
            Equal | NotEqual => self,
            Less => Greater,
            LessOrEqual => GreaterOrEqual,
            Greater => Less,
            GreaterOrEqual => LessOrEqual,
            Below => Above,
            BelowOrEqual => AboveOrEqual,
            Above => Below,
            AboveOrEqual => BelowOrEqual,
        }
    }

    /// Restates `x <= k` as `x < k + 1`, `x > k` as `x >= k + 1`, and the other way round.
    /// `None` for an equality, or if the constant would wrap.
    pub fn with_other_strictness(self, k: i32) -> Option<(Condition, i32)> {
        use Condition::*;
        let (condition, step) = match self {
            Equal | NotEqual => return None,
            Less => (LessOrEqual, -1),
            LessOrEqual => (Less, 1),
            Greater => (GreaterOrEqual, 1),
            GreaterOrEqual => (Greater, -1),
            Below => (BelowOrEqual, -1),
            BelowOrEqual => (Below, 1),
            Above => (AboveOrEqual, 1),
            AboveOrEqual => (Above, -1),
        };
        let moved = if self.is_unsigned() {
            (k as u32).checked_add_signed(step)? as i32
        } else {
            k.checked_add(step)?
        };
        Some((condition, moved))
    }
}
