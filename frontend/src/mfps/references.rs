//! Which top-level forms mention which defined variables.

use cranelift_entity::SecondaryMap;

use super::{Binding, Expr, ExprKind, Form, Program};
use crate::declarations::GlobalId;
use crate::source::Span;

/// When a reference is evaluated, as against the form or top-level procedure that holds it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Timing {
    Directly,
    /// In a loop or another recursive local procedure.
    InLoop,
    /// In a `lambda` that may be kept for later.
    Deferred,
}

pub(crate) struct Reference {
    pub global: GlobalId,
    pub span: Span,
    pub timing: Timing,
    pub is_called: bool,
}

/// Forms are numbered in order, and the program's result is the last.
pub(crate) struct References {
    pub by_form: Vec<Vec<Reference>>,
    /// The form that defines each variable.
    pub definitions: SecondaryMap<GlobalId, usize>,
    /// For each form, the definitions that it mentions.
    pub graph: Vec<Vec<usize>>,
}

impl References {
    pub fn of(program: &Program) -> References {
        let mut definitions = SecondaryMap::new();
        let mut by_form = Vec::new();
        for (index, form) in program.forms.iter().enumerate() {
            by_form.push(match form {
                Form::Define(global, value) => {
                    definitions[*global] = index;
                    let is_mutable = program.declarations.globals[*global].is_mutable();
                    match &value.kind {
                        ExprKind::Lambda(lambda) if !is_mutable => references_in(&lambda.body),
                        _ => references_in(value),
                    }
                }
                Form::Expression(expr) => references_in(expr),
            });
        }
        by_form.push(references_in(&program.result));
        let edges = |references: &Vec<Reference>| {
            references.iter().map(|it| definitions[it.global]).collect()
        };
        References { graph: by_form.iter().map(edges).collect(), by_form, definitions }
    }
}

pub(crate) fn references_in(expr: &Expr) -> Vec<Reference> {
    let mut found = Vec::new();
    collect(expr, Timing::Directly, false, &mut found);
    found
}

fn collect(expr: &Expr, timing: Timing, is_called: bool, found: &mut Vec<Reference>) {
    if let ExprKind::Global(global) | ExprKind::Set(global, _) = expr.kind {
        found.push(Reference { global, span: expr.span, timing, is_called });
    }
    match &expr.kind {
        ExprKind::Lambda(lambda) if !is_called => {
            collect(&lambda.body, Timing::Deferred, false, found)
        }
        ExprKind::Call { callee, arguments } => {
            arguments.iter().for_each(|argument| collect(argument, timing, false, found));
            collect(callee, timing, true, found);
        }
        ExprKind::Let { bindings, body } => {
            for binding in bindings {
                match binding {
                    Binding::Value(_, value) => collect(value, timing, false, found),
                    Binding::Recursive(group) => {
                        for (_, lambda) in group {
                            collect(&lambda.body, timing.max(Timing::InLoop), false, found);
                        }
                    }
                }
            }
            collect(body, timing, false, found);
        }
        _ => expr.for_each_part(|part| collect(part, timing, false, found)),
    }
}
