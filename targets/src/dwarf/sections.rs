//! Turns the tables into bytes, with the words that a linker must complete.

use gimli::RunTimeEndian;
use gimli::write::{
    Address, DwarfUnit, EndianVec, FrameTable, RelocateWriter, Relocation, RelocationTarget,
    Sections,
};

use crate::Target;

pub(crate) struct Section {
    pub name: &'static str,
    pub bytes: Vec<u8>,
    /// In order: the offset of a word that is zero here, and the address that it is to hold.
    pub words: Vec<(usize, Anchor, i64)>,
}

/// The start of a section.
#[derive(Clone, Copy)]
pub(crate) enum Anchor {
    Code,
    Globals,
    Debug(&'static str),
}

impl Anchor {
    /// For gimli, which numbers the symbols outside its own sections.
    pub(super) fn address(self, offset: u32) -> Address {
        Address::Symbol { symbol: matches!(self, Anchor::Globals).into(), addend: offset.into() }
    }
}

impl From<RelocationTarget> for Anchor {
    fn from(target: RelocationTarget) -> Anchor {
        match target {
            RelocationTarget::Symbol(0) => Anchor::Code,
            RelocationTarget::Symbol(_) => Anchor::Globals,
            RelocationTarget::Section(id) => Anchor::Debug(id.name()),
        }
    }
}

#[derive(Clone)]
struct Writer {
    bytes: EndianVec<RunTimeEndian>,
    words: Vec<(usize, Anchor, i64)>,
}

impl RelocateWriter for Writer {
    type Writer = EndianVec<RunTimeEndian>;

    fn writer(&self) -> &Self::Writer {
        &self.bytes
    }

    fn writer_mut(&mut self) -> &mut Self::Writer {
        &mut self.bytes
    }

    fn relocate(&mut self, relocation: Relocation) {
        self.words.push((relocation.offset, relocation.target.into(), relocation.addend));
    }
}

pub(super) fn write(mut dwarf: DwarfUnit, frames: &FrameTable, target: Target) -> Vec<Section> {
    let endian = if target.is_big_endian() { RunTimeEndian::Big } else { RunTimeEndian::Little };
    let mut writers = Sections::new(Writer { bytes: EndianVec::new(endian), words: Vec::new() });
    let mut sections = Vec::new();
    let mut fill = || {
        dwarf.write(&mut writers)?;
        frames.write_debug_frame(&mut writers.debug_frame)?;
        writers.for_each_mut(|id, writer| {
            let (bytes, mut words) = (writer.bytes.take(), std::mem::take(&mut writer.words));
            words.sort_by_key(|word| word.0);
            sections.extend((!bytes.is_empty()).then(|| Section { name: id.name(), bytes, words }));
            Ok::<(), gimli::write::Error>(())
        })
    };
    fill().expect("the tables hold only what DWARF can express");
    sections
}
