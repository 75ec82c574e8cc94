//! The hygienic expander, for both PreScheme and Scheme: files in, a core [`tree`] out.
//!
//! Derived forms are built directly as trees, so no binding of the user's can disturb them. A bad
//! expression is reported and stands as unspecified, so that one run finds many errors. No tree is
//! deeper than a small multiple of the limit on nesting.

mod binders;
mod bodies;
mod conditionals;
mod files;
pub(crate) mod keywords;
mod quotation;
mod rules;
mod scopes;
pub(crate) mod systems;
pub mod tree;

use std::path::Path;
use std::rc::Rc;

use cranelift_entity::{PrimaryMap, SecondaryMap};
use rustc_hash::FxHashMap;

use crate::declarations::Name;
use crate::diagnostics::{Diagnostic, Diagnostics, most_similar};
use crate::read::{Identifier, Symbols, Syntax, SyntaxKind};
use crate::scopes::Author;
use crate::source::{SourceMap, Span};
use crate::{Dialect, limits};
use keywords::Keyword;
use scopes::{Meaning, Scopes};
use systems::Systems;
use tree::{Expr, ExprKind, Form, Global, LocalId, Origin, Program, VariableId};

/// Expands an R5RS program and its library. Neither sees the other's macros.
/// Returns `None` after reporting errors.
pub fn scheme(
    library: &Path,
    program: &Path,
    sources: &mut SourceMap,
    diagnostics: &mut Diagnostics,
) -> Option<Program> {
    let mut expander = Expander::new(Dialect::Scheme, sources, diagnostics);
    let library = expander.file(library, Origin::Library);
    let program = expander.file(program, Origin::Program);
    let macros = expander.macros_in_force();
    let Expander { globals, locals, authors, .. } = expander;
    let program = Program { globals, locals, authors, library, program, macros };
    (!diagnostics.has_errors()).then_some(program)
}

/// Expands a PreScheme program, in which each of `operators` is a variable of the library.
/// The result may stand for a program with errors; there is none if some of it went unread.
pub(crate) fn prescheme<'a>(
    path: &Path,
    operators: impl Iterator<Item = &'a str>,
    sources: &mut SourceMap,
    diagnostics: &mut Diagnostics,
) -> Option<(Program, Systems)> {
    let mut expander = Expander::new(Dialect::PreScheme, sources, diagnostics);
    for name in operators {
        let symbol = expander.symbols.intern(name);
        let variable = expander.global_named(symbol.name(), Origin::Library, Span::default());
        expander.scopes.bind(&symbol, Meaning::Global(variable), Span::default());
    }
    let program = expander.file(path, Origin::Program);
    let Expander { globals, locals, authors, systems, has_given_up, .. } = expander;
    let (library, macros) = Default::default();
    let program = Program { globals, locals, authors, library, program, macros };
    (!has_given_up).then_some((program, systems))
}

type Expansion<T = Expr> = Result<T, Diagnostic>;

/// A use of a special form.
#[derive(Clone, Copy)]
struct Use<'a> {
    keyword: Keyword,
    operands: &'a [Syntax],
    span: Span,
}

impl Use<'_> {
    fn malformed(&self) -> Diagnostic {
        self.malformed_at(self.span, "")
    }

    fn malformed_at(&self, span: Span, label: &str) -> Diagnostic {
        Diagnostic::error(span, format!("malformed `{}`", self.keyword.name()))
            .label(label)
            .note(format!("the form is {}", self.keyword.shape()))
    }

    fn list<'s>(&self, part: &'s Syntax) -> Expansion<&'s [Syntax]> {
        part.as_list().ok_or_else(|| self.malformed_at(part.span, "expected a list"))
    }

    fn identifier<'s>(&self, part: &'s Syntax) -> Expansion<&'s Identifier> {
        part.as_identifier().ok_or_else(|| self.malformed_at(part.span, "expected a name"))
    }
}

