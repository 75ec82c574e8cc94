//! The standard operators, and how each use of one is written with the primitives.

use super::Lowering;
use crate::declarations::{Constant, Operator};
use crate::mfps::{Binding, Expr, ExprKind};
use crate::primitives::Primitive::{self, *};
use crate::source::Span;

/// What a standard name means.
#[derive(Clone, Copy)]
pub(super) enum Standard {
    Int(i32),
    /// A variable whose value a primitive without operands gives.
    Variable(Primitive),
    Operator(Rule),
}

#[derive(Clone, Copy)]
pub(super) enum Rule {
    Fixed(Operator),
    /// Takes at least `least` operands. With fewer than two, `identity` is the first.
    Associative {
        primitive: Primitive,
        least: usize,
        identity: i32,
    },
    Minus,
    Chained(Primitive),
    /// The last operand may be left out, and is then this.
    Optional(Primitive, Omitted),
    Newline,
    /// `(primitive 0 x)`
    Sign(Primitive),
    /// Whether the lowest bit is this.
    Parity(i32),
    /// Defined by a less-than.
    Order {
        less: Primitive,
        is_swapped: bool,
        is_negated: bool,
    },
}

#[derive(Clone, Copy)]
pub(crate) enum Omitted {
    Zero,
    Port(Primitive),
}

/// Every standard name, with its meaning.
pub(super) fn standard() -> impl Iterator<Item = (&'static str, Standard)> {
    let order = |less, is_swapped, is_negated| Rule::Order { less, is_swapped, is_negated };
    let derived = [
        ("newline", Rule::Newline),
        ("zero?", Rule::Sign(Equal)),
        ("positive?", Rule::Sign(Less)),
        ("negative?", Rule::Sign(Greater)),
        ("even?", Rule::Parity(0)),
        ("odd?", Rule::Parity(1)),
        ("char>?", order(CharLess, true, false)),
        ("char<=?", order(CharLess, true, true)),
        ("char>=?", order(CharLess, false, true)),
        ("addr>", order(AddrLess, true, false)),
        ("addr<=", order(AddrLess, true, true)),
        ("addr>=", order(AddrLess, false, true)),
    ];
    let integers = [
        ("bytes-per-word", 4),
        ("useful-bits-per-word", 32),
        ("max-int", i32::MAX),
        ("min-int", i32::MIN),
    ];
    (Primitive::ALL.iter().map(|&primitive| (primitive.name(), meaning_of(primitive))))
        .chain(derived.map(|(name, rule)| (name, Standard::Operator(rule))))
        .chain(integers.map(|(name, value)| (name, Standard::Int(value))))
}

fn meaning_of(primitive: Primitive) -> Standard {
    let associative = |least, identity| Rule::Associative { primitive, least, identity };
    Standard::Operator(match primitive {
        RootTid => return Standard::Variable(primitive),
        Add => associative(0, 0),
        Multiply => associative(0, 1),
        Min => associative(1, i32::MAX),
        Max => associative(1, i32::MIN),
        BitwiseAnd => associative(2, -1),
        BitwiseIor | BitwiseXor => associative(2, 0),
        Subtract => Rule::Minus,
        Less | LessOrEqual | Equal | GreaterOrEqual | Greater => Rule::Chained(primitive),
        UnsignedLess | UnsignedLessOrEqual | UnsignedGreaterOrEqual | UnsignedGreater => {
            Rule::Chained(primitive)
        }
        _ => match omitted(primitive) {
            Some(omitted) => Rule::Optional(primitive, omitted),
            None => Rule::Fixed(Operator::Primitive(primitive)),
        },
    })
}

/// The value of the last operand of `primitive`, if that need not be written.
pub(crate) fn omitted(primitive: Primitive) -> Option<Omitted> {
    match primitive {
        MakeVector | MakeSharedVector => Some(Omitted::Zero),
        ReadChar | PeekChar => Some(Omitted::Port(CurrentInputPort)),
        WriteChar | WriteInt | Write | ForceOutput => Some(Omitted::Port(CurrentOutputPort)),
        _ => None,
    }
}

pub(super) fn int(value: i32, span: Span) -> Expr {
    ExprKind::Constant(Constant::Int(value)).at(span)
}

pub(super) fn operate(primitive: Primitive, operands: impl Into<Vec<Expr>>, span: Span) -> Expr {
    ExprKind::Operate { operator: Operator::Primitive(primitive), operands: operands.into() }
        .at(span)
}

/// Combines one or more operands from the left. A long row is halved, to keep the tree shallow.
fn combine(mut operands: Vec<Expr>, join: &impl Fn(Expr, Expr) -> Expr) -> Expr {
    const LONGEST_ROW: usize = 8;
    if operands.len() > LONGEST_ROW {
        let later = operands.split_off(operands.len() / 2);
        return join(combine(operands, join), combine(later, join));
    }
    operands.into_iter().reduce(join).expect("there is an operand")
}

