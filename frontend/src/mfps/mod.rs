//! Macro-Free PreScheme (section 3.2 of the MTPS paper): the program as the user wrote it, less
//! its macros and derived forms.
//!
//! Every operator is applied at its one arity. Procedures are still closures. Definitions are in
//! an order in which they can simply run: the procedures, then the rest as written, except that a
//! constant comes before the first form that may need it.

mod check;
mod closures;
mod interpret;
mod layout;
mod print;
pub(crate) mod references;

use cranelift_entity::{PrimaryMap, SecondaryMap};

use crate::declarations::{Constant, Declarations, GlobalId, Name, Operator};
pub use crate::expand::tree::LocalId;
use crate::scopes::Author;
use crate::source::Span;
pub use interpret::interpret;

pub use check::check;

#[derive(Clone, Debug)]
pub struct Program {
    /// Procedures are among the globals here, and `exports` is empty.
    pub declarations: Declarations,
    /// Each is bound exactly once in the whole program.
    pub locals: PrimaryMap<LocalId, Name>,
    pub authors: SecondaryMap<LocalId, Author>,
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

impl Lambda {
    pub(crate) const ANONYMOUS: &str = "lambda";

    pub(crate) fn is_anonymous(&self) -> bool {
        self.name.text == Lambda::ANONYMOUS
    }
}

impl Form {
    pub(crate) fn expr(&self) -> &Expr {
        match self {
            Form::Define(_, expr) | Form::Expression(expr) => expr,
        }
    }
}

impl ExprKind {
    pub(crate) fn at(self, span: Span) -> Expr {
        Expr { kind: self, span }
    }
}

impl Expr {
    pub(crate) fn bind(bindings: Vec<Binding>, body: Expr, span: Span) -> Expr {
        if bindings.is_empty() {
            body
        } else {
            ExprKind::Let { bindings, body: body.into() }.at(span)
        }
    }

    /// Visits the expressions directly within this one, the bodies of procedures included.
    pub(crate) fn for_each_part<'a>(&'a self, mut visit: impl FnMut(&'a Expr)) {
        match &self.kind {
            ExprKind::Constant(_) | ExprKind::Local(_) | ExprKind::Global(_) => {}
            ExprKind::Set(_, value) => visit(value),
            ExprKind::Lambda(lambda) => visit(&lambda.body),
            ExprKind::Call { callee, arguments } => {
                arguments.iter().chain([&**callee]).for_each(visit)
            }
            ExprKind::Operate { operands: parts, .. } | ExprKind::Begin(parts) => {
                parts.iter().for_each(visit)
            }
            ExprKind::Let { bindings, body } => {
                for binding in bindings {
                    match binding {
                        Binding::Value(_, value) => visit(value),
                        Binding::Recursive(group) => {
                            group.iter().for_each(|(_, lambda)| visit(&lambda.body))
                        }
                    }
                }
                visit(body);
            }
            ExprKind::If { test, consequent, alternative } => {
                [test, consequent, alternative].into_iter().for_each(|part| visit(part))
            }
            ExprKind::Case { key, clauses, otherwise } => {
                visit(key);
                clauses.iter().for_each(|clause| visit(&clause.body));
                visit(otherwise);
            }
        }
    }
}
