//! The warning for a variable that a procedure may use before the variable's definition has run.
//!
//! It follows only direct calls, so a procedure that is merely stored raises no alarm.

use cranelift_entity::EntitySet;

use crate::declarations::{GlobalId, ProcedureId};
use crate::diagnostics::Diagnostics;
use crate::lower::order::early_use;
use crate::simple::{Expr, ExprKind, Program};

pub(super) fn warn(program: &Program, diagnostics: &mut Diagnostics) {
    let mut defined = EntitySet::<GlobalId>::new();
    // A procedure need be searched only from its first call, when the least is defined.
    let mut searched = EntitySet::<ProcedureId>::new();
    for form in program.top_level_forms() {
        let (running, assigned) = match &form.kind {
            ExprKind::Set(global, value) => (&**value, Some(*global)),
            _ => (form, None),
        };
        let mut pending: Vec<&Expr> = vec![running];
        while let Some(expr) = pending.pop() {
            match &expr.kind {
                ExprKind::Global(global) | ExprKind::Set(global, _)
                    if !defined.contains(*global) =>
                {
                    let warning =
                        early_use(&program.declarations.globals[*global], expr.span, false);
                    diagnostics.report(warning.also(running.span, "while this runs"));
                }
                ExprKind::Call { callee, .. } => {
                    if let ExprKind::Procedure(id) = callee.kind
                        && searched.insert(id)
                    {
                        pending.push(&program.procedures[id].body);
                    }
                }
                _ => {}
            }
            expr.for_each_part(|part| pending.push(part));
        }
        defined.extend(assigned);
    }
}
