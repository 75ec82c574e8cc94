//! Runs static Linux executables for MIPS, SPARC and the 680x0 under the Unicorn emulator.
//!
//! [`Executable::parse`] checks an ELF file, and [`run`] runs it in this process with the streams
//! and the working directory that the caller supplies. This is no sandbox: the guest can open any
//! file that the caller can.

mod cpu;
mod executable;
mod fault;
mod guest;
mod linux;
mod measure;
mod memory;

use std::ffi::OsString;
use std::io::{Read, Write};
use std::path::PathBuf;

pub use executable::{Executable, LoadError};
pub use fault::Fault;
pub use guest::run;
pub use measure::{Counts, Profile};

/// How to run a program.
#[derive(Clone, Debug, Default)]
pub struct Options {
    /// The program's name, and then its arguments.
    pub arguments: Vec<OsString>,
    /// Names with their values.
    pub environment: Vec<(OsString, OsString)>,
    /// Where relative file names start. Empty means the current directory.
    pub directory: PathBuf,
    /// Whether standard output passes for a terminal, so that the guest flushes every line.
    pub terminal: bool,
    pub max_instructions: Option<u64>,
    /// Whether to gather a [`Profile`], which slows the run.
    pub profile: bool,
}

/// The guest's standard streams.
pub struct Streams<'a> {
    pub input: &'a mut dyn Read,
    pub output: &'a mut dyn Write,
    pub error: &'a mut dyn Write,
}

#[derive(Clone, Debug)]
pub struct Outcome {
    /// The exit status, or what stopped the program.
    pub status: Result<u8, Fault>,
    pub profile: Option<Profile>,
}

/// A failure of the emulator itself, not of the guest.
#[derive(Debug, thiserror::Error)]
#[error("the emulator failed: {0}")]
pub struct EmulatorError(String);

impl From<unicorn_engine::uc_error> for EmulatorError {
    fn from(error: unicorn_engine::uc_error) -> Self {
        EmulatorError(error.to_string())
    }
}