struct Expander<'a> {
    dialect: Dialect,
    /// Whose text is being expanded.
    origin: Origin,
    sources: &'a mut SourceMap,
    diagnostics: &'a mut Diagnostics,
    symbols: Symbols,
    scopes: Scopes,
    includes: files::Includes,
    systems: Systems,
    globals: PrimaryMap<VariableId, Global>,
    globals_by_name: FxHashMap<(Rc<str>, Origin), VariableId>,
    locals: PrimaryMap<LocalId, Name>,
    authors: SecondaryMap<LocalId, Author>,
    /// Each `define-syntax` at the top level of a Scheme program, and the macro that it made.
    top_level_macros: Vec<(Syntax, Rc<rules::Macro>)>,
    depth: usize,
    size: usize,
    macro_steps: usize,
    /// Set by an error after which others would mislead.
    has_given_up: bool,
}

impl<'a> Expander<'a> {
    fn new(dialect: Dialect, sources: &'a mut SourceMap, diagnostics: &'a mut Diagnostics) -> Self {
        let (mut symbols, mut scopes) = (Symbols::default(), Scopes::default());
        for &keyword in Keyword::ALL.iter().filter(|keyword| keyword.is_in(dialect)) {
            scopes.bind(
                &symbols.intern(keyword.name()),
                Meaning::Keyword(keyword),
                Span::default(),
            );
        }
        Expander {
            dialect,
            origin: Origin::Program,
            sources,
            diagnostics,
            symbols,
            scopes,
            includes: files::Includes::default(),
            systems: Systems::default(),
            globals: PrimaryMap::new(),
            globals_by_name: FxHashMap::default(),
            locals: PrimaryMap::new(),
            authors: SecondaryMap::new(),
            top_level_macros: Vec::new(),
            depth: 0,
            size: 0,
            macro_steps: 0,
            has_given_up: false,
        }
    }

    /// Expands a file in a scope of its own, just inside that of the keywords and operators.
    fn file(&mut self, path: &Path, origin: Origin) -> Vec<Form> {
        self.origin = origin;
        self.scopes.return_to(0);
        self.scopes.enter();
        let data = self.read_file(path, None);
        match self.dialect {
            Dialect::PreScheme => self.top_level(&data),
            // Scheme may redefine a name, so each form sees only what came before it.
            Dialect::Scheme => data.chunks(1).flat_map(|datum| self.top_level(datum)).collect(),
        }
    }

    fn report(&mut self, error: Diagnostic) {
        if !self.has_given_up {
            self.diagnostics.report(error);
            self.has_given_up = self.diagnostics.is_full();
        }
    }

    /// Reports an error that ends expansion. It is returned only to unwind with.
    fn give_up(&mut self, error: Diagnostic) -> Diagnostic {
        self.report(error.clone());
        self.has_given_up = true;
        error
    }

    /// Accounts for one more node of the tree, one level further in.
    fn descend(&mut self, span: Span) -> Expansion<()> {
        self.depth += 1;
        self.size += 1;
        if self.depth > limits::NESTING {
            return Err(self.give_up(limits::too_deep(span)));
        }
        if self.size > limits::EXPRESSIONS {
            let error =
                Diagnostic::error(span, "the program is too large once its macros are expanded");
            return Err(self
                .give_up(error.note(format!("the limit is {} expressions", limits::EXPRESSIONS))));
        }
        Ok(())
    }

    /// Runs `expand` one level further in, and leaves whatever scopes it enters.
    fn nested<T>(
        &mut self,
        span: Span,
        expand: impl FnOnce(&mut Self) -> Expansion<T>,
    ) -> Expansion<T> {
        let (depth, scope) = (self.depth, self.scopes.innermost());
        let result = self.descend(span).and_then(|()| expand(self));
        self.scopes.return_to(scope);
        self.depth = depth;
        result
    }

    fn recovering(&mut self, span: Span, expand: impl FnOnce(&mut Self) -> Expansion) -> Expr {
        if !self.has_given_up {
            match self.nested(span, expand) {
                Ok(expr) => return expr,
                Err(error) => self.report(error),
            }
        }
        ExprKind::Unspecified.at(span)
    }

