//! Reads an ELF file that may hold anything, and accepts it only if it can be loaded.

use std::ops::Range;

use object::elf::{self, FileHeader32, ProgramHeader32};
use object::read::elf::{FileHeader, ProgramHeader, SectionHeader, Sym};
use object::{Endian, Endianness};

use crate::cpu::{self, Cpu};
use crate::memory;

type Header = FileHeader32<Endianness>;

/// Linkers make two to four, and Unicorn slows down with many.
const MOST_SEGMENTS: usize = 32;

/// A static Linux executable for a CPU that can be emulated.
pub struct Executable<'a> {
    pub(crate) cpu: &'static dyn Cpu,
    pub(crate) endian: Endianness,
    pub(crate) entry: u32,
    pub(crate) segments: Vec<Segment<'a>>,
    /// In order of address.
    procedures: Vec<(u32, &'a [u8])>,
}

pub(crate) struct Segment<'a> {
    pub addresses: Range<u32>,
    /// The start of the contents. The rest is zero.
    pub bytes: &'a [u8],
    pub writable: bool,
    pub executable: bool,
}

/// Why a file cannot be run.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct LoadError(String);

fn refuse<T>(reason: &str) -> Result<T, LoadError> {
    Err(LoadError(reason.to_owned()))
}

fn damaged(cause: impl std::fmt::Display) -> LoadError {
    LoadError(format!("this ELF file is damaged: {cause}"))
}

impl<'a> Executable<'a> {
    pub fn parse(bytes: &'a [u8]) -> Result<Self, LoadError> {
        if !bytes.starts_with(&elf::ELFMAG) {
            return refuse("this is not an ELF file; `vlispc run` takes a source file");
        }
        if bytes.get(4) == Some(&elf::ELFCLASS64.0) {
            return refuse("this is a 64-bit program");
        }
        let header = Header::parse(bytes).map_err(damaged)?;
        let endian = header.endian().map_err(damaged)?;
        let Some(cpu) = cpu::identify(header.e_machine(endian), header.e_flags(endian), endian)
        else {
            return refuse("this program is not for 32-bit MIPS, SPARC V8 or the 680x0");
        };
        if header.e_type(endian) == elf::ET_REL {
            return refuse("this is an object file, which must be linked before it can run");
        }
        let headers = header.program_headers(endian, bytes).map_err(damaged)?;
        let of_type =
            |wanted| headers.iter().filter(move |segment| segment.p_type(endian) == wanted);
        if header.e_type(endian) != elf::ET_EXEC || of_type(elf::PT_INTERP).next().is_some() {
            return refuse("this is not a statically linked executable");
        }
        let loaded = of_type(elf::PT_LOAD).filter(|segment| segment.p_memsz(endian) > 0);
        let segments: Vec<_> = loaded
            .map(|segment| read_segment(segment, endian, bytes, cpu))
            .collect::<Result<_, _>>()?;
        if segments.len() > MOST_SEGMENTS {
            return Err(damaged("it has too many segments"));
        }
        let entry = header.e_entry(endian);
        if !segments.iter().any(|segment| segment.executable && segment.addresses.contains(&entry))
        {
            return Err(damaged("its entry point is not in its code"));
        }
        // Symbols only improve messages, so a program runs without them.
        let procedures = read_procedures(header, endian, bytes).unwrap_or_default();
        Ok(Executable { cpu, endian, entry, segments, procedures })
    }

    /// The name of the procedure that holds `address`.
    pub(crate) fn procedure_at(&self, address: u32) -> Option<String> {
        self.segments
            .iter()
            .find(|segment| segment.executable && segment.addresses.contains(&address))?;
        let after = self.procedures.partition_point(|&(start, _)| start <= address);
        let (_, name) = self.procedures[..after].last()?;
        Some(String::from_utf8_lossy(name).replace(char::is_control, "\u{fffd}"))
    }

    /// The addresses from the first code to the last.
    pub(crate) fn code(&self) -> Range<u32> {
        let code = self.segments.iter().filter(|segment| segment.executable);
        let hull = |a: Range<u32>, b: Range<u32>| a.start.min(b.start)..a.end.max(b.end);
        code.map(|segment| segment.addresses.clone()).reduce(hull).unwrap_or_default()
    }

    pub(crate) fn encode(&self, words: &[u32]) -> Vec<u8> {
        words.iter().flat_map(|&word| self.endian.write_u32(word)).collect()
    }
}

fn read_segment<'a>(
    header: &ProgramHeader32<Endianness>,
    endian: Endianness,
    file: &'a [u8],
    cpu: &dyn Cpu,
) -> Result<Segment<'a>, LoadError> {
    let bytes =
        header.data(endian, file).map_err(|()| damaged("a segment lies outside the file"))?;
    let (start, size) = (header.p_vaddr(endian), header.p_memsz(endian));
    if bytes.len() > size as usize {
        return Err(damaged("a segment is larger in the file than in memory"));
    }
    let Some(end) = start.checked_add(size).filter(|&end| memory::is_available(cpu, start..end))
    else {
        return Err(LoadError(format!(
            "a Linux process has no room for {size} bytes at {start:#x}"
        )));
    };
    let allows = |flag: elf::ProgramFlags| header.p_flags(endian).0 & flag.0 != 0;
    Ok(Segment {
        addresses: start..end,
        bytes,
        writable: allows(elf::PF_W),
        executable: allows(elf::PF_X),
    })
}

fn read_procedures<'a>(
    header: &Header,
    endian: Endianness,
    bytes: &'a [u8],
) -> object::Result<Vec<(u32, &'a [u8])>> {
    let sections = header.sections(endian, bytes)?;
    let symbols = sections.symbols(endian, bytes, elf::SHT_SYMTAB)?;
    let mut procedures = Vec::new();
    for (index, symbol) in symbols.enumerate() {
        let Some(section) = symbols.symbol_section(endian, symbol, index)? else { continue };
        let in_code = sections.section(section)?.sh_flags(endian).0 & elf::SHF_EXECINSTR.0 != 0;
        let name = symbols.symbol_name(endian, symbol)?;
        if in_code && !name.is_empty() {
            procedures.push((symbol.st_value(endian), symbol.st_type() == elf::STT_FUNC, name));
        }
    }
    // Of several names for one address, the last is used: a function rather than a label.
    procedures.sort_unstable();
    Ok(procedures.into_iter().map(|(address, _, name)| (address, name)).collect())
}
