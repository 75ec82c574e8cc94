//! Finds machine code that emulators run correctly and real processors do not.
//!
//! It decodes a linked executable by itself, and shares nothing with the encoders. A rule names an
//! instruction and what may not execute in the next few. After an indirect jump or call, the next
//! instruction may be any whose address is in the program's data or that begins a procedure; after
//! a return, any that follows a call. The 680x0 has no pipeline to see, but the 68000 must be
//! held to its own instructions.

mod m68k;
mod mips;
mod sparc;

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;

use object::read::elf::ElfFile32;
use object::{Endian, Endianness, Object, ObjectSection, ObjectSymbol, SectionKind};
use vlispc_targets::{Cpu, Machine};

#[derive(Debug, PartialEq, Eq)]
pub struct Hazard {
    pub address: u32,
    pub procedure: String,
    pub description: String,
}

impl fmt::Display for Hazard {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:#x} in {}: {}", self.address, self.procedure, self.description)
    }
}

pub fn find(machine: Machine, elf: &[u8]) -> Vec<Hazard> {
    let (decode, rules): (Decoder, Rules) = match machine.cpu() {
        Cpu::Mips1 => (mips::transfer, mips::breach),
        Cpu::Mips32 => (mips::transfer, mips::breach_of_mips32),
        Cpu::V7 => (sparc::transfer, sparc::breach_of_v7),
        Cpu::V8 => (sparc::transfer, sparc::breach),
        Cpu::M68000 => return m68k::beyond_68000(elf),
        Cpu::M68020 => return Vec::new(),
    };
    let code = Code::read(elf, decode);
    assert!(!code.words.is_empty(), "the executable has no code");
    let hazard = |(&address, &word): (&u32, &u32)| {
        let description = code.transfer_in_slot(address).or_else(|| rules(&code, address, word))?;
        let procedure = code.symbols.range(..=address).next_back().map_or("", |(_, name)| name);
        Some(Hazard { address, procedure: procedure.to_owned(), description })
    };
    code.words.iter().filter_map(hazard).collect()
}

/// Requires that there be none.
#[track_caller]
pub fn forbid(machine: Machine, elf: &[u8]) {
    let hazards: Vec<_> = find(machine, elf).iter().map(Hazard::to_string).collect();
    assert!(hazards.is_empty(), "hazards on {machine}:\n{}", hazards.join("\n"));
}

type Decoder = fn(u32, u32) -> Option<Transfer>;
type Rules = fn(&Code, u32, u32) -> Option<String>;

/// A branch, jump or call. Each has one delay slot.
#[derive(Clone, Copy)]
struct Transfer {
    to: Destination,
    is_call: bool,
    /// Whether it may be taken, and if so whether the slot runs.
    taken: Option<Slot>,
    not_taken: Option<Slot>,
}

#[derive(Clone, Copy)]
enum Destination {
    Address(u32),
    Computed,
    Caller,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Slot {
    Runs,
    Annulled,
}

impl Transfer {
    fn jump(to: Destination, is_call: bool) -> Self {
        Transfer { to, is_call, taken: Some(Slot::Runs), not_taken: None }
    }
}

struct Code {
    words: BTreeMap<u32, u32>,
    symbols: BTreeMap<u32, String>,
    decode: Decoder,
    computed_targets: BTreeSet<u32>,
    return_points: BTreeSet<u32>,
}

impl Code {
    fn read(elf: &[u8], decode: Decoder) -> Self {
        let file = ElfFile32::<Endianness>::parse(elf).expect("the executable is well formed");
        let (mut words, mut data) = (BTreeMap::new(), BTreeSet::new());
        for section in file.sections().filter(|section| section.address() != 0) {
            let (chunks, _) = section.data().expect("the section is in the file").as_chunks();
            let contents = chunks.iter().map(|&bytes| file.endian().read_u32(bytes));
            match section.kind() {
                SectionKind::Text => {
                    words.extend((section.address() as u32..).step_by(4).zip(contents))
                }
                _ => data.extend(contents),
            }
        }
        let named = file.symbols().map(|s| (s.address() as u32, s.name().unwrap_or("").to_owned()));
        let symbols: BTreeMap<_, _> = named.collect();
        data.extend(symbols.keys());
        data.retain(|address| words.contains_key(address));
        let calls =
            words.iter().filter(|&(&at, &word)| decode(at, word).is_some_and(|t| t.is_call));
        let return_points = calls.map(|(address, _)| address + 8).collect();
        Code { words, symbols, decode, computed_targets: data, return_points }
    }

    fn transfer(&self, address: u32) -> Option<Transfer> {
        (self.decode)(address, *self.words.get(&address)?)
    }

    fn transfer_in_slot(&self, address: u32) -> Option<String> {
        let Transfer { taken, not_taken, .. } = self.transfer(address)?;
        self.transfer(address + 4)?;
        [taken, not_taken]
            .contains(&Some(Slot::Runs))
            .then(|| "a branch in a delay slot".to_owned())
    }

    fn destinations(&self, transfer: Transfer) -> Vec<u32> {
        match transfer.to {
            Destination::Address(address) => vec![address],
            Destination::Computed => self.computed_targets.iter().copied().collect(),
            Destination::Caller => self.return_points.iter().copied().collect(),
        }
    }

    /// What may execute directly after the instruction at `address`.
    fn successors(&self, address: u32) -> Vec<u32> {
        // The instructions that `transfer`, at `from`, leads to once its slot has had this fate.
        let beyond = |transfer: Transfer, from: u32, slot| {
            let mut next = Vec::from_iter((transfer.not_taken == Some(slot)).then_some(from + 8));
            if transfer.taken == Some(slot) {
                next.extend(self.destinations(transfer));
            }
            next
        };
        let runs_slot =
            |transfer: &Transfer| [transfer.taken, transfer.not_taken].contains(&Some(Slot::Runs));
        if let Some(transfer) = self.transfer(address) {
            let mut next = beyond(transfer, address, Slot::Annulled);
            next.extend(runs_slot(&transfer).then_some(address + 4));
            next
        } else if let Some(transfer) = self.transfer(address - 4).filter(runs_slot) {
            beyond(transfer, address - 4, Slot::Runs)
        } else {
            vec![address + 4]
        }
    }

    /// An instruction that may execute within `count` after the one at `address`, and is `wanted`.
    fn find_within(&self, address: u32, count: u32, wanted: &impl Fn(u32) -> bool) -> Option<u32> {
        let successors = if count == 0 { Vec::new() } else { self.successors(address) };
        successors.into_iter().find_map(|next| match self.words.get(&next) {
            Some(&word) if wanted(word) => Some(next),
            Some(_) => self.find_within(next, count - 1, wanted),
            None => None,
        })
    }
}

/// The `width` bits of `word` from bit `lowest` up.
fn field(word: u32, lowest: u32, width: u32) -> u32 {
    word >> lowest & ((1 << width) - 1)
}

/// `base` plus the signed count of words in the low `width` bits of `word`.
fn displaced(base: u32, word: u32, width: u32) -> Destination {
    Destination::Address(
        base.wrapping_add_signed((word << (32 - width)) as i32 >> (32 - width) << 2),
    )
}
