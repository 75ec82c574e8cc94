//! Why a link fails, in the user's terms.

use std::fmt;

use crate::Machine;

/// A failed link. Its message names the file and the cause, and a remedy if there is one.
#[derive(Debug, thiserror::Error)]
#[error(transparent)]
pub struct LinkError(#[from] Problem);

#[derive(Debug, thiserror::Error)]
pub(super) enum Problem {
    #[error("{file} is neither an ELF object nor an archive of them\n{}", Remedy(*machine))]
    NotAnObject { file: String, machine: Machine },
    #[error("{file} is damaged: {cause}")]
    Malformed { file: String, cause: String },
    #[error(
        "{file} holds {found}, but the target is {} with CPU {}\n{}",
        machine.target(), machine.cpu(), Remedy(*machine)
    )]
    WrongMachine { file: String, found: String, machine: Machine },
    #[error("{file} holds position-independent code (PIC)\n{}", Remedy(*machine))]
    PositionIndependent { file: String, machine: Machine },
    #[error(
        "{file} uses {feature}, which the built-in linker does not support\n\
         help: `vlispc -c` and `vlispc runtime` give you the objects to link with GNU ld"
    )]
    Unsupported { file: String, feature: String },
    #[error("duplicate symbol `{symbol}`: both {first} and {second} define it")]
    Duplicate { symbol: String, first: String, second: String },
    #[error(
        "{}\nhelp: name the objects or archives that define C symbols after the source file; \
         no C library is linked",
        .0.iter().map(Undefined::to_string).collect::<Vec<_>>().join("\n")
    )]
    Undefined(Vec<Undefined>),
    #[error("{place} cannot reach `{symbol}`: {cause}")]
    OutOfRange { place: String, symbol: String, cause: String },
    #[error("the program's {part} take {needed} bytes, but there is room for {room}")]
    TooLarge { part: &'static str, needed: u64, room: u64 },
}

#[derive(Debug)]
pub(super) struct Undefined {
    pub symbol: String,
    pub user: String,
}

impl fmt::Display for Undefined {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "undefined symbol `{}`, used by {}", self.symbol, self.user)
    }
}

struct Remedy(Machine);

impl fmt::Display for Remedy {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "help: compile C with `{} -c`", self.0.gcc_command())
    }
}

/// A name from an object file, made safe to print.
pub(super) fn printable(name: &[u8]) -> String {
    String::from_utf8_lossy(name).replace(char::is_control, "\u{fffd}")
}
