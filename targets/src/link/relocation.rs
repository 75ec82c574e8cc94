//! What each type of relocation means on each target, and the one routine that applies them all.

use object::{Endian, Endianness, elf};
use rustc_hash::FxHashMap;

use super::error::{Problem, printable};
use super::input::{Home, Role, Section, Strength, Symbol};
use super::layout::{Boundary, Image};
use super::reach::SectionId;
use super::symbols::{Program, SymbolId};
use crate::Target;

#[derive(Clone, Copy, Debug)]
pub(super) struct Relocation {
    pub offset: u32,
    pub kind: Kind,
    pub symbol: usize,
    pub addend: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    Patch(Field),
    /// Changes nothing.
    Hint,
    PositionIndependent,
    ThreadLocal,
    Unknown(u32),
}

/// The low `bits` of a unit of `bytes`, which receive a value shifted right by `shift`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Field {
    value: Value,
    bytes: usize,
    bits: u32,
    shift: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Value {
    /// An address that must fit.
    Whole,
    /// Some bits of an address.
    Part,
    /// The upper half of an address, to which its signed lower half will be added.
    RoundedHalf,
    /// An address in the same 256 MiB as the instruction that follows.
    InRegion,
    FromHere,
    FromGlobalPointer,
}

const fn patch(value: Value, bytes: usize, bits: u32, shift: u32) -> Kind {
    Kind::Patch(Field { value, bytes, bits, shift })
}

const MIPS_LOWER_HALF: Kind = patch(Value::Part, 4, 16, 0);

pub(super) fn kind(target: Target, number: elf::RelocationType) -> Kind {
    match target {
        Target::Mips | Target::Mipsel => mips_kind(number),
        Target::Sparc => sparc_kind(number),
        Target::M68k => m68k_kind(number),
    }
}

fn is_between(
    number: elf::RelocationType,
    first: elf::RelocationType,
    last: elf::RelocationType,
) -> bool {
    (first..=last).contains(&number)
}

fn mips_kind(number: elf::RelocationType) -> Kind {
    use elf::*;
    match number {
        R_MIPS_NONE | R_MIPS_JALR => Kind::Hint,
        R_MIPS_32 => patch(Value::Whole, 4, 32, 0),
        R_MIPS_26 => patch(Value::InRegion, 4, 26, 2),
        R_MIPS_HI16 => patch(Value::RoundedHalf, 4, 16, 16),
        R_MIPS_LO16 => MIPS_LOWER_HALF,
        R_MIPS_PC16 => patch(Value::FromHere, 4, 16, 2),
        R_MIPS_GPREL16 | R_MIPS_LITERAL => patch(Value::FromGlobalPointer, 4, 16, 0),
        R_MIPS_GPREL32 => patch(Value::FromGlobalPointer, 4, 32, 0),
        R_MIPS_GOT16 | R_MIPS_CALL16 | R_MIPS_CALL_HI16 | R_MIPS_CALL_LO16 => {
            Kind::PositionIndependent
        }
        _ if is_between(number, R_MIPS_GOT_DISP, R_MIPS_GOT_LO16) => Kind::PositionIndependent,
        _ if is_between(number, R_MIPS_TLS_DTPMOD32, R_MIPS_TLS_TPREL_LO16) => Kind::ThreadLocal,
        _ => Kind::Unknown(number.0),
    }
}

fn sparc_kind(number: elf::RelocationType) -> Kind {
    use elf::*;
    match number {
        R_SPARC_NONE => Kind::Hint,
        R_SPARC_8 => patch(Value::Whole, 1, 8, 0),
        R_SPARC_16 | R_SPARC_UA16 => patch(Value::Whole, 2, 16, 0),
        R_SPARC_32 | R_SPARC_UA32 => patch(Value::Whole, 4, 32, 0),
        R_SPARC_13 => patch(Value::Whole, 4, 13, 0),
        R_SPARC_22 => patch(Value::Whole, 4, 22, 0),
        R_SPARC_HI22 => patch(Value::Part, 4, 22, 10),
        R_SPARC_LO10 => patch(Value::Part, 4, 10, 0),
        R_SPARC_DISP8 => patch(Value::FromHere, 1, 8, 0),
        R_SPARC_DISP16 => patch(Value::FromHere, 2, 16, 0),
        R_SPARC_DISP32 => patch(Value::FromHere, 4, 32, 0),
        R_SPARC_WDISP22 => patch(Value::FromHere, 4, 22, 2),
        R_SPARC_WDISP30 | R_SPARC_WPLT30 => patch(Value::FromHere, 4, 30, 2),
        _ if is_between(number, R_SPARC_GOT10, R_SPARC_PC22) => Kind::PositionIndependent,
        _ if is_between(number, R_SPARC_GOTDATA_HIX22, R_SPARC_GOTDATA_OP) => {
            Kind::PositionIndependent
        }
        _ if is_between(number, R_SPARC_TLS_GD_HI22, R_SPARC_TLS_TPOFF64) => Kind::ThreadLocal,
        _ => Kind::Unknown(number.0),
    }
}