impl Lowering<'_> {
    /// The fewest operands that a rule takes, and the most if there is a limit.
    pub(super) fn arity(&self, rule: Rule) -> (usize, Option<usize>) {
        let exactly = |count| (count, Some(count));
        match rule {
            Rule::Fixed(Operator::Construct(record)) => {
                exactly(self.systems.constructors[record].len())
            }
            Rule::Fixed(operator) => {
                exactly(self.declarations.arity(operator).expect("the operator is declared"))
            }
            Rule::Associative { least, .. } => (least, None),
            Rule::Minus => (1, None),
            Rule::Chained(_) => (2, None),
            Rule::Optional(primitive, _) => {
                (primitive.operands().len() - 1, Some(primitive.operands().len()))
            }
            Rule::Newline => (0, Some(1)),
            Rule::Sign(_) | Rule::Parity(_) => exactly(1),
            Rule::Order { .. } => exactly(2),
        }
    }

    /// Applies a rule to a number of operands that it takes.
    pub(super) fn apply(&mut self, rule: Rule, mut operands: Vec<Expr>, span: Span) -> Expr {
        let binary = |primitive| move |a, b| operate(primitive, [a, b], span);
        match rule {
            Rule::Fixed(Operator::Construct(record)) => {
                let mut bindings = Vec::new();
                let order = self.systems.constructors[record].clone();
                let unspecified = ExprKind::Constant(Constant::Unspecified).at(span);
                let mut fields = vec![unspecified; self.declarations.records[record].fields.len()];
                let is_in_order = order.is_sorted();
                for (field, operand) in order.into_iter().zip(operands) {
                    fields[field] = if is_in_order {
                        operand
                    } else {
                        self.evaluate_first(operand, &mut bindings)
                    };
                }
                let operator = Operator::Construct(record);
                Expr::bind(
                    bindings,
                    ExprKind::Operate { operator, operands: fields }.at(span),
                    span,
                )
            }
            Rule::Fixed(operator) => ExprKind::Operate { operator, operands }.at(span),
            Rule::Associative { primitive, identity, .. } => {
                if operands.len() < 2 {
                    operands.insert(0, int(identity, span));
                }
                combine(operands, &binary(primitive))
            }
            Rule::Minus => {
                let first = if operands.len() == 1 { int(0, span) } else { operands.remove(0) };
                binary(Subtract)(first, combine(operands, &binary(Add)))
            }
            Rule::Chained(primitive) if operands.len() == 2 => operate(primitive, operands, span),
            Rule::Chained(primitive) => self.chain(primitive, operands, span),
            Rule::Optional(primitive, omitted) => {
                if operands.len() < primitive.operands().len() {
                    operands.push(match omitted {
                        Omitted::Zero => ExprKind::Constant(Constant::Unspecified).at(span),
                        Omitted::Port(port) => operate(port, [], span),
                    });
                }
                operate(primitive, operands, span)
            }
            Rule::Newline => {
                operands.insert(0, ExprKind::Constant(Constant::Char(b'\n')).at(span));
                self.apply(
                    Rule::Optional(WriteChar, Omitted::Port(CurrentOutputPort)),
                    operands,
                    span,
                )
            }
            Rule::Sign(primitive) => binary(primitive)(int(0, span), operands.remove(0)),
            Rule::Parity(bit) => {
                binary(Equal)(int(bit, span), binary(BitwiseAnd)(operands.remove(0), int(1, span)))
            }
            Rule::Order { less, is_swapped, is_negated } => {
                let mut bindings = Vec::new();
                if is_swapped {
                    let first = self.evaluate_first(operands.remove(0), &mut bindings);
                    operands.push(first);
                }
                let test = operate(less, operands, span);
                Expr::bind(
                    bindings,
                    if is_negated { operate(Not, [test], span) } else { test },
                    span,
                )
            }
        }
    }

    /// A comparison of three or more operands, all of which are evaluated.
    fn chain(&mut self, primitive: Primitive, operands: Vec<Expr>, span: Span) -> Expr {
        let mut bindings = Vec::new();
        let values: Vec<_> = operands
            .into_iter()
            .map(|operand| self.evaluate_first(operand, &mut bindings))
            .collect();
        let both = |first: Expr, second: Expr| {
            let alternative = ExprKind::Constant(Constant::Bool(false)).at(span).into();
            ExprKind::If { test: first.into(), consequent: second.into(), alternative }.at(span)
        };
        let comparisons = values.windows(2).map(|pair| operate(primitive, pair, span));
        Expr::bind(bindings, combine(comparisons.collect(), &both), span)
    }

    /// Binds `operand`, unless it is trivial, and returns what stands for its value.
    fn evaluate_first(&mut self, operand: Expr, bindings: &mut Vec<Binding>) -> Expr {
        if matches!(operand.kind, ExprKind::Constant(_) | ExprKind::Local(_)) {
            return operand;
        }
        let (local, span) = (self.temporary("operand", operand.span), operand.span);
        bindings.push(Binding::Value(local, operand));
        ExprKind::Local(local).at(span)
    }
}
