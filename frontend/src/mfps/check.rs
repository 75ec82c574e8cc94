//! The well-formedness check for Macro-Free PreScheme.

use super::{Binding, Expr, ExprKind, Form, Lambda, LocalId, Program};
use crate::declarations::Declarations;
use crate::well_formed::{Checked, Scope, check_keys, require};

/// Checks that all that is named is declared and in scope, that each global has one definition,
/// that only mutable ones are assigned, and that operators get the right number of operands.
///
/// # Errors
/// A description of the first broken invariant, which is a bug in the compiler.
pub fn check(program: &Program) -> Result<(), String> {
    let declarations = &program.declarations;
    let mut defined: Vec<_> = (program.forms.iter())
        .filter_map(|form| if let Form::Define(global, _) = form { Some(*global) } else { None })
        .collect();
    defined.sort_unstable();
    require(defined.into_iter().eq(declarations.globals.keys()), || {
        "a global does not have just one definition".to_owned()
    })?;
    program.exports.iter().try_for_each(|&global| declarations.check_global(global))?;
    let mut checker = Checker { declarations, scope: Scope::new(&program.locals) };
    program
        .forms
        .iter()
        .map(Form::expr)
        .chain([&program.result])
        .try_for_each(|expr| checker.expr(expr))
}

struct Checker<'a> {
    declarations: &'a Declarations,
    scope: Scope<'a, LocalId>,
}

impl Checker<'_> {
    fn expr(&mut self, expr: &Expr) -> Checked {
        match &expr.kind {
            ExprKind::Constant(constant) => self.declarations.check_constant(*constant)?,
            ExprKind::Local(local) => self.scope.reference(*local)?,
            ExprKind::Global(global) => self.declarations.check_global(*global)?,
            ExprKind::Set(global, _) => {
                self.declarations.check_global(*global)?;
                let name = &self.declarations.globals[*global];
                require(name.is_mutable(), || format!("`{}` is assigned", name.text))?;
            }
            ExprKind::Lambda(lambda) => return self.lambda(lambda),
            ExprKind::Operate { operator, operands } => {
                self.declarations.check_operands(*operator, operands.len())?
            }
            ExprKind::Let { bindings, body } => {
                let depth = self.scope.depth();
                bindings.iter().try_for_each(|binding| self.binding(binding))?;
                return self.body(body, depth);
            }
            ExprKind::Begin(steps) => {
                require(!steps.is_empty(), || "a `begin` is empty".to_owned())?
            }
            ExprKind::Call { .. } | ExprKind::If { .. } => {}
            ExprKind::Case { clauses, .. } => {
                check_keys(clauses.iter().flat_map(|clause| &clause.keys))?
            }
        }
        let mut result = Ok(());
        expr.for_each_part(|part| {
            if result.is_ok() {
                result = self.expr(part);
            }
        });
        result
    }

    fn binding(&mut self, binding: &Binding) -> Checked {
        match binding {
            Binding::Value(local, value) => self.expr(value).and_then(|()| self.scope.bind(*local)),
            Binding::Recursive(group) => {
                group.iter().try_for_each(|(local, _)| self.scope.bind(*local))?;
                group.iter().try_for_each(|(_, lambda)| self.lambda(lambda))
            }
        }
    }

    fn lambda(&mut self, lambda: &Lambda) -> Checked {
        let depth = self.scope.depth();
        lambda.parameters.iter().try_for_each(|&parameter| self.scope.bind(parameter))?;
        self.body(&lambda.body, depth)
    }

    /// Checks a body, after which the variables beyond `depth` are out of scope.
    fn body(&mut self, body: &Expr, depth: usize) -> Checked {
        self.expr(body)?;
        self.scope.return_to(depth);
        Ok(())
    }
}
