//! Writes a relocated image as an ELF executable: two segments, section headers and symbols.

use object::elf;
use object::write::StringId;
use object::write::elf::{FileHeader, ProgramHeader, SectionHeader, SectionIndex, Sym, Writer};

use super::input::{Home, Role, Strength, Symbol};
use super::layout::{Image, Layout, OutputSection};
use super::reach::SectionId;
use super::symbols::{Meaning, Program, SymbolId};

/// A symbol of the executable.
pub(super) struct Listed<'p, 'a> {
    pub symbol: &'p Symbol<'a>,
    /// The name of the object that defines it.
    pub file: &'p str,
    pub address: u32,
    /// Its index among the output sections, unless it is absolute.
    pub output: Option<usize>,
}

/// Where the contents go in the file.
struct Offsets {
    segments: Vec<ProgramHeader>,
    sections: Vec<u64>,
    end: u64,
}

/// `Writer` takes two passes in the same order: one reserves space and names, and one fills them.
pub(super) fn executable(program: &Program, image: &Image, layout: &Layout) -> Vec<u8> {
    const FITS: &str = "the layout keeps every size within 32 bits";
    let symbols = listed_symbols(program, image);
    let mut file = Vec::new();
    let mut writer = Writer::new(program.machine.target().endianness(), false, &mut file);

    writer.reserve_file_header();
    let offsets = reserve_contents(&mut writer, image, layout);
    let sections: Vec<(SectionIndex, StringId)> = (image.sections.iter())
        .map(|section| (writer.reserve_section_index(), writer.add_section_name(section.name)))
        .collect();
    let section_of = |listed: &Listed| listed.output.map(|output| sections[output].0);
    writer.reserve_null_symbol_index();
    let mut names = Vec::new();
    for listed in &symbols {
        writer.reserve_symbol_index(section_of(listed));
        names.push(writer.add_string(listed.symbol.name));
    }
    reserve_tables(&mut writer).expect(FITS);

    writer.write_file_header(&file_header(program, image)).expect(FITS);
    write_contents(&mut writer, image, &offsets);
    writer.write_null_symbol();
    for (listed, name) in symbols.iter().zip(names) {
        let name = writer.string_offset(Some(name));
        writer.write_symbol(&symbol_entry(listed, name, section_of(listed)));
    }
    writer.write_strtab();
    writer.write_shstrtab();
    writer.write_null_section_header();
    for (index, section) in image.sections.iter().enumerate() {
        let name = writer.section_name_offset(Some(sections[index].1));
        writer.write_section_header(&section_header(section, name, offsets.sections[index]));
    }
    let locals = symbols.partition_point(|listed| listed.symbol.strength == Strength::Local);
    writer.write_symtab_section_header(1 + locals as u32);
    writer.write_strtab_section_header();
    writer.write_shstrtab_section_header();
    file
}

fn write_contents(writer: &mut Writer, image: &Image, offsets: &Offsets) {
    writer.write_align_program_headers();
    offsets.segments.iter().for_each(|segment| writer.write_program_header(segment));
    for (section, &offset) in image.sections.iter().zip(&offsets.sections) {
        if !section.bytes.is_empty() {
            writer.pad_until(offset);
            writer.write(&section.bytes);
        }
    }
    writer.pad_until(offsets.end);
}

fn reserve_tables(writer: &mut Writer) -> object::write::Result<()> {
    writer.reserve_symtab_section_index();
    writer.reserve_strtab_section_index();
    writer.reserve_shstrtab_section_index();
    writer.reserve_symtab();
    writer.reserve_strtab()?;
    writer.reserve_shstrtab()?;
    writer.reserve_section_headers();
    Ok(())
}

fn reserve_contents(writer: &mut Writer, image: &Image, layout: &Layout) -> Offsets {
    let has_variables = image.end > image.data.start;
    writer.reserve_program_headers(2 + u32::from(has_variables));
    let mut load = |p_flags, stored: &std::ops::Range<u32>, end: u32, load_address: u32| {
        let (p_vaddr, p_align) = (u64::from(stored.start), u64::from(layout.page_size));
        let p_offset =
            writer.reserved_len() + p_vaddr.wrapping_sub(writer.reserved_len()) % p_align;
        let (p_filesz, p_memsz) = (stored.len() as u64, u64::from(end - stored.start));
        writer.reserve_until(p_offset + p_filesz);
        let (p_type, p_paddr) = (elf::PT_LOAD, load_address.into());
        ProgramHeader { p_type, p_flags, p_offset, p_vaddr, p_paddr, p_filesz, p_memsz, p_align }
    };
    let code = load(elf::PF_R | elf::PF_X, &image.code, image.code.end, image.code.start);
    let data = load(elf::PF_R | elf::PF_W, &image.data, image.end, image.data_load);
    let within = |segment: &ProgramHeader, section: &OutputSection| {
        segment.p_offset + (u64::from(section.address) - segment.p_vaddr).min(segment.p_filesz)
    };
    let sections = (image.sections.iter())
        .map(|section| match section.role {
            Role::Code | Role::Constants => within(&code, section),
            Role::Debug => writer.reserve(section.size.into(), 1),
            _ => within(&data, section),
        })
        .collect();
    let segments = [Some(code), has_variables.then_some(data), Some(stack_segment())];
    Offsets {
        segments: segments.into_iter().flatten().collect(),
        sections,
        end: writer.reserved_len(),
    }
}

