//! The machine code of a linked program, with its division into routines and the addresses in it that
//! the program takes. The stack report is made from this.

use std::collections::BTreeSet;
use std::ops::Range;

use object::{Endian, elf};

use super::error::printable;
use super::input::{Home, Role, Strength, Symbol};
use super::layout::Image;
use super::reach::SectionId;
use super::symbols::{Program, SymbolId};
use crate::Machine;

#[derive(Debug)]
pub(crate) struct Outline {
    pub machine: Machine,
    pub entry: u32,
    /// Where a board's stack begins.
    pub stack_top: Option<u32>,
    /// In order. Each byte that an input has as code is in one.
    pub routines: Vec<Routine>,
    /// Each address in the code that is taken other than to go there, with the input that takes it.
    pub references: BTreeSet<(u32, usize)>,
    pub last_input: usize,
    /// The sections of code, by address.
    code: Vec<(u32, Vec<u8>)>,
}

#[derive(Debug)]
pub(crate) struct Routine {
    pub name: String,
    pub file: String,
    /// The position among the inputs of the object or archive that it comes from.
    pub input: usize,
    pub addresses: Range<u32>,
    /// If not, it is just what lies between two symbols, and may be several functions.
    pub is_sized: bool,
}

impl Outline {
    pub(super) fn new(program: &Program, image: &Image, last_input: usize) -> Outline {
        let stack_top =
            program.global(b"vlisp_stack_top").and_then(|id| image.address(program, id));
        let mut outline = Outline {
            machine: program.machine,
            entry: image.entry(program),
            stack_top,
            routines: Vec::new(),
            references: BTreeSet::new(),
            last_input,
            code: Vec::new(),
        };
        let (mut outputs, mut data_words) = (BTreeSet::new(), BTreeSet::new());
        for (&id, place) in &image.placements {
            let section = &program.objects[id.object].sections[id.index];
            if section.role == Role::Code {
                let base = image.sections[place.output].address + place.offset;
                let words = section.relocations.iter().filter(|relocation| relocation.fills_word());
                data_words.extend(words.map(|relocation| base + relocation.offset));
                outputs.insert(place.output);
                outline.divide(program, id, base);
            }
        }
        outline.routines.sort_by_key(|routine| routine.addresses.start);
        let sections = outputs.into_iter().map(|output| &image.sections[output]);
        outline.code = sections.map(|section| (section.address, section.bytes.clone())).collect();
        image.placements.keys().for_each(|&id| outline.add_references(program, image, id));
        // GCC puts SPARC's jump tables among the code.
        outline.references.retain(|(address, _)| !data_words.contains(address));
        outline
    }

    fn divide(&mut self, program: &Program, id: SectionId, base: u32) {
        let (object, section) =
            (&program.objects[id.object], &program.objects[id.object].sections[id.index]);
        let is_routine = |symbol: &&Symbol| {
            symbol.home == Home::Section(id.index)
                && (symbol.kind == elf::STT_FUNC || symbol.strength != Strength::Local)
        };
        let mut symbols: Vec<_> = object.symbols.iter().filter(is_routine).collect();
        symbols.sort_by_key(|symbol| (symbol.value, symbol.size == 0));
        let (mut offset, mut rest) = (0, &symbols[..]);
        while offset < section.size {
            rest = &rest[rest.partition_point(|symbol| symbol.value < offset)..];
            let here = rest.first().filter(|symbol| symbol.value == offset);
            let sized = here
                .filter(|symbol| symbol.size > 0)
                .map(|symbol| offset.saturating_add(symbol.size));
            let next = rest.iter().map(|symbol| symbol.value).find(|&value| value > offset);
            let end = sized.or(next).map_or(section.size, |end| end.min(section.size));
            self.routines.push(Routine {
                name: printable(here.map_or(section.name, |symbol| symbol.name)),
                file: printable(object.name.as_bytes()),
                input: object.input,
                addresses: base + offset..base + end,
                is_sized: sized.is_some(),
            });
            offset = end;
        }
    }

    fn add_references(&mut self, program: &Program, image: &Image, id: SectionId) {
        let object = &program.objects[id.object];
        let section = &object.sections[id.index];
        for relocation in section.relocations.iter().filter(|_| section.role != Role::Debug) {
            let symbol = SymbolId { object: id.object, index: relocation.symbol };
            let address =
                image.address(program, symbol).map(|at| at.wrapping_add(relocation.addend));
            if let Some(address) = address.filter(|&address| self.routine_at(address).is_some())
                && relocation.takes_address(self.machine.target(), section)
            {
                self.references.insert((address, object.input));
            }
        }
    }

    pub fn routine_at(&self, address: u32) -> Option<&Routine> {
        let index = self.routines.partition_point(|routine| routine.addresses.end <= address);
        self.routines.get(index).filter(|routine| routine.addresses.contains(&address))
    }

    fn bytes<const N: usize>(&self, address: u32) -> Option<[u8; N]> {
        self.code.iter().find_map(|(start, bytes)| {
            bytes.get(address.checked_sub(*start)? as usize..)?.first_chunk().copied()
        })
    }

    pub fn half(&self, address: u32) -> Option<u16> {
        Some(self.machine.target().endianness().read_u16(self.bytes(address)?))
    }

    pub fn word(&self, address: u32) -> Option<u32> {
        Some(self.machine.target().endianness().read_u32(self.bytes(address)?))
    }
}
