//! The levels at which a program can be interpreted, and the way down to each.

use std::fmt;

use vlispc_frontend::diagnostics::Diagnostic;
use vlispc_frontend::eval::{Host, Outcome};
use vlispc_frontend::source::SourceMap;
use vlispc_frontend::{Compiled, mfps, simple};

use crate::{optimize, pal, pure, sal, ssa};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Level {
    MacroFree,
    Simple,
    Sal,
    Pal,
    /// With the checks of `--checked`, and not optimized.
    Ssa,
    Pure,
}

impl Level {
    /// In the order of the passes.
    pub const ALL: &[Level] =
        &[Level::MacroFree, Level::Simple, Level::Pure, Level::Sal, Level::Pal, Level::Ssa];

    /// As the command line spells it.
    pub fn name(self) -> &'static str {
        match self {
            Level::MacroFree => "mfps",
            Level::Simple => "simple",
            Level::Sal => "sal",
            Level::Pal => "pal",
            Level::Ssa => "ssa",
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
        Ok(match self {
            Level::MacroFree => mfps::interpret(&program.macro_free, host),
            Level::Simple => simple::interpret(&program.simple, host),
            Level::Pure => pure::interpret(&pure::compile(&program.simple)?, host),
            Level::Sal => sal::interpret(&to_sal(program), host),
            Level::Pal => pal::interpret(&to_pal(program), host),
            Level::Ssa => ssa::interpret(&to_ssa(program, host.sources, true), host),
        })
    }
}

impl fmt::Display for Level {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

/// Compiles the program to SSA, with the checks of `--checked` or without, optimizes it and runs it.
pub fn interpret_optimized(
    program: &Compiled,
    options: &optimize::Options,
    checked: bool,
    host: Host<'_>,
) -> Outcome {
    let mut program = to_ssa(program, host.sources, checked);
    optimize::optimize(&mut program, options);
    ssa::interpret(&well_formed(program, ssa::Program::check), host)
}

fn to_sal(program: &Compiled) -> sal::Program {
    well_formed(sal::compile(&program.simple), sal::check)
}

fn to_pal(program: &Compiled) -> pal::Program {
    well_formed(pal::generate(&to_sal(program)), pal::check)
}

fn to_ssa(program: &Compiled, sources: &SourceMap, checked: bool) -> ssa::Program {
    let options = ssa::LiftOptions { checked, ..Default::default() };
    well_formed(ssa::lift(&to_pal(program), sources, options), ssa::Program::check)
}

fn well_formed<P, E: fmt::Display>(program: P, check: fn(&P) -> Result<(), E>) -> P {
    if let Err(problem) = check(&program) {
        panic!("a pass has produced a malformed program: {problem}");
    }
    program
}
