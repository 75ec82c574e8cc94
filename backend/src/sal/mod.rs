//! SAL, the tree-structured stack assembly language of chapter 5 of the MTPS paper.
//!
//! The machine has a value register, and a stack that holds the running procedure's variables.
//! Where the paper nests the next instruction inside each one, [`Code`] is a vector, so only
//! conditionals and `mkcont` nest. Code ends in its only `return`, `call`, `bif`, `select` or `bra`.

mod check;
mod compile;
mod interpret;
mod print;

use cranelift_entity::PrimaryMap;
use vlispc_frontend::declarations::{
    Constant, Declarations, GlobalId, Name, Operator, ProcedureId,
};
use vlispc_frontend::source::Span;

pub use check::check;
pub use compile::compile;
pub use interpret::interpret;

#[derive(Clone, Debug)]
pub struct Program {
    pub declarations: Declarations,
    pub procedures: PrimaryMap<ProcedureId, Procedure>,
    pub main: Procedure,
}

/// The paper's `(entry N) F`.
#[derive(Clone, Debug)]
pub struct Procedure {
    pub name: Name,
    pub parameters: Vec<Name>,
    pub code: Code,
}

pub type Code = Vec<Instruction>;

/// A place on the stack, counted from 1 at the bottom.
pub type Slot = u32;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Source {
    Slot(Slot),
    Constant(Constant),
}

#[derive(Clone, Debug)]
pub struct Instruction {
    pub kind: Kind,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum Kind {
    /// `lit`, or `unspec`.
    Literal(Constant),
    Copy(Slot),
    Fetch(ProcedureId),
    Load(GlobalId),
    Operate(Operator, Vec<Source>),
    /// `mkcont`: runs code that ends in a `call`, which returns to the next instruction.
    MakeContinuation {
        size: u32,
        code: Code,
    },
    Reserve(u32),
    /// A `cmt`: the slot holds this source variable until it is disposed of.
    Variable(Slot, Name),

    Ignore,
    Move(Slot),
    Store(GlobalId),
    Dispose(u32),
    /// `bwf` if the arms join, else `bif`.
    If {
        joins: bool,
        consequent: Code,
        alternative: Code,
    },
    /// `pick` if the arms join, else `select`.
    Select {
        joins: bool,
        otherwise: Code,
        clauses: Vec<Clause>,
    },
    /// `bra`: goes on after the enclosing `bwf` or `pick`.
    Join,
    /// Jumps to the procedure in the value register, with these values as its stack.
    Call(Vec<Source>),
    Return,
}

/// The paper numbers clauses from zero. Here each lists its keys, and no key appears twice.
#[derive(Clone, Debug)]
pub struct Clause {
    pub keys: Vec<i32>,
    pub code: Code,
}
