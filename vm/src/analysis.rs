//! What the byte-code compiler must know of each variable before it meets its first use.
//!
//! For a local: whether it may stay on the stack, and whether it names a loop. For a top-level
//! variable: whether it ever changes, and which of the library's it stands for.

use std::iter;

use cranelift_entity::SecondaryMap;
use rustc_hash::{FxHashMap, FxHashSet};
use vlispc_frontend::diagnostics::{Diagnostic, Diagnostics};
use vlispc_frontend::expand::tree::{
    Datum, Expr, ExprKind, Form, Lambda, LocalId, Origin, Program, VariableId,
};
use vlispc_frontend::source::Span;

use crate::data::FIXNUMS;

/// The procedures through which code that is not yet known can reach a program's variables.
const EVALUATORS: [&str; 3] = ["eval", "load", "repl"];

#[derive(Clone, Default)]
struct Local {
    references: usize,
    is_assigned: bool,
    is_captured: bool,
    is_loop: bool,
    /// How many procedures lie around its binding. A loop is not one.
    nesting: usize,
}

#[derive(Clone, Default)]
pub(crate) struct Global<'a> {
    /// Whether a `set!`, or a definition in the program, stores into it.
    pub changes: bool,
    pub is_defined: bool,
    /// The library's definition, which is the first value of a program's variable of that name.
    pub standard: Option<(VariableId, &'a Expr)>,
}

/// `(letrec ((name (lambda parameters body))) (name . arguments))`, where every other mention of
/// `name` is a call in tail position of `body`.
pub(crate) struct Loop<'a> {
    pub name: LocalId,
    pub lambda: &'a Lambda,
    pub arguments: &'a [Expr],
}

pub(crate) struct Analysis<'a> {
    pub program: &'a Program,
    pub globals: SecondaryMap<VariableId, Global<'a>>,
    /// Whether the program uses one of the [`EVALUATORS`].
    is_open: bool,
    library: FxHashMap<&'a str, (VariableId, &'a Expr)>,
    locals: SecondaryMap<LocalId, Local>,
}

impl<'a> Analysis<'a> {
    /// Reports integers that are too large, and warns of variables that nothing defines.
    pub fn new(program: &'a Program, diagnostics: &mut Diagnostics) -> Self {
        let (globals, library, locals) = Default::default();
        let mut analysis = Analysis { program, globals, is_open: false, library, locals };
        analysis.find_definitions();
        analysis.find_standard_values();
        for form in program.library.iter().chain(&program.program) {
            let (Form::Define(_, expr) | Form::Expression(expr)) = form;
            analysis.find_uses(expr, diagnostics);
            analysis.find_captures(expr, 0);
        }
        analysis.warn_of_unbound(diagnostics);
        for (definition, span) in program.macros.iter().filter(|_| analysis.is_open) {
            check_integers(definition, *span, diagnostics);
        }
        analysis
    }

    pub fn library_variable(&self, name: &str) -> VariableId {
        self.library[name].0
    }

    pub fn is_in_library(&self, variable: VariableId) -> bool {
        self.program.globals[variable].origin == Origin::Library
    }

    pub fn may_change(&self, variable: VariableId) -> bool {
        self.globals[variable].changes || self.is_open && !self.is_in_library(variable)
    }

    /// The library's variable of the same name, if that gives this one its first value.
    pub fn standard(&self, variable: VariableId) -> VariableId {
        self.globals[variable].standard.map_or(variable, |(standard, _)| standard)
    }

    /// The library's variable, unless the program's own of that name may change.
    pub fn resolve(&self, variable: VariableId) -> VariableId {
        if self.may_change(variable) { variable } else { self.standard(variable) }
    }

    pub fn can_stay_on_stack(&self, local: LocalId) -> bool {
        // A continuation copies the stack, so it would undo an assignment there.
        !self.locals[local].is_captured && !self.locals[local].is_assigned
    }

    pub fn references(&self, local: LocalId) -> usize {
        self.locals[local].references
    }

