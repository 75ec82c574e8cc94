//! The instruction set of the 68000. Emulators of it run some of the 68020's additions, and ignore
//! the scale of an index.

use object::read::elf::ElfFile32;
use object::{Endianness, Object, ObjectSection, ObjectSymbol, SymbolKind};

use super::Hazard;

// Sets of addressing modes, with a bit for each in the order of their numbers.
const NONE: u16 = 0;
const ANY: u16 = 0xfff;
const DATA: u16 = ANY & !2;
const ALTERABLE: u16 = 0x1ff;
const DATA_ALTERABLE: u16 = DATA & ALTERABLE;
const MEMORY_ALTERABLE: u16 = ALTERABLE & !3;
const CONTROL: u16 = 0x7e4;

/// The size of the operation, which an immediate operand has.
#[derive(Clone, Copy, PartialEq)]
enum Size {
    Half,
    Long,
    /// In bits 6 and 7, of which not both are set.
    Field,
    /// As `Field`, and an immediate of that size comes first.
    Immediate,
    /// A word of 16 bits comes first.
    Extra,
}

/// The first row whose bits match decides: a mask, the bits under it, and the modes of the operand
/// in the low six bits. Moves and branches are not here.
const INSTRUCTIONS: [(u16, u16, Size, u16); 47] = [
    (0xfdbf, 0x003c, Size::Extra, NONE), // ori, andi to ccr, sr
    (0xffbf, 0x0a3c, Size::Extra, NONE), // eori to ccr, sr
    (0xf138, 0x0108, Size::Extra, NONE), // movep
    (0xf1c0, 0x0100, Size::Half, DATA),  // btst
    (0xf100, 0x0100, Size::Half, DATA_ALTERABLE), // bchg, bclr, bset
    (0xffc0, 0x0800, Size::Extra, DATA & !0x800), // btst #
    (0xff00, 0x0800, Size::Extra, DATA_ALTERABLE), // bchg, bclr, bset #
    (0xf900, 0x0000, Size::Immediate, DATA_ALTERABLE), // ori, andi, subi, addi
    (0xff00, 0x0a00, Size::Immediate, DATA_ALTERABLE), // eori
    (0xff00, 0x0c00, Size::Immediate, DATA_ALTERABLE), // cmpi
    (0xffc0, 0x40c0, Size::Half, DATA_ALTERABLE), // move from sr
    (0xfdc0, 0x44c0, Size::Half, DATA),  // move to ccr, sr
    (0xf900, 0x4000, Size::Field, DATA_ALTERABLE), // negx, clr, neg, not
    (0xfff8, 0x4840, Size::Half, NONE),  // swap
    (0xffb8, 0x4880, Size::Half, NONE),  // ext
    (0xffc0, 0x4800, Size::Half, DATA_ALTERABLE), // nbcd
    (0xffc0, 0x4840, Size::Half, CONTROL), // pea
    (0xff80, 0x4880, Size::Extra, CONTROL & ALTERABLE | 0x10), // movem to memory
    (0xff80, 0x4c80, Size::Extra, CONTROL | 8), // movem from memory
    (0xffff, 0x4afc, Size::Half, NONE),  // illegal
    (0xffc0, 0x4ac0, Size::Half, DATA_ALTERABLE), // tas
    (0xff00, 0x4a00, Size::Field, DATA_ALTERABLE), // tst
    (0xfff8, 0x4e50, Size::Extra, NONE), // link
    (0xffe0, 0x4e40, Size::Half, NONE),  // trap, unlk
    (0xfff0, 0x4e60, Size::Half, NONE),  // move usp
    (0xffff, 0x4e72, Size::Extra, NONE), // stop
    (0xfffc, 0x4e70, Size::Half, NONE),  // reset, nop, rte
    (0xffff, 0x4e75, Size::Half, NONE),  // rts
    (0xfffe, 0x4e76, Size::Half, NONE),  // trapv, rtr
    (0xff80, 0x4e80, Size::Half, CONTROL), // jsr, jmp
    (0xf1c0, 0x4180, Size::Half, DATA),  // chk
    (0xf1c0, 0x41c0, Size::Half, CONTROL), // lea
    (0xf0f8, 0x50c8, Size::Extra, NONE), // dbcc
    (0xf0c0, 0x50c0, Size::Half, DATA_ALTERABLE), // scc
    (0xf000, 0x5000, Size::Field, ALTERABLE), // addq, subq
    (0xf100, 0x7000, Size::Half, NONE),  // moveq
    (0xb0c0, 0x80c0, Size::Half, DATA),  // divu, divs, mulu, muls
    (0xb1f0, 0x8100, Size::Half, NONE),  // sbcd, abcd
    (0xf1f0, 0xc140, Size::Half, NONE),  // exg within a class
    (0xf1f8, 0xc188, Size::Half, NONE),  // exg between the classes
    (0xb100, 0x8000, Size::Field, DATA), // or, and
    (0xb100, 0x8100, Size::Field, MEMORY_ALTERABLE), // or, and to memory
    (0xf8c0, 0xe0c0, Size::Half, MEMORY_ALTERABLE), // shifts of memory
    (0xf000, 0xe000, Size::Field, NONE), // shifts
    (0x91c0, 0x91c0, Size::Long, ANY),   // suba, cmpa, adda
    (0x91c0, 0x90c0, Size::Half, ANY),   // the same of 16 bits
    (0x9000, 0x9000, Size::Field, ANY),  // sub, subx, cmp, cmpm, eor, add, addx
];

