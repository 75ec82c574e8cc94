//! The walk over expressions: it evaluates what it can, and leaves code for the rest.
//!
//! Effects keep their order because code is held back, to be nested in a larger expression, only
//! until something else is emitted. It is then bound to a variable first.

use std::rc::Rc;

use super::calls::{Application, Pending};
use super::values::{Closure, Partial, Value};
use super::{Limited, Transformer, fold};
use crate::declarations::{Constant, GlobalId};
use crate::mfps::{self, Binding, ExprKind as Source};
use crate::scopes::Role;
use crate::simple::{Clause, Expr, ExprKind};
use crate::source::Span;

/// A result, with the place in the source that it is the result of.
pub(super) type Operand = (Partial, Span);

impl<'a> Transformer<'a> {
    /// Transforms `expr` applied to the `pending` arguments. Passing them inward, to where the
    /// procedure is made, is what removes the closures of curried procedures.
    pub(super) fn evaluate(&mut self, expr: &'a mfps::Expr, pending: &Pending) -> Limited<Partial> {
        self.step(expr.span)?;
        self.depth += 1;
        let place = self.place_of(expr);
        let around = std::mem::replace(&mut self.frame.place, place);
        let result = self.evaluate_kind(expr, pending);
        self.frame.place = around;
        self.depth -= 1;
        result
    }

    fn evaluate_kind(&mut self, expr: &'a mfps::Expr, pending: &Pending) -> Limited<Partial> {
        let span = self.frame.place;
        let result = match (&expr.kind, pending) {
            (Source::Constant(constant), _) => Partial::Value(Value::Constant(*constant)),
            (Source::Local(local), _) => Partial::Value(self.variable(*local)),
            (Source::Global(global), _) => self.global(*global, span),
            (Source::Set(global, value), _) => {
                let (value, at) = self.operand(value)?;
                let kind = ExprKind::Set(self.stored(*global), self.residual(value, at).into());
                self.code(kind, span)
            }
            (Source::Lambda(lambda), None) => Partial::Value(Value::Closure(self.closure(lambda)?)),
            (Source::Lambda(lambda), Some(application)) => {
                self.define_all(&lambda.parameters, Role::Local, application.operands());
                return self.evaluate(&lambda.body, &application.next);
            }
            (Source::Call { callee, arguments }, _) => {
                return self.call(callee, arguments, span, pending);
            }
            (Source::Operate { operator, operands }, _) => {
                let operands = self.operands(operands)?;
                self.operate(*operator, operands, span)
            }
            (Source::Let { bindings, body }, _) => {
                bindings.iter().try_for_each(|binding| self.binding(binding))?;
                return self.evaluate(body, pending);
            }
            (Source::Begin(steps), _) => {
                let (last, before) = steps.split_last().expect("a `begin` is never empty");
                before.iter().try_for_each(|step| self.statement(step))?;
                return self.evaluate(last, pending);
            }
            (Source::If { test, consequent, alternative }, _) => {
                return self.conditional(test, consequent, alternative, span, pending);
            }
            (Source::Case { key, clauses, otherwise }, _) => {
                return self.case(key, clauses, otherwise, span, pending);
            }
        };
        self.yielded = span;
        self.apply_pending(result, span, pending)
    }

    pub(super) fn variable(&self, local: mfps::LocalId) -> Value {
        self.frame.variables.get(&local).cloned().unwrap_or_else(|| {
            let sibling = self.frame.this.as_ref().zip(self.analysis.locals[local].lambda);
            let (this, lambda) = sibling.expect("any other variable is bound by the same `letrec`");
            Value::Closure(this.sibling(lambda))
        })
    }

    fn global(&mut self, global: GlobalId, span: Span) -> Partial {
        if let Some(value) = &self.known_globals[global] {
            return Partial::Value(value.clone());
        }
        // Storing it now makes sure that it is initialised, even if its definition is yet to come.
        let stored = self.stored(global);
        if self.source.declarations.globals[global].is_mutable() {
            self.code(ExprKind::Global(stored), span)
        } else {
            Partial::Value(Value::Global(global))
        }
    }

