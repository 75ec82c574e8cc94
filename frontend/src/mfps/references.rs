//! Which top-level forms mention which defined variables.

use cranelift_entity::SecondaryMap;

use super::{Binding, Expr, ExprKind, Form, Program};
use crate::declarations::GlobalId;
use crate::source::Span;

#[derive(Clone)]
pub(crate) struct Reference {
    pub global: GlobalId,
    pub span: Span,
    /// Whether it lies outside every procedure.
    pub is_direct: bool,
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
        for (index, form) in program.forms.iter().enumerate() {
            if let Form::Define(global, _) = form {
                definitions[*global] = index;
            }
        }
        let mut by_form = vec![Vec::new(); program.forms.len() + 1];
        let exprs = program.forms.iter().map(Form::expr).chain([&program.result]);
        exprs.zip(&mut by_form).for_each(|(expr, found)| collect(expr, true, found));
        let edges = |references: &Vec<Reference>| {
            references.iter().map(|it| definitions[it.global]).collect()
        };
        References { graph: by_form.iter().map(edges).collect(), by_form, definitions }
    }
}

fn collect(expr: &Expr, is_direct: bool, found: &mut Vec<Reference>) {
    if let ExprKind::Global(global) | ExprKind::Set(global, _) = expr.kind {
        found.push(Reference { global, span: expr.span, is_direct });
    }
    match &expr.kind {
        ExprKind::Lambda(lambda) => collect(&lambda.body, false, found),
        ExprKind::Let { bindings, body } => {
            for binding in bindings {
                match binding {
                    Binding::Value(_, value) => collect(value, is_direct, found),
                    Binding::Recursive(group) => {
                        group.iter().for_each(|(_, lambda)| collect(&lambda.body, false, found))
                    }
                }
            }
            collect(body, is_direct, found);
        }
        _ => expr.for_each_part(|part| collect(part, is_direct, found)),
    }
}