/// Asks for a stack that cannot be executed.
fn stack_segment() -> ProgramHeader {
    ProgramHeader {
        p_type: elf::PT_GNU_STACK,
        p_flags: elf::PF_R | elf::PF_W,
        p_offset: 0,
        p_vaddr: 0,
        p_paddr: 0,
        p_filesz: 0,
        p_memsz: 0,
        p_align: 16,
    }
}

fn file_header(program: &Program, image: &Image) -> FileHeader {
    FileHeader {
        os_abi: elf::ELFOSABI_NONE,
        abi_version: 0,
        e_type: elf::ET_EXEC,
        e_machine: program.machine.target().elf_machine(),
        e_entry: image.entry(program).into(),
        e_flags: program.machine.cpu().elf_flags(),
    }
}

fn section_header(section: &OutputSection, sh_name: u32, sh_offset: u64) -> SectionHeader {
    let variables = elf::SHF_ALLOC | elf::SHF_WRITE;
    let (sh_type, sh_flags) = match section.role {
        Role::Code => (elf::SHT_PROGBITS, elf::SHF_ALLOC | elf::SHF_EXECINSTR),
        Role::Constants => (elf::SHT_PROGBITS, elf::SHF_ALLOC),
        Role::Data | Role::SmallData => (elf::SHT_PROGBITS, variables),
        Role::Zeros | Role::SmallZeros => (elf::SHT_NOBITS, variables),
        _ => (elf::SHT_PROGBITS, elf::SectionFlags(0)),
    };
    SectionHeader {
        sh_name,
        sh_type,
        sh_flags,
        sh_addr: section.address.into(),
        sh_offset,
        sh_size: section.size.into(),
        sh_link: 0,
        sh_info: 0,
        sh_addralign: if section.role == Role::Debug { 1 } else { section.alignment.into() },
        sh_entsize: 0,
    }
}

/// The definitions that a person would look for, with the local ones first as ELF demands.
pub(super) fn listed_symbols<'p, 'a>(
    program: &'p Program<'a>,
    image: &Image,
) -> Vec<Listed<'p, 'a>> {
    let list = |id: SymbolId| {
        let symbol = program.symbol(id);
        let is_label = [&b".L"[..], b"$L"].iter().any(|prefix| symbol.name.starts_with(prefix));
        let is_marker = matches!(symbol.kind, elf::STT_SECTION | elf::STT_FILE);
        if symbol.name.is_empty()
            || is_label
            || is_marker
            || program.meaning(id) != Meaning::Defined(id)
        {
            return None;
        }
        let output = match symbol.home {
            Home::Section(index) => {
                Some(image.placements.get(&SectionId { object: id.object, index })?.output)
            }
            _ => None,
        };
        let file = &program.objects[id.object].name;
        Some(Listed { symbol, file, address: image.address(program, id)?, output })
    };
    let ids = program.objects.iter().enumerate().flat_map(|(object, contents)| {
        (0..contents.symbols.len()).map(move |index| SymbolId { object, index })
    });
    let mut symbols: Vec<_> = ids.filter_map(list).collect();
    symbols.sort_by_key(|listed| (listed.symbol.strength != Strength::Local, listed.address));
    symbols
}

fn symbol_entry(listed: &Listed, st_name: u32, section: Option<SectionIndex>) -> Sym {
    let binding = match listed.symbol.strength {
        Strength::Local => elf::STB_LOCAL,
        Strength::Weak => elf::STB_WEAK,
        Strength::Common | Strength::Global => elf::STB_GLOBAL,
    };
    Sym {
        section: section.map(|index| index.0),
        st_name,
        st_info: binding | listed.symbol.kind,
        st_other: elf::SymbolOther(0),
        st_shndx: elf::SHN_ABS,
        st_value: listed.address.into(),
        st_size: listed.symbol.size.into(),
    }
}
