//! A program as a relocatable ELF file.

use object::write::{
    Object, Relocation, SectionId, StandardSection, Symbol, SymbolId, SymbolSection,
};
use object::{RelocationFlags, SectionKind, SymbolFlags, SymbolKind, SymbolScope, elf};
use rustc_hash::FxHashMap;

use super::statics::{GLOBALS_END, GLOBALS_START, Statics};
use super::{Item, Unit, relax};
use crate::Target;
use crate::dwarf::{self, Anchor};
use crate::machine::{Address, Instruction, Label};

/// Where the labels lie within their sections.
struct Offsets {
    text: FxHashMap<Label, u32>,
    constants: FxHashMap<Label, u32>,
}

/// Collects the bytes and relocations of one section.
pub(crate) struct Encoder<'a> {
    target: Target,
    offsets: &'a Offsets,
    bytes: Vec<u8>,
    /// Where the instruction in hand begins.
    start: usize,
    relocations: Vec<(usize, elf::RelocationType, Address)>,
}

impl Encoder<'_> {
    /// Only the 680x0 has these, and it is big-endian.
    pub fn half(&mut self, half: u16) {
        self.bytes.extend(half.to_be_bytes());
    }

    pub fn word(&mut self, word: u32) {
        self.bytes.extend(if self.target.is_big_endian() {
            word.to_be_bytes()
        } else {
            word.to_le_bytes()
        });
    }

    /// In bytes from the start of the instruction in hand, if the label is in our own code.
    pub fn distance(&self, label: &Label) -> Option<i32> {
        Some(self.offsets.text.get(label)?.wrapping_sub(self.start as u32) as i32)
    }

    /// Asks the linker to patch the word that comes next. Returns the addend that the word must
    /// hold itself, which is zero but on MIPS.
    pub fn relocate(&mut self, kind: elf::RelocationType, address: &Address) -> u32 {
        self.relocations.push((self.bytes.len(), kind, address.clone()));
        if has_explicit_addends(self.target) { 0 } else { self.offsets.addend(address) as u32 }
    }

    /// A word that holds an address.
    pub fn address(&mut self, address: &Address) {
        let addend = self.relocate(word_relocation(self.target), address);
        self.word(addend);
    }
}

fn word_relocation(target: Target) -> elf::RelocationType {
    match target {
        Target::Mips | Target::Mipsel => elf::R_MIPS_32,
        Target::Sparc => elf::R_SPARC_32,
        Target::M68k => elf::R_68K_32,
    }
}

fn has_explicit_addends(target: Target) -> bool {
    !matches!(target, Target::Mips | Target::Mipsel)
}

impl Offsets {
    /// The address's distance from the start of its section, or from its external symbol.
    fn addend(&self, address: &Address) -> i32 {
        let offset = self.text.get(&address.label).or(self.constants.get(&address.label));
        address.offset.wrapping_add_unsigned(offset.copied().unwrap_or(0))
    }
}

struct Writer<'a> {
    object: Object<'static>,
    target: Target,
    offsets: &'a Offsets,
    text: SectionId,
    constants: SectionId,
    globals: SectionId,
}

pub(super) fn write<I: Instruction>(unit: &Unit<I>) -> Vec<u8> {
    let target = unit.machine.target();
    let mut object = unit.machine.empty_object();
    let sections =
        [StandardSection::Text, StandardSection::ReadOnlyData, StandardSection::UninitializedData];
    let [text, constants, globals] = sections.map(|section| object.section_id(section));
    object.add_section(Vec::new(), b".note.GNU-stack".to_vec(), SectionKind::Other);

    let offsets = Offsets { text: relax::offsets(&unit.items), constants: constant_offsets(unit) };
    let mut writer = Writer { object, target, offsets: &offsets, text, constants, globals };
    writer.globals(&unit.statics);
    writer.code(unit);
    writer.constants(unit);
    writer.debug(&unit.debug);
    writer.object.write().expect("the object holds only what ELF can express")
}

fn constant_offsets<I>(unit: &Unit<I>) -> FxHashMap<Label, u32> {
    let tables = unit.tables.iter().map(|(label, entries)| (label.clone(), 4 * entries.len()));
    let strings = unit
        .statics
        .strings
        .iter()
        .map(|(id, bytes)| (Label::String(*id), bytes.len().next_multiple_of(4)));
    let place = |next: &mut u32, (label, size): (Label, usize)| {
        Some((label, std::mem::replace(next, *next + size as u32)))
    };
    tables.chain(strings).scan(0, place).collect()
}

