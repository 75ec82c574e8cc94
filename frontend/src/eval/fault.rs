//! The ways in which an interpreted program can be stopped against its will.

use std::fmt;

use super::Word;
use crate::primitives;

#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Fault {
    Arithmetic(primitives::Fault),
    NegativeSize(Word),
    OutOfMemory {
        words: Word,
    },
    /// The offset is from the start of the block that the base pointer is in.
    OutOfBounds {
        offset: i64,
        bytes: u64,
        size: usize,
    },
    NullPointer,
    WildAddress(u32),
    UseAfterDeallocate,
    Misaligned(u32),
    BadDeallocate,
    UnterminatedString,
    NotAPort(Word),
    ClosedPort,
    NotAnInputPort,
    NotAnOutputPort,
    /// The host could not read or write.
    InputOutput(String),
    ArgumentIndex(Word),
    NotAProcedure(Word),
    ArgumentCount {
        expected: usize,
        given: usize,
    },
    StackOverflow,
    NotAThread(Word),
    Deadlock,
    /// Found by a check in the code itself.
    Reported(String),
    /// No fault of the program: the interpreter cannot do what the text says.
    Unsupported(String),
    /// No fault of the program: it has run for [`super::Settings::max_steps`].
    OutOfSteps,
}

impl Fault {
    /// For a call of the C function `name`.
    pub fn cannot_call(name: &str) -> Fault {
        Fault::Unsupported(format!("call the C function `{name}`"))
    }
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Fault::Arithmetic(fault) => fault.fmt(f),
            Fault::NegativeSize(words) => write!(f, "negative size {words}"),
            Fault::OutOfMemory { words } => write!(f, "out of memory for {words} words"),
            Fault::OutOfBounds { offset, bytes, size } => {
                let unit = if *bytes == 1 { "byte" } else { "bytes" };
                write!(f, "access outside its vector: {bytes} {unit} at offset {offset} of {size}")
            }
            Fault::NullPointer => f.write_str("access through a null pointer"),
            Fault::WildAddress(address) => write!(f, "address {address:#x} is in no live vector"),
            Fault::UseAfterDeallocate => f.write_str("use of a vector after deallocate"),
            Fault::Misaligned(address) => write!(f, "address {address:#x} is not that of a word"),
            Fault::BadDeallocate => {
                f.write_str("deallocate of what is not the start of an allocated vector")
            }
            Fault::UnterminatedString => {
                f.write_str("string has no NUL before the end of its vector")
            }
            Fault::NotAPort(0) => f.write_str("use of a null port"),
            Fault::NotAPort(word) => write!(f, "{word:#x} is not a port"),
            Fault::ClosedPort => f.write_str("use of a closed port"),
            Fault::NotAnInputPort => f.write_str("an output port is used for input"),
            Fault::NotAnOutputPort => f.write_str("an input port is used for output"),
            Fault::InputOutput(message) | Fault::Reported(message) => f.write_str(message),
            Fault::ArgumentIndex(index) => write!(f, "there is no command-line argument {index}"),
            Fault::NotAProcedure(0) => f.write_str("call of an unspecified value"),
            Fault::NotAProcedure(word) => write!(f, "call of {word:#x}, which is not a procedure"),
            Fault::ArgumentCount { expected, given } => {
                write!(
                    f,
                    "wrong number of arguments: the procedure takes {expected} and is given {given}"
                )
            }
            Fault::StackOverflow => f.write_str("stack overflow"),
            Fault::NotAThread(word) => write!(f, "{word} is not a thread id"),
            Fault::Deadlock => f.write_str("deadlock: every thread is waiting for another"),
            Fault::Unsupported(what) => {
                write!(
                    f,
                    "`vlispc eval` cannot {what}; build the program for a target and run it there"
                )
            }
            Fault::OutOfSteps => {
                f.write_str("the program has run for as many steps as it was allowed")
            }
        }
    }
}
