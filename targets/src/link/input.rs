//! Reads object files and archives.
//!
//! In the [`Object`]s that come out, every section index and symbol index is in range, and every
//! relocation lies within its section and carries its whole addend.

use object::elf::{self, FileHeader32, SectionHeader32, Sym32};
use object::read::archive::ArchiveFile;
use object::read::elf::{FileHeader, Rel, Rela, SectionHeader, SectionTable, Sym, SymbolTable};
use object::{Endian, Endianness, SymbolIndex};

use super::Input;
use super::error::{Problem, printable};
use super::relocation::{self, Relocation};
use crate::Machine;

type Header = FileHeader32<Endianness>;

/// More than any page size, and little enough that padding cannot exhaust memory.
const LARGEST_ALIGNMENT: u32 = 1 << 16;

/// With its usual `-G8`, GCC expects `$gp` to reach a common symbol of up to this size.
const SMALL_COMMON: u32 = 8;

pub(super) struct Object<'a> {
    pub name: String,
    /// The position among the inputs of the file that holds it.
    pub input: usize,
    pub sections: Vec<Section<'a>>,
    pub symbols: Vec<Symbol<'a>>,
}

pub(super) struct Section<'a> {
    pub name: &'a [u8],
    pub role: Role,
    /// Empty if the section is all zeros.
    pub bytes: &'a [u8],
    pub size: u32,
    pub alignment: u32,
    pub relocations: Vec<Relocation>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Role {
    Code,
    Constants,
    Data,
    /// MIPS data within reach of `$gp`.
    SmallData,
    SmallZeros,
    Zeros,
    Debug,
    Constructors,
    ThreadLocal,
    Ignored,
}

pub(super) struct Symbol<'a> {
    pub name: &'a [u8],
    pub kind: elf::SymbolType,
    pub strength: Strength,
    pub home: Home,
    pub value: u32,
    pub size: u32,
}

/// Of two definitions of a name, the stronger wins.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Strength {
    Local,
    Weak,
    Common,
    Global,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Home {
    Undefined,
    Absolute,
    Section(usize),
}

impl Object<'_> {
    /// Names an offset in a section for a message, by the symbol that holds it if there is one.
    pub fn describe(&self, section: usize, offset: u32) -> String {
        let holds = |symbol: &&Symbol| {
            symbol.home == Home::Section(section) && offset.wrapping_sub(symbol.value) < symbol.size
        };
        let holder = self.symbols.iter().filter(|symbol| !symbol.name.is_empty()).find(holds);
        let name = holder.map_or(self.sections[section].name, |symbol| symbol.name);
        format!("`{}` in {}", printable(name), self.name)
    }
}

pub(super) enum File<'a> {
    Object(Object<'a>),
    Archive(Vec<Object<'a>>),
}

pub(super) fn read<'a>(machine: Machine, input: Input<'a>) -> Result<File<'a>, Problem> {
    let Input { name, bytes } = input;
    if bytes.starts_with(&object::archive::THIN_MAGIC) {
        let feature = "the thin archive format".to_owned();
        return Err(Problem::Unsupported { file: name.to_owned(), feature });
    }
    if !bytes.starts_with(&object::archive::MAGIC) {
        return read_object(machine, name.to_owned(), bytes).map(File::Object);
    }
    let damaged = |error: object::Error| Problem::Malformed {
        file: name.to_owned(),
        cause: error.to_string(),
    };
    let members = ArchiveFile::parse(bytes).map_err(damaged)?.members().map(|member| {
        let member = member.map_err(damaged)?;
        let member_name = format!("{name}({})", printable(member.name()));
        read_object(machine, member_name, member.data(bytes).map_err(damaged)?)
    });
    members.collect::<Result<_, _>>().map(File::Archive)
}

/// What is wrong with a malformed file.
struct Damage(String);

impl From<object::Error> for Damage {
    fn from(error: object::Error) -> Self {
        Damage(error.to_string())
    }
}

fn require(holds: bool, otherwise: &str) -> Result<(), Damage> {
    if holds { Ok(()) } else { Err(Damage(otherwise.to_owned())) }
}

fn read_object(machine: Machine, file: String, bytes: &[u8]) -> Result<Object<'_>, Problem> {
    if !bytes.starts_with(&elf::ELFMAG) {
        return Err(Problem::NotAnObject { file, machine });
    }
    if let Some(found) = foreign_contents(machine, bytes) {
        return Err(Problem::WrongMachine { file, found, machine });
    }
    match Reader::new(machine, bytes).and_then(|reader| reader.contents()) {
        Ok((sections, symbols)) => Ok(Object { name: file, input: 0, sections, symbols }),
        Err(Damage(cause)) => Err(Problem::Malformed { file, cause }),
    }
}