impl<'a> Writer<'a> {
    fn encoder(&self) -> Encoder<'a> {
        Encoder {
            target: self.target,
            offsets: self.offsets,
            bytes: Vec::new(),
            start: 0,
            relocations: Vec::new(),
        }
    }

    fn code<I: Instruction>(&mut self, unit: &Unit<I>) {
        let mut out = self.encoder();
        let mut begin = 0;
        for item in &unit.items {
            out.start = out.bytes.len();
            match item {
                Item::Begin(_) => begin = out.start,
                Item::End(id) => {
                    let function = unit.statics.function(*id);
                    let place = (SymbolSection::Section(self.text), begin..out.start);
                    self.symbol(&function.name, SymbolKind::Text, function.is_exported, place);
                }
                Item::Label(_) | Item::Exit(..) => {}
                Item::Line(line) => line.inst.encode(&mut out),
            }
            debug_assert_eq!(out.bytes.len() - out.start, item.size() as usize);
        }
        self.section(self.text, out);
    }

    fn constants<I>(&mut self, unit: &Unit<I>) {
        let mut out = self.encoder();
        for entry in unit.tables.iter().flat_map(|table| &table.1) {
            out.address(&entry.clone().into());
        }
        for (_, bytes) in &unit.statics.strings {
            out.bytes.extend(bytes);
            out.bytes.resize(out.bytes.len().next_multiple_of(4), 0);
        }
        self.section(self.constants, out);
    }

    fn globals(&mut self, Statics { words, is_library, .. }: &Statics) {
        let (section, end) = (SymbolSection::Section(self.globals), 4 * words.len());
        self.object.append_section_bss(self.globals, end as u64, 4);
        for (name, at) in words.iter().zip((0..).step_by(4)) {
            self.symbol(name, SymbolKind::Data, false, (section, at..at + 4));
        }
        self.symbol(GLOBALS_START, SymbolKind::Label, !is_library, (section, 0..0));
        self.symbol(GLOBALS_END, SymbolKind::Label, !is_library, (section, end..end));
    }

    fn debug(&mut self, sections: &[dwarf::Section]) {
        let mut ids = FxHashMap::default();
        for section in sections {
            let id = self.object.add_section(Vec::new(), section.name.into(), SectionKind::Debug);
            self.object.append_section_data(id, &section.bytes, 1);
            ids.insert(section.name, id);
        }
        // The words are not aligned.
        let r_type = match self.target {
            Target::Sparc => elf::R_SPARC_UA32,
            target => word_relocation(target),
        };
        for section in sections {
            for &(offset, anchor, addend) in &section.words {
                let symbol = self.object.section_symbol(match anchor {
                    Anchor::Code => self.text,
                    Anchor::Globals => self.globals,
                    Anchor::Debug(name) => ids[name],
                });
                let flags = RelocationFlags::Elf { r_type };
                self.object
                    .add_relocation(
                        ids[section.name],
                        Relocation { offset: offset as u64, symbol, addend, flags },
                    )
                    .expect("a word can hold its own addend");
            }
        }
    }

    fn symbol(
        &mut self,
        name: &str,
        kind: SymbolKind,
        is_global: bool,
        (section, bytes): (SymbolSection, std::ops::Range<usize>),
    ) -> SymbolId {
        self.object.add_symbol(Symbol {
            name: name.into(),
            value: bytes.start as u64,
            size: bytes.len() as u64,
            kind,
            scope: if is_global { SymbolScope::Dynamic } else { SymbolScope::Compilation },
            weak: false,
            section,
            flags: SymbolFlags::None,
        })
    }

    fn section(&mut self, section: SectionId, mut contents: Encoder) {
        self.object.append_section_data(section, &contents.bytes, 4);
        if !has_explicit_addends(self.target) {
            pair_halves(&mut contents.relocations);
        }
        for (offset, r_type, address) in contents.relocations {
            let symbol = match &address.label {
                Label::External(name) => {
                    self.object.symbol_id(name.as_bytes()).unwrap_or_else(|| {
                        self.symbol(name, SymbolKind::Data, true, (SymbolSection::Undefined, 0..0))
                    })
                }
                Label::Globals => self.object.section_symbol(self.globals),
                Label::Table(..) | Label::String(_) => self.object.section_symbol(self.constants),
                _ => self.object.section_symbol(self.text),
            };
            let addend = if has_explicit_addends(self.target) {
                self.offsets.addend(&address).into()
            } else {
                0
            };
            let relocation = Relocation {
                offset: offset as u64,
                symbol,
                addend,
                flags: RelocationFlags::Elf { r_type },
            };
            self.object
                .add_relocation(section, relocation)
                .expect("ELF takes any relocation by number");
        }
    }
}

/// A MIPS linker completes the addend of each upper half from the next lower half in the list, so
/// those of one address must stand together, upper halves first.
fn pair_halves(relocations: &mut [(usize, elf::RelocationType, Address)]) {
    let mut first_use = FxHashMap::default();
    relocations.sort_by_cached_key(|(offset, kind, address)| match *kind {
        elf::R_MIPS_HI16 | elf::R_MIPS_LO16 => {
            (*first_use.entry(address.clone()).or_insert(*offset), *kind == elf::R_MIPS_LO16)
        }
        _ => (*offset, false),
    });
}
