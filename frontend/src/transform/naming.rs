//! Records the [`crate::scopes`] of the code, and what has become of each variable of the source.

use super::values::{Partial, Value};
use super::{Fidelity, Transformer, fold};
use crate::declarations::Constant;
use crate::mfps::{self, ExprKind as Source};
use crate::scopes::{Author, Known, Role, Scope};
use crate::source::Span;

impl Transformer<'_> {
    /// Whether the code in hand is to stay as it was written. That of an integrable procedure
    /// cannot, since constants may be what ends its recursion.
    pub(super) fn is_faithful(&self) -> bool {
        self.fidelity == Fidelity::Faithful && self.frame.inlining.depth == 0
    }

    pub(super) fn is_named(&self, local: mfps::LocalId) -> bool {
        self.source.authors[local] != Author::Compiler
    }

    /// The span for the code of `expr`. The lists of a macro's template stand where it is used,
    /// and this puts its atoms there too.
    pub(super) fn place_of(&self, expr: &mfps::Expr) -> Span {
        let (around, text) = (self.frame.place, self.frame.text);
        let is_atom =
            matches!(expr.kind, Source::Constant(_) | Source::Local(_) | Source::Global(_));
        match is_atom && !around.contains(expr.span) && !text.contains(expr.span) {
            true => around,
            false => expr.span.within(around.scope),
        }
    }

    /// Begins the body of a procedure, or a form of the top level.
    pub(super) fn enter(&mut self, body: &mfps::Expr) {
        (self.frame.text, self.frame.place) = (body.span, body.span.within(self.frame.place.scope));
    }

    /// Binds `local` for the rest of the expression in hand. One that is never used needs no value.
    pub(super) fn declare(&mut self, local: mfps::LocalId, role: Role, value: Option<Value>) {
        if self.is_named(local) {
            let (outer, scope) = (self.frame.place.scope, self.declarations.scopes.all.next_key());
            let known = match &value {
                Some(Value::Local(variable)) => Known::Local(self.builder.claim(*variable, scope)),
                Some(value) => self.known(value),
                None => Known::Nothing,
            };
            self.declarations.scopes.all.push(Scope::Variable { outer, local, role, value: known });
            self.frame.place.scope = scope;
        }
        self.frame.variables.extend(value.map(|value| (local, value)));
    }

    /// Adds code that does nothing but give a binding a place to stop at.
    pub(super) fn show_binding(&mut self, value: &Value, span: Span) {
        let code = match value {
            Value::Local(local) if !self.builder.is_claimed(*local) => return,
            Value::Closure(_) => return,
            _ => self.residual(Partial::Value(value.clone()), span),
        };
        let shown = self.builder.bind(code);
        self.builder.claim(shown, self.declarations.scopes.all.next_key());
    }

    pub(super) fn known(&self, value: &Value) -> Known {
        match value {
            Value::Constant(constant) => Known::Constant(*constant),
            Value::Global(global) => {
                self.stored_globals[*global].map_or(Known::Nothing, Known::Global)
            }
            Value::Closure(closure) => Known::Procedure(closure.shape.lambda),
            Value::Standard(_) | Value::Local(_) => fold::word(&Partial::Value(value.clone()))
                .map_or(Known::Nothing, |word| Known::Constant(Constant::Int(word))),
        }
    }
}