    pub fn as_loop(&self, expr: &'a Expr) -> Option<Loop<'a>> {
        loop_shape(expr).filter(|shape| self.locals[shape.name].is_loop)
    }

    fn find_definitions(&mut self) {
        let program = self.program;
        for form in &program.library {
            if let Form::Define(variable, value) = form {
                self.library.insert(&program.globals[*variable].name.text, (*variable, value));
            }
        }
        let exports = symbols_of(self.library["exported-names"].1);
        for (variable, global) in program.globals.iter() {
            let name = global.name.text.as_str();
            let is_visible = global.origin == Origin::Library || exports.contains(name);
            let standard = self.library.get(name).copied().filter(|_| is_visible);
            self.globals[variable] =
                Global { changes: false, is_defined: standard.is_some(), standard };
        }
        for form in &program.program {
            if let Form::Define(variable, _) = form {
                self.globals[*variable].changes = true;
                self.globals[*variable].is_defined = true;
            }
        }
    }

    /// Decides whether the program is open, and if not, which standard values it can do without.
    fn find_standard_values(&mut self) {
        let replaced = replaced_unseen(&self.program.program);
        self.is_open = self.program.globals.iter().any(|(variable, global)| {
            global.origin == Origin::Program
                && EVALUATORS.contains(&&*global.name.text)
                && !replaced.contains(&variable)
        });
        if !self.is_open {
            replaced.into_iter().for_each(|variable| self.globals[variable].standard = None);
        }
    }

    fn find_uses(&mut self, expr: &'a Expr, diagnostics: &mut Diagnostics) {
        parts(expr).into_iter().for_each(|part| self.find_uses(part, diagnostics));
        match &expr.kind {
            ExprKind::Constant(datum) => check_integers(datum, expr.span, diagnostics),
            ExprKind::Case { clauses, .. } => {
                for (key, span) in clauses.iter().flat_map(|clause| &clause.keys) {
                    check_integers(key, *span, diagnostics);
                }
            }
            ExprKind::Local(local) => self.locals[*local].references += 1,
            ExprKind::SetLocal(local, _) => self.locals[*local].is_assigned = true,
            ExprKind::SetGlobal(variable, _) => self.globals[*variable].changes = true,
            _ => {}
        }
        if let Some(Loop { name, lambda, .. }) = loop_shape(expr) {
            let calls = 1 + self.tail_calls(&lambda.body, name, lambda.parameters.len());
            let local = &mut self.locals[name];
            local.is_loop = !local.is_assigned && local.references == calls;
        }
    }

    fn tail_calls(&self, expr: &'a Expr, name: LocalId, count: usize) -> usize {
        let within = |expr| self.tail_calls(expr, name, count);
        if let Some(inner) = self.as_loop(expr) {
            return within(&inner.lambda.body);
        }
        match &expr.kind {
            ExprKind::Call { callee, arguments } => {
                usize::from(is_local(callee, name) && arguments.len() == count)
            }
            ExprKind::Let { body, .. } | ExprKind::Letrec { body, .. } => within(body),
            ExprKind::Begin(steps) => steps.last().map_or(0, within),
            ExprKind::If { .. } | ExprKind::Case { .. } => {
                parts(expr).into_iter().skip(1).map(within).sum()
            }
            _ => 0,
        }
    }

    fn find_captures(&mut self, expr: &'a Expr, nesting: usize) {
        let (bound, inside, nesting): (Vec<LocalId>, _, _) = match (self.as_loop(expr), &expr.kind)
        {
            (Some(Loop { lambda, arguments, .. }), _) => {
                let inside = arguments.iter().chain([&lambda.body]).collect();
                (lambda.parameters.clone(), inside, nesting)
            }
            (_, ExprKind::Lambda(lambda)) => (formals(lambda), parts(expr), nesting + 1),
            (_, ExprKind::Let { bindings, .. } | ExprKind::Letrec { bindings, .. }) => {
                (bindings.iter().map(|(local, _)| *local).collect(), parts(expr), nesting)
            }
            (_, ExprKind::Local(local)) => {
                let local = &mut self.locals[*local];
                local.is_captured |= local.nesting != nesting;
                return;
            }
            _ => (Vec::new(), parts(expr), nesting),
        };
        bound.into_iter().for_each(|local| self.locals[local].nesting = nesting);
        inside.into_iter().for_each(|part| self.find_captures(part, nesting));
    }

    fn warn_of_unbound(&self, diagnostics: &mut Diagnostics) {
        for (variable, global) in self.program.globals.iter() {
            let name = &global.name;
            let is_excused = match global.origin {
                Origin::Library => name.text.starts_with('%'),
                Origin::Program => self.is_open,
            };
            if !self.globals[variable].is_defined && !is_excused {
                let message = format!("unbound variable `{}`", name.text);
                let warning = Diagnostic::warning(name.span, message);
                diagnostics.report(warning.label("the program will stop if it gets here"));
            }
        }
    }
}

fn symbols_of(quoted_list: &Expr) -> FxHashSet<&str> {
    let ExprKind::Constant(Datum::List(items)) = &quoted_list.kind else {
        return FxHashSet::default();
    };
    items
        .iter()
        .filter_map(|item| if let Datum::Symbol(name) = item { Some(&**name) } else { None })
        .collect()
}

/// The variables that are defined before any code that mentions them can have run. The body of a
/// top-level procedure waits until running code mentions its name.
fn replaced_unseen(forms: &[Form]) -> Vec<VariableId> {
    let mut waiting: FxHashMap<VariableId, Vec<&Expr>> = FxHashMap::default();
    let (mut seen, mut replaced) = (FxHashSet::default(), Vec::new());
    for form in forms {
        let mut running = Vec::new();
        match form {
            Form::Define(variable, value @ Expr { kind: ExprKind::Lambda(_), .. })
                if !seen.contains(variable) =>
            {
                waiting.entry(*variable).or_default().push(value);
            }
            Form::Define(_, expr) | Form::Expression(expr) => running.push(expr),
        }
        while let Some(expr) = running.pop() {
            if let ExprKind::Global(variable) = expr.kind {
                seen.insert(variable);
                running.extend(waiting.remove(&variable).unwrap_or_default());
            }
            running.extend(parts(expr));
        }
        if let Form::Define(variable, _) = form
            && !seen.contains(variable)
        {
            replaced.push(*variable);
        }
    }
    replaced
}

pub(crate) fn is_local(expr: &Expr, local: LocalId) -> bool {
    matches!(expr.kind, ExprKind::Local(other) if other == local)
}

pub(crate) fn formals(lambda: &Lambda) -> Vec<LocalId> {
    lambda.parameters.iter().copied().chain(lambda.rest).collect()
}

fn loop_shape(expr: &Expr) -> Option<Loop<'_>> {
    let ExprKind::Letrec { bindings, body } = &expr.kind else { return None };
    let [(name, Expr { kind: ExprKind::Lambda(lambda), .. })] = &bindings[..] else { return None };
    let ExprKind::Call { callee, arguments } = &body.kind else { return None };
    let fits = lambda.rest.is_none() && lambda.parameters.len() == arguments.len();
    (fits && is_local(callee, *name)).then_some(Loop { name: *name, lambda, arguments })
}

