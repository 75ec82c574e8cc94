//! C expressions for the operations of SSA.
//!
//! Each has the type `word`, which is unsigned, so nothing overflows. An operation that reads its
//! operands with a sign converts them there and back.

use crate::ssa::{Access, BinaryOp, Condition, Value, Width};

#[derive(Clone, Default)]
pub(super) struct Expression {
    pub text: String,
    /// Whether it needs parentheses as an operand.
    is_compound: bool,
    constant: Option<i32>,
    /// The variables that it mentions.
    pub variables: Vec<Value>,
    /// Whether it reads memory or a global, or may fault, and so cannot move past an effect.
    pub is_fragile: bool,
}

impl Expression {
    pub fn atom(text: String) -> Expression {
        Expression { text, ..Expression::default() }
    }

    pub fn variable(value: Value) -> Expression {
        Expression { variables: vec![value], ..Expression::atom(value.to_string()) }
    }

    /// The one kind of expression that may be an `int`, and then it is not negative.
    pub fn constant(word: i32) -> Expression {
        let text = match word {
            0..0x10000 => word.to_string(),
            -0xffff..0 => format!("{word}u"),
            _ => format!("{word:#x}u"),
        };
        Expression { constant: Some(word), ..Expression::atom(text) }
    }

    pub fn fragile(self) -> Expression {
        Expression { is_fragile: true, ..self }
    }

    fn of(parts: [&Expression; 2], text: String) -> Expression {
        Expression {
            text,
            is_compound: true,
            constant: None,
            variables: parts.iter().flat_map(|part| &part.variables).copied().collect(),
            is_fragile: parts.iter().any(|part| part.is_fragile),
        }
    }

    fn operand(&self) -> String {
        if self.is_compound { format!("({})", self.text) } else { self.text.clone() }
    }

    fn unsigned(&self) -> String {
        let needs_suffix = self.constant.is_some() && !self.text.ends_with('u');
        self.operand() + if needs_suffix { "u" } else { "" }
    }

    pub fn signed(&self) -> String {
        match self.constant {
            Some(i32::MIN) => "INT32_MIN".to_owned(),
            Some(word) => word.to_string(),
            None => format!("(sword){}", self.operand()),
        }
    }

    /// Converts an `int`, or a narrower type.
    pub fn into_word(self) -> Expression {
        Expression { text: format!("(word){}", self.operand()), is_compound: false, ..self }
    }

    pub fn binary(op: BinaryOp, a: &Expression, b: &Expression) -> Expression {
        use BinaryOp::*;
        let infix = |left, sign, right| Expression::of([a, b], format!("{left} {sign} {right}"));
        let unsigned = |sign| infix(a.unsigned(), sign, b.operand());
        let signed = |sign| infix(a.signed(), sign, b.signed()).into_word();
        let count = match b.constant {
            Some(count) => (count & 31).to_string(),
            None => format!("({} & 31)", b.operand()),
        };
        match (op, b.constant) {
            (Add, Some(word @ -0xffff..0)) => infix(a.unsigned(), "-", (-word).to_string()),
            (Add, _) => unsigned("+"),
            (Sub, _) => unsigned("-"),
            (Mul, _) => unsigned("*"),
            (Div, _) => signed("/"),
            (Rem, _) => signed("%"),
            (DivUnsigned, _) => unsigned("/"),
            (RemUnsigned, _) => unsigned("%"),
            (And, _) => unsigned("&"),
            (Or, _) => unsigned("|"),
            (Xor, _) => unsigned("^"),
            (Shl, _) => infix(a.unsigned(), "<<", count),
            (ShrUnsigned, _) => infix(a.unsigned(), ">>", count),
            (Shr, _) => infix(a.signed(), ">>", count).into_word(),
            (MulHigh | MulHighUnsigned | LowByte, _) => {
                unreachable!("only later passes make {op:?}")
            }
        }
    }

    /// An `int` that is 1 or 0.
    pub fn test(condition: Condition, a: &Expression, b: &Expression) -> Expression {
        use Condition::*;
        let sign = match condition {
            Equal => "==",
            NotEqual => "!=",
            Less | Below => "<",
            LessOrEqual | BelowOrEqual => "<=",
            Greater | Above => ">",
            GreaterOrEqual | AboveOrEqual => ">=",
        };
        let (left, right) = match condition.is_equality() || condition.is_unsigned() {
            true => (a.unsigned(), b.operand()),
            false => (a.signed(), b.signed()),
        };
        Expression::of([a, b], format!("{left} {sign} {right}"))
    }

    /// The memory that an access reaches, which can be assigned to.
    pub fn place(access: &Access, base: Expression) -> Expression {
        let address = match access.offset {
            0 => base,
            offset => Expression::binary(BinaryOp::Add, &base, &Expression::constant(offset)),
        };
        let text = match (access.width, access.volatile) {
            (Width::Word, false) => format!("WORD({})", address.text),
            (Width::Byte, false) => format!("BYTE({})", address.text),
            (width, _) => format!("AT(volatile uint{}_t, {})", 8 * width as u32, address.text),
        };
        Expression { variables: address.variables, ..Expression::atom(text) }.fragile()
    }

    /// What to store in a place of this width.
    pub fn narrowed(&self, width: Width) -> String {
        match width {
            Width::Word => self.text.clone(),
            _ => format!("(uint{}_t){}", 8 * width as u32, self.operand()),
        }
    }
}
