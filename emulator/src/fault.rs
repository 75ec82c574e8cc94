//! The ways in which a program stops without exiting.

use std::fmt;

/// What stopped a program, and where.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Fault {
    pub(crate) cause: Cause,
    /// The instruction, or else the start of the straight-line code that holds it.
    pub(crate) address: u32,
    pub(crate) procedure: Option<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum Cause {
    #[error("stack overflow")]
    StackOverflow,
    #[error("read of unmapped address {0:#010x}")]
    Read(u32),
    #[error("write to unmapped address {0:#010x}")]
    Write(u32),
    #[error("write to read-only address {0:#010x}")]
    WriteToConstant(u32),
    #[error("jump to address {0:#010x}, which holds no code")]
    Jump(u32),
    #[error("jump to an address that holds no code")]
    JumpToData,
    #[error("access to a misaligned address")]
    Misaligned,
    #[error("access to a misaligned address, or to one above 0x7fffffff")]
    MisalignedOrKernel,
    #[error("illegal instruction")]
    Illegal,
    #[error("division by zero")]
    DivisionByZero,
    #[error("CPU exception {0}")]
    Exception(u32),
    #[error("broken pipe")]
    BrokenPipe,
    #[error("stopped at the limit of {0} instructions")]
    Limit(u64),
}

impl Fault {
    /// What a shell would report of a real process: 128 plus the signal, or 124 as `timeout` does.
    pub fn status(&self) -> u8 {
        const SIGILL: u8 = 4;
        const SIGTRAP: u8 = 5;
        const SIGBUS: u8 = 7;
        const SIGFPE: u8 = 8;
        const SIGSEGV: u8 = 11;
        const SIGPIPE: u8 = 13;
        128 + match self.cause {
            Cause::Limit(_) => return 124,
            Cause::Illegal => SIGILL,
            Cause::Exception(_) => SIGTRAP,
            Cause::Misaligned | Cause::MisalignedOrKernel => SIGBUS,
            Cause::DivisionByZero => SIGFPE,
            Cause::BrokenPipe => SIGPIPE,
            Cause::StackOverflow
            | Cause::Read(_)
            | Cause::Write(_)
            | Cause::WriteToConstant(_)
            | Cause::Jump(_)
            | Cause::JumpToData => SIGSEGV,
        }
    }

    /// Whether the program only lost its reader, which needs no message.
    pub fn is_broken_pipe(&self) -> bool {
        self.cause == Cause::BrokenPipe
    }
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}, near {:#010x}", self.cause, self.address)?;
        self.procedure.as_ref().map_or(Ok(()), |name| write!(f, " in `{name}`"))
    }
}

impl std::error::Error for Fault {}
