//! Prints Macro-Free PreScheme as source that compiles again to the same behaviour.

use std::fmt;

use cranelift_entity::SecondaryMap;

use super::{Binding, Expr, ExprKind, Form, Lambda, LocalId, Program};
use crate::print::layout::{Doc, Style, write_forms};
use crate::print::names::Names;
use crate::print::{self, Vocabulary};

impl fmt::Display for Program {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut names = Names::top_level();
        let vocabulary = &Vocabulary::new(&self.declarations, &mut names);
        let mut printer = Printer {
            program: self,
            vocabulary,
            names: names.inner(),
            locals: SecondaryMap::new(),
        };
        let mut forms: Vec<_> = vocabulary.definitions().collect();
        for form in &self.forms {
            forms.push(match form {
                Form::Define(global, value) => {
                    printer.definition(&vocabulary.globals[*global], value)
                }
                Form::Expression(expr) => printer.expr(expr),
            });
            printer.names = names.inner();
        }
        forms.extend(
            self.exports
                .iter()
                .map(|&it| print::export(&self.declarations.globals[it], &vocabulary.globals[it])),
        );
        forms.push(printer.expr(&self.result));
        write_forms(f, forms)
    }
}

struct Printer<'a> {
    program: &'a Program,
    vocabulary: &'a Vocabulary<'a>,
    /// The names within the current top-level form.
    names: Names<'a>,
    locals: SecondaryMap<LocalId, String>,
}

impl Printer<'_> {
    fn bind(&mut self, local: LocalId) -> Doc {
        self.locals[local] = self.names.fresh(&self.program.locals[local].text);
        Doc::atom(&self.locals[local])
    }

    fn definition(&mut self, name: &str, value: &Expr) -> Doc {
        match &value.kind {
            ExprKind::Lambda(lambda) => self.procedure(name, lambda),
            _ => print::define(name, self.expr(value)),
        }
    }

    fn procedure(&mut self, name: &str, lambda: &Lambda) -> Doc {
        let heading =
            Doc::form(name, Style::Filled, lambda.parameters.iter().map(|&local| self.bind(local)));
        let keyword = if lambda.is_integrable { "define-integrable" } else { "define" };
        print::with_body(keyword, heading, self.expr(&lambda.body)).broken()
    }

    fn exprs(&mut self, exprs: &[Expr]) -> Vec<Doc> {
        exprs.iter().map(|expr| self.expr(expr)).collect()
    }

    fn expr(&mut self, expr: &Expr) -> Doc {
        let vocabulary = self.vocabulary;
        match &expr.kind {
            ExprKind::Constant(constant) => vocabulary.constant(*constant),
            ExprKind::Local(local) => Doc::atom(&self.locals[*local]),
            ExprKind::Global(global) => Doc::atom(&vocabulary.globals[*global]),
            ExprKind::Set(global, value) => vocabulary.assignment(*global, self.expr(value)),
            ExprKind::Lambda(lambda) => {
                let parameters = Doc::list(
                    Style::Filled,
                    lambda.parameters.iter().map(|&local| self.bind(local)),
                );
                print::with_body("lambda", parameters, self.expr(&lambda.body))
            }
            ExprKind::Call { callee, arguments } => {
                print::call(self.expr(callee), self.exprs(arguments).into_iter())
            }
            ExprKind::Operate { operator, operands } => {
                vocabulary.operation(*operator, self.exprs(operands))
            }
            ExprKind::Let { bindings, body } => self.bindings(bindings, body),
            ExprKind::Begin(steps) => print::sequence(self.exprs(steps).into_iter()),
            ExprKind::If { test, consequent, alternative } => {
                print::conditional(self.expr(test), self.expr(consequent), self.expr(alternative))
            }
            ExprKind::Case { key, clauses, otherwise } => {
                let key = self.expr(key);
                let clauses: Vec<_> = clauses
                    .iter()
                    .map(|clause| (clause.keys.as_slice(), self.expr(&clause.body)))
                    .collect();
                vocabulary.case(key, clauses.into_iter(), self.expr(otherwise))
            }
        }
    }

    /// A `let*`, or internal definitions if there are procedures among the bindings.
    fn bindings(&mut self, bindings: &[Binding], body: &Expr) -> Doc {
        let values = bindings.iter().map(|binding| match binding {
            Binding::Value(local, value) if !matches!(value.kind, ExprKind::Lambda(_)) => {
                Some((*local, value))
            }
            _ => None,
        });
        if let Some(values) = values.collect::<Option<Vec<_>>>() {
            let (names, values): (Vec<_>, Vec<_>) = values
                .into_iter()
                .map(|(local, value)| (self.bind(local), self.expr(value)))
                .unzip();
            return print::binder(names.into_iter().zip(values).collect(), self.expr(body));
        }
        let mut steps = Vec::new();
        for binding in bindings {
            match binding {
                Binding::Value(local, value) => {
                    self.bind(*local);
                    steps.push(self.definition(&self.locals[*local].clone(), value));
                }
                Binding::Recursive(group) => {
                    group.iter().for_each(|(local, _)| _ = self.bind(*local));
                    steps.extend(group.iter().map(|(local, lambda)| {
                        self.procedure(&self.locals[*local].clone(), lambda)
                    }));
                }
            }
        }
        steps.push(self.expr(body));
        print::binder(Vec::new(), print::sequence(steps.into_iter()))
    }
}
