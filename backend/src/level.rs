//! The levels at which a program can be interpreted, and the way down to each.

use std::fmt;

use vlispc_frontend::diagnostics::Diagnostic;
use vlispc_frontend::eval::{Host, Outcome};
use vlispc_frontend::{Compiled, mfps, simple};

use crate::{Malformed, pal, pure, sal};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Level {
    MacroFree,
    Simple,
    Sal,
    Pal,
    Pure,
}

impl Level {
    /// In the order of the passes.
    pub const ALL: &[Level] =
        &[Level::MacroFree, Level::Simple, Level::Pure, Level::Sal, Level::Pal];

    /// As the command line spells it.
    pub fn name(self) -> &'static str {
        match self {
            Level::MacroFree => "mfps",
            Level::Simple => "simple",
            Level::Sal => "sal",
            Level::Pal => "pal",
            Level::Pure => "pure",
        }
    }

    /// Compiles the program down to this level, checking each result on the way, and runs it.
    ///
    /// # Errors
    /// If the level is `Pure` and the program is not.
    ///
    /// # Panics
    /// If a pass produces a malformed program.
    pub fn interpret(self, program: &Compiled, host: Host<'_>) -> Result<Outcome, Box<Diagnostic>> {
        let sal = || checked(sal::compile(&program.simple), sal::check);
        let pal = || checked(pal::generate(&sal()), pal::check);
        Ok(match self {
            Level::MacroFree => mfps::interpret(&program.macro_free, host),
            Level::Simple => simple::interpret(&program.simple, host),
            Level::Pure => pure::interpret(&pure::compile(&program.simple)?, host),
            Level::Sal => sal::interpret(&sal(), host),
            Level::Pal => pal::interpret(&pal(), host),
        })
    }
}

impl fmt::Display for Level {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

fn checked<P>(program: P, check: fn(&P) -> Result<(), Malformed>) -> P {
    if let Err(malformed) = check(&program) {
        panic!("a pass has produced a malformed program: {malformed}");
    }
    program
}
