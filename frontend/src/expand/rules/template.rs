//! Templates, and filling them in.
//!
//! An identifier that a template introduces becomes a new alias at each use of the macro. A list
//! that it builds takes the position of the use, so that messages point at the user's line.

use rustc_hash::FxHashMap;

use super::RuleCompiler;
use super::pattern::Match;
use crate::diagnostics::Diagnostic;
use crate::expand::Expansion;
use crate::limits;
use crate::read::{Identifier, Syntax, SyntaxKind};
use crate::source::Span;

pub(super) enum Template {
    /// An occurrence of a pattern variable.
    Variable(usize),
    Atom(Syntax),
    List(Vec<Element>, Option<Box<Template>>),
    Vector(Vec<Element>),
}

pub(super) struct Element {
    template: Template,
    /// For each ellipsis after the template, outermost first, the occurrences that it repeats.
    repetitions: Vec<Vec<usize>>,
}

/// The ellipses around a part of a template, outermost first, with the occurrences found for each.
type Repetitions = Vec<Vec<usize>>;

impl RuleCompiler<'_> {
    pub(super) fn template(&mut self, syntax: &Syntax) -> Expansion<Template> {
        self.part(syntax, &mut Vec::new(), false)
    }

    /// Within `(... template)`, `is_escaped` holds and an ellipsis is an ordinary identifier.
    fn part(
        &mut self,
        syntax: &Syntax,
        around: &mut Repetitions,
        is_escaped: bool,
    ) -> Expansion<Template> {
        self.step(syntax.span)?;
        match (&syntax.kind, syntax.as_pairs()) {
            _ if !is_escaped && self.is_ellipsis(syntax) => Err(Diagnostic::error(
                syntax.span,
                "this ellipsis follows nothing that it could repeat",
            )),
            (SyntaxKind::Identifier(name), _) if self.variables.contains_key(name) => {
                let (variable, ellipses) = self.variables[name];
                let index = self.occurrences.len();
                self.occurrences.push(variable);
                let Some(outermost) = around.len().checked_sub(ellipses) else {
                    return Err(Diagnostic::error(
                        syntax.span,
                        format!("`{name}` needs an ellipsis after it, as in its pattern"),
                    ));
                };
                around[outermost..].iter_mut().for_each(|occurrences| occurrences.push(index));
                Ok(Template::Variable(index))
            }
            (SyntaxKind::Identifier(_) | SyntaxKind::Literal(_), _) => {
                Ok(Template::Atom(syntax.clone()))
            }
            (SyntaxKind::Vector(items), _) => {
                Ok(Template::Vector(self.elements(items, around, is_escaped)?))
            }
            (_, ([escape, template], None)) if !is_escaped && self.is_ellipsis(escape) => {
                self.part(template, around, true)
            }
            (_, (items, tail)) => {
                let elements = self.elements(items, around, is_escaped)?;
                let tail = tail.map(|tail| self.part(tail, around, is_escaped)).transpose()?;
                Ok(Template::List(elements, tail.map(Box::new)))
            }
        }
    }

    fn elements(
        &mut self,
        mut items: &[Syntax],
        around: &mut Repetitions,
        is_escaped: bool,
    ) -> Expansion<Vec<Element>> {
        let mut elements = Vec::new();
        while let [item, rest @ ..] = items {
            let ellipses =
                rest.iter().take_while(|next| !is_escaped && self.is_ellipsis(next)).count();
            let outer = around.len();
            around.resize(outer + ellipses, Vec::new());
            let template = self.part(item, around, is_escaped)?;
            let repetitions = around.split_off(outer);
            if repetitions.iter().any(Vec::is_empty) {
                return Err(Diagnostic::error(
                    item.span,
                    "an ellipsis follows this, but nothing in it repeats",
                ));
            }
            elements.push(Element { template, repetitions });
            items = &rest[ellipses..];
        }
        Ok(elements)
    }
}

pub(super) struct Transcriber<'a> {
    /// What each occurrence of a variable stands for in the current repetition.
    pub matches: Vec<&'a Match>,
    pub aliases: FxHashMap<Identifier, Identifier>,
    /// The scope of the macro's definition.
    pub scope: usize,
    /// The use of the macro.
    pub span: Span,
    pub steps: &'a mut usize,
}

impl Transcriber<'_> {
    pub fn transcribe(&mut self, template: &Template) -> Expansion<Syntax> {
        *self.steps += 1;
        Ok(match template {
            Template::Variable(index) => match self.matches[*index] {
                Match::One(syntax) => syntax.clone(),
                Match::Many(_) => unreachable!("a variable has as many ellipses as in its pattern"),
            },
            Template::Atom(Syntax { kind: SyntaxKind::Identifier(name), span, .. }) => {
                *self.steps += name.generation();
                let alias =
                    self.aliases.entry(name.clone()).or_insert_with(|| name.alias(self.scope));
                Syntax::new(SyntaxKind::Identifier(alias.clone()), *span)
            }
            Template::Atom(literal) => literal.clone(),
            Template::List(elements, tail) => {
                let items = self.elements(elements)?;
                let tail = tail.as_ref().map(|tail| self.transcribe(tail)).transpose()?;
                *self.steps += tail.as_ref().map_or(0, |tail| tail.as_pairs().0.len());
                Syntax::list(items, tail, self.span)
            }
            Template::Vector(elements) => {
                Syntax::new(SyntaxKind::Vector(self.elements(elements)?.into()), self.span)
            }
        })
    }

    fn elements(&mut self, elements: &[Element]) -> Expansion<Vec<Syntax>> {
        let mut items = Vec::with_capacity(elements.len());
        for element in elements {
            self.repeat(&element.template, &element.repetitions, &mut items)?;
        }
        Ok(items)
    }

    fn repeat(
        &mut self,
        template: &Template,
        repetitions: &[Vec<usize>],
        items: &mut Vec<Syntax>,
    ) -> Expansion<()> {
        let [occurrences, inner @ ..] = repetitions else {
            items.push(self.transcribe(template)?);
            return Ok(());
        };
        let wholes: Vec<_> = occurrences.iter().map(|&index| self.matches[index]).collect();
        let count = wholes[0].repetitions().len();
        if wholes.iter().any(|whole| whole.repetitions().len() != count)
            && *self.steps <= limits::MACRO_STEPS
        {
            return Err(Diagnostic::error(
                self.span,
                "sequences that this macro repeats together differ in length",
            ));
        }
        for round in 0..count {
            if *self.steps > limits::MACRO_STEPS {
                break;
            }
            for (&index, whole) in occurrences.iter().zip(&wholes) {
                self.matches[index] = &whole.repetitions()[round];
            }
            self.repeat(template, inner, items)?;
        }
        for (&index, whole) in occurrences.iter().zip(wholes) {
            self.matches[index] = whole;
        }
        Ok(())
    }
}
