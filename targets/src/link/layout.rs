//! Gathers the live sections into output sections, and gives each its address.
//!
//! The order is `.reset .text .rodata`, then `.data .sdata .sbss .bss`. DWARF sections have
//! address 0.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use super::error::Problem;
use super::input::{Home, Role};
use super::reach::SectionId;
use super::symbols::{Meaning, Program, SymbolId};
use crate::Target;

/// Where a program goes in memory.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Layout {
    /// The addresses for code and constants.
    pub code: Range<u32>,
    /// The addresses for variables, if they do not follow the code on a page of their own. Their
    /// first values are then loaded after the code, at `__data_load`, for start-up to copy.
    pub data: Option<Range<u32>>,
    /// A power of two. Addresses and file offsets agree modulo this.
    pub page_size: u32,
    /// A symbol whose section must come first, as `.reset`, because the CPU looks there.
    pub reset: Option<&'static str>,
}

impl Layout {
    /// For a Linux process.
    pub fn linux(target: Target) -> Self {
        // The code starts just far enough into its page for the file's headers to come before it.
        let page_size = if target == Target::M68k { 0x2000 } else { 0x1_0000 };
        Layout { code: 0x40_0100..0x3000_0000, data: None, page_size, reset: None }
    }
}

/// An address that the linker defines, unless an object does.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Boundary {
    CodeStart,
    CodeEnd,
    DataLoad,
    DataStart,
    DataEnd,
    GlobalPointer,
    End,
}

impl Boundary {
    pub fn named(name: &[u8]) -> Option<Boundary> {
        Some(match name {
            b"__executable_start" => Boundary::CodeStart,
            b"_etext" => Boundary::CodeEnd,
            b"__data_load" => Boundary::DataLoad,
            b"__data_start" => Boundary::DataStart,
            b"_edata" | b"__bss_start" => Boundary::DataEnd,
            b"_gp" => Boundary::GlobalPointer,
            b"_end" => Boundary::End,
            _ => return None,
        })
    }
}

pub(super) struct OutputSection<'a> {
    pub name: &'a [u8],
    pub role: Role,
    pub address: u32,
    pub size: u32,
    pub alignment: u32,
    /// Empty if the section is all zeros.
    pub bytes: Vec<u8>,
}

/// Where an input section went.
#[derive(Clone, Copy)]
pub(super) struct Placement {
    pub output: usize,
    pub offset: u32,
}

/// The program as it will lie in memory.
#[derive(Default)]
pub(super) struct Image<'a> {
    pub sections: Vec<OutputSection<'a>>,
    pub placements: BTreeMap<SectionId, Placement>,
    pub code: Range<u32>,
    /// The variables that have first values; zeros follow up to `end`.
    pub data: Range<u32>,
    pub data_load: u32,
    pub end: u32,
    small_data: u32,
}

impl Image<'_> {
    pub fn boundary(&self, boundary: Boundary) -> u32 {
        match boundary {
            Boundary::CodeStart => self.code.start,
            Boundary::CodeEnd => self.code.end,
            Boundary::DataLoad => self.data_load,
            Boundary::DataStart => self.data.start,
            Boundary::DataEnd => self.data.end,
            // Offsets from $gp are signed, so this puts 64 KiB within reach.
            Boundary::GlobalPointer => self.small_data.wrapping_add(0x7ff0),
            Boundary::End => self.end,
        }
    }

    pub fn entry(&self, program: &Program) -> u32 {
        let entry = program.global(super::ENTRY).and_then(|entry| self.address(program, entry));
        entry.expect("the entry point is live")
    }

    /// The address of a symbol, unless it is undefined or its section was dropped.
    pub fn address(&self, program: &Program, symbol: SymbolId) -> Option<u32> {
        let definition = match program.meaning(symbol) {
            Meaning::Defined(definition) => definition,
            Meaning::Boundary(boundary) => return Some(self.boundary(boundary)),
            Meaning::Absent | Meaning::Undefined => return None,
        };
        let symbol = program.symbol(definition);
        let Home::Section(index) = symbol.home else { return Some(symbol.value) };
        let place = self.placements.get(&SectionId { object: definition.object, index })?;
        Some((self.sections[place.output].address + place.offset).wrapping_add(symbol.value))
    }
}

pub(super) const RESET_SECTION: &[u8] = b".reset";

/// Sections of variables begin and end on this, so that start-up code can move whole words.
pub(super) const DATA_ALIGNMENT: u64 = 8;