    fn expression(&mut self, syntax: &Syntax) -> Expr {
        self.recovering(syntax.span, |this| {
            let syntax = this.expand_macros(syntax)?;
            let span = syntax.span;
            match &syntax.kind {
                SyntaxKind::Identifier(identifier) => Ok(this.variable(identifier, span)?.at(span)),
                SyntaxKind::Literal(_) | SyntaxKind::Vector(_) => this.quotation(&syntax, span),
                SyntaxKind::Dotted(_) => {
                    Err(Diagnostic::error(span, "a dotted list is not an expression"))
                }
                SyntaxKind::List(items) => match (this.special_use(&syntax), &**items) {
                    (Some(form), _) => this.special_form(form),
                    (None, []) => Err(Diagnostic::error(span, "`()` is not an expression")
                        .label("a call needs a procedure")),
                    (None, [callee, arguments @ ..]) => {
                        Ok(Expr::call(this.expression(callee), this.expressions(arguments), span))
                    }
                },
            }
        })
    }

    fn expressions(&mut self, forms: &[Syntax]) -> Vec<Expr> {
        forms.iter().map(|form| self.expression(form)).collect()
    }

    fn sequence(&mut self, forms: &[Syntax], span: Span) -> Expr {
        Expr::sequence(self.expressions(forms), span)
    }

    fn keyword(&self, syntax: &Syntax) -> Option<Keyword> {
        match self.scopes.meaning(syntax.as_identifier()?)? {
            Meaning::Keyword(keyword) => Some(*keyword),
            _ => None,
        }
    }

