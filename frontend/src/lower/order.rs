//! Lets procedures and constants be used above their definitions, by moving the definitions up.
//!
//! Procedures go first. A constant moves only as far as the first form that may need it, so that
//! a fault in it happens as late as it can. The use of any other variable before its definition is
//! an error where it is plain to see, and a warning where a call lies between.

use crate::declarations::Operator;
use crate::diagnostics::{Diagnostic, Diagnostics};
use crate::graph::{Components, components};
use crate::mfps::references::{Reference, References, Timing};
use crate::mfps::{Expr, ExprKind, Form, Program};
use crate::primitives::{Effect, Primitive};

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
    Early { program, references: &references, is_procedure: &is_procedure }
        .report(&order, diagnostics);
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
            let mut read =
                references.by_form[form].iter().filter(|it| it.timing != Timing::Deferred);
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

/// The search for variables that are used before their definitions have run.
struct Early<'a> {
    program: &'a Program,
    references: &'a References,
    is_procedure: &'a [bool],
}

impl Early<'_> {
    fn report(&self, order: &[usize], diagnostics: &mut Diagnostics) {
        let mut has_run = self.is_procedure.to_vec();
        let mut is_searched = vec![false; has_run.len()];
        for &root in order.iter().filter(|&&form| !self.is_procedure[form]) {
            let mut pending = vec![root];
            while let Some(form) = pending.pop() {
                for reference in
                    self.references.by_form[form].iter().filter(|it| it.timing != Timing::Deferred)
                {
                    let definition = self.references.definitions[reference.global];
                    if !has_run[definition] {
                        diagnostics.report(self.diagnostic(reference, root, form == root));
                    } else if reference.is_called
                        && self.is_procedure[definition]
                        && !is_searched[definition]
                    {
                        is_searched[definition] = true;
                        pending.push(definition);
                    }
                }
            }
            has_run[root] = true;
        }
    }

    fn diagnostic(&self, reference: &Reference, running: usize, is_within: bool) -> Diagnostic {
        let name = &self.program.declarations.globals[reference.global];
        let diagnostic = if is_within && reference.timing == Timing::Directly {
            Diagnostic::error(
                reference.span,
                format!("`{}` is used before it has a value", name.text),
            )
        } else {
            let running = self.program.forms.get(running).map_or(&self.program.result, Form::expr);
            Diagnostic::warning(
                reference.span,
                format!("`{}` may be used before it has a value", name.text),
            )
            .also(running.span, "while this runs")
        };
        diagnostic
            .also(name.span, "it gets its value here")
            .note("only a procedure, or a pure expression over other constants, may be used above its definition")
    }
}
