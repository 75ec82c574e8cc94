//! The well-formedness check for Simple PreScheme.

use cranelift_entity::EntityRef;

use super::{Expr, ExprKind, LocalId, Procedure, Program};
use crate::declarations::ProcedureId;
use crate::well_formed::{Checked, Scope, check_keys, require};

/// Checks that all that is named is declared and in scope, and that operators and known
/// procedures get the right number of operands.
///
/// # Errors
/// A description of the first broken invariant, which is a bug in the compiler.
pub fn check(program: &Program) -> Result<(), String> {
    require(program.main.arity == 0, || "the program's body has parameters".to_owned())?;
    for export in &program.declarations.exports {
        procedure_at(program, export.procedure)?;
    }
    program.procedures.values().chain([&program.main]).try_for_each(|procedure| {
        let mut scope = Scope::new(&procedure.locals);
        (0..procedure.arity)
            .try_for_each(|index| scope.bind(LocalId::new(index)))
            .and_then(|()| check_expr(program, &mut scope, &procedure.body))
            .map_err(|problem| format!("in `{}`: {problem}", procedure.name.text))
    })
}

fn procedure_at(program: &Program, id: ProcedureId) -> Result<&Procedure, String> {
    program.procedures.get(id).ok_or_else(|| format!("{id} is not declared"))
}

fn check_expr(program: &Program, scope: &mut Scope<'_, LocalId>, expr: &Expr) -> Checked {
    let declarations = &program.declarations;
    match &expr.kind {
        ExprKind::Constant(constant) => declarations.check_constant(*constant)?,
        ExprKind::Local(local) => scope.reference(*local)?,
        ExprKind::Global(global) | ExprKind::Set(global, _) => {
            declarations.check_global(*global)?
        }
        ExprKind::Procedure(id) => _ = procedure_at(program, *id)?,
        ExprKind::Call { callee, arguments } => {
            if let ExprKind::Procedure(id) = callee.kind {
                let Procedure { name, arity, .. } = procedure_at(program, id)?;
                require(*arity == arguments.len(), || {
                    format!("`{}` is given {} arguments", name.text, arguments.len())
                })?;
            }
        }
        ExprKind::Operate { operator, operands } => {
            declarations.check_operands(*operator, operands.len())?
        }
        ExprKind::Let { bindings, body } => {
            let depth = scope.depth();
            for (local, value) in bindings {
                check_expr(program, scope, value)?;
                scope.bind(*local)?;
            }
            check_expr(program, scope, body)?;
            scope.return_to(depth);
            return Ok(());
        }
        ExprKind::Begin(steps) => require(!steps.is_empty(), || "a `begin` is empty".to_owned())?,
        ExprKind::If { .. } => {}
        ExprKind::Case { clauses, .. } => {
            check_keys(clauses.iter().flat_map(|clause| &clause.keys))?
        }
    }
    let mut result = Ok(());
    expr.for_each_part(|part| {
        if result.is_ok() {
            result = check_expr(program, scope, part);
        }
    });
    result
}
