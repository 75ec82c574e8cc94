//! `quote` and `quasiquote`.

use super::keywords::Keyword;
use super::tree::{Datum, Expr, ExprKind};
use super::{Expander, Expansion};
use crate::Dialect;
use crate::diagnostics::Diagnostic;
use crate::read::{Literal, Syntax, SyntaxKind};
use crate::source::Span;

/// A long string counts as many expressions, since a macro can repeat it.
const STRING_BYTES_PER_EXPRESSION: usize = 64;

impl Expander<'_> {
    pub(super) fn quotation(&mut self, syntax: &Syntax, span: Span) -> Expansion {
        Ok(ExprKind::Constant(self.datum(syntax)?).at(span))
    }

    /// The datum that `syntax` spells, with aliases turned back into symbols.
    pub(super) fn datum(&mut self, syntax: &Syntax) -> Expansion<Datum> {
        self.nested(syntax.span, |this| {
            Ok(match &syntax.kind {
                SyntaxKind::Literal(Literal::Boolean(value)) => Datum::Boolean(*value),
                SyntaxKind::Literal(Literal::Integer(value)) => Datum::Integer(*value),
                SyntaxKind::Literal(Literal::Char(value)) => Datum::Char(*value),
                SyntaxKind::Literal(Literal::String(bytes)) => {
                    this.size += bytes.len() / STRING_BYTES_PER_EXPRESSION;
                    Datum::String(bytes.clone())
                }
                SyntaxKind::Identifier(identifier) => Datum::Symbol(identifier.name().clone()),
                SyntaxKind::Vector(items) => Datum::Vector(this.data(items)?),
                SyntaxKind::List(_) | SyntaxKind::Dotted(_) => match syntax.as_pairs() {
                    (items, None) => Datum::List(this.data(items)?),
                    (items, Some(tail)) => {
                        Datum::Dotted(this.data(items)?, this.datum(tail)?.into())
                    }
                },
            })
        })
    }

    pub(super) fn data(&mut self, items: &[Syntax]) -> Expansion<Vec<Datum>> {
        items.iter().map(|item| self.datum(item)).collect()
    }

    pub(super) fn quasiquotation(&mut self, template: &Syntax, span: Span) -> Expansion {
        if self.dialect == Dialect::PreScheme {
            return Err(Diagnostic::error(span, "PreScheme has no `quasiquote`")
                .note("there are no lists at run time"));
        }
        self.template(template, 0)
    }

    /// `level` counts the quasiquotes between this template and the outermost.
    fn template(&mut self, syntax: &Syntax, level: usize) -> Expansion {
        let span = syntax.span;
        self.nested(span, |this| match &syntax.kind {
            SyntaxKind::List(_) | SyntaxKind::Dotted(_) => {
                let (items, tail) = syntax.as_pairs();
                this.list_template(items, tail, level, span)
            }
            SyntaxKind::Vector(items) => {
                let list = this.prepend_templates(items, empty_list(span), level)?;
                Ok(match list.kind {
                    ExprKind::Constant(Datum::List(items)) => {
                        ExprKind::Constant(Datum::Vector(items)).at(span)
                    }
                    _ => this.library_call("list->vector", vec![list], span),
                })
            }
            _ => this.quotation(syntax, span),
        })
    }

    fn list_template(
        &mut self,
        items: &[Syntax],
        tail: Option<&Syntax>,
        level: usize,
        span: Span,
    ) -> Expansion {
        // `(a . ,b)` is read as `(a unquote b)`, so a keyword counts in the last place but one.
        let (items, end) = match (items, tail) {
            (_, Some(tail)) => (items, self.template(tail, level)?),
            ([before @ .., keyword, operand], None) => match (self.keyword(keyword), level) {
                (Some(Keyword::Unquote), 0) => (before, self.expression(operand)),
                (Some(Keyword::UnquoteSplicing), 0) => {
                    return Err(Diagnostic::error(
                        keyword.span,
                        "`,@` must be an element of a list or vector",
                    ));
                }
                (
                    Some(
                        which @ (Keyword::Unquote | Keyword::UnquoteSplicing | Keyword::Quasiquote),
                    ),
                    _,
                ) => {
                    let inner = if which == Keyword::Quasiquote { level + 1 } else { level - 1 };
                    let end = self.prepend_templates(
                        std::slice::from_ref(operand),
                        empty_list(span),
                        inner,
                    )?;
                    (&items[..items.len() - 1], end)
                }
                _ => (items, empty_list(span)),
            },
            _ => (items, empty_list(span)),
        };
        self.prepend_templates(items, end, level)
    }

    fn prepend_templates(&mut self, items: &[Syntax], mut list: Expr, level: usize) -> Expansion {
        // The constants that stand before `list`, last first.
        let mut constants = Vec::new();
        for item in items.iter().rev() {
            let splice = self
                .special_use(item)
                .filter(|form| form.keyword == Keyword::UnquoteSplicing && level == 0);
            let (joiner, element) = match splice.map(|form| form.operands) {
                Some([operand]) => ("append", self.expression(operand)),
                _ => ("cons", self.template(item, level)?),
            };
            match element.kind {
                ExprKind::Constant(datum) if splice.is_none() => constants.push(datum),
                _ => {
                    self.descend(item.span)?;
                    let rest = self.prepend_constants(std::mem::take(&mut constants), list);
                    list = self.library_call(joiner, vec![element, rest], item.span);
                }
            }
        }
        Ok(self.prepend_constants(constants, list))
    }

    fn prepend_constants(&mut self, mut items: Vec<Datum>, list: Expr) -> Expr {
        let span = list.span;
        items.reverse();
        let datum = match list.kind {
            _ if items.is_empty() => return list,
            ExprKind::Constant(Datum::List(rest)) => Datum::List([items, rest].concat()),
            ExprKind::Constant(Datum::Dotted(rest, tail)) => {
                Datum::Dotted([items, rest].concat(), tail)
            }
            ExprKind::Constant(tail) => Datum::Dotted(items, tail.into()),
            _ => {
                return self.library_call(
                    "append",
                    vec![ExprKind::Constant(Datum::List(items)).at(span), list],
                    span,
                );
            }
        };
        ExprKind::Constant(datum).at(span)
    }
}

fn empty_list(span: Span) -> Expr {
    ExprKind::Constant(Datum::List(Vec::new())).at(span)
}
