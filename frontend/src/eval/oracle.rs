//! Oracle entries (section 2.1 of the MTPS paper): a run's input, output and interthread actions.

use std::fmt;

use super::Word;
use crate::primitives::Primitive;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct OracleEntry {
    /// The root's id is 0, and the others count up in order of creation.
    pub thread: usize,
    pub action: Action,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Action {
    /// The thread has ended, by returning or by `exit-thread`.
    Answer(Word),
    Create {
        child: usize,
        argument: Word,
    },
    /// Entered when the wait is over, and so after the other thread's answer.
    Join {
        other: usize,
        answer: Word,
    },
    ExitThread(Word),
    Exit(Word),
    MakeVector {
        vector: Word,
        length: Word,
        fill: Word,
    },
    /// `by_address` tells `shared-vector-access` from `shared-vector-ref`.
    Read {
        vector: Word,
        index: Word,
        value: Word,
        by_address: bool,
    },
    /// `by_address` tells `shared-vector-modify!` from `shared-vector-set!`.
    Write {
        vector: Word,
        index: Word,
        value: Word,
        by_address: bool,
    },
    InputOutput {
        operator: Primitive,
        result: Word,
    },
}

/// The paper's tag, the thread, and then the fields that have a meaning for that tag.
impl fmt::Display for OracleEntry {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let thread = self.thread;
        match self.action {
            Action::Answer(answer) => write!(f, "(an {thread} {answer})"),
            Action::Create { child, argument } => write!(f, "(ct {thread} {child} {argument})"),
            Action::Join { other, answer } => write!(f, "(jt {thread} {other} {answer})"),
            Action::ExitThread(answer) => write!(f, "(et {thread} {answer})"),
            Action::Exit(status) => write!(f, "(ex {thread} {status})"),
            Action::MakeVector { vector, length, fill } => {
                write!(f, "(mv {thread} #x{vector:x} {length} {fill})")
            }
            Action::Read { vector, index, value, by_address } => {
                write!(
                    f,
                    "({} {thread} #x{vector:x} {index} {value})",
                    if by_address { "va" } else { "vr" }
                )
            }
            Action::Write { vector, index, value, by_address } => {
                write!(
                    f,
                    "({} {thread} #x{vector:x} {index} {value})",
                    if by_address { "vm" } else { "vs" }
                )
            }
            Action::InputOutput { operator, result } => {
                write!(f, "({} {thread} {result})", operator.name())
            }
        }
    }
}
