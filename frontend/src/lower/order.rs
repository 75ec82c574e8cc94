//! Lets procedures and constants be used above their definitions, by moving the definitions up.
//!
//! Procedures go first. A constant moves only as far as the first form that may need it, so that
//! a fault in it happens as late as it can. To use any other variable before its definition is an
//! error here if no procedure lies between; the rest is left to a warning.

use crate::declarations::{Name, Operator};
use crate::diagnostics::{Diagnostic, Diagnostics};
use crate::graph::{Components, components};
use crate::mfps::references::References;
use crate::mfps::{Expr, ExprKind, Form, Program};
use crate::primitives::{Effect, Primitive};
use crate::source::Span;

pub(super) fn order_definitions(program: &mut Program, diagnostics: &mut Diagnostics) {
    let references = References::of(program);
    let is_procedure: Vec<_> =
        program.forms.iter().map(|form| is_procedure(program, form)).chain([false]).collect();
    let is_constant = constants(program, &references, &is_procedure);
    let mut order: Vec<_> = (0..is_procedure.len()).filter(|&form| is_procedure[form]).collect();
    let mut is_placed = is_procedure.clone();
    let mut search = Components::new(&references.graph);
    for root in (0..is_procedure.len()).filter(|&form| !is_procedure[form]) {
        let needed = search.reached_from(root).into_iter().flatten();
        for form in needed.filter(|&form| form == root || is_constant[form]).chain([root]) {
            if !std::mem::replace(&mut is_placed[form], true) {
                order.push(form);
            }
        }
    }
    report_early_uses(program, &references, &order, &is_procedure, diagnostics);
    let mut forms: Vec<_> = program.forms.drain(..).map(Some).collect();
    program.forms = order.into_iter().filter_map(|form| forms.get_mut(form)?.take()).collect();
}

fn is_immutable_definition(program: &Program, form: &Form) -> bool {
    matches!(form, Form::Define(global, _) if !program.declarations.globals[*global].is_mutable())
}

fn is_procedure(program: &Program, form: &Form) -> bool {
    is_immutable_definition(program, form) && matches!(form.expr().kind, ExprKind::Lambda(_))
}

/// Whether each form defines a constant: a pure expression over other constants.
fn constants(program: &Program, references: &References, is_procedure: &[bool]) -> Vec<bool> {
    let count = is_procedure.len();
    let defines = |form: usize, holds: fn(&Expr) -> bool| {
        program
            .forms
            .get(form)
            .is_some_and(|it| is_immutable_definition(program, it) && holds(it.expr()))
    };
    // A form is pure throughout if it would be even were every procedure that it can reach called.
    let (mut is_pure_throughout, mut is_constant) = (vec![true; count], is_procedure.to_vec());
    for component in components(&references.graph, 0..count) {
        let is_pure = component.iter().all(|&form| {
            defines(form, is_pure)
                && references.graph[form].iter().all(|&other| is_pure_throughout[other])
        });
        for &form in &component {
            let mut read = references.by_form[form].iter().filter(|it| it.is_direct);
            let reads_only_constants =
                read.all(|it| is_constant[references.definitions[it.global]]);
            is_pure_throughout[form] = is_pure;
            is_constant[form] |=
                is_pure || reads_only_constants && defines(form, is_pure_without_calls);
        }
    }
    is_constant
}

/// Whether an expression does something that a constant may not, leaving aside its parts.
fn has_effect(expr: &Expr) -> bool {
    match expr.kind {
        // Strings are taken to be constant, and `err` to be a fault like division by zero.
        ExprKind::Operate { operator: Operator::Primitive(primitive), .. } => {
            primitive.effect() != Effect::Invariable
                && !matches!(
                    primitive,
                    Primitive::StringLength | Primitive::StringRef | Primitive::Err
                )
        }
        ExprKind::Operate { .. } | ExprKind::Set(..) => true,
        _ => false,
    }
}

fn all_parts(expr: &Expr, holds: fn(&Expr) -> bool) -> bool {
    let mut all = true;
    expr.for_each_part(|part| all = all && holds(part));
    all
}

fn is_pure(expr: &Expr) -> bool {
    !has_effect(expr) && all_parts(expr, is_pure)
}

fn is_pure_without_calls(expr: &Expr) -> bool {
    match expr.kind {
        ExprKind::Lambda(_) => true,
        ExprKind::Call { .. } => false,
        _ => !has_effect(expr) && all_parts(expr, is_pure_without_calls),
    }
}

/// Reports each variable that a form itself uses before the variable's definition has run.
fn report_early_uses(
    program: &Program,
    references: &References,
    order: &[usize],
    is_procedure: &[bool],
    diagnostics: &mut Diagnostics,
) {
    let mut has_run = is_procedure.to_vec();
    for &form in order.iter().filter(|&&form| !is_procedure[form]) {
        for reference in references.by_form[form].iter().filter(|it| it.is_direct) {
            if !has_run[references.definitions[reference.global]] {
                diagnostics.report(early_use(
                    &program.declarations.globals[reference.global],
                    reference.span,
                    true,
                ));
            }
        }
        has_run[form] = true;
    }
}

pub(crate) fn early_use(name: &Name, span: Span, is_certain: bool) -> Diagnostic {
    let diagnostic = if is_certain {
        Diagnostic::error(span, format!("`{}` is used before it has a value", name.text))
    } else {
        Diagnostic::warning(span, format!("`{}` may be used before it has a value", name.text))
    };
    diagnostic
        .also(name.span, "it gets its value here")
        .note("only a procedure or a constant may be used above its definition")
}
