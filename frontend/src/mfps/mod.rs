//! Macro-Free PreScheme (section 3.2 of the MTPS paper): the program as the user wrote it, less
//! its macros and derived forms.
//!
//! Every operator is applied at its one arity. Procedures are still closures. Definitions are in
//! an order in which they can simply run: the procedures, then the rest as written, except that a
//! constant comes before the first form that may need it.

use cranelift_entity::PrimaryMap;

use crate::declarations::{Constant, Declarations, GlobalId, Name, Operator};
pub use crate::expand::tree::LocalId;
use crate::source::Span;

#[derive(Clone, Debug)]
pub struct Program {
    /// Procedures are among the globals here, and `exports` is empty.
    pub declarations: Declarations,
    /// Each is bound exactly once in the whole program.
    pub locals: PrimaryMap<LocalId, Name>,
    /// These run in order. Every global has one definition, and is the zero word before it.
    pub forms: Vec<Form>,
    /// Runs last, and yields the exit status.
    pub result: Expr,
    /// The procedures that C can call. Each global has the name that C uses.
    pub exports: Vec<GlobalId>,
}

#[derive(Clone, Debug)]
pub enum Form {
    Define(GlobalId, Expr),
    Expression(Expr),
}

#[derive(Clone, Debug)]
pub struct Expr {
    pub kind: ExprKind,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum ExprKind {
    Constant(Constant),
    Local(LocalId),
    Global(GlobalId),
    /// Yields unspecified.
    Set(GlobalId, Box<Expr>),
    Lambda(Box<Lambda>),
    /// The arguments run left to right, then the callee.
    Call {
        callee: Box<Expr>,
        arguments: Vec<Expr>,
    },
    Operate {
        operator: Operator,
        operands: Vec<Expr>,
    },
    /// A chain of `let` and `letrec`: each binding sees those before it.
    Let {
        bindings: Vec<Binding>,
        body: Box<Expr>,
    },
    /// Never empty.
    Begin(Vec<Expr>),
    If {
        test: Box<Expr>,
        consequent: Box<Expr>,
        alternative: Box<Expr>,
    },
    Case {
        key: Box<Expr>,
        clauses: Vec<Clause>,
        otherwise: Box<Expr>,
    },
}

#[derive(Clone, Debug)]
pub enum Binding {
    Value(LocalId, Expr),
    /// A `letrec` of procedures, each of which can reach all the others and itself.
    Recursive(Vec<(LocalId, Lambda)>),
}

#[derive(Clone, Debug)]
pub struct Lambda {
    /// The variable that it initialises, or else `lambda`.
    pub name: Name,
    pub parameters: Vec<LocalId>,
    pub body: Expr,
    /// Whether `define-integrable` made it.
    pub is_integrable: bool,
    /// Numbers the program's `lambda` expressions from zero.
    pub index: usize,
}

/// Its keys are integers or characters, and no key appears twice in one `case`.
#[derive(Clone, Debug)]
pub struct Clause {
    pub keys: Vec<Constant>,
    pub body: Expr,
}
