//! Collects the statements of one Simple PreScheme procedure, and wraps them around its results.

use cranelift_entity::PrimaryMap;

use crate::declarations::{Constant, Name};
use crate::scopes::ScopeId;
use crate::simple::{Expr, ExprKind, LocalId};
use crate::source::Span;

/// The name of a variable that the user did not write.
const TEMPORARY: &str = "t";

enum Statement {
    Bind(LocalId, Expr),
    Run(Expr),
}

/// A point in the statements, to which the builder can be wound back.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Mark(usize);

#[derive(Default)]
pub(super) struct Builder {
    pub locals: PrimaryMap<LocalId, Name>,
    is_anonymous: Vec<bool>,
    statements: Vec<Statement>,
}

impl Builder {
    pub fn local(&mut self, name: Option<&Name>, span: Span) -> LocalId {
        self.is_anonymous.push(name.is_none());
        let text = name.map_or(TEMPORARY, |name| &name.text).to_owned();
        self.locals.push(Name { text, span: span.within(ScopeId::default()) })
    }

    /// Gives a temporary the name of the first of the user's variables that is bound to it.
    pub fn christen(&mut self, local: LocalId, name: &Name) {
        if std::mem::take(&mut self.is_anonymous[local.as_u32() as usize]) {
            let scope = self.locals[local].span.scope;
            self.locals[local] = Name { text: name.text.clone(), span: name.span.within(scope) };
        }
    }

    pub fn is_claimed(&self, local: LocalId) -> bool {
        self.locals[local].span.scope != ScopeId::default()
    }

    /// Lets `local` stand for the source's `variable`, unless another has come first. Returns the
    /// one that it stands for.
    pub fn claim(&mut self, local: LocalId, variable: ScopeId) -> ScopeId {
        if !self.is_claimed(local) {
            self.locals[local].span.scope = variable;
        }
        self.locals[local].span.scope
    }

    pub fn mark(&self) -> Mark {
        Mark(self.statements.len())
    }

    pub fn bind(&mut self, value: Expr) -> LocalId {
        self.bind_at(&mut self.mark(), value)
    }

    /// Binds `value` before the statements that follow `mark`, and moves the mark past it.
    pub fn bind_at(&mut self, mark: &mut Mark, value: Expr) -> LocalId {
        let local = self.local(None, value.span);
        self.statements.insert(mark.0, Statement::Bind(local, value));
        mark.0 += 1;
        local
    }

    /// Runs `expr` for its effects.
    pub fn run(&mut self, expr: Expr) {
        match expr.kind {
            ExprKind::Constant(_)
            | ExprKind::Local(_)
            | ExprKind::Global(_)
            | ExprKind::Procedure(_) => {}
            ExprKind::Begin(steps) => steps.into_iter().for_each(|step| self.run(step)),
            _ => self.statements.push(Statement::Run(expr)),
        }
    }

    /// Ends the scope of the variables bound since `mark`.
    pub fn end_scope(&mut self, mark: Mark, span: Span) {
        let binds = |statement: &Statement| matches!(statement, Statement::Bind(..));
        let Some(first) = self.statements[mark.0..].iter().position(binds) else { return };
        let last = match self.statements.pop_if(|statement| !binds(statement)) {
            Some(Statement::Run(last)) => last,
            _ => Expr { kind: ExprKind::Constant(Constant::Unspecified), span },
        };
        let block = self.wrap(Mark(mark.0 + first), last);
        self.run(block);
    }

    /// Removes the statements since `mark`, and returns the expression that runs them and then
    /// yields `result`. Its depth does not grow with their number.
    pub fn wrap(&mut self, mark: Mark, result: Expr) -> Expr {
        const MOST_NESTED_LETS: usize = 4;
        let (span, mut steps) = (result.span, Vec::new());
        // The bindings of each `let`, outermost first, after the steps that come before it.
        let mut lets: Vec<(Vec<Expr>, Vec<_>)> = Vec::new();
        for statement in self.statements.drain(mark.0..) {
            let may_nest = lets.len() < MOST_NESTED_LETS;
            match (statement, lets.last_mut()) {
                (Statement::Run(step), _) => steps.push(step),
                (Statement::Bind(local, value), Some((_, bindings)))
                    if steps.is_empty() || !may_nest =>
                {
                    bindings.push((local, sequence(std::mem::take(&mut steps), value)));
                }
                (Statement::Bind(local, value), _) => {
                    lets.push((std::mem::take(&mut steps), vec![(local, value)]))
                }
            }
        }
        lets.into_iter().rfold(sequence(steps, result), |body, (steps, bindings)| {
            sequence(steps, Expr { kind: ExprKind::Let { bindings, body: body.into() }, span })
        })
    }
}

fn sequence(mut steps: Vec<Expr>, last: Expr) -> Expr {
    let Some(span) = steps.first().map(|first| first.span) else { return last };
    steps.push(last);
    Expr { kind: ExprKind::Begin(steps), span }
}