/// The rest of a procedure.
struct Words<'a>(&'a [[u8; 2]]);

impl Words<'_> {
    fn next(&mut self) -> Option<u16> {
        self.0.split_off_first().map(|&bytes| u16::from_be_bytes(bytes))
    }

    fn skip(&mut self, count: usize) -> Option<()> {
        self.0.split_off(..count).map(|_| ())
    }

    fn operand(&mut self, field: u16, modes: u16, is_long: bool) -> Option<()> {
        let mode = if field >> 3 == 7 { 7 + (field & 7) } else { field >> 3 };
        match mode {
            _ if modes >> mode & 1 == 0 => None,
            // The 68020 keeps the scale and the mark of its longer formats in these bits.
            6 | 10 => (self.next()? & 0x700 == 0).then_some(()),
            5 | 7 | 9 => self.skip(1),
            8 => self.skip(2),
            11 => self.skip(1 + usize::from(is_long)),
            _ => Some(()),
        }
    }

    /// Passes over one instruction, if the 68000 has it.
    fn instruction(&mut self) -> Option<()> {
        let opcode = self.next()?;
        match (opcode >> 12, opcode & 0xff) {
            (1..=3, _) => {
                self.operand(opcode & 63, ANY, opcode >> 12 == 2)?;
                return self.operand(opcode >> 3 & 0o70 | opcode >> 9 & 7, ALTERABLE, false);
            }
            (6, 0xff) | (15, _) => return None,
            (6, distance) => return self.skip(usize::from(distance == 0)),
            _ => {}
        }
        let &(.., size, modes) = INSTRUCTIONS.iter().find(|row| opcode & row.0 == row.1)?;
        let is_long = match (size, opcode >> 6 & 3) {
            (Size::Field | Size::Immediate, 3) => return None,
            (Size::Field | Size::Immediate, field) => field == 2,
            _ => size == Size::Long,
        };
        if matches!(size, Size::Immediate | Size::Extra) {
            self.skip(1 + usize::from(is_long))?;
        }
        if modes != NONE {
            self.operand(opcode & 63, modes, is_long)?;
        }
        if opcode == 0x4efb { self.table() } else { Some(()) }
    }

    /// Passes over the distances that GCC puts after `jmp 2(%pc,%d0.w)`, up to the first case.
    fn table(&mut self) -> Option<()> {
        let (mut passed, mut end) = (0, i16::MAX);
        while passed < end {
            let distance = self.next()? as i16;
            passed += 2;
            end = if distance > 0 { end.min(distance) } else { end };
        }
        Some(())
    }
}

/// The first instruction of each procedure that the 68000 does not have.
pub(super) fn beyond_68000(elf: &[u8]) -> Vec<Hazard> {
    let file = ElfFile32::<Endianness>::parse(elf).expect("the executable is well formed");
    let procedures = file.symbols().filter(|symbol| symbol.kind() == SymbolKind::Text);
    let procedures: Vec<_> = procedures.collect();
    assert!(!procedures.is_empty(), "the executable has no code");
    let first_breach = |symbol: &object::read::elf::ElfSymbol32<Endianness>| {
        let section = file.section_by_index(symbol.section_index()?).ok()?;
        let bytes = section.data_range(symbol.address(), symbol.size()).ok()??;
        let mut words = Words(bytes.as_chunks().0);
        while let Some(&opcode) = words.0.first() {
            let address = symbol.address() as u32 + (bytes.len() - 2 * words.0.len()) as u32;
            if words.instruction().is_none() {
                let opcode = u16::from_be_bytes(opcode);
                let description =
                    format!("{opcode:#06x} with its operands is not a 68000 instruction");
                return Some(Hazard {
                    address,
                    procedure: symbol.name().ok()?.to_owned(),
                    description,
                });
            }
        }
        None
    };
    procedures.iter().filter_map(first_breach).collect()
}