    fn special_use<'s>(&self, syntax: &'s Syntax) -> Option<Use<'s>> {
        let (head, operands) = syntax.as_list()?.split_first()?;
        Some(Use { keyword: self.keyword(head)?, operands, span: syntax.span })
    }

    fn special_form(&mut self, form: Use<'_>) -> Expansion {
        let (name, span) = (form.keyword.name(), form.span);
        match (form.keyword, form.operands) {
            (Keyword::Quote, [datum]) => self.quotation(datum, span),
            (Keyword::Quasiquote, [template]) => self.quasiquotation(template, span),
            (Keyword::Lambda, [formals, body @ ..]) => self.lambda(form, formals.as_pairs(), body),
            (Keyword::Set, [target, value]) => self.assignment(form, target, value),
            (Keyword::Begin, steps @ [_, ..]) => Ok(self.sequence(steps, span)),
            (Keyword::Let, _) => self.let_form(form),
            (Keyword::LetStar, [bindings, body @ ..]) => self.let_star(form, bindings, body),
            (Keyword::Letrec, [bindings, body @ ..]) => self.letrec(form, bindings, body),
            (Keyword::LetSyntax | Keyword::LetrecSyntax, [bindings, body @ ..]) => {
                self.let_syntax(form, bindings, body)
            }
            (Keyword::Do, [variables, exit, commands @ ..]) => {
                self.do_loop(form, variables, exit, commands)
            }
            (Keyword::If | Keyword::When | Keyword::Unless, [test, rest @ ..]) => {
                self.conditional(form, test, rest)
            }
            (Keyword::Cond, clauses @ [_, ..]) => self.cond(form, clauses),
            (Keyword::Case, [key, clauses @ ..]) => self.case(form, key, clauses),
            (Keyword::And | Keyword::Or, tests) => self.connective(form, tests),
            (Keyword::Delay, [promised]) => {
                let thunk = self.lambda(form, (&[], None), std::slice::from_ref(promised))?;
                Ok(self.library_call("make-promise", vec![thunk], span))
            }
            (Keyword::Include, _) => {
                let data = self.include(form)?;
                Ok(self.sequence(&data, span))
            }
            (Keyword::External, [name, signature]) => self.external(form, name, signature),
            (Keyword::Define | Keyword::DefineIntegrable | Keyword::DefineSyntax, _) => {
                Err(Diagnostic::error(
                    span,
                    format!("`{name}` is not allowed where an expression is expected"),
                )
                .note("a definition belongs at top level, or in the body of a `lambda` or `let`"))
            }
            (Keyword::DefineRecordType | Keyword::DefineExport, _) => {
                Err(Diagnostic::error(span, format!("`{name}` is allowed only at top level")))
            }
            (
                Keyword::Else
                | Keyword::Arrow
                | Keyword::SyntaxRules
                | Keyword::Unquote
                | Keyword::UnquoteSplicing,
                _,
            ) => Err(Diagnostic::error(span, format!("`{name}` is out of place"))
                .note(format!("it belongs in {}", form.keyword.shape()))),
            _ => Err(form.malformed()),
        }
    }

    fn assignment(&mut self, form: Use<'_>, target: &Syntax, value: &Syntax) -> Expansion {
        let value = self.expression(value).into();
        Ok(match self.variable(form.identifier(target)?, target.span)? {
            ExprKind::Local(local) => ExprKind::SetLocal(local, value).at(form.span),
            ExprKind::Global(global) => ExprKind::SetGlobal(global, value).at(form.span),
            _ => unreachable!("a variable is local or global"),
        })
    }

    fn variable(&mut self, identifier: &Identifier, span: Span) -> Expansion<ExprKind> {
        let resolution = self.scopes.resolve(identifier);
        match (resolution.binding.map(|binding| &binding.meaning), self.dialect) {
            (Some(Meaning::Local(local)), _) => Ok(ExprKind::Local(*local)),
            (Some(Meaning::Global(global)), Dialect::PreScheme) => Ok(ExprKind::Global(*global)),
            (Some(Meaning::Global(_)) | None, Dialect::Scheme) => {
                Ok(ExprKind::Global(self.global_named(identifier.name(), self.origin, span)))
            }
            (None, Dialect::PreScheme) => Err(self.unbound(identifier, span)),
            (Some(Meaning::Keyword(_) | Meaning::Macro(_)), _) => {
                Err(Diagnostic::error(span, format!("`{identifier}` is syntax, not a variable")))
            }
        }
    }

    fn unbound(&self, identifier: &Identifier, span: Span) -> Diagnostic {
        let error = Diagnostic::error(span, format!("unbound variable `{identifier}`"))
            .label("not defined in this scope");
        let advice = match &**identifier.name() {
            "display" => "use `write` for a string, or `write-int` or `write-char`",
            "cons" | "car" | "cdr" | "list" | "pair?" | "null?" => {
                "PreScheme has no lists; use a vector or `define-record-type`"
            }
            "eqv?" | "equal?" => "use `eq?`, which compares any two words",
            "/" => "use `quotient`",
            "error" => "use `(err STATUS MESSAGE)`",
            "vector-length" => "a vector does not know its length; keep it in a variable",
            name => return error.suggest(most_similar(name, self.scopes.visible_names())),
        };
        error.help(advice)
    }

    fn global_named(&mut self, name: &Rc<str>, origin: Origin, span: Span) -> VariableId {
        let global = || Global { name: Name { text: name.to_string(), span }, origin };
        *self
            .globals_by_name
            .entry((name.clone(), origin))
            .or_insert_with(|| self.globals.push(global()))
    }

    fn library_call(&mut self, name: &str, arguments: Vec<Expr>, span: Span) -> Expr {
        let procedure = self.global_named(&name.into(), Origin::Library, span);
        Expr::call(ExprKind::Global(procedure).at(span), arguments, span)
    }

    /// A variable that no identifier refers to.
    fn temporary(&mut self, name: &str, span: Span) -> LocalId {
        self.locals.push(Name { text: name.to_owned(), span })
    }

    /// Binds in the innermost scope, where the name must be new.
    fn bind(&mut self, identifier: &Identifier, meaning: Meaning, span: Span) {
        if let Some(first) = self.scopes.bind(identifier, meaning, span) {
            let error = Diagnostic::error(span, format!("`{identifier}` is defined twice"));
            self.report(error.label("defined again here").also(first.span, "first defined here"));
        }
    }

    fn bind_local(&mut self, identifier: &Identifier, span: Span) -> LocalId {
        let local = self.temporary(identifier.name(), span);
        self.authors[local] =
            if identifier.generation() == 0 { Author::User } else { Author::Macro };
        self.bind(identifier, Meaning::Local(local), span);
        local
    }
}
