//! The result of a link: the ELF file, and the other forms that the same memory image can take.

use std::fmt::Write;

use super::error::printable;
use super::input::Role;
use super::layout::{DATA_ALIGNMENT, Image, RESET_SECTION};
use super::outline::Outline;
use super::s_records;
use super::symbols::Program;
use super::write::listed_symbols;

#[derive(Debug)]
pub struct Linked {
    pub elf: Vec<u8>,
    pub sizes: Sizes,
    pub(crate) outline: Outline,
    /// Those that have contents are in order of their load addresses.
    sections: Vec<Section>,
}

/// Where a program's bytes go. Each figure includes the padding that follows.
#[derive(Clone, Copy, Debug)]
pub struct Sizes {
    /// What [`super::Layout::reset`] names.
    pub reset: u32,
    pub code: u32,
    pub constants: u32,
    /// The variables that do not start as zero.
    pub first_values: u32,
    /// The address of the first variable.
    pub variables_start: u32,
    /// The address after the last one.
    pub end: u32,
}

#[derive(Debug)]
struct Section {
    name: String,
    address: u32,
    load_address: u32,
    size: u32,
    /// Empty if the section is cleared, not loaded.
    bytes: Vec<u8>,
    symbols: Vec<Symbol>,
}

#[derive(Debug, PartialEq, Eq, PartialOrd, Ord)]
struct Symbol {
    address: u32,
    size: u32,
    name: String,
    file: String,
}

impl Linked {
    pub(super) fn new(elf: Vec<u8>, program: &Program, image: Image, outline: Outline) -> Linked {
        let sizes = Sizes::of(&image);
        let mut symbols: Vec<Vec<Symbol>> = image.sections.iter().map(|_| Vec::new()).collect();
        for listed in listed_symbols(program, &image) {
            let Some(output) = listed.output else { continue };
            let (name, file) = (printable(listed.symbol.name), printable(listed.file.as_bytes()));
            let (address, size) = (listed.address, listed.symbol.size);
            symbols[output].push(Symbol { address, size, name, file });
        }
        let mut sections = Vec::new();
        for (section, mut symbols) in image.sections.into_iter().zip(symbols) {
            let load_address = match section.role {
                Role::Debug => continue,
                Role::Data | Role::SmallData => {
                    image.data_load + (section.address - image.data.start)
                }
                _ => section.address,
            };
            symbols.sort();
            let (name, address, size) = (printable(section.name), section.address, section.size);
            sections.push(Section {
                name,
                address,
                load_address,
                size,
                bytes: section.bytes,
                symbols,
            });
        }
        Linked { elf, sizes, outline, sections }
    }

    /// What must be in memory before the program starts, by address.
    fn loaded(&self) -> Vec<(u32, &[u8])> {
        let stored = self.sections.iter().filter(|section| !section.bytes.is_empty());
        stored.map(|section| (section.load_address, &section.bytes[..])).collect()
    }

    /// Memory from the first loaded byte to the last, with zeros in the gaps.
    pub fn binary(&self) -> Vec<u8> {
        let (loaded, mut memory) = (self.loaded(), Vec::new());
        for &(address, bytes) in &loaded {
            memory.resize((address - loaded[0].0) as usize, 0);
            memory.extend(bytes);
        }
        memory
    }

    pub fn s_records(&self) -> String {
        s_records::write(&self.loaded(), self.outline.entry)
    }

    /// A table of every section and symbol, in order of address.
    pub fn map(&self) -> String {
        let mut map = format!("entry point {:#010x}\n\n   address      size\n", self.outline.entry);
        for Section { name, address, load_address, size, symbols, .. } in &self.sections {
            _ = write!(map, "{address:#010x} {size:9}  {name}");
            if load_address != address {
                _ = write!(map, ", copied from {load_address:#010x}");
            }
            map.push('\n');
            for Symbol { address, size, name, file } in symbols {
                _ = writeln!(map, "{address:#010x} {size:9}    {name:32} {file}");
            }
        }
        map
    }
}

impl Sizes {
    fn of(image: &Image) -> Sizes {
        let start_of = |wanted: fn(Role) -> bool| {
            let mut sections = image.sections.iter().filter(|s| s.name != RESET_SECTION);
            sections.find(|section| wanted(section.role)).map_or(image.code.end, |s| s.address)
        };
        let code = start_of(|role| matches!(role, Role::Code | Role::Constants));
        let constants = start_of(|role| role == Role::Constants);
        Sizes {
            reset: code - image.code.start,
            code: constants - code,
            constants: image.code.end.next_multiple_of(DATA_ALIGNMENT as u32) - constants,
            first_values: image.data.end - image.data.start,
            variables_start: image.data.start,
            end: image.end,
        }
    }
}
