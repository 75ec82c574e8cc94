//! The whole-program optimizer: SSA in, SSA out.

mod algebra;
mod blocks;
mod copies;
mod dead;
mod number;

pub(crate) use copies::{run as propagate_copies, run_on_values as propagate_value_copies};
pub(crate) use dead::run as remove_dead_code;

use crate::Processor;
use crate::ssa::{Function, Program};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum OptLevel {
    /// `-O0`
    None,
    /// `-O2`
    #[default]
    Speed,
    /// `-Os`
    Size,
}

#[derive(Clone, Debug)]
pub struct Options {
    pub level: OptLevel,
    pub processor: Processor,
}

impl Options {
    pub fn new(level: OptLevel, processor: Processor) -> Options {
        Options { level, processor }
    }
}

pub fn optimize(program: &mut Program, options: &Options) {
    if options.level != OptLevel::None {
        program.functions.values_mut().for_each(simplify);
    }
    debug_assert_eq!(program.check(), Ok(()));
}

/// The cheap passes that tidy up after all the others.
fn simplify(function: &mut Function) {
    for _ in 0..8 {
        function.sort_blocks();
        copies::run(function);
        let mut changed = number::run(function);
        function.sort_blocks();
        dead::run(function);
        changed |= blocks::run(function);
        if !changed {
            break;
        }
    }
    copies::run(function);
    function.renumber_values();
}