    /// Transforms `expr` for its effects alone.
    pub(super) fn statement(&mut self, expr: &'a mfps::Expr) -> Limited<()> {
        let mark = self.builder.mark();
        if let Partial::Code(code) = self.evaluate(expr, &None)? {
            self.builder.run(code);
        }
        self.builder.end_scope(mark, self.place_of(expr));
        Ok(())
    }

    /// Transforms `expr` into code that holds all its own statements.
    pub(super) fn block(&mut self, expr: &'a mfps::Expr, pending: &Pending) -> Limited<Expr> {
        let mark = self.builder.mark();
        let result = self.evaluate(expr, pending)?;
        let result = self.result_of(expr, result);
        Ok(self.builder.wrap(mark, result))
    }

    /// The code for what `expr` has just given. A plain value stands where it was written.
    fn result_of(&mut self, expr: &mfps::Expr, result: Partial) -> Expr {
        let is_closure = matches!(result, Partial::Value(Value::Closure(_)));
        self.residual(result, if is_closure { self.place_of(expr) } else { self.yielded })
    }

    /// Transforms `expr`. It leaves statements behind only if that keeps its value known.
    fn operand(&mut self, expr: &'a mfps::Expr) -> Limited<Operand> {
        let (mark, span) = (self.builder.mark(), self.place_of(expr));
        let result = self.evaluate(expr, &None)?;
        if self.builder.mark() == mark
            || !matches!(result, Partial::Code(_) | Partial::Value(Value::Local(_)))
        {
            return Ok((result, span));
        }
        let result = self.result_of(expr, result);
        Ok((Partial::Code(self.builder.wrap(mark, result)), span))
    }

    /// Transforms `exprs` from left to right. The code among the results must run in that order.
    fn operands(
        &mut self,
        exprs: impl IntoIterator<Item = &'a mfps::Expr>,
    ) -> Limited<Vec<Operand>> {
        let (mut operands, mut settled) = (Vec::<Operand>::new(), 0);
        for expr in exprs {
            let mut mark = self.builder.mark();
            let operand = self.operand(expr)?;
            if self.builder.mark() != mark {
                for (earlier, span) in operands.split_off(settled) {
                    let value = match earlier {
                        Partial::Value(value) => value,
                        Partial::Code(code) => Value::Local(self.builder.bind_at(&mut mark, code)),
                    };
                    operands.push((Partial::Value(value), span));
                }
                settled = operands.len();
            }
            operands.push(operand);
        }
        Ok(operands)
    }

    pub(super) fn settle(&mut self, partial: Partial) -> Value {
        match partial {
            Partial::Value(value) => value,
            Partial::Code(code) => Value::Local(self.builder.bind(code)),
        }
    }

    fn define(&mut self, local: mfps::LocalId, role: Role, (partial, span): Operand) {
        let is_shown = self.is_faithful() && self.is_named(local);
        match partial {
            Partial::Code(code) if !self.analysis.locals[local].is_used && !is_shown => {
                self.builder.run(code);
                self.declare(local, role, None);
            }
            _ => {
                let value = self.settle(partial);
                if let Value::Local(variable) = value {
                    self.builder.christen(variable, &self.source.locals[local]);
                }
                if is_shown && role == Role::Local {
                    self.show_binding(&value, span.within(self.frame.place.scope));
                }
                self.declare(local, role, Some(value));
            }
        }
    }

    pub(super) fn define_all(
        &mut self,
        parameters: &[mfps::LocalId],
        role: Role,
        arguments: Vec<Operand>,
    ) {
        parameters
            .iter()
            .zip(arguments)
            .for_each(|(&parameter, argument)| self.define(parameter, role, argument));
    }

