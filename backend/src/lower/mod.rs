//! Brings SSA close to a machine, so that each instruction needs about one of the machine's.
//!
//! Afterwards there is no `Switch`, no call passes more arguments than there are registers for,
//! the critical edges are split, and few enough values are live at once that the register
//! allocator seldom has to spill.

mod addresses;
mod arguments;
mod arithmetic;
mod bytes;
mod increments;
mod invariants;
mod literals;
mod returns;
mod scaled_params;
mod sink;
mod spill;
mod steps;
mod switches;

pub use crate::residence::pressure::Clobbered;
pub use invariants::invariant_parameters;
pub use literals::{Immediates, Registered};

use crate::Processor;
use crate::optimize::{self, OptLevel};
use crate::ssa::Function;

pub struct Machine<'a> {
    pub processor: Processor,
    pub immediates: &'a dyn Immediates,
    pub clobbered: Clobbered<'a>,
}

pub fn lower(function: &mut Function, machine: &Machine, level: OptLevel) {
    if level == OptLevel::Speed {
        returns::run(function);
    }
    switches::run(function, level);
    arguments::run(function, machine.processor.argument_registers);
    optimize::remove_dead_code(function);
    if !machine.processor.multiplies_and_divides {
        arithmetic::run(function);
    }
    if level != OptLevel::None {
        sink::run(function);
        increments::run(function, &machine.processor);
        addresses::run(function, machine.processor.indexing);
        optimize::remove_dead_code(function);
    }
    literals::isolate(function, machine.immediates);
    spill::run(function, machine, level);
    if level == OptLevel::Speed && machine.processor.loads_keep_upper_bits {
        bytes::run(function, machine);
    }
    if level != OptLevel::None {
        literals::hoist(function, machine, level);
    }
    function.split_critical_edges();
    function.sort_blocks();
    function.renumber_values();
    debug_assert_eq!(function.check(), Ok(()));
}
