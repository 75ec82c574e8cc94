//! Constant folding. An operation that would fault is left for run time, which may never come.

use super::Transformer;
use super::expressions::Operand;
use super::values::{Partial, Value};
use crate::declarations::{Constant, Operator};
use crate::primitives::{Primitive, Sort};
use crate::simple::ExprKind;
use crate::source::Span;

pub(super) fn constant_word(constant: Constant) -> Option<i32> {
    match constant {
        Constant::Int(value) => Some(value),
        Constant::Char(value) => Some(value.into()),
        Constant::Bool(value) => Some(value.into()),
        Constant::Unspecified => Some(0),
        Constant::String(_) => None,
    }
}

/// The word that `partial` is, if that is known.
pub(super) fn word(partial: &Partial) -> Option<i32> {
    match partial {
        Partial::Value(Value::Constant(constant)) => constant_word(*constant),
        Partial::Value(Value::Standard(primitive)) => primitive.apply(&[])?.ok(),
        _ => None,
    }
}

impl Transformer<'_> {
    pub(super) fn operate(
        &mut self,
        operator: Operator,
        mut operands: Vec<Operand>,
        span: Span,
    ) -> Partial {
        if let Operator::Primitive(primitive) = operator {
            if let Some(value) = folded(primitive, &operands) {
                return Partial::Value(value);
            }
            if let Some(index) = unchanged_operand(primitive, &operands) {
                return operands.swap_remove(index).0;
            }
        }
        let operator = match operator {
            Operator::External(id) => {
                let external = &self.source.declarations.externals[id];
                Operator::External(
                    *self.externals[id]
                        .get_or_insert_with(|| self.declarations.externals.push(external.clone())),
                )
            }
            _ => operator,
        };
        let operands = self.residuals(operands);
        self.code(ExprKind::Operate { operator, operands }, span)
    }
}

fn folded(primitive: Primitive, operands: &[Operand]) -> Option<Value> {
    use Primitive::{CurrentErrorPort, CurrentInputPort, CurrentOutputPort, NullPointer, RootTid};
    if matches!(
        primitive,
        CurrentInputPort | CurrentOutputPort | CurrentErrorPort | NullPointer | RootTid
    ) {
        return Some(Value::Standard(primitive));
    }
    let words = operands.iter().map(|(operand, _)| word(operand)).collect::<Option<Vec<_>>>()?;
    let result = primitive.apply(&words)?.ok()?;
    // The result must keep its type, so that the printed program can be compiled again.
    Some(Value::Constant(match primitive.result() {
        Sort::Int => Constant::Int(result),
        Sort::Bool => Constant::Bool(result != 0),
        Sort::Chr => Constant::Char(result.try_into().ok()?),
        _ => return None,
    }))
}

/// The operand that is the result, because the other is the operation's identity.
fn unchanged_operand(primitive: Primitive, operands: &[Operand]) -> Option<usize> {
    let [(left, _), (right, _)] = operands else { return None };
    let index = match (primitive, word(left), word(right)) {
        (Primitive::Add, Some(0), _) | (Primitive::Multiply, Some(1), _) => 1,
        (Primitive::Add | Primitive::Subtract, _, Some(0)) | (Primitive::Multiply, _, Some(1)) => 0,
        _ => return None,
    };
    // A call must not become a tail call: an endless recursion would no longer overflow the stack.
    match &operands[index].0 {
        Partial::Code(code)
            if !matches!(code.kind, ExprKind::Operate { .. } | ExprKind::Global(_)) =>
        {
            None
        }
        _ => Some(index),
    }
}
