//! Why a link fails, in the user's terms.

use std::fmt;

use crate::Machine;

/// A failed link. Its message names the file and the cause.
#[derive(Debug, thiserror::Error)]
#[error(transparent)]
pub struct LinkError(#[from] Problem);

impl LinkError {
    /// Whether the link needed this symbol, and found no definition.
    pub fn lacks(&self, symbol: &str) -> bool {
        matches!(&self.0, Problem::Undefined(all) if all.iter().any(|one| one.symbol == symbol))
    }

    /// What the user can do about it.
    pub fn help(&self) -> Option<String> {
        match &self.0 {
            Problem::NotAnObject { machine, .. }
            | Problem::WrongMachine { machine, .. }
            | Problem::PositionIndependent { machine, .. } => {
                Some(format!("compile C with `{} -c`", machine.gcc_command()))
            }
            Problem::Unsupported { .. } => {
                Some("`vlispc -c` and `vlispc runtime` give you what GNU ld needs".to_owned())
            }
            Problem::Undefined(_) => Some(
                "list C objects and archives after the source file; there is no libc".to_owned(),
            ),
            _ => None,
        }
    }
}

#[derive(Debug, thiserror::Error)]
pub(super) enum Problem {
    #[error("{file} is neither an ELF object nor an archive of them")]
    NotAnObject { file: String, machine: Machine },
    #[error("{file} is damaged: {cause}")]
    Malformed { file: String, cause: String },
    #[error("{file} holds {found}, but the target is {} ({})", machine.target(), machine.cpu())]
    WrongMachine { file: String, found: String, machine: Machine },
    #[error("{file} holds position-independent code (PIC)")]
    PositionIndependent { file: String, machine: Machine },
    #[error("{file} uses {feature}, which the built-in linker does not support")]
    Unsupported { file: String, feature: String },
    #[error("duplicate symbol `{symbol}`: both {first} and {second} define it")]
    Duplicate { symbol: String, first: String, second: String },
    #[error("{}", .0.iter().map(Undefined::to_string).collect::<Vec<_>>().join("\n"))]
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

/// A name from an object file, made safe to print.
pub(super) fn printable(name: &[u8]) -> String {
    String::from_utf8_lossy(name).replace(char::is_control, "\u{fffd}")
}