/// What an ELF file holds, if that is not relocatable code that `machine` can run.
fn foreign_contents(machine: Machine, bytes: &[u8]) -> Option<String> {
    if bytes.get(4) == Some(&elf::ELFCLASS64.0) {
        return Some("64-bit code".to_owned());
    }
    let header = Header::parse(bytes).ok()?;
    let endian = header.endian().ok()?;
    let family = match header.e_machine(endian) {
        elf::EM_MIPS if endian.is_big_endian() => "big-endian MIPS",
        elf::EM_MIPS => "little-endian MIPS",
        elf::EM_SPARC => "SPARC",
        elf::EM_SPARC32PLUS => "SPARC V8+",
        elf::EM_68K => "680x0",
        _ => "another architecture's",
    };
    let target = machine.target();
    if (header.e_machine(endian), endian) != (target.elf_machine(), target.endianness()) {
        Some(format!("{family} code"))
    } else if header.e_type(endian) != elf::ET_REL {
        Some("a program or shared library that is linked already".to_owned())
    } else if !machine.cpu().runs(header.e_flags(endian)) {
        Some(format!("{family} code for another CPU or ABI"))
    } else {
        None
    }
}

struct Reader<'a> {
    machine: Machine,
    endian: Endianness,
    bytes: &'a [u8],
    sections: SectionTable<'a, Header>,
    symbols: SymbolTable<'a, Header>,
}

impl<'a> Reader<'a> {
    fn new(machine: Machine, bytes: &'a [u8]) -> Result<Self, Damage> {
        let header = Header::parse(bytes)?;
        let endian = header.endian()?;
        let sections = header.sections(endian, bytes)?;
        let symbols = sections.symbols(endian, bytes, elf::SHT_SYMTAB)?;
        let ranges = sections.iter().filter_map(|section| section.file_range(endian));
        let stored: u64 = ranges.map(|(_, size)| size).sum();
        require(stored <= bytes.len() as u64, "its sections are larger than the file")?;
        Ok(Reader { machine, endian, bytes, sections, symbols })
    }

    fn contents(&self) -> Result<(Vec<Section<'a>>, Vec<Symbol<'a>>), Damage> {
        let mut sections: Vec<_> =
            self.sections.iter().map(|header| self.section(header)).collect::<Result<_, _>>()?;
        // DWARF sections refer to each other, so one that cannot be read spoils the rest.
        if self.sections.iter().any(|header| self.has_flag(header, elf::SHF_COMPRESSED)) {
            let debug = sections.iter_mut().filter(|section| section.role == Role::Debug);
            debug.for_each(|section| section.role = Role::Ignored);
        }
        let symbols = self.symbols.enumerate();
        let symbols: Vec<_> = symbols
            .map(|(index, symbol)| self.symbol(index, symbol, &mut sections))
            .collect::<Result<_, _>>()?;
        let old_gp = self.assumed_gp()?;
        for header in self.sections.iter() {
            self.attach_relocations(header, &mut sections, &symbols, old_gp)?;
        }
        Ok((sections, symbols))
    }

    fn is_mips(&self) -> bool {
        self.machine.target().elf_machine() == elf::EM_MIPS
    }

    fn has_flag(&self, header: &SectionHeader32<Endianness>, flag: elf::SectionFlags) -> bool {
        header.sh_flags(self.endian).0 & flag.0 != 0
    }

