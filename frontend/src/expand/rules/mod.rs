//! `syntax-rules`: compiling a macro's definition, and rewriting its uses.
//!
//! Besides R5RS, patterns may follow an ellipsis, `_` matches anything, `(... ...)` stands for an
//! ellipsis, and another identifier may be named as the ellipsis, all as in R7RS.

mod pattern;
mod template;

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::keywords::Keyword;
use super::scopes::Meaning;
use super::{Expander, Expansion, Use};
use crate::diagnostics::Diagnostic;
use crate::limits;
use crate::read::{Identifier, Syntax};
use crate::source::Span;
use pattern::{Match, Matcher, Pattern};
use template::{Template, Transcriber};

pub(super) struct Macro {
    rules: Vec<Rule>,
    /// Where the identifiers of its templates get their meaning.
    scope: usize,
    span: Span,
}

struct Rule {
    pattern: Pattern,
    template: Template,
    variable_count: usize,
    /// The pattern variable at each place where the template has one.
    occurrences: Vec<usize>,
}

/// What is known while one rule is compiled.
struct RuleCompiler<'a> {
    literals: &'a [Identifier],
    ellipsis: Option<&'a Identifier>,
    /// The index of each pattern variable, and the number of ellipses that follow it.
    variables: FxHashMap<Identifier, (usize, usize)>,
    occurrences: Vec<usize>,
    /// Pieces of syntax compiled, which count against the limit as those of a use do.
    steps: usize,
}

impl RuleCompiler<'_> {
    fn is_ellipsis(&self, syntax: &Syntax) -> bool {
        syntax.as_identifier().is_some_and(|identifier| {
            !self.literals.contains(identifier)
                && self
                    .ellipsis
                    .map_or(&**identifier.name() == "...", |ellipsis| ellipsis == identifier)
        })
    }

    fn step(&mut self, span: Span) -> Expansion<()> {
        self.steps += 1;
        if self.steps > limits::EXPRESSIONS {
            Err(Diagnostic::error(span, "this macro is too large"))
        } else {
            Ok(())
        }
    }
}

impl Expander<'_> {
    /// Compiles the transformer of a macro that `definition` binds. A bad one ends expansion,
    /// since the uses of the macro could not be understood.
    pub(super) fn syntax_rules(
        &mut self,
        definition: Use<'_>,
        syntax: &Syntax,
        scope: usize,
    ) -> Expansion<Rc<Macro>> {
        let rules = match self.special_use(syntax) {
            Some(form) if form.keyword == Keyword::SyntaxRules => self.rules(form),
            _ => Err(definition.malformed_at(syntax.span, "expected `(syntax-rules ...)`")),
        };
        Ok(Rc::new(Macro {
            rules: rules.map_err(|error| self.give_up(error))?,
            scope,
            span: syntax.span,
        }))
    }

    fn rules(&mut self, form: Use<'_>) -> Expansion<Vec<Rule>> {
        let ellipsis = form.operands.first().and_then(Syntax::as_identifier);
        let [literals, rules @ ..] = &form.operands[usize::from(ellipsis.is_some())..] else {
            return Err(form.malformed());
        };
        let literals = form.list(literals)?.iter().map(|literal| form.identifier(literal).cloned());
        let literals = &literals.collect::<Expansion<Vec<_>>>()?;
        let rule = |rule: &Syntax| {
            let Some([pattern, template]) = rule.as_list() else {
                return Err(form.malformed_at(rule.span, "expected a pattern and a template"));
            };
            let ([_, operands @ ..], tail) = pattern.as_pairs() else {
                return Err(form.malformed_at(
                    pattern.span,
                    "expected a list that begins with the keyword or `_`",
                ));
            };
            let mut compiler = RuleCompiler {
                literals,
                ellipsis,
                variables: FxHashMap::default(),
                occurrences: Vec::new(),
                steps: 0,
            };
            let pattern = compiler.list_pattern(operands, tail, 0)?;
            let template = compiler.template(template)?;
            self.macro_steps += compiler.steps;
            Ok(Rule {
                pattern,
                template,
                variable_count: compiler.variables.len(),
                occurrences: compiler.occurrences,
            })
        };
        rules.iter().map(rule).collect()
    }

    /// Rewrites `syntax` until it is not the use of a macro. Each rewriting is a level of nesting.
    pub(super) fn expand_macros(&mut self, syntax: &Syntax) -> Expansion<Syntax> {
        let mut syntax = syntax.clone();
        while let Some(keyword) = syntax.as_pairs().0.first().and_then(Syntax::as_identifier)
            && let Some(Meaning::Macro(transformer)) = self.scopes.meaning(keyword)
        {
            let transformer = transformer.clone();
            let rewritten = self.rewrite(&transformer, keyword, &syntax)?;
            self.depth += 1;
            let is_too_deep = self.depth.max(rewritten.depth as usize) > limits::MACRO_NESTING;
            if is_too_deep || self.macro_steps > limits::MACRO_STEPS {
                let error = Diagnostic::error(
                    syntax.span,
                    format!("the expansion of the macro `{keyword}` does not end"),
                )
                .also(transformer.span, "its rules are here")
                .note(format!(
                    "macros may nest {} deep, and take {} steps in all",
                    limits::MACRO_NESTING,
                    limits::MACRO_STEPS
                ));
                return Err(self.give_up(error));
            }
            syntax = rewritten;
        }
        Ok(syntax)
    }

    fn rewrite(
        &mut self,
        transformer: &Macro,
        keyword: &Identifier,
        syntax: &Syntax,
    ) -> Expansion<Syntax> {
        let (items, tail) = syntax.as_pairs();
        for rule in &transformer.rules {
            let mut matches = vec![Match::default(); rule.variable_count];
            let mut matcher = Matcher {
                scopes: &self.scopes,
                scope: transformer.scope,
                steps: &mut self.macro_steps,
            };
            if matcher.list(&rule.pattern, (&items[1..], tail), syntax.span, &mut matches) {
                let mut transcriber = Transcriber {
                    matches: rule.occurrences.iter().map(|&variable| &matches[variable]).collect(),
                    aliases: FxHashMap::default(),
                    scope: transformer.scope,
                    span: syntax.span,
                    steps: &mut self.macro_steps,
                };
                return transcriber.transcribe(&rule.template);
            }
        }
        Err(Diagnostic::error(
            syntax.span,
            format!("no rule of the macro `{keyword}` matches this use"),
        )
        .also(transformer.span, "its rules are here"))
    }
}
