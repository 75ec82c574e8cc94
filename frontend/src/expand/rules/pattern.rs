//! Patterns, and matching a macro's use against them.

use std::ops::Range;

use super::RuleCompiler;
use crate::diagnostics::Diagnostic;
use crate::expand::Expansion;
use crate::expand::scopes::Scopes;
use crate::limits;
use crate::read::{Identifier, Literal, Syntax, SyntaxKind};
use crate::source::Span;

pub(super) enum Pattern {
    Anything,
    Variable(usize),
    Keyword(Identifier),
    Literal(Literal),
    List(Box<Sequence>),
    Vector(Box<Pattern>),
}

#[derive(Default)]
pub(super) struct Sequence {
    before: Vec<Pattern>,
    /// The pattern before the ellipsis, and the variables in it.
    repeated: Option<(Pattern, Range<usize>)>,
    after: Vec<Pattern>,
    tail: Option<Pattern>,
}

/// What a pattern variable matched: one level of `Many` for each ellipsis that follows it.
#[derive(Clone)]
pub(super) enum Match {
    One(Syntax),
    Many(Vec<Match>),
}

impl Default for Match {
    fn default() -> Self {
        Match::Many(Vec::new())
    }
}

impl Match {
    pub fn repetitions(&self) -> &[Match] {
        match self {
            Match::Many(repetitions) => repetitions,
            Match::One(_) => &[],
        }
    }
}

impl RuleCompiler<'_> {
    fn pattern(&mut self, syntax: &Syntax, ellipses: usize) -> Expansion<Pattern> {
        self.step(syntax.span)?;
        Ok(match &syntax.kind {
            _ if self.is_ellipsis(syntax) => {
                return Err(Diagnostic::error(syntax.span, "this ellipsis is out of place")
                    .note("a list in a pattern may have one ellipsis, after an element"));
            }
            SyntaxKind::Literal(literal) => Pattern::Literal(literal.clone()),
            SyntaxKind::Identifier(name) if self.literals.contains(name) => {
                Pattern::Keyword(name.clone())
            }
            SyntaxKind::Identifier(name) if &**name.name() == "_" => Pattern::Anything,
            SyntaxKind::Identifier(name) => {
                let index = self.variables.len();
                if self.variables.insert(name.clone(), (index, ellipses)).is_some() {
                    return Err(Diagnostic::error(
                        syntax.span,
                        format!("`{name}` appears twice in this pattern"),
                    ));
                }
                Pattern::Variable(index)
            }
            SyntaxKind::Vector(items) => {
                Pattern::Vector(self.list_pattern(items, None, ellipses)?.into())
            }
            SyntaxKind::List(_) | SyntaxKind::Dotted(_) => {
                let (items, tail) = syntax.as_pairs();
                self.list_pattern(items, tail, ellipses)?
            }
        })
    }

    fn patterns(&mut self, items: &[Syntax], ellipses: usize) -> Expansion<Vec<Pattern>> {
        items.iter().map(|item| self.pattern(item, ellipses)).collect()
    }

    pub(super) fn list_pattern(
        &mut self,
        items: &[Syntax],
        tail: Option<&Syntax>,
        ellipses: usize,
    ) -> Expansion<Pattern> {
        let mut sequence = Sequence::default();
        let repeated = items.iter().skip(1).position(|item| self.is_ellipsis(item));
        sequence.before = self.patterns(&items[..repeated.unwrap_or(items.len())], ellipses)?;
        if let Some(at) = repeated {
            let first = self.variables.len();
            sequence.repeated =
                Some((self.pattern(&items[at], ellipses + 1)?, first..self.variables.len()));
            sequence.after = self.patterns(&items[at + 2..], ellipses)?;
        }
        sequence.tail = tail.map(|tail| self.pattern(tail, ellipses)).transpose()?;
        Ok(Pattern::List(sequence.into()))
    }
}

pub(super) struct Matcher<'a> {
    pub scopes: &'a Scopes,
    /// The scope of the macro's definition.
    pub scope: usize,
    pub steps: &'a mut usize,
}

impl Matcher<'_> {
    fn one(&mut self, pattern: &Pattern, syntax: &Syntax, matches: &mut [Match]) -> bool {
        *self.steps += 1;
        match (pattern, &syntax.kind) {
            (Pattern::Anything, _) => true,
            (Pattern::Variable(index), _) => {
                matches[*index] = Match::One(syntax.clone());
                true
            }
            (Pattern::Keyword(literal), SyntaxKind::Identifier(used)) => {
                self.scopes.same_binding(used, literal, self.scope)
            }
            (Pattern::Literal(expected), SyntaxKind::Literal(found)) => expected == found,
            (Pattern::Vector(pattern), SyntaxKind::Vector(items)) => {
                self.list(pattern, (items, None), syntax.span, matches)
            }
            _ => self.list(pattern, syntax.as_pairs(), syntax.span, matches),
        }
    }

    fn each(&mut self, patterns: &[Pattern], items: &[Syntax], matches: &mut [Match]) -> bool {
        patterns.iter().zip(items).all(|(pattern, item)| self.one(pattern, item, matches))
    }

    pub fn list(
        &mut self,
        pattern: &Pattern,
        (items, tail): (&[Syntax], Option<&Syntax>),
        span: Span,
        matches: &mut [Match],
    ) -> bool {
        let Pattern::List(sequence) = pattern else { return false };
        let Some(spare) = items.len().checked_sub(sequence.before.len() + sequence.after.len())
        else {
            return false;
        };
        let (before, rest) = items.split_at(sequence.before.len());
        let (repeats, rest) = rest.split_at(if sequence.repeated.is_some() { spare } else { 0 });
        let (after, rest) = rest.split_at(sequence.after.len());
        (sequence.tail.is_some() || rest.is_empty() && tail.is_none())
            && self.each(&sequence.before, before, matches)
            && self.each(&sequence.after, after, matches)
            && sequence
                .repeated
                .as_ref()
                .is_none_or(|repeated| self.repeat(repeated, repeats, matches))
            && sequence.tail.as_ref().is_none_or(|pattern| {
                *self.steps += rest.len();
                self.one(pattern, &Syntax::list(rest.to_vec(), tail.cloned(), span), matches)
            })
    }

    fn repeat(
        &mut self,
        (pattern, variables): &(Pattern, Range<usize>),
        items: &[Syntax],
        matches: &mut [Match],
    ) -> bool {
        let mut columns = vec![Vec::new(); variables.len()];
        for item in items {
            if *self.steps > limits::MACRO_STEPS {
                break;
            }
            if !self.one(pattern, item, matches) {
                return false;
            }
            for (column, found) in columns.iter_mut().zip(&mut matches[variables.clone()]) {
                column.push(std::mem::take(found));
            }
        }
        for (column, found) in columns.into_iter().zip(&mut matches[variables.clone()]) {
            *found = Match::Many(column);
        }
        true
    }
}