    fn section(&self, header: &SectionHeader32<Endianness>) -> Result<Section<'a>, Damage> {
        let name = self.sections.section_name(self.endian, header)?;
        let role = self.role(header, name);
        let alignment = checked_alignment(header.sh_addralign(self.endian))?;
        let bytes = header.data(self.endian, self.bytes)?;
        let size = header.sh_size(self.endian);
        Ok(Section { name, role, bytes, size, alignment, relocations: Vec::new() })
    }

    fn role(&self, header: &SectionHeader32<Endianness>, name: &[u8]) -> Role {
        let has = |flag| self.has_flag(header, flag);
        let named = |prefixes: &[&str]| prefixes.iter().any(|p| name.starts_with(p.as_bytes()));
        let small = self.is_mips()
            && (has(elf::SHF_MIPS_GPREL) || named(&[".sdata", ".sbss", ".lit4", ".lit8"]));
        match header.sh_type(self.endian) {
            _ if has(elf::SHF_TLS) => Role::ThreadLocal,
            _ if named(&[".init_array", ".fini_array", ".ctors", ".dtors"]) => Role::Constructors,
            elf::SHT_NOBITS if has(elf::SHF_ALLOC) && small => Role::SmallZeros,
            elf::SHT_NOBITS if has(elf::SHF_ALLOC) => Role::Zeros,
            elf::SHT_NOBITS | elf::SHT_NULL => Role::Ignored,
            _ if !has(elf::SHF_ALLOC) && named(&[".debug_"]) => Role::Debug,
            _ if !has(elf::SHF_ALLOC) => Role::Ignored,
            _ if has(elf::SHF_EXECINSTR) => Role::Code,
            _ if small => Role::SmallData,
            _ if has(elf::SHF_WRITE) => Role::Data,
            _ => Role::Constants,
        }
    }

    /// A common symbol gets a section of its own, which is dropped if another definition wins.
    fn symbol(
        &self,
        index: SymbolIndex,
        raw: &Sym32<Endianness>,
        sections: &mut Vec<Section<'a>>,
    ) -> Result<Symbol<'a>, Damage> {
        let mut symbol = Symbol {
            name: self.symbols.symbol_name(self.endian, raw)?,
            kind: raw.st_type(),
            strength: match raw.st_bind() {
                elf::STB_LOCAL => Strength::Local,
                elf::STB_WEAK => Strength::Weak,
                _ => Strength::Global,
            },
            home: Home::Undefined,
            value: raw.st_value(self.endian),
            size: raw.st_size(self.endian),
        };
        let number = raw.st_shndx(self.endian);
        if number == elf::SHN_ABS {
            symbol.home = Home::Absolute;
        } else if number == elf::SHN_COMMON || number == elf::SHN_MIPS_SCOMMON {
            let small =
                number == elf::SHN_MIPS_SCOMMON || (self.is_mips() && symbol.size <= SMALL_COMMON);
            let role = if small { Role::SmallZeros } else { Role::Zeros };
            let (size, alignment) = (symbol.size, checked_alignment(symbol.value)?);
            let (name, relocations) = (symbol.name, Vec::new());
            (symbol.home, symbol.value) = (Home::Section(sections.len()), 0);
            symbol.strength = symbol.strength.min(Strength::Common);
            sections.push(Section { name, role, bytes: &[], size, alignment, relocations });
        } else if let Some(section) = self.symbols.symbol_section(self.endian, raw, index)? {
            symbol.home = Home::Section(section.0);
            // Each object that needs a group carries its own copy, and any one will do.
            if self.has_flag(self.sections.section(section)?, elf::SHF_GROUP) {
                symbol.strength = symbol.strength.min(Strength::Weak);
            }
        }
        Ok(symbol)
    }

    /// The `$gp` that a MIPS object's offsets to its local symbols assume: 0 unless `ld -r` made it.
    fn assumed_gp(&self) -> Result<u32, Damage> {
        let Some((_, header)) = self.sections.section_by_name(self.endian, b".reginfo") else {
            return Ok(0);
        };
        let last_word = header.data(self.endian, self.bytes)?.last_chunk();
        Ok(last_word.map_or(0, |&word| self.endian.read_u32(word)))
    }

    fn attach_relocations(
        &self,
        header: &SectionHeader32<Endianness>,
        sections: &mut [Section],
        symbols: &[Symbol],
        old_gp: u32,
    ) -> Result<(), Damage> {
        let (endian, target) = (self.endian, self.machine.target());
        let entry = |offset, kind, symbol: u32, addend: i32| Relocation {
            offset,
            kind: relocation::kind(target, kind),
            symbol: symbol as usize,
            addend: addend as u32,
        };
        let (mut relocations, addends_in_place): (Vec<_>, _) = if let Some((table, _)) =
            header.rel(endian, self.bytes)?
        {
            let read =
                |r: &elf::Rel32<_>| entry(r.r_offset(endian), r.r_type(endian), r.r_sym(endian), 0);
            (table.iter().map(read).collect(), true)
        } else if let Some((table, _)) = header.rela(endian, self.bytes)? {
            let read = |r: &elf::Rela32<_>| {
                entry(r.r_offset(endian), r.r_type(endian), r.r_sym(endian), r.r_addend(endian))
            };
            (table.iter().map(read).collect(), false)
        } else {
            return Ok(());
        };
        let section = sections.get_mut(header.sh_info(endian) as usize);
        let section = section.ok_or(Damage("relocations apply to no section".to_owned()))?;
        if section.role == Role::Ignored {
            return Ok(());
        }
        for relocation in &relocations {
            require(relocation.symbol < symbols.len(), "a relocation names no symbol")?;
            require(relocation.fits(section.bytes), "a relocation lies outside its section")?;
        }
        if addends_in_place {
            relocation::read_addends(&mut relocations, section.bytes, endian, symbols, old_gp)
                .map_err(|cause| Damage(cause.to_owned()))?;
        }
        section.relocations.append(&mut relocations);
        Ok(())
    }
}

fn checked_alignment(alignment: u32) -> Result<u32, Damage> {
    let alignment = alignment.max(1);
    let sound = alignment.is_power_of_two() && alignment <= LARGEST_ALIGNMENT;
    require(sound, "an alignment is not a power of two up to 65536")?;
    Ok(alignment)
}
