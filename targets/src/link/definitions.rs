//! An object made of constants and addresses that are known only when a program is linked.

use object::write::{Object, Symbol, SymbolSection};
use object::{Endian, SectionKind, SymbolFlags, SymbolKind, SymbolScope};

use crate::Machine;

pub struct Definitions {
    machine: Machine,
    object: Object<'static>,
}

impl Definitions {
    pub fn new(machine: Machine) -> Self {
        Definitions { machine, object: machine.empty_object() }
    }

    /// The bytes of these words, in the machine's order.
    pub fn encode(&self, words: &[u32]) -> Vec<u8> {
        let endian = self.machine.target().endianness();
        words.iter().flat_map(|&word| endian.write_u32(word)).collect()
    }

    /// Defines read-only bytes, aligned for a word. They take no room unless something uses them.
    pub fn constant(&mut self, name: &str, bytes: &[u8]) {
        let section_name = format!(".rodata.{name}").into_bytes();
        let section = self.object.add_section(Vec::new(), section_name, SectionKind::ReadOnlyData);
        self.object.append_section_data(section, bytes, 4);
        self.define(name, SymbolSection::Section(section), 0, bytes.len() as u64);
    }

    pub fn address(&mut self, name: &str, address: u32) {
        self.define(name, SymbolSection::Absolute, address.into(), 0);
    }

    fn define(&mut self, name: &str, section: SymbolSection, value: u64, size: u64) {
        self.object.add_symbol(Symbol {
            name: name.into(),
            value,
            size,
            kind: SymbolKind::Data,
            scope: SymbolScope::Dynamic,
            weak: false,
            section,
            flags: SymbolFlags::None,
        });
    }

    /// The relocatable ELF file.
    pub fn finish(self) -> Vec<u8> {
        self.object.write().expect("the object holds only what ELF can express")
    }
}
