//! The forms that choose: `if`, `when`, `unless`, `cond`, `case`, `and` and `or`.

use super::keywords::Keyword;
use super::tree::{Clause, Expr, ExprKind};
use super::{Expander, Expansion, Use};
use crate::Dialect;
use crate::diagnostics::Diagnostic;
use crate::read::Syntax;
use crate::source::Span;

impl Expander<'_> {
    pub(super) fn conditional(
        &mut self,
        form: Use<'_>,
        test: &Syntax,
        rest: &[Syntax],
    ) -> Expansion {
        let (consequent, alternative) = match (form.keyword, rest) {
            (_, []) => return Err(form.malformed()),
            (Keyword::If, [only]) if test.is_false() && only.is_false() => {
                return Ok(ExprKind::Unspecified.at(form.span));
            }
            (Keyword::If, [_, _, extra, ..]) => {
                let error = form.malformed_at(extra.span, "one expression too many");
                return Err(error.help("group several expressions with `begin`"));
            }
            (Keyword::If, _) => rest.split_at(1),
            (Keyword::When, _) => (rest, &[][..]),
            _ => (&[][..], rest),
        };
        let (test, span) = (self.expression(test), form.span);
        Ok(Expr::branch(
            test,
            self.sequence(consequent, span),
            self.sequence(alternative, span),
            span,
        ))
    }

    /// The body of an `else` clause, which must be the last.
    fn else_clause(
        &mut self,
        form: Use<'_>,
        clause: &Syntax,
        later: &[Syntax],
    ) -> Expansion<Option<Expr>> {
        match (form.list(clause)?, later) {
            ([head, ..], _) if self.keyword(head) != Some(Keyword::Else) => Ok(None),
            ([] | [_], _) => Err(form.malformed_at(clause.span, "this clause is empty")),
            ([_, body @ ..], []) => Ok(Some(self.sequence(body, clause.span))),
            (_, [next, ..]) => Err(Diagnostic::error(next.span, "no clause may follow `else`")
                .also(clause.span, "this clause takes every remaining case")),
        }
    }

    pub(super) fn cond(&mut self, form: Use<'_>, clauses: &[Syntax]) -> Expansion {
        let [clause, later @ ..] = clauses else { return Ok(ExprKind::Unspecified.at(form.span)) };
        if let Some(body) = self.else_clause(form, clause, later)? {
            return Ok(body);
        }
        let parts = form.list(clause)?;
        let span = if clauses.len() == form.operands.len() { form.span } else { clause.span };
        let test = self.expression(&parts[0]);
        let otherwise = |this: &mut Self| this.nested(span, |this| this.cond(form, later));
        match &parts[1..] {
            [] => {
                let otherwise = otherwise(self)?;
                Ok(self.either(test, otherwise, span))
            }
            [arrow, receiver] if self.keyword(arrow) == Some(Keyword::Arrow) => {
                if self.dialect == Dialect::PreScheme {
                    return Err(Diagnostic::error(arrow.span, "PreScheme's `cond` has no `=>`")
                        .note("a test is a Bool, so the receiver could only be given `#t`"));
                }
                let (receiver, otherwise) = (self.expression(receiver), otherwise(self)?);
                Ok(self.test_value(
                    test,
                    |value| Expr::call(receiver, vec![value], span),
                    otherwise,
                    span,
                ))
            }
            body => {
                Ok(Expr::branch(test, self.sequence(body, clause.span), otherwise(self)?, span))
            }
        }
    }

    /// `(let ((value test)) (if value (consequent value) alternative))`
    fn test_value(
        &mut self,
        test: Expr,
        consequent: impl FnOnce(Expr) -> Expr,
        alternative: Expr,
        span: Span,
    ) -> Expr {
        let local = self.temporary("value", test.span);
        let value = ExprKind::Local(local).at(test.span);
        let body = Expr::branch(value.clone(), consequent(value), alternative, span);
        Expr::bind(vec![(local, test)], body, span)
    }

    /// `(or first second)`
    fn either(&mut self, first: Expr, second: Expr, span: Span) -> Expr {
        match self.dialect {
            Dialect::PreScheme => Expr::branch(first, Expr::boolean(true, span), second, span),
            Dialect::Scheme => self.test_value(first, |value| value, second, span),
        }
    }

    /// `and` or `or`.
    pub(super) fn connective(&mut self, form: Use<'_>, tests: &[Syntax]) -> Expansion {
        let (is_and, span) = (form.keyword == Keyword::And, form.span);
        let (first, rest) = match tests {
            [] => return Ok(Expr::boolean(is_and, span)),
            // A lone operand is a Bool like any other, and is still in tail position.
            [_] if form.operands.len() == 1 && self.dialect == Dialect::PreScheme => {
                (Expr::boolean(is_and, span), self.expression(&tests[0]))
            }
            [last] => return Ok(self.expression(last)),
            [first, rest @ ..] => {
                (self.expression(first), self.nested(span, |this| this.connective(form, rest))?)
            }
        };
        Ok(if is_and {
            Expr::branch(first, rest, Expr::boolean(false, span), span)
        } else {
            self.either(first, rest, span)
        })
    }

    pub(super) fn case(&mut self, form: Use<'_>, key: &Syntax, written: &[Syntax]) -> Expansion {
        let key = self.expression(key).into();
        let (mut clauses, mut otherwise) = (Vec::new(), ExprKind::Unspecified.at(form.span));
        for (index, clause) in written.iter().enumerate() {
            if let Some(body) = self.else_clause(form, clause, &written[index + 1..])? {
                otherwise = body;
                break;
            }
            let [keys, body @ ..] = form.list(clause)? else { unreachable!("no clause is empty") };
            if body.is_empty() {
                return Err(form.malformed_at(clause.span, "this clause has no expression"));
            }
            let keys = form.list(keys)?.iter().map(|key| Ok((self.datum(key)?, key.span)));
            let keys = keys.collect::<Expansion<_>>()?;
            clauses.push(Clause { keys, body: self.sequence(body, clause.span) });
        }
        Ok(ExprKind::Case { key, clauses, otherwise: otherwise.into() }.at(form.span))
    }
}