fn m68k_kind(number: elf::RelocationType) -> Kind {
    use elf::*;
    match number {
        R_68K_NONE => Kind::Hint,
        R_68K_8 => patch(Value::Whole, 1, 8, 0),
        R_68K_16 => patch(Value::Whole, 2, 16, 0),
        R_68K_32 => patch(Value::Whole, 4, 32, 0),
        R_68K_PC8 | R_68K_PLT8 => patch(Value::FromHere, 1, 8, 0),
        R_68K_PC16 | R_68K_PLT16 => patch(Value::FromHere, 2, 16, 0),
        R_68K_PC32 | R_68K_PLT32 => patch(Value::FromHere, 4, 32, 0),
        _ if is_between(number, R_68K_GOT32, R_68K_PLT8O) => Kind::PositionIndependent,
        _ if is_between(number, R_68K_TLS_GD32, R_68K_TLS_TPREL32) => Kind::ThreadLocal,
        _ => Kind::Unknown(number.0),
    }
}

fn sign_extend(value: u32, bits: u32) -> u32 {
    ((value << (32 - bits)) as i32 >> (32 - bits)) as u32
}

impl Field {
    fn mask(self) -> u32 {
        u32::MAX >> (32 - self.bits)
    }

    fn load_unit(self, at: &[u8], endian: Endianness) -> u32 {
        let push = |unit: u32, &byte: &u8| unit << 8 | u32::from(byte);
        let bytes = at[..self.bytes].iter();
        if endian.is_big_endian() { bytes.fold(0, push) } else { bytes.rev().fold(0, push) }
    }

    fn store(self, contents: u32, at: &mut [u8], endian: Endianness) {
        let unit = self.load_unit(at, endian) & !self.mask() | contents & self.mask();
        let at = &mut at[..self.bytes];
        at.copy_from_slice(&unit.to_le_bytes()[..self.bytes]);
        if endian.is_big_endian() {
            at.reverse();
        }
    }

    /// What the field at `here` must hold to denote `address`, or why it cannot.
    fn contents(self, address: u32, here: u32, global_pointer: u32) -> Result<u32, String> {
        let width = self.bits + self.shift;
        let value = match self.value {
            Value::Part => return Ok(address >> self.shift),
            Value::RoundedHalf => return Ok(address.wrapping_add(0x8000) >> 16),
            Value::Whole | Value::InRegion => address,
            Value::FromHere => address.wrapping_sub(here),
            Value::FromGlobalPointer => address.wrapping_sub(global_pointer),
        };
        let fits_signed = sign_extend(value, width) == value;
        match self.value {
            _ if value.trailing_zeros() < self.shift => {
                Err(format!("address {address:#x} is not aligned for a jump"))
            }
            Value::Whole if !fits_signed && value > self.mask() => {
                Err(format!("address {address:#x} does not fit in {width} bits"))
            }
            Value::InRegion if (address ^ here.wrapping_add(4)) >> width != 0 => {
                Err(format!("address {address:#x} is outside the jump's 256 MiB region"))
            }
            Value::FromHere if !fits_signed => {
                Err(format!("a distance of {} bytes does not fit in {width} bits", value as i32))
            }
            Value::FromGlobalPointer if !fits_signed => {
                Err("it is not in the 64 KiB around $gp; compile C with -G0".to_owned())
            }
            _ => Ok(value >> self.shift),
        }
    }
}