/// The immediate subexpressions. A test or key comes first.
fn parts(expr: &Expr) -> Vec<&Expr> {
    match &expr.kind {
        ExprKind::Constant(_) | ExprKind::Unspecified => Vec::new(),
        ExprKind::Local(_) | ExprKind::Global(_) => Vec::new(),
        ExprKind::SetLocal(_, value) | ExprKind::SetGlobal(_, value) => vec![value],
        ExprKind::Lambda(lambda) => vec![&lambda.body],
        ExprKind::Call { callee, arguments } => iter::once(&**callee).chain(arguments).collect(),
        ExprKind::Let { bindings, body } | ExprKind::Letrec { bindings, body } => {
            bindings.iter().map(|(_, value)| value).chain([&**body]).collect()
        }
        ExprKind::Begin(steps) => steps.iter().collect(),
        ExprKind::If { test, consequent, alternative } => vec![test, consequent, alternative],
        ExprKind::Case { key, clauses, otherwise } => {
            let bodies = clauses.iter().map(|clause| &clause.body);
            iter::once(&**key).chain(bodies).chain([&**otherwise]).collect()
        }
    }
}

fn check_integers(datum: &Datum, span: Span, diagnostics: &mut Diagnostics) {
    match datum {
        Datum::Integer(n) if !FIXNUMS.contains(n) => diagnostics.report(
            Diagnostic::error(span, format!("the integer {n} does not fit in 30 bits"))
                .note(format!("integers go from {} to {}", FIXNUMS.start(), FIXNUMS.end())),
        ),
        Datum::List(items) | Datum::Vector(items) => {
            items.iter().for_each(|item| check_integers(item, span, diagnostics));
        }
        Datum::Dotted(items, tail) => {
            items.iter().chain([&**tail]).for_each(|item| check_integers(item, span, diagnostics));
        }
        _ => {}
    }
}
