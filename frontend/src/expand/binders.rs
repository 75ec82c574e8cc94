//! The forms that bind: `lambda`, the `let` family and `do`.
//!
//! Each enters scopes freely; the expression that it is part of leaves them.

use super::keywords::Keyword;
use super::scopes::Meaning;
use super::tree::{Expr, ExprKind, Lambda, LocalId};
use super::{Expander, Expansion, Use};
use crate::Dialect;
use crate::diagnostics::Diagnostic;
use crate::read::{Identifier, Syntax};
use crate::source::Span;

/// One `(name value)` of a list of bindings.
struct Pair<'s> {
    name: &'s Identifier,
    span: Span,
    value: &'s Syntax,
    /// The step of a variable of `do`.
    step: Option<&'s Syntax>,
}

fn pairs<'s>(form: Use<'_>, bindings: &'s Syntax) -> Expansion<Vec<Pair<'s>>> {
    let pair = |binding: &'s Syntax| {
        let (name, value, step) = match binding.as_list() {
            Some([name, value]) => (name, value, None),
            Some([name, value, step]) if form.keyword == Keyword::Do => (name, value, Some(step)),
            _ => {
                return Err(form
                    .malformed_at(binding.span, "expected a name and its value, in parentheses"));
            }
        };
        Ok(Pair { name: form.identifier(name)?, span: name.span, value, step })
    };
    form.list(bindings)?.iter().map(pair).collect()
}

fn procedure(parameters: Vec<LocalId>, rest: Option<LocalId>, body: Expr, span: Span) -> Expr {
    ExprKind::Lambda(Box::new(Lambda { name: None, parameters, rest, body, is_integrable: false }))
        .at(span)
}