impl Relocation {
    pub fn fits(&self, section: &[u8]) -> bool {
        let Kind::Patch(field) = self.kind else { return true };
        u64::from(self.offset) + field.bytes as u64 <= section.len() as u64
    }

    pub fn fills_word(&self) -> bool {
        matches!(self.kind, Kind::Patch(Field { bits: 32, .. }))
    }

    /// Whether it makes its address a value, rather than the destination of a jump or a call.
    pub fn takes_address(&self, target: Target, section: &Section) -> bool {
        let Kind::Patch(field) = self.kind else { return false };
        if target != Target::M68k || section.role != Role::Code {
            return field.shift != 2;
        }
        match section.bytes.get(..self.offset as usize) {
            Some([.., 0x4e, 0xb8..=0xba | 0xf8..=0xfa]) => false, // jsr, jmp
            Some([.., 0x60..0x70, 0x00 | 0xff]) => field.value != Value::FromHere, // bcc, bsr
            _ => true,
        }
    }
}

/// Takes the addends of a REL table, as MIPS uses, from the fields themselves.
///
/// An upper half has only part of its addend. The rest is in the next lower half for that symbol.
pub(super) fn read_addends(
    relocations: &mut [Relocation],
    section: &[u8],
    endian: Endianness,
    symbols: &[Symbol],
    assumed_gp: u32,
) -> Result<(), &'static str> {
    let mut lower_halves = FxHashMap::default();
    for relocation in relocations.iter_mut().rev() {
        let Kind::Patch(field) = relocation.kind else { continue };
        let unit = field.load_unit(&section[relocation.offset as usize..], endian);
        let stored = (unit & field.mask()) << field.shift;
        let signed = sign_extend(stored, field.bits + field.shift);
        let is_local = symbols[relocation.symbol].strength == Strength::Local;
        relocation.addend = match field.value {
            Value::RoundedHalf => match lower_halves.get(&relocation.symbol) {
                Some(&lower) => stored.wrapping_add(lower),
                None => return Err("an R_MIPS_HI16 relocation has no R_MIPS_LO16 after it"),
            },
            Value::InRegion if is_local => stored,
            Value::FromGlobalPointer if is_local => signed.wrapping_add(assumed_gp),
            _ => signed,
        };
        if relocation.kind == MIPS_LOWER_HALF {
            lower_halves.insert(relocation.symbol, signed);
        }
    }
    Ok(())
}

pub(super) fn apply(program: &Program, image: &mut Image) -> Result<(), Problem> {
    let endian = program.machine.target().endianness();
    let global_pointer = image.boundary(Boundary::GlobalPointer);
    for (id, place) in image.placements.clone() {
        let section = &program.objects[id.object].sections[id.index];
        for relocation in &section.relocations {
            let Kind::Patch(field) = relocation.kind else { continue };
            let offset = place.offset + relocation.offset;
            let here = image.sections[place.output].address + offset;
            let symbol = SymbolId { object: id.object, index: relocation.symbol };
            let contents = match image.address(program, symbol) {
                Some(address) => field
                    .contents(address.wrapping_add(relocation.addend), here, global_pointer)
                    .map_err(|cause| out_of_range(program, id, relocation, cause))?,
                // In these two, a pair of zeros would end the list early.
                None if matches!(section.name, b".debug_ranges" | b".debug_loc") => 1,
                None if section.role == Role::Debug => 0,
                // An absent weak symbol is tested before it is used, so it need not be in reach.
                None => field.contents(relocation.addend, here, global_pointer).unwrap_or(0),
            };
            field.store(
                contents,
                &mut image.sections[place.output].bytes[offset as usize..],
                endian,
            );
        }
    }
    Ok(())
}

fn out_of_range(
    program: &Program,
    id: SectionId,
    relocation: &Relocation,
    cause: String,
) -> Problem {
    let object = &program.objects[id.object];
    let name = match &object.symbols[relocation.symbol] {
        Symbol { name: b"", home: Home::Section(index), .. } => object.sections[*index].name,
        symbol => symbol.name,
    };
    let place = object.describe(id.index, relocation.offset);
    Problem::OutOfRange { place, symbol: printable(name), cause }
}
