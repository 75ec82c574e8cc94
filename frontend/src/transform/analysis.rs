//! What the transformations need to know about each `lambda` before they start.

use cranelift_entity::SecondaryMap;
use rustc_hash::FxHashSet;

use crate::declarations::GlobalId;
use crate::diagnostics::Diagnostic;
use crate::graph::{components, is_cycle};
use crate::limits;
use crate::mfps::references::References;
use crate::mfps::{Binding, Expr, ExprKind, Form, Lambda, LocalId, Program};
use crate::source::Span;

#[derive(Clone, Copy)]
pub(super) struct LambdaFacts<'a> {
    pub lambda: &'a Lambda,
    /// Its place in [`Analysis::captures`]. The procedures of one `letrec` share theirs.
    pub group: usize,
    /// The number of expressions in it.
    pub size: usize,
    pub is_recursive: bool,
    /// Whether its result may be a procedure that has free variables.
    pub returns_closure: bool,
}

#[derive(Clone, Copy, Default)]
pub(super) struct LocalFacts {
    /// How many groups lie around its binding.
    depth: usize,
    /// The `lambda` that it is bound to.
    pub lambda: Option<usize>,
    pub is_used: bool,
    /// At how many places it is the callee.
    pub calls: usize,
    pub is_passed: bool,
}

#[derive(Default)]
pub(super) struct Analysis<'a> {
    lambdas: Vec<Option<LambdaFacts<'a>>>,
    /// The free variables of each group, with the first place where each is used.
    pub captures: Vec<Vec<(LocalId, Span)>>,
    pub locals: SecondaryMap<LocalId, LocalFacts>,
    /// The number of expressions in the program.
    pub size: usize,
    procedures: SecondaryMap<GlobalId, Option<usize>>,
    /// The groups around the point of the walk, each with what it is known to capture.
    open: Vec<(usize, FxHashSet<LocalId>)>,
    /// Whether the walk is in the value of a variable that its procedures may call themselves by.
    is_in_cycle: bool,
    capture_count: usize,
    overflow: Option<Span>,
}

impl<'a> Analysis<'a> {
    pub fn of(program: &'a Program, references: &References) -> Result<Self, Diagnostic> {
        let mut analysis = Analysis::default();
        for component in components(&references.graph, 0..references.graph.len()) {
            let is_recursive = is_cycle(&references.graph, &component);
            for form in component.into_iter().map(|index| program.forms.get(index)) {
                match form {
                    Some(Form::Define(global, Expr { kind: ExprKind::Lambda(lambda), .. })) => {
                        analysis.group(std::iter::once(&**lambda), is_recursive);
                        analysis.procedures[*global] = Some(lambda.index);
                    }
                    _ => {
                        analysis.is_in_cycle = is_recursive;
                        analysis.walk(form.map_or(&program.result, Form::expr));
                        analysis.is_in_cycle = false;
                    }
                }
            }
        }
        match analysis.overflow {
            None => Ok(analysis),
            Some(span) => {
                Err(Diagnostic::error(span, "local procedures have too many free variables")
                    .note(format!("the limit is {} in all", limits::EXPRESSIONS)))
            }
        }
    }

