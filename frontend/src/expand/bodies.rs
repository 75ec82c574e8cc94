//! The top level and bodies: sequences in which definitions may stand.
//!
//! A first pass expands only as much as shows what is defined, and binds it. The second expands
//! the expressions, each of which can therefore refer to any of the definitions.

use std::rc::Rc;

use super::keywords::Keyword;
use super::scopes::Meaning;
use super::tree::{Datum, Expr, ExprKind, Form, Global, LocalId, Origin, VariableId};
use super::{Expander, Expansion, Use};
use crate::Dialect;
use crate::declarations::Name;
use crate::diagnostics::Diagnostic;
use crate::read::{Identifier, Syntax};
use crate::source::Span;

/// What the first pass leaves for the second. `V` is the kind of variable that is defined.
enum Item<V> {
    Definition(V, Keyword, Syntax),
    Expression(Syntax),
    /// A definition that is complete and needs no code.
    Declaration(Span),
    Export(Syntax),
    /// A form for which an error has been reported.
    Mistake(Span),
}

/// A place where definitions may stand.
struct Context<'a, V> {
    define: fn(&mut Expander<'a>, &Identifier, Span) -> V,
    is_top_level: bool,
    items: Vec<Item<V>>,
}

impl<'a> Expander<'a> {
    pub(super) fn top_level(&mut self, data: &[Syntax]) -> Vec<Form> {
        let mut context =
            Context { define: Self::define_global, is_top_level: true, items: Vec::new() };
        self.scan(data, &mut context);
        let mut forms = Vec::new();
        for item in &context.items {
            match item {
                Item::Definition(variable, keyword, syntax) => {
                    let value = self.defined_value(*keyword, syntax);
                    forms.push(Form::Define(*variable, value.named(&self.globals[*variable].name)));
                }
                Item::Expression(syntax) => forms.push(Form::Expression(self.expression(syntax))),
                Item::Export(syntax) => match self.export(use_of(Keyword::DefineExport, syntax)) {
                    Ok(definition) => forms.push(definition),
                    Err(error) => self.report(error),
                },
                Item::Mistake(span) => {
                    forms.push(Form::Expression(ExprKind::Unspecified.at(*span)))
                }
                Item::Declaration(_) => {}
            }
        }
        if let (Dialect::PreScheme, Some(Item::Declaration(span))) =
            (self.dialect, context.items.last())
        {
            // The expression before it is not the program's last form, so it is not the status.
            forms.push(Form::Expression(ExprKind::Unspecified.at(*span)));
        }
        forms
    }

    /// The body of `form`, in a scope of its own.
    pub(super) fn body(&mut self, form: Use<'_>, data: &[Syntax]) -> Expansion {
        self.scopes.enter();
        let mut context =
            Context { define: Self::bind_local, is_top_level: false, items: Vec::new() };
        self.scan(data, &mut context);
        let (mut bindings, mut steps): (Vec<(LocalId, Expr)>, Vec<Expr>) = Default::default();
        for item in &context.items {
            match item {
                Item::Definition(local, keyword, syntax) => {
                    for step in steps.drain(..) {
                        bindings.push((self.temporary("_", step.span), step));
                    }
                    let value = self.defined_value(*keyword, syntax);
                    bindings.push((*local, value.named(&self.locals[*local])));
                }
                Item::Expression(syntax) | Item::Export(syntax) => {
                    steps.push(self.expression(syntax))
                }
                Item::Mistake(span) => steps.push(ExprKind::Unspecified.at(*span)),
                Item::Declaration(_) => {}
            }
        }
        if steps.is_empty() {
            let message =
                format!("the body of this `{}` does not end in an expression", form.keyword.name());
            return Err(Diagnostic::error(form.span, message));
        }
        let body = Expr::sequence(steps, form.span);
        Ok(if bindings.is_empty() {
            body
        } else {
            ExprKind::Letrec { bindings, body: body.into() }.at(form.span)
        })
    }

    fn scan<V>(&mut self, data: &[Syntax], context: &mut Context<'a, V>) {
        for datum in data {
            if self.has_given_up {
                return;
            }
            if let Err(error) = self.nested(datum.span, |this| this.scan_one(datum, context)) {
                self.report(error);
                context.items.push(Item::Mistake(datum.span));
            }
        }
    }