impl Expander<'_> {
    pub(super) fn lambda(
        &mut self,
        form: Use<'_>,
        (parameters, rest): (&[Syntax], Option<&Syntax>),
        body: &[Syntax],
    ) -> Expansion {
        if let (Some(rest), Dialect::PreScheme) = (rest, self.dialect) {
            return Err(Diagnostic::error(rest.span, "a procedure cannot have a rest parameter")
                .note("every PreScheme procedure takes a fixed number of arguments"));
        }
        self.scopes.enter();
        let mut bind =
            |parameter: &Syntax| Ok(self.bind_local(form.identifier(parameter)?, parameter.span));
        let parameters = parameters.iter().map(&mut bind).collect::<Expansion<_>>()?;
        let rest = rest.map(bind).transpose()?;
        Ok(procedure(parameters, rest, self.body(form, body)?, form.span))
    }

    fn values(&mut self, pairs: &[Pair<'_>]) -> Vec<Expr> {
        pairs.iter().map(|pair| self.expression(pair.value)).collect()
    }

    /// Binds the names in a new scope.
    fn variables(&mut self, pairs: &[Pair<'_>]) -> Vec<LocalId> {
        self.scopes.enter();
        pairs.iter().map(|pair| self.bind_local(pair.name, pair.span)).collect()
    }

    fn bindings(&self, variables: Vec<LocalId>, values: Vec<Expr>) -> Vec<(LocalId, Expr)> {
        let pairs = variables.into_iter().zip(values);
        pairs.map(|(local, value)| (local, value.named(&self.locals[local]))).collect()
    }

    pub(super) fn let_form(&mut self, form: Use<'_>) -> Expansion {
        let [first, rest @ ..] = form.operands else { return Err(form.malformed()) };
        if let (Some(name), [bindings, body @ ..]) = (first.as_identifier(), rest) {
            let pairs = pairs(form, bindings)?;
            let values = self.values(&pairs);
            self.scopes.enter();
            let name = self.bind_local(name, first.span);
            let (parameters, body) = (self.variables(&pairs), self.body(form, body)?);
            return Ok(self.enter_loop(name, procedure(parameters, None, body, form.span), values));
        }
        let pairs = pairs(form, first)?;
        let (values, variables) = (self.values(&pairs), self.variables(&pairs));
        Ok(Expr::bind(self.bindings(variables, values), self.body(form, rest)?, form.span))
    }

    /// `(letrec ((name procedure)) (name argument ...))`
    fn enter_loop(&self, name: LocalId, procedure: Expr, arguments: Vec<Expr>) -> Expr {
        let span = procedure.span;
        let body = Expr::call(ExprKind::Local(name).at(span), arguments, span).into();
        ExprKind::Letrec { bindings: self.bindings(vec![name], vec![procedure]), body }.at(span)
    }

    pub(super) fn let_star(
        &mut self,
        form: Use<'_>,
        bindings: &Syntax,
        body: &[Syntax],
    ) -> Expansion {
        let (mut variables, mut values) = (Vec::new(), Vec::new());
        for pair in pairs(form, bindings)?.chunks(1) {
            values.extend(self.values(pair));
            variables.extend(self.variables(pair));
        }
        Ok(Expr::bind(self.bindings(variables, values), self.body(form, body)?, form.span))
    }

    pub(super) fn letrec(
        &mut self,
        form: Use<'_>,
        bindings: &Syntax,
        body: &[Syntax],
    ) -> Expansion {
        let pairs = pairs(form, bindings)?;
        let (variables, values) = (self.variables(&pairs), self.values(&pairs));
        for value in &values {
            let is_allowed = matches!(value.kind, ExprKind::Lambda(_) | ExprKind::Unspecified);
            if self.dialect == Dialect::PreScheme && !is_allowed {
                self.report(
                    Diagnostic::error(value.span, "`letrec` can bind only procedures")
                        .label("expected a `lambda` expression")
                        .help("bind other values with `let` or an internal `define`"),
                );
            }
        }
        let (bindings, body) = (self.bindings(variables, values), self.body(form, body)?.into());
        Ok(ExprKind::Letrec { bindings: self.assigned_last(bindings), body }.at(form.span))
    }

    /// Scheme's `letrec` computes all its values before it assigns any; a continuation that
    /// re-enters one of them can tell. So `(x a) (y b)` becomes
    /// `(x (let ((s a) (t b)) (set! x s) (set! y t) x)) (y y)`.
    fn assigned_last(&mut self, bindings: Vec<(LocalId, Expr)>) -> Vec<(LocalId, Expr)> {
        let is_computed = |(_, value): &(_, Expr)| !matches!(value.kind, ExprKind::Lambda(_));
        if self.dialect == Dialect::PreScheme
            || bindings.iter().filter(|b| is_computed(b)).count() < 2
        {
            return bindings;
        }
        let (mut computed, mut procedures): (Vec<_>, Vec<_>) =
            bindings.into_iter().partition(is_computed);
        let (mut values, mut steps) = (Vec::new(), Vec::new());
        for (local, value) in &mut computed {
            let (holder, span) = (self.temporary("value", value.span), value.span);
            values.push((holder, std::mem::replace(value, ExprKind::Local(*local).at(span))));
            steps
                .push(ExprKind::SetLocal(*local, ExprKind::Local(holder).at(span).into()).at(span));
        }
        let first = &mut computed[0].1;
        steps.push(first.clone());
        *first = Expr::bind(values, Expr::sequence(steps, first.span), first.span);
        procedures.extend(computed);
        procedures
    }

    pub(super) fn let_syntax(
        &mut self,
        form: Use<'_>,
        bindings: &Syntax,
        body: &[Syntax],
    ) -> Expansion {
        let scope = self.scopes.innermost() + usize::from(form.keyword == Keyword::LetrecSyntax);
        let pairs = pairs(form, bindings)?;
        let transformers = pairs.iter().map(|pair| self.syntax_rules(form, pair.value, scope));
        let transformers = transformers.collect::<Expansion<Vec<_>>>()?;
        self.scopes.enter();
        for (pair, transformer) in pairs.iter().zip(transformers) {
            self.bind(pair.name, Meaning::Macro(transformer), pair.span);
        }
        self.body(form, body)
    }

    pub(super) fn do_loop(
        &mut self,
        form: Use<'_>,
        variables: &Syntax,
        exit: &Syntax,
        commands: &[Syntax],
    ) -> Expansion {
        let (pairs, span) = (pairs(form, variables)?, form.span);
        let Some([test, results @ ..]) = exit.as_list() else {
            return Err(form.malformed_at(exit.span, "expected a list that begins with the test"));
        };
        let (values, parameters) = (self.values(&pairs), self.variables(&pairs));
        let name = self.temporary("loop", span);
        let steps = pairs.iter().zip(&parameters).map(|(pair, &local)| match pair.step {
            Some(step) => self.expression(step),
            None => ExprKind::Local(local).at(pair.span),
        });
        let again = Expr::call(ExprKind::Local(name).at(span), steps.collect(), span);
        let (test, result) = (self.expression(test), self.sequence(results, exit.span));
        let mut commands = self.expressions(commands);
        commands.push(again);
        let body = Expr::branch(test, result, Expr::sequence(commands, span), span);
        Ok(self.enter_loop(name, procedure(parameters, None, body, span), values))
    }
}
