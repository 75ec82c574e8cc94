//! `if`, `or` and `case`. Nothing uses the value register after a `jump-if-false` emitted here,
//! which lets the peephole optimizer fuse it with its test.

use vlispc_frontend::expand::tree::{Clause, Datum, Expr, ExprKind};

use super::{Compiler, Then};
use crate::analysis::is_local;
use crate::code::{Label, Shared};
use crate::opcodes::Opcode::*;

/// Whether a constant counts as true.
fn truth(expr: &Expr) -> Option<bool> {
    match &expr.kind {
        ExprKind::Constant(datum) => Some(*datum != Datum::Boolean(false)),
        ExprKind::Unspecified => Some(true),
        _ => None,
    }
}

impl<'a> Compiler<'a> {
    pub(super) fn conditional(&mut self, test: &'a Expr, yes: &'a Expr, no: &'a Expr, then: Then) {
        if let Some(negated) = self.as_not(test) {
            return self.conditional(negated, no, yes, then);
        }
        self.block(|this, end| {
            if then == Then::Discard && truth(no).is_some() {
                this.jump_if(test, false, end);
                return this.compile(yes, then);
            }
            this.block(|this, otherwise| {
                this.jump_if(test, false, otherwise);
                this.arm(yes, then, end);
            });
            this.compile(no, then);
        });
    }

    fn arm(&mut self, expr: &'a Expr, then: Then, end: Label) {
        self.compile(expr, then);
        self.jump_unless_returned(then, end);
    }

    pub(super) fn jump_unless_returned(&mut self, then: Then, end: Label) {
        if then != Then::Return {
            self.emit(Jump, &[end]);
        }
    }

    pub(super) fn or(&mut self, first: &'a Expr, second: &'a Expr, then: Then) {
        self.block(|this, end| {
            this.compile(first, Then::Use);
            this.emit(JumpIfTrue, &[end]);
            this.compile(second, then);
        });
        self.finish(then);
    }

    pub(super) fn case(
        &mut self,
        key: &'a Expr,
        clauses: &'a [Clause],
        rest: &'a Expr,
        then: Then,
    ) {
        self.scope(then, |this| {
            this.compile(key, Then::Use);
            let place = this.save_value();
            let unless_key_is = |this: &mut Self, datum, target| {
                this.fetch(place, key.span);
                this.push();
                this.refer(Literal, Shared::Constant(datum), None);
                this.emit(IsEq, &[]);
                this.extent.depth -= 1;
                this.emit(JumpIfFalse, &[target]);
            };
            this.block(|this, end| {
                for clause in clauses {
                    let Some(((last, _), others)) = clause.keys.split_last() else { continue };
                    this.block(|this, next| {
                        this.block(|this, body| {
                            for (datum, _) in others {
                                this.jump_if_true(body, |this, skip| {
                                    unless_key_is(this, datum, skip)
                                });
                            }
                            unless_key_is(this, last, next);
                        });
                        this.arm(&clause.body, then, end);
                    });
                }
                this.compile(rest, then);
            });
        });
    }

    /// Jumps to `target` if the truth of `test` is `sense`, and otherwise goes on.
    fn jump_if(&mut self, test: &'a Expr, sense: bool, target: Label) {
        if let Some(truth) = truth(test) {
            if truth == sense {
                self.emit(Jump, &[target]);
            }
        } else if let Some(negated) = self.as_not(test) {
            self.jump_if(negated, !sense, target);
        } else if let Some((first, second)) = self.as_or(test) {
            self.jump_if_either(true, [first, second], sense, target);
        } else if let Some((first, second)) = as_and(test) {
            self.jump_if_either(false, [first, second], sense, target);
        } else if sense {
            self.jump_if_true(target, |this, skip| this.jump_if(test, false, skip));
        } else if let ExprKind::Call { callee, arguments } = &test.kind
            && let Some(primitive) = self.primitive(callee, arguments.len())
            && primitive.guard.is_some()
        {
            self.call_guarded(primitive, callee, arguments, test.span, (Then::Use, Some(target)));
        } else {
            self.compile(test, Then::Use);
            self.emit(JumpIfFalse, &[target]);
        }
    }

    /// The same for two tests, of which the first decides if its truth is `decisive`.
    fn jump_if_either(&mut self, decisive: bool, tests: [&'a Expr; 2], sense: bool, target: Label) {
        self.block(|this, skip| {
            this.jump_if(tests[0], decisive, if decisive == sense { target } else { skip });
            this.jump_if(tests[1], sense, target);
        });
    }

    /// The machine's tests jump when they fail, so this one jumps over a jump.
    fn jump_if_true(&mut self, target: Label, jump_if_false: impl FnOnce(&mut Self, Label)) {
        self.block(|this, skip| {
            jump_if_false(this, skip);
            this.emit(Jump, &[target]);
        });
    }

    fn as_not(&self, expr: &'a Expr) -> Option<&'a Expr> {
        let ExprKind::Call { callee, arguments } = &expr.kind else { return None };
        let primitive = self.primitive(callee, arguments.len())?;
        (primitive.instruction.opcode == Not && primitive.guard.is_none()).then(|| &arguments[0])
    }

    /// `(let ((value first)) (if value value second))`
    pub(super) fn as_or(&self, expr: &'a Expr) -> Option<(&'a Expr, &'a Expr)> {
        let ExprKind::Let { bindings, body } = &expr.kind else { return None };
        let [(value, first)] = &bindings[..] else { return None };
        let ExprKind::If { test, consequent, alternative } = &body.kind else { return None };
        let is_or = is_local(test, *value)
            && is_local(consequent, *value)
            && self.analysis.references(*value) == 2
            && self.analysis.can_stay_on_stack(*value);
        (is_or && self.is_extended()).then_some((first, alternative))
    }
}

/// `(if first second #f)`
fn as_and(expr: &Expr) -> Option<(&Expr, &Expr)> {
    let ExprKind::If { test, consequent, alternative } = &expr.kind else { return None };
    (truth(alternative) == Some(false)).then_some((test, consequent))
}
