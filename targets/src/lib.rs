//! The code generators and the linker of vlispc.
//!
//! Its items are public only for the other crates of vlispc.

#![doc(hidden)]

mod assembly;
mod dwarf;
pub mod link;
mod m68k;
mod machine;
mod mips;
mod sparc;
pub mod stack;
mod target;

use vlispc_backend::Processor;
use vlispc_backend::optimize::OptLevel;
use vlispc_backend::ssa::Program;

pub use assembly::Assembly;
pub use dwarf::Origin;
use machine::Isa;
pub use target::{Cpu, Machine, Target, UnknownMachine};

/// What the optimizer needs to know of a machine.
pub fn processor(machine: Machine) -> Processor {
    match machine.cpu() {
        Cpu::Mips1 | Cpu::Mips32 => mips::Mips(machine.cpu()).processor(),
        Cpu::M68000 => m68k::M68k::M68000.processor(),
        Cpu::M68020 => m68k::M68k::M68020.processor(),
        Cpu::V7 | Cpu::V8 => sparc::Sparc(machine.cpu()).processor(),
    }
}

/// Selects, allocates, schedules and places the instructions for a whole program. With an `origin`,
/// it has debug information.
pub fn generate(
    program: &Program,
    machine: Machine,
    level: OptLevel,
    origin: Option<Origin>,
) -> Assembly {
    match machine.cpu() {
        Cpu::Mips1 | Cpu::Mips32 => {
            Assembly::new(&mips::Mips(machine.cpu()), machine, program, level, origin)
        }
        Cpu::M68000 => Assembly::new(&m68k::M68k::M68000, machine, program, level, origin),
        Cpu::M68020 => Assembly::new(&m68k::M68k::M68020, machine, program, level, origin),
        Cpu::V7 | Cpu::V8 => {
            Assembly::new(&sparc::Sparc(machine.cpu()), machine, program, level, origin)
        }
    }
}
