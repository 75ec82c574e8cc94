//! Simple PreScheme (section 3.3 of the MTPS paper): what the front end produces.
//!
//! Every procedure is closed and bound at top level, so no closure exists at run time.

mod check;
mod interpret;
mod print;

use cranelift_entity::{PrimaryMap, entity_impl};

use crate::declarations::{Constant, Declarations, GlobalId, Name, Operator, ProcedureId};
use crate::source::Span;

pub use check::check;
pub use interpret::interpret;

/// A `lambda`-bound variable, bound exactly once in its procedure.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct LocalId(u32);
entity_impl!(LocalId, "x");

#[derive(Clone, Debug)]
pub struct Program {
    pub declarations: Declarations,
    pub procedures: PrimaryMap<ProcedureId, Procedure>,
    /// The body of the top-level `letrec`. It has no parameters and yields the exit status.
    pub main: Procedure,
}

#[derive(Clone, Debug)]
pub struct Procedure {
    pub name: Name,
    /// The parameters, then the variables that the body binds.
    pub locals: PrimaryMap<LocalId, Name>,
    pub arity: usize,
    pub body: Expr,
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
    Procedure(ProcedureId),
    /// Assigns or initialises a defined variable, and yields unspecified.
    Set(GlobalId, Box<Expr>),
    /// The arguments run left to right, then the callee.
    Call {
        callee: Box<Expr>,
        arguments: Vec<Expr>,
    },
    Operate {
        operator: Operator,
        operands: Vec<Expr>,
    },
    /// The paper's `((lambda (I*) S) S*)`, but as in `let*` an initialiser sees the variables
    /// before it. Long chains of bindings therefore need no deep recursion.
    Let {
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
    Case {
        key: Box<Expr>,
        clauses: Vec<Clause>,
        otherwise: Box<Expr>,
    },
}

/// Its keys are integers or characters, and no key appears twice in one `case`.
#[derive(Clone, Debug)]
pub struct Clause {
    pub keys: Vec<Constant>,
    pub body: Expr,
}

impl Program {
    /// The steps of `main`. The first of them that assigns a variable is its definition.
    pub(crate) fn top_level_forms(&self) -> &[Expr] {
        match &self.main.body.kind {
            ExprKind::Begin(steps) => steps,
            _ => std::slice::from_ref(&self.main.body),
        }
    }
}

impl Expr {
    /// Visits the expressions directly within this one, in the order in which they may run.
    pub fn for_each_part<'a>(&'a self, mut visit: impl FnMut(&'a Expr)) {
        match &self.kind {
            ExprKind::Constant(_)
            | ExprKind::Local(_)
            | ExprKind::Global(_)
            | ExprKind::Procedure(_) => {}
            ExprKind::Set(_, value) => visit(value),
            ExprKind::Call { callee, arguments } => {
                arguments.iter().chain([&**callee]).for_each(visit)
            }
            ExprKind::Operate { operands: parts, .. } | ExprKind::Begin(parts) => {
                parts.iter().for_each(visit)
            }
            ExprKind::Let { bindings, body } => {
                bindings.iter().map(|(_, value)| value).chain([&**body]).for_each(visit)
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

impl Clause {
    pub fn key_words(&self) -> impl Iterator<Item = i32> {
        self.keys.iter().map(|key| match *key {
            Constant::Int(word) => word,
            Constant::Char(byte) => byte.into(),
            _ => unreachable!("a key is an integer or a character"),
        })
    }
}