    pub fn lambda(&self, index: usize) -> LambdaFacts<'a> {
        self.lambdas[index].expect("every lambda has been walked")
    }

    fn walk(&mut self, expr: &'a Expr) {
        self.size += 1;
        match &expr.kind {
            ExprKind::Local(local) => self.reference(*local, expr.span),
            ExprKind::Lambda(lambda) => self.group(std::iter::once(&**lambda), self.is_in_cycle),
            ExprKind::Let { bindings, body } => {
                bindings.iter().for_each(|binding| self.binding(binding));
                self.walk(body);
            }
            _ => expr.for_each_part(|part| self.walk(part)),
        }
        if let ExprKind::Call { callee, arguments } = &expr.kind {
            if let ExprKind::Local(local) = callee.kind {
                self.locals[local].calls += 1;
            }
            for argument in arguments {
                if let ExprKind::Local(local) = argument.kind {
                    self.locals[local].is_passed = true;
                }
            }
        }
    }

    fn reference(&mut self, local: LocalId, span: Span) {
        self.locals[local].is_used = true;
        for (group, captured) in self.open[self.locals[local].depth..].iter_mut().rev() {
            if self.capture_count == limits::EXPRESSIONS {
                self.overflow.get_or_insert(span);
            }
            if self.overflow.is_some() || !captured.insert(local) {
                break;
            }
            self.captures[*group].push((local, span));
            self.capture_count += 1;
        }
    }

    fn binding(&mut self, binding: &'a Binding) {
        let depth = self.open.len();
        match binding {
            Binding::Value(local, value) => {
                self.walk(value);
                self.locals[*local].depth = depth;
                if let ExprKind::Lambda(lambda) = &value.kind {
                    self.locals[*local].lambda = Some(lambda.index);
                }
            }
            Binding::Recursive(group) => {
                // Within the group its own procedures are not free: each is made from any other.
                for (local, lambda) in group {
                    self.locals[*local].depth = depth + 1;
                    self.locals[*local].lambda = Some(lambda.index);
                }
                self.group(group.iter().map(|(_, lambda)| lambda), true);
                group.iter().for_each(|(local, _)| self.locals[*local].depth = depth);
            }
        }
    }

    fn group(&mut self, lambdas: impl Iterator<Item = &'a Lambda>, is_recursive: bool) {
        let group = self.captures.len();
        self.captures.push(Vec::new());
        self.open.push((group, FxHashSet::default()));
        for lambda in lambdas {
            let size_before = self.size;
            lambda
                .parameters
                .iter()
                .for_each(|&parameter| self.locals[parameter].depth = self.open.len());
            self.walk(&lambda.body);
            let (size, returns_closure) =
                (self.size - size_before, self.may_be_closure(&lambda.body));
            if self.lambdas.len() <= lambda.index {
                self.lambdas.resize(lambda.index + 1, None);
            }
            self.lambdas[lambda.index] =
                Some(LambdaFacts { lambda, group, size, is_recursive, returns_closure });
        }
        self.open.pop();
    }

    /// The procedure that `expr` plainly is, if it has been walked.
    fn known(&self, expr: &Expr) -> Option<LambdaFacts<'a>> {
        let index = match &expr.kind {
            ExprKind::Lambda(lambda) => lambda.index,
            ExprKind::Local(local) => self.locals[*local].lambda?,
            ExprKind::Global(global) => self.procedures[*global]?,
            _ => return None,
        };
        *self.lambdas.get(index)?
    }

    fn may_be_closure(&self, expr: &Expr) -> bool {
        match &expr.kind {
            ExprKind::Let { body, .. } => self.may_be_closure(body),
            ExprKind::Begin(steps) => steps.last().is_some_and(|last| self.may_be_closure(last)),
            ExprKind::If { consequent, alternative, .. } => {
                self.may_be_closure(consequent) || self.may_be_closure(alternative)
            }
            ExprKind::Case { clauses, otherwise, .. } => {
                clauses.iter().any(|clause| self.may_be_closure(&clause.body))
                    || self.may_be_closure(otherwise)
            }
            ExprKind::Call { callee, .. } => {
                self.known(callee).is_some_and(|it| it.returns_closure && !it.is_recursive)
            }
            _ => self.known(expr).is_some_and(|it| !self.captures[it.group].is_empty()),
        }
    }
}

/// The paper's simple body: a constant, a variable, or one call or operation on those.
pub(super) fn is_simple(body: &Expr) -> bool {
    let is_atom = |expr: &Expr| match &expr.kind {
        ExprKind::Constant(_) | ExprKind::Local(_) | ExprKind::Global(_) => true,
        ExprKind::Operate { operands, .. } => operands.is_empty(),
        _ => false,
    };
    match &body.kind {
        ExprKind::Call { callee, arguments } => is_atom(callee) && arguments.iter().all(is_atom),
        ExprKind::Operate { operands, .. } => operands.iter().all(is_atom),
        _ => is_atom(body),
    }
}
