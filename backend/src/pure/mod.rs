//! The byte code and the two machines of "A Verified Run-Time Structure for Pure PreScheme" (Oliva
//! and Wand, 1992). No build goes through this level: it is a second road from Simple PreScheme.
//!
//! Pure PreScheme has only tail calls, so a program needs a bounded store: its environment lies in
//! locations 0 to N, of which 0 to N0 hold the globals and the procedures, and its stack above N.
//! Where the paper nests the next instruction inside each one, code here is one vector.

mod abstract_machine;
mod compile;
mod concrete_machine;
mod interpret;
mod print;

use vlispc_frontend::declarations::{Constant, Declarations, Operator};
use vlispc_frontend::source::Span;

pub use compile::compile;
pub use interpret::interpret;

#[derive(Clone, Debug)]
pub struct Program {
    declarations: Declarations,
    /// Begins with the preamble, which ends in `closerecs`.
    code: Vec<Instruction>,
    /// The operands of `closerecs`. In the ground environment, each has its own position as index.
    procedures: Vec<Procedure>,
    /// N0, the last location of the ground environment.
    ground_top: usize,
    /// N, the last location that any environment needs.
    environment_top: usize,
}

#[derive(Clone, Debug)]
struct Procedure {
    name: String,
    arity: usize,
    entry: Address,
}

/// An index into the code.
type Address = usize;

#[derive(Clone, Debug)]
struct Instruction {
    kind: Kind,
    span: Span,
}

/// An `index` counts back from the newest value in the environment. An instruction with `ignore`
/// set is the paper's `/ignore` form, which leaves no value on the stack.
#[derive(Clone, Debug)]
enum Kind {
    Constant(Constant),
    FetchLocal {
        index: usize,
    },
    FetchGlobal {
        index: usize,
    },
    Goto(Address),
    Label,
    /// `jmp`, with keys. They ascend strictly, and if none matches, control falls through.
    Jump(Vec<(i32, Address)>),
    SaveEnvironment,
    RestoreEnvironment {
        ignore: bool,
    },
    /// Unlike the paper's, it leaves the unspecified value, as `set!` does.
    UpdateStore {
        index: usize,
        ignore: bool,
    },
    ApplyPrimitive {
        count: usize,
        operator: Operator,
        ignore: bool,
    },
    BranchIfFalse(Address),
    /// `add-to-env*`. Every `let` is a `let*`, so `add-to-env` is not needed.
    AddToEnvironment,
    /// The argument on top of the stack goes into the environment first.
    TailCall(usize),
    Halt,
    AddGlobal,
    CloseProcedures,
}

/// Where a machine is after an instruction.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Control {
    At(Address),
    Halted(i32),
}

/// The address that `jmp` goes to for `key`.
fn select(cases: &[(i32, Address)], key: i32) -> Option<Address> {
    cases.binary_search_by_key(&key, |&(key, _)| key).ok().map(|case| cases[case].1)
}
