//! The core tree: a program in which no macro or derived form is left and each name is resolved.

use std::rc::Rc;

use cranelift_entity::{PrimaryMap, SecondaryMap, entity_impl};

use crate::declarations::Name;
use crate::scopes::Author;
use crate::source::Span;

/// A variable bound, exactly once, by a `lambda`, `let` or `letrec`.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct LocalId(u32);
entity_impl!(LocalId, "x");

/// A top-level variable.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct VariableId(u32);
entity_impl!(VariableId, "g");

/// A Scheme library and a program that uses it.
#[derive(Debug)]
pub struct Program {
    /// One for each name and origin, whether or not anything defines it.
    pub globals: PrimaryMap<VariableId, Global>,
    pub locals: PrimaryMap<LocalId, Name>,
    pub authors: SecondaryMap<LocalId, Author>,
    pub library: Vec<Form>,
    pub program: Vec<Form>,
    /// `(NAME RULES)` for each macro in force at the end of a Scheme program, which `eval` may use.
    pub macros: Vec<(Datum, Span)>,
}

#[derive(Clone, Debug)]
pub struct Global {
    pub name: Name,
    pub origin: Origin,
}

/// Whose text mentions a top-level variable. The program's `car` is not the library's, so that
/// redefining it disturbs neither the library nor a derived form.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Origin {
    /// The library and the derived forms. These use `cons`, `append`, `list->vector`
    /// and `make-promise`, which takes a procedure of no arguments.
    Library,
    Program,
}

#[derive(Clone, Debug)]
pub enum Form {
    Define(VariableId, Expr),
    Expression(Expr),
}

#[derive(Clone, Debug)]
pub struct Expr {
    pub kind: ExprKind,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum ExprKind {
    Constant(Datum),
    Unspecified,
    Local(LocalId),
    Global(VariableId),
    SetLocal(LocalId, Box<Expr>),
    SetGlobal(VariableId, Box<Expr>),
    Lambda(Box<Lambda>),
    Call {
        callee: Box<Expr>,
        arguments: Vec<Expr>,
    },
    /// Binds the variables one after another, as `let*` does.
    Let {
        bindings: Vec<(LocalId, Expr)>,
        body: Box<Expr>,
    },
    /// Binds all the variables, then initialises them in order, as `letrec*` does.
    Letrec {
        bindings: Vec<(LocalId, Expr)>,
        body: Box<Expr>,
    },
    /// Never empty.
    Begin(Vec<Expr>),
    If {
        test: Box<Expr>,
        consequent: Box<Expr>,
        alternative: Box<Expr>,
    },
    /// Runs the first clause that has a datum `eqv?` to the key.
    Case {
        key: Box<Expr>,
        clauses: Vec<Clause>,
        otherwise: Box<Expr>,
    },
}

#[derive(Clone, Debug)]
pub struct Lambda {
    /// The variable that the `lambda` initialises, if there is one.
    pub name: Option<Name>,
    pub parameters: Vec<LocalId>,
    /// Receives the list of the remaining arguments.
    pub rest: Option<LocalId>,
    pub body: Expr,
    pub(crate) is_integrable: bool,
}

#[derive(Clone, Debug)]
pub struct Clause {
    pub keys: Vec<(Datum, Span)>,
    pub body: Expr,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Datum {
    Boolean(bool),
    Integer(i32),
    Char(u8),
    String(Rc<[u8]>),
    Symbol(Rc<str>),
    /// A proper list, which may be empty.
    List(Vec<Datum>),
    /// At least one item, and a last cdr that is no list.
    Dotted(Vec<Datum>, Box<Datum>),
    Vector(Vec<Datum>),
}

impl ExprKind {
    pub(crate) fn at(self, span: Span) -> Expr {
        Expr { kind: self, span }
    }
}

impl Expr {
    pub(super) fn boolean(value: bool, span: Span) -> Expr {
        ExprKind::Constant(Datum::Boolean(value)).at(span)
    }

    pub(super) fn call(callee: Expr, arguments: Vec<Expr>, span: Span) -> Expr {
        ExprKind::Call { callee: callee.into(), arguments }.at(span)
    }

    pub(super) fn branch(test: Expr, consequent: Expr, alternative: Expr, span: Span) -> Expr {
        let (test, consequent, alternative) = (test.into(), consequent.into(), alternative.into());
        ExprKind::If { test, consequent, alternative }.at(span)
    }

    pub(super) fn bind(bindings: Vec<(LocalId, Expr)>, body: Expr, span: Span) -> Expr {
        if bindings.is_empty() {
            body
        } else {
            ExprKind::Let { bindings, body: body.into() }.at(span)
        }
    }

    pub(super) fn sequence(mut steps: Vec<Expr>, span: Span) -> Expr {
        match steps.len() {
            0 => ExprKind::Unspecified.at(span),
            1 => steps.remove(0),
            _ => ExprKind::Begin(steps).at(span),
        }
    }

    /// Lets an anonymous `lambda` take the name of the variable that it initialises.
    pub(super) fn named(mut self, name: &Name) -> Expr {
        if let ExprKind::Lambda(lambda) = &mut self.kind {
            lambda.name.get_or_insert_with(|| name.clone());
        }
        self
    }
}
