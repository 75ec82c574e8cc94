//! S-expressions with source positions: what the reader makes and macros rewrite.

use std::fmt;
use std::hash::{Hash, Hasher};
use std::rc::Rc;

use rustc_hash::FxHashMap;

use crate::source::Span;

/// A symbol from the source, or an alias that one use of a macro made for an identifier in its
/// template. Two aliases are different identifiers even if they are spelled alike.
#[derive(Clone, Debug)]
pub(crate) struct Identifier(Rc<Spelling>);

#[derive(Debug)]
struct Spelling {
    name: Rc<str>,
    alias_of: Option<(Identifier, usize)>,
    generation: usize,
}

impl Identifier {
    pub fn name(&self) -> &Rc<str> {
        &self.0.name
    }

    /// A new identifier that, unless it is bound, means what this one means in scope `scope`.
    pub fn alias(&self, scope: usize) -> Identifier {
        let alias_of = Some((self.clone(), scope));
        Identifier(Rc::new(Spelling {
            name: self.name().clone(),
            alias_of,
            generation: self.generation() + 1,
        }))
    }

    /// How many aliases lie between this and a symbol, which is the cost of looking it up.
    pub fn generation(&self) -> usize {
        self.0.generation
    }

    pub fn alias_of(&self) -> Option<&(Identifier, usize)> {
        self.0.alias_of.as_ref()
    }
}

impl PartialEq for Identifier {
    fn eq(&self, other: &Self) -> bool {
        Rc::ptr_eq(&self.0, &other.0)
    }
}

impl Eq for Identifier {}

impl Hash for Identifier {
    fn hash<H: Hasher>(&self, state: &mut H) {
        Rc::as_ptr(&self.0).hash(state);
    }
}

impl fmt::Display for Identifier {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

/// The one identifier for each symbol in the source.
#[derive(Default)]
pub(crate) struct Symbols(FxHashMap<Rc<str>, Identifier>);

impl Symbols {
    pub fn intern(&mut self, name: &str) -> Identifier {
        if let Some(symbol) = self.0.get(name) {
            return symbol.clone();
        }
        let symbol =
            Identifier(Rc::new(Spelling { name: name.into(), alias_of: None, generation: 0 }));
        self.0.insert(symbol.name().clone(), symbol.clone());
        symbol
    }
}

/// Cheap to clone: the parts are shared.
#[derive(Clone, Debug)]
pub(crate) struct Syntax {
    pub kind: SyntaxKind,
    pub span: Span,
    /// How many lists and vectors lie around the deepest atom.
    pub depth: u32,
}

#[derive(Clone, Debug)]
pub(crate) enum SyntaxKind {
    Literal(Literal),
    Identifier(Identifier),
    List(Rc<[Syntax]>),
    /// At least two items, of which the last follows the dot and is no list.
    Dotted(Rc<[Syntax]>),
    Vector(Rc<[Syntax]>),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Literal {
    Boolean(bool),
    Integer(i32),
    Char(u8),
    String(Rc<[u8]>),
}

impl Syntax {
    pub fn new(kind: SyntaxKind, span: Span) -> Syntax {
        let depth = match &kind {
            SyntaxKind::Literal(_) | SyntaxKind::Identifier(_) => 0,
            SyntaxKind::List(items) | SyntaxKind::Dotted(items) | SyntaxKind::Vector(items) => {
                1 + items.iter().map(|item| item.depth).max().unwrap_or(0)
            }
        };
        Syntax { kind, span, depth }
    }

    /// The list of `items` that ends in `tail`, or else in the empty list.
    pub fn list(mut items: Vec<Syntax>, tail: Option<Syntax>, span: Span) -> Syntax {
        let is_dotted = match tail {
            None => false,
            Some(tail) if items.is_empty() => return tail,
            Some(tail) => {
                let (more, end) = tail.as_pairs();
                items.extend(more.iter().chain(end).cloned());
                end.is_some()
            }
        };
        let kind = if is_dotted { SyntaxKind::Dotted } else { SyntaxKind::List };
        Syntax::new(kind(items.into()), span)
    }

    pub fn is_false(&self) -> bool {
        matches!(self.kind, SyntaxKind::Literal(Literal::Boolean(false)))
    }

    pub fn as_identifier(&self) -> Option<&Identifier> {
        match &self.kind {
            SyntaxKind::Identifier(identifier) => Some(identifier),
            _ => None,
        }
    }

    pub fn as_string(&self) -> Option<&[u8]> {
        match &self.kind {
            SyntaxKind::Literal(Literal::String(bytes)) => Some(bytes),
            _ => None,
        }
    }

    pub fn as_list(&self) -> Option<&[Syntax]> {
        match &self.kind {
            SyntaxKind::List(items) => Some(items),
            _ => None,
        }
    }

    /// Any datum as a chain of pairs: their cars, and the last cdr unless it is the empty list.
    pub fn as_pairs(&self) -> (&[Syntax], Option<&Syntax>) {
        match &self.kind {
            SyntaxKind::List(items) => (items, None),
            SyntaxKind::Dotted(items) => (&items[..items.len() - 1], items.last()),
            _ => (&[], Some(self)),
        }
    }
}