pub(super) fn place<'a>(
    program: &Program<'a>,
    live: &BTreeSet<SectionId>,
    layout: &Layout,
) -> Result<Image<'a>, Problem> {
    let mut placer =
        Placer { program, live, image: Image::default(), next: layout.code.start.into() };
    let reset = layout.reset.and_then(|name| program.section_of(name.as_bytes()));
    placer.append(RESET_SECTION, Role::Code, reset.as_slice());
    placer.gather(b".text", Role::Code);
    placer.gather(b".rodata", Role::Constants);
    placer.image.code = layout.code.start..placer.end_within(&layout.code, "code and constants")?;
    placer.place_variables(layout)?;
    placer.place_debug_sections()?;
    Ok(placer.copy_contents())
}

struct Placer<'p, 'a> {
    program: &'p Program<'a>,
    live: &'p BTreeSet<SectionId>,
    image: Image<'a>,
    /// The next free address. It is wide so that running out of room cannot wrap around.
    next: u64,
}

impl<'a> Placer<'_, 'a> {
    fn place_variables(&mut self, layout: &Layout) -> Result<(), Problem> {
        let after_code = self.align();
        let start = layout.data.as_ref().map_or(after_code + u64::from(layout.page_size), |data| {
            u64::from(data.start).next_multiple_of(DATA_ALIGNMENT)
        });
        self.next = start;
        self.gather(b".data", Role::Data);
        let small_data = self.align();
        self.gather(b".sdata", Role::SmallData);
        let data_end = self.align();
        self.gather(b".sbss", Role::SmallZeros);
        self.gather(b".bss", Role::Zeros);
        self.align();
        self.image.end =
            self.end_within(layout.data.as_ref().unwrap_or(&layout.code), "variables")?;
        self.image.data = start as u32..data_end as u32;
        self.image.small_data = small_data as u32;
        self.image.data_load = start as u32;
        if layout.data.is_some() {
            self.next = after_code + (data_end - start);
            self.end_within(&layout.code, "code, constants and first values")?;
            self.image.data_load = after_code as u32;
        }
        Ok(())
    }

    fn place_debug_sections(&mut self) -> Result<(), Problem> {
        let mut by_name = BTreeMap::<_, Vec<_>>::new();
        for &id in self.live {
            let section = &self.program.objects[id.object].sections[id.index];
            if section.role == Role::Debug {
                by_name.entry(section.name).or_default().push(id);
            }
        }
        for (name, members) in by_name {
            self.next = 0;
            self.append(name, Role::Debug, &members);
            self.end_within(&(0..u32::MAX), "debug sections")?;
        }
        Ok(())
    }

    fn align(&mut self) -> u64 {
        self.next = self.next.next_multiple_of(DATA_ALIGNMENT);
        self.next
    }

    fn end_within(&self, room: &Range<u32>, part: &'static str) -> Result<u32, Problem> {
        if self.next <= room.end.into() {
            return Ok(self.next as u32);
        }
        let needed = self.next - u64::from(room.start);
        Err(Problem::TooLarge { part, needed, room: room.len() as u64 })
    }

    fn gather(&mut self, name: &'a [u8], role: Role) {
        let plays_role =
            |id: &SectionId| self.program.objects[id.object].sections[id.index].role == role;
        let unplaced = self.live.iter().filter(|id| !self.image.placements.contains_key(id));
        let members: Vec<_> = unplaced.copied().filter(plays_role).collect();
        self.append(name, role, &members);
    }

    /// Makes an output section at the next address, if it has any members.
    fn append(&mut self, name: &'a [u8], role: Role, members: &[SectionId]) {
        let section = |id: &SectionId| &self.program.objects[id.object].sections[id.index];
        let Some(alignment) = members.iter().map(|id| section(id).alignment).max() else { return };
        let start = self.next.next_multiple_of(alignment.into());
        let (output, mut end) = (self.image.sections.len(), start);
        for id in members {
            // Padding between units of DWARF would be read as a unit.
            let alignment = if role == Role::Debug { 1 } else { section(id).alignment };
            end = end.next_multiple_of(alignment.into());
            self.image.placements.insert(*id, Placement { output, offset: (end - start) as u32 });
            end += u64::from(section(id).size);
        }
        self.next = end;
        let (address, size, bytes) = (start as u32, (end - start) as u32, Vec::new());
        self.image.sections.push(OutputSection { name, role, address, size, alignment, bytes });
    }

    fn copy_contents(mut self) -> Image<'a> {
        for (id, place) in &self.image.placements {
            let output = &mut self.image.sections[place.output];
            if !matches!(output.role, Role::Zeros | Role::SmallZeros) {
                output.bytes.resize(place.offset as usize, 0);
                output.bytes.extend(self.program.objects[id.object].sections[id.index].bytes);
            }
        }
        self.image
    }
}
