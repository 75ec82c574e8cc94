//! The wording of type errors.

use super::Inference;
use super::store::{Clash, Head, Shown, Type};
use crate::declarations::{GlobalId, Operator};
use crate::diagnostics::{Count, Diagnostic};
use crate::limits;
use crate::mfps::{Expr, ExprKind, Lambda};
use crate::primitives::Primitive;
use crate::source::Span;

/// Why an expression must have a certain type.
#[derive(Clone, Copy)]
pub(super) enum Reason<'a> {
    /// Its other uses say so.
    Use,
    Test,
    Connective,
    Branch,
    Key,
    Operand(Operator, Span),
    /// The callee, and the argument's position.
    Argument(&'a Expr, usize),
    Assignment(GlobalId),
    Result(&'a str),
    Status,
}

impl<'a> Inference<'a> {
    fn shown(&mut self) -> Shown<'_> {
        Shown {
            store: &mut self.store,
            declarations: &self.program.declarations,
            variables: Vec::new(),
        }
    }

    /// How to speak of a callee.
    fn describe(&self, callee: &Expr) -> String {
        match callee.kind {
            ExprKind::Local(local) => format!("`{}`", self.program.locals[local].text),
            ExprKind::Global(global) => {
                format!("`{}`", self.program.declarations.globals[global].text)
            }
            _ => "this".to_owned(),
        }
    }

    fn title(&self, reason: Reason<'_>) -> String {
        match reason {
            Reason::Use => "this does not have the type that its uses need".to_owned(),
            Reason::Test => "a test must be a Bool".to_owned(),
            Reason::Connective => "an operand of `and` or `or` must be a Bool".to_owned(),
            Reason::Branch => "the branches of this conditional have different types".to_owned(),
            Reason::Key => {
                "the keys of this `case` do not match the value that it tests".to_owned()
            }
            Reason::Operand(operator, span) => {
                let name = match (self.spellings.get(&span), operator) {
                    (Some(spelling), _) => spelling.as_str(),
                    (None, Operator::Primitive(primitive)) => primitive.name(),
                    (None, _) => "this operator",
                };
                format!("wrong type of argument for `{name}`")
            }
            Reason::Argument(callee, index) => {
                format!("wrong type for argument {} of {}", index + 1, self.describe(callee))
            }
            Reason::Assignment(global) => {
                format!(
                    "wrong type of value for `{}`",
                    self.program.declarations.globals[global].text
                )
            }
            Reason::Result(Lambda::ANONYMOUS) => "this procedure returns the wrong type".to_owned(),
            Reason::Result(name) => format!("`{name}` returns the wrong type"),
            Reason::Status => {
                "the last expression of a program is its exit status, and must be an Int".to_owned()
            }
        }
    }

    pub(super) fn report_clash(
        &mut self,
        clash: &Clash,
        expected: Type,
        found: Type,
        span: Span,
        reason: Reason<'a>,
    ) {
        if self.diagnostics.is_full() || self.has_given_up {
            return;
        }
        let mut shown = self.shown();
        let label = format!("expected {}, found {}", shown.show(expected), shown.show(found));
        let error = match *clash {
            Clash::TooLarge => return self.report_too_large(span),
            Clash::Circular => {
                Diagnostic::error(span, "this would need a type that contains itself")
                    .label(label)
                    .help("only a record type may be recursive")
            }
            Clash::Different(wanted, actual) => {
                let sides = [(wanted, "is expected because of this"), (actual, "comes from here")]
                    .map(|(ty, side)| {
                        (shown.store.origin(ty), format!("{} {side}", shown.show(ty)))
                    });
                let mut error = Diagnostic::error(span, self.title(reason)).label(label);
                for (origin, text) in sides {
                    if let Some(origin) = origin.filter(|origin| !origin.contains(span)) {
                        error = error.also(origin, text);
                    }
                }
                match self.advice(expected, found, reason) {
                    Some(advice) => error.help(advice),
                    None => error,
                }
            }
        };
        self.diagnostics.report(error);
    }

    fn advice(&mut self, expected: Type, found: Type, reason: Reason<'_>) -> Option<&'static str> {
        let is_written = matches!(
            reason,
            Reason::Operand(
                Operator::Primitive(Primitive::Write | Primitive::WriteInt | Primitive::WriteChar),
                _
            )
        );
        Some(match (self.store.view(expected)?.0, self.store.view(found)?.0) {
            (Head::String | Head::Chr, Head::Int) if is_written => "`write-int` writes an integer",
            (Head::String | Head::Int, Head::Chr) if is_written => {
                "`write-char` writes a character"
            }
            (Head::Int | Head::Chr, Head::String) if is_written => "`write` writes a string",
            _ if matches!(reason, Reason::Status) => "end the program with `0`",
            (Head::Bool, Head::Int) if matches!(reason, Reason::Test | Reason::Connective) => {
                "compare it with something, as in `(not (zero? n))`"
            }
            (Head::Int, Head::Chr) => "`char->integer` gives a character's code",
            (Head::Chr, Head::Int) => "`integer->char` gives the character with a code",
            (Head::Vector, Head::SharedVector) => {
                "a shared vector has its own operators, such as `shared-vector-ref`"
            }
            (Head::SharedVector, Head::Vector) => "`make-shared-vector` makes a shared vector",
            (Head::Vector, Head::String) => {
                "`string-ref` reads a string, and `string->addr` gives its address"
            }
            _ => return None,
        })
    }

    pub(super) fn report_too_large(&mut self, span: Span) {
        if !std::mem::replace(&mut self.has_given_up, true) {
            self.diagnostics.report(
                Diagnostic::error(span, "the type of this expression is too large").note(format!(
                    "a type may nest {} deep, and inference may take {} steps in all",
                    limits::NESTING,
                    limits::TYPE_STEPS
                )),
            );
        }
    }

    /// Reports a call of something that is no procedure of `count` arguments.
    pub(super) fn report_bad_call(&mut self, callee: &Expr, ty: Type, count: usize, span: Span) {
        let (name, shown) = (self.describe(callee), self.shown().show(ty));
        let error = match self.store.view(ty) {
            Some((Head::Procedure, parts)) => {
                let takes = Count(parts.len() - 1, "argument");
                Diagnostic::error(span, format!("{name} takes {takes}, but is given {count}"))
            }
            _ => {
                Diagnostic::error(callee.span, format!("{name} is called, but is not a procedure"))
                    .label(format!("its type is {shown}"))
            }
        };
        self.diagnostics.report(
            match self.store.origin(ty).filter(|origin| !origin.contains(callee.span)) {
                Some(origin) => error.also(origin, format!("its type, {shown}, comes from here")),
                None => error,
            },
        );
    }
}