    fn scan_one<V>(&mut self, datum: &Syntax, context: &mut Context<'a, V>) -> Expansion<()> {
        let syntax = self.expand_macros(datum)?;
        let Some(form) = self.special_use(&syntax) else {
            context.items.push(Item::Expression(syntax));
            return Ok(());
        };
        match (form.keyword, form.operands) {
            (Keyword::Begin, data) => self.scan(data, context),
            (Keyword::Include, _) => {
                let data = self.include(form)?;
                self.scan(&data, context);
            }
            (Keyword::Define | Keyword::DefineIntegrable, [target, ..]) => {
                let name = target.as_pairs().0.first().unwrap_or(target);
                let variable = (context.define)(self, form.identifier(name)?, name.span);
                context.items.push(Item::Definition(variable, form.keyword, syntax.clone()));
            }
            (Keyword::DefineSyntax, [name, rules]) => {
                let transformer = self.syntax_rules(form, rules, self.scopes.innermost())?;
                let meaning = Meaning::Macro(transformer.clone());
                if context.is_top_level && self.dialect == Dialect::Scheme {
                    self.scopes.bind(form.identifier(name)?, meaning, name.span);
                    self.top_level_macros.push((syntax.clone(), transformer));
                } else {
                    self.bind(form.identifier(name)?, meaning, name.span);
                }
                context.items.push(Item::Declaration(form.span));
            }
            (Keyword::Define | Keyword::DefineIntegrable | Keyword::DefineSyntax, _) => {
                return Err(form.malformed());
            }
            (Keyword::DefineRecordType, _) if context.is_top_level => {
                self.record_type(form).map_err(|error| self.give_up(error))?;
                context.items.push(Item::Declaration(form.span));
            }
            (Keyword::DefineExport, _) => context.items.push(Item::Export(syntax)),
            _ => context.items.push(Item::Expression(syntax)),
        }
        Ok(())
    }

    /// `(NAME RULES)` for each top-level macro that its name still means.
    pub(super) fn macros_in_force(&mut self) -> Vec<(Datum, Span)> {
        let mut macros = Vec::new();
        for (definition, transformer) in std::mem::take(&mut self.top_level_macros) {
            let operands = &definition.as_pairs().0[1..];
            let meaning = operands[0].as_identifier().and_then(|name| self.scopes.meaning(name));
            if matches!(meaning, Some(Meaning::Macro(other)) if Rc::ptr_eq(other, &transformer))
                && let Ok(data) = self.data(operands)
            {
                macros.push((Datum::List(data), definition.span));
            }
        }
        macros
    }

    pub(super) fn define_global(&mut self, identifier: &Identifier, span: Span) -> VariableId {
        if self.dialect == Dialect::Scheme {
            let global = self.global_named(identifier.name(), self.origin, span);
            self.scopes.bind(identifier, Meaning::Global(global), span);
            return global;
        }
        let global = self.hidden_global(Name { text: identifier.to_string(), span });
        self.bind(identifier, Meaning::Global(global), span);
        global
    }

    /// A top-level variable that no identifier refers to yet.
    pub(super) fn hidden_global(&mut self, name: Name) -> VariableId {
        self.globals.push(Global { name, origin: Origin::Program })
    }

    fn defined_value(&mut self, keyword: Keyword, definition: &Syntax) -> Expr {
        let form = use_of(keyword, definition);
        self.recovering(form.span, |this| {
            let mut value = match (form.operands[0].as_pairs(), &form.operands[1..]) {
                (([_, parameters @ ..], rest), body) => {
                    this.lambda(form, (parameters, rest), body)?
                }
                (_, [value]) => this.expression(value),
                _ => return Err(form.malformed()),
            };
            match &mut value.kind {
                ExprKind::Lambda(lambda) => {
                    lambda.is_integrable = keyword == Keyword::DefineIntegrable
                }
                ExprKind::Unspecified => {}
                _ if keyword == Keyword::Define => {}
                _ => this.report(
                    Diagnostic::error(
                        value.span,
                        "`define-integrable` can define only a procedure",
                    )
                    .label("expected a `lambda` expression")
                    .help("use `define`; a constant is substituted anyway"),
                ),
            }
            Ok(value)
        })
    }
}

/// The use that the first pass recognised, whatever its keyword has since come to mean.
fn use_of(keyword: Keyword, syntax: &Syntax) -> Use<'_> {
    Use { keyword, operands: &syntax.as_pairs().0[1..], span: syntax.span }
}
