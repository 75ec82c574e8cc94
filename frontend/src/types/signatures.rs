//! The types of constants and operators.

use super::Inference;
use super::store::{Head, Type};
use crate::declarations::{Constant, ForeignType, Operator};
use crate::mfps::Expr;
use crate::primitives::Sort;
use crate::source::Span;

impl Inference<'_> {
    pub(super) fn base(&mut self, head: Head, origin: Span) -> Type {
        self.store.known(head, [], origin)
    }

    pub(super) fn constant_type(&mut self, constant: Constant, span: Span) -> Type {
        match constant {
            Constant::Int(_) => self.base(Head::Int, span),
            Constant::Char(_) => self.base(Head::Chr, span),
            Constant::Bool(_) => self.base(Head::Bool, span),
            Constant::String(_) => self.base(Head::String, span),
            Constant::Unspecified => self.fresh(),
        }
    }

    /// The types of an operator's operands and of its result, at the use `span`.
    pub(super) fn signature(
        &mut self,
        operator: Operator,
        operands: &[Expr],
        span: Span,
    ) -> (Vec<Type>, Type) {
        let spans = operands.iter().map(|operand| operand.span);
        match operator {
            Operator::Primitive(primitive) => {
                let t = self.fresh();
                let types = primitive
                    .operands()
                    .iter()
                    .zip(spans)
                    .map(|(&sort, span)| self.sort_type(sort, t, span));
                (types.collect(), self.sort_type(primitive.result(), t, span))
            }
            Operator::Construct(record) => {
                (self.fields[record].clone(), self.base(Head::Record(record), span))
            }
            Operator::GetField(record, field) => (
                vec![self.base(Head::Record(record), operands[0].span)],
                self.fields[record][field as usize],
            ),
            Operator::SetField(record, field) => {
                let operands = vec![
                    self.base(Head::Record(record), operands[0].span),
                    self.fields[record][field as usize],
                ];
                (operands, self.fresh())
            }
            Operator::External(external) => {
                let external = &self.program.declarations.externals[external];
                let types = external
                    .parameters
                    .iter()
                    .map(|&foreign| self.foreign_type(foreign, external.name.span));
                (types.collect(), self.foreign_type(external.result, external.name.span))
            }
        }
    }

    fn sort_type(&mut self, sort: Sort, t: Type, span: Span) -> Type {
        match sort {
            Sort::Int => self.base(Head::Int, span),
            Sort::Chr => self.base(Head::Chr, span),
            Sort::Bool => self.base(Head::Bool, span),
            Sort::Str => self.base(Head::String, span),
            Sort::Port => self.base(Head::Port, span),
            Sort::Tid => self.base(Head::Tid, span),
            Sort::T => t,
            Sort::VectorOfT => self.store.known(Head::Vector, [t], span),
            Sort::SharedVectorOfT => self.store.known(Head::SharedVector, [t], span),
            Sort::Pointer => self.store.pointer(self.level),
            Sort::ThreadBody => {
                let int = self.base(Head::Int, span);
                self.store.known(Head::Procedure, [int, int], span)
            }
            Sort::Any => self.fresh(),
        }
    }

    fn foreign_type(&mut self, foreign: ForeignType, span: Span) -> Type {
        match foreign {
            ForeignType::Integer => self.base(Head::Int, span),
            ForeignType::Char => self.base(Head::Chr, span),
            ForeignType::Boolean => self.base(Head::Bool, span),
            ForeignType::String => self.base(Head::String, span),
            ForeignType::Address => self.store.pointer(self.level),
            ForeignType::Unit => self.fresh(),
        }
    }
}