    fn binding(&mut self, binding: &'a Binding) -> Limited<()> {
        match binding {
            Binding::Value(local, value) => {
                let value = self.operand(value)?;
                self.define(*local, Role::Local, value);
            }
            Binding::Recursive(group) => {
                let first: Closure = self.closure(&group[0].1)?;
                self.steps += group.len();
                let procedures = group
                    .iter()
                    .map(|(local, lambda)| (*local, Value::Closure(first.sibling(lambda.index))));
                self.frame.variables.extend(procedures);
            }
        }
        Ok(())
    }

    fn call(
        &mut self,
        callee: &'a mfps::Expr,
        arguments: &'a [mfps::Expr],
        span: Span,
        pending: &Pending,
    ) -> Limited<Partial> {
        if matches!(callee.kind, Source::Local(_) | Source::Global(_) | Source::Operate { .. }) {
            let mut operands = self.operands(arguments.iter().chain([callee]))?;
            let procedure = operands.pop().expect("the callee is the last operand");
            let is_sole_call =
                matches!(callee.kind, Source::Local(local) if self.is_sole_call_of_argument(local));
            return self.apply(procedure, operands, span, pending, is_sole_call);
        }
        let operands = self.operands(arguments)?;
        let arguments =
            operands.into_iter().map(|(operand, span)| (self.settle(operand), span)).collect();
        self.evaluate(
            callee,
            &Some(Rc::new(Application { arguments, span, next: pending.clone() })),
        )
    }

    fn conditional(
        &mut self,
        test: &'a mfps::Expr,
        consequent: &'a mfps::Expr,
        alternative: &'a mfps::Expr,
        span: Span,
        pending: &Pending,
    ) -> Limited<Partial> {
        let (test, at) = self.operand(test)?;
        if let Some(word) = fold::word(&test) {
            return self.evaluate(if word == 0 { alternative } else { consequent }, pending);
        }
        let test = self.residual(test, at);
        let (consequent, alternative) =
            (self.block(consequent, pending)?, self.block(alternative, pending)?);
        Ok(match (&consequent.kind, &alternative.kind) {
            // This lets a constant operand of `and` or `or` end an unrolling from any position.
            (&ExprKind::Constant(Constant::Bool(a)), &ExprKind::Constant(Constant::Bool(b)))
                if a == b =>
            {
                self.builder.run(test);
                self.yielded = span;
                Partial::Value(Value::Constant(Constant::Bool(a)))
            }
            _ => self.code(
                ExprKind::If {
                    test: test.into(),
                    consequent: consequent.into(),
                    alternative: alternative.into(),
                },
                span,
            ),
        })
    }

    fn case(
        &mut self,
        key: &'a mfps::Expr,
        clauses: &'a [mfps::Clause],
        otherwise: &'a mfps::Expr,
        span: Span,
        pending: &Pending,
    ) -> Limited<Partial> {
        let (key, at) = self.operand(key)?;
        let key_count: usize = clauses.iter().map(|clause| clause.keys.len()).sum();
        self.steps += (clauses.len() + key_count) / 8;
        if let Some(word) = fold::word(&key) {
            let chosen = clauses.iter().find(|clause| {
                clause.keys.iter().any(|&key| fold::constant_word(key) == Some(word))
            });
            return self.evaluate(chosen.map_or(otherwise, |clause| &clause.body), pending);
        }
        self.size += key_count / 8;
        let key = self.residual(key, at).into();
        let clause = |clause: &'a mfps::Clause| {
            Ok(Clause { keys: clause.keys.clone(), body: self.block(&clause.body, pending)? })
        };
        let clauses = clauses
            .iter()
            .filter(|clause| !clause.keys.is_empty())
            .map(clause)
            .collect::<Limited<_>>()?;
        let otherwise = self.block(otherwise, pending)?.into();
        Ok(self.code(ExprKind::Case { key, clauses, otherwise }, span))
    }
}
