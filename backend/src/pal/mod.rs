//! PAL, the linear register assembly language of chapter 7 of the MTPS paper.
//!
//! The register bank is unbounded and common to all procedures. A procedure finds its arguments in
//! registers 1 and up, and returns its result in register 0. [`check`] holds code to these rules:
//! - Every branch goes forward to a label of its own procedure, so all loops are jumps.
//! - Control never runs off the end, and every instruction can be reached.
//! - A register is written on every path before it is read; only saved ones outlive a call.

mod assign;
mod check;
mod generate;
mod interpret;
mod liveness;
mod print;
mod registers;

use std::ops::Range;

use cranelift_entity::{PrimaryMap, entity_impl};
use vlispc_frontend::declarations::{
    Constant, Declarations, GlobalId, Name, Operator, ProcedureId,
};
use vlispc_frontend::source::Span;

pub use check::check;
pub use generate::generate;
pub use interpret::interpret;
pub use registers::{Register, RegisterSet};

#[derive(Clone, Debug)]
pub struct Program {
    pub declarations: Declarations,
    pub procedures: PrimaryMap<ProcedureId, Procedure>,
    /// It has no parameters and yields the exit status.
    pub main: Procedure,
}

#[derive(Clone, Debug)]
pub struct Procedure {
    pub name: Name,
    pub arity: usize,
    pub code: Vec<Instruction>,
    /// Every [`Register::index`] in the code, and of the parameters, is below this.
    pub register_count: usize,
    /// The labels are numbered from zero.
    pub label_count: usize,
    /// The parameters, then the other source variables in the order in which they are bound.
    pub variables: Vec<Variable>,
}

/// Where a source variable lives, for debug information.
#[derive(Clone, Debug)]
pub struct Variable {
    pub name: Name,
    pub register: Register,
    /// Indices into the code. The register holds the variable's value as the first of them begins,
    /// and keeps it until a call that does not save it or the moves before a jump.
    pub scope: Range<usize>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Label(u32);
entity_impl!(Label, "l");

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Source {
    Register(Register),
    Constant(Constant),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Callee {
    Known(ProcedureId),
    /// The procedure in register 0, which the moves that place the arguments leave alone.
    Value,
}

#[derive(Clone, Debug)]
pub struct Instruction {
    pub kind: Kind,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum Kind {
    Label(Label),
    /// `mv`, `li` or `lu`.
    Move(Register, Source),
    /// `la`.
    LoadAddress(Register, ProcedureId),
    /// `lw`.
    Load(Register, GlobalId),
    /// `sw`.
    Store(Register, GlobalId),
    Operate(Register, Operator, Vec<Source>),
    /// `b`.
    Branch(Label),
    /// `brf`.
    BranchIfFalse(Register, Label),
    /// `sel`. The keys ascend strictly. If none matches, control falls through.
    Select(Register, Vec<(i32, Label)>),
    /// `j`: a tail call, with its arguments in registers 1 to `arguments`.
    Jump {
        callee: Callee,
        arguments: usize,
    },
    /// The paper's sequence from `put` and `lc` to `pop` and `get`. The result is in register 0.
    Call {
        callee: Callee,
        arguments: Vec<Source>,
        saved: RegisterSet,
    },
    /// `(j -2)`.
    Return,
}

impl Kind {
    /// Whether the next instruction can run after this one.
    pub(crate) fn falls_through(&self) -> bool {
        !matches!(self, Kind::Branch(_) | Kind::Jump { .. } | Kind::Return)
    }

    pub fn written(&self) -> Option<Register> {
        match *self {
            Kind::Move(register, _)
            | Kind::LoadAddress(register, _)
            | Kind::Load(register, _)
            | Kind::Operate(register, ..) => Some(register),
            Kind::Call { .. } => Some(Register::VALUE),
            _ => None,
        }
    }

    /// Visits the registers whose values the instruction uses. Saving one is not a use.
    pub(crate) fn for_each_read(&self, mut visit: impl FnMut(Register)) {
        let sources = match self {
            Kind::Move(_, source) => std::slice::from_ref(source),
            Kind::Operate(_, _, sources) | Kind::Call { arguments: sources, .. } => sources,
            _ => &[],
        };
        for source in sources {
            if let Source::Register(register) = *source {
                visit(register);
            }
        }
        match *self {
            Kind::Store(register, _)
            | Kind::BranchIfFalse(register, _)
            | Kind::Select(register, _) => visit(register),
            Kind::Return
            | Kind::Call { callee: Callee::Value, .. }
            | Kind::Jump { callee: Callee::Value, .. } => visit(Register::VALUE),
            _ => {}
        }
        if let Kind::Jump { arguments, .. } = *self {
            (0..arguments).map(Register::argument).for_each(visit);
        }
    }

    /// Visits the labels that the instruction can branch to.
    pub(crate) fn for_each_target(&self, mut visit: impl FnMut(Label)) {
        match self {
            Kind::Branch(label) | Kind::BranchIfFalse(_, label) => visit(*label),
            Kind::Select(_, cases) => cases.iter().for_each(|&(_, label)| visit(label)),
            _ => {}
        }
    }
}
