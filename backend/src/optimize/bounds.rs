//! Numbers the values with what [`crate::analysis::bounds`] knows of the whole program. Tests that
//! cannot fail go, and so does the care for negative dividends.

use super::{Options, number};
use crate::analysis::bounds::bounds;
use crate::ssa::Program;

pub(super) fn run(program: &mut Program, options: &Options) {
    let Some(known) = bounds(program) else { return };
    for (id, function) in &mut program.functions {
        number::run_knowing(function, &known[id]);
        options.simplify(function);
    }
}
