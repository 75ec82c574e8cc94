//! The static linker: relocatable ELF objects and archives in, an ELF executable out.
//!
//! Every object is linked, and each archive member that defines a symbol still wanted, whatever
//! the order. Sections that `_start` cannot reach are dropped. The symbol table and DWARF sections
//! are kept. Inputs are untrusted: [`input`] checks every index, so later stages need not.

mod definitions;
mod error;
mod input;
mod layout;
mod linked;
mod outline;
mod reach;
mod relocation;
mod s_records;
mod symbols;
mod write;

pub use definitions::Definitions;
pub use error::LinkError;
pub use layout::Layout;
pub use linked::{Linked, Sizes};
pub(crate) use outline::{Outline, Routine};

use crate::Machine;

/// The contents of an object file or an archive, with the name that messages should give it.
#[derive(Clone, Copy, Debug)]
pub struct Input<'a> {
    pub name: &'a str,
    pub bytes: &'a [u8],
}

const ENTRY: &[u8] = b"_start";

/// Links `inputs` into an executable for `machine`.
pub fn link(machine: Machine, inputs: &[Input], layout: &Layout) -> Result<Linked, LinkError> {
    let roots: Vec<_> = [ENTRY].into_iter().chain(layout.reset.map(str::as_bytes)).collect();
    let program = symbols::resolve(machine, inputs, &roots)?;
    let live = reach::live_sections(&program, &roots)?;
    let mut image = layout::place(&program, &live, layout)?;
    relocation::apply(&program, &mut image)?;
    let elf = write::executable(&program, &image, layout);
    let outline = Outline::new(&program, &image, inputs.len().saturating_sub(1));
    Ok(Linked::new(elf, &program, image, outline))
}
