//! The worst-case depth of the stack, from the machine code of a linked program.
//!
//! [`walk`] follows every path from the entry point with a decoder for each CPU, and finds how deep
//! the stack is at each call. [`bound`] takes the longest path through those calls, and [`report`]
//! words it. Compiled code, the runtime and the user's C are all read in the same way. What the
//! code itself cannot tell, [`destinations`] supplies: where a jump through a register may lead.
//!
//! Whatever cannot be followed is an [`walk::Obstacle`], which makes the answer "unknown".

mod bound;
mod decode;
mod destinations;
mod m68k;
mod mips;
pub(crate) mod notes;
mod report;
mod sparc;
mod values;
mod walk;

use vlispc_frontend::source::SourceMap;

use crate::link::Linked;
use crate::m68k::M68k;
use crate::machine::Isa;
use crate::mips::Mips;
use crate::sparc::Sparc;
use crate::{Cpu, Machine};
use decode::Decoder;
use destinations::Destinations;
pub use notes::Notes;

pub struct StackReport {
    /// In bytes from where the stack pointer starts. `None` if it is unbounded or unknown.
    pub bound: Option<u64>,
    pub text: String,
}

/// `compiled` has the notes on each input of the link that we compiled, with its position among them.
/// The last input must be the runtime.
pub fn analyse(linked: &Linked, compiled: &[(usize, Notes)], sources: &SourceMap) -> StackReport {
    let destinations = Destinations::new(&linked.outline, compiled);
    let graph = walk::walk(&destinations, &decoder(linked.outline.machine));
    report::write(&graph, &destinations, sources)
}

fn decoder(machine: Machine) -> Decoder {
    match machine.cpu() {
        cpu @ (Cpu::Mips1 | Cpu::Mips32) => Decoder::new(mips::step, Mips(cpu).convention()),
        cpu @ (Cpu::V7 | Cpu::V8) => {
            let decoder = Decoder::new(sparc::step, Sparc(cpu).convention());
            Decoder { preserved: decoder.preserved | sparc::FRAME_POINTER, ..decoder }
        }
        Cpu::M68000 | Cpu::M68020 => Decoder::new(m68k::step, M68k::M68020.convention()),
    }
}
