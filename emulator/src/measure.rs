//! Counts what a program executes.
//!
//! While it runs, only the runs of each piece of code are tallied; the instructions are decoded
//! afterwards. Delay slots count, and annulled ones do not.

use std::collections::BTreeMap;
use std::ops::{AddAssign, Range};

use rustc_hash::FxHashMap;
use unicorn_engine::{HookType, MemType};

use crate::EmulatorError;
use crate::fault::Cause;
use crate::guest::{self, Engine};
use crate::memory;

/// Executed instructions, and some kinds of them. On the 680x0, where one instruction may access
/// memory many times, `loads` and `stores` count the accesses.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Counts {
    pub instructions: u64,
    pub loads: u64,
    pub stores: u64,
    pub multiplies: u64,
    pub divides: u64,
}

impl AddAssign for Counts {
    fn add_assign(&mut self, other: Counts) {
        self.instructions += other.instructions;
        self.loads += other.loads;
        self.stores += other.stores;
        self.multiplies += other.multiplies;
        self.divides += other.divides;
    }
}

#[derive(Clone, Debug, Default)]
pub struct Profile {
    pub total: Counts,
    /// Each procedure that ran, the busiest first.
    pub procedures: Vec<(String, Counts)>,
    /// How far the stack grew from where it started: to the lowest address that the stack pointer held
    /// at the start of some straight-line code, or at which a byte other than zero was left.
    pub stack_bytes: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Class {
    Load,
    Store,
    Multiply,
    Divide,
    Other,
}

#[derive(Default)]
pub(crate) struct Meter {
    executed: u64,
    /// For each piece of code, by its address and number of instructions: how often it ran.
    runs: FxHashMap<(u32, u32), u64>,
    /// Accesses that were seen rather than decoded, by the address of the instruction.
    accesses: FxHashMap<u32, Counts>,
    /// How many of the next instructions were counted already, before a trap made them run again.
    pub repeats: u32,
    /// From the lowest stack pointer so far to the first.
    stack: Range<u32>,
}

/// Hooks the program's code in the cheapest way that gives what the options ask for.
pub(crate) fn follow(engine: &mut Engine) -> Result<(), EmulatorError> {
    let start = stack_pointer(engine);
    let guest = engine.get_data_mut();
    guest.meter.stack = start..start;
    let (code, profile) = (guest.executable.code(), guest.options.profile);
    let (first, last) = (code.start.into(), u64::from(code.end) - 1);
    if !profile && guest.options.max_instructions.is_none() {
        engine.add_block_hook(first, last, |engine, start, size| {
            engine.get_data_mut().block = addresses(start, size);
        })?;
    } else if guest.executable.cpu.is_risc() {
        // Hooks on instructions or on accesses break the delay slots of these CPUs.
        engine.add_block_hook(first, last, |engine, start, size| {
            count(engine, addresses(start, size), size / 4);
        })?;
    } else {
        engine.add_code_hook(first, last, |engine, start, size| {
            count(engine, addresses(start, size), 1)
        })?;
        if profile {
            engine.add_mem_hook(
                HookType::MEM_READ | HookType::MEM_WRITE,
                0,
                u64::MAX,
                |engine, kind, _, _, _| {
                    count_access(engine, kind);
                    true
                },
            )?;
        }
    }
    Ok(())
}

fn addresses(start: u64, size: u32) -> Range<u32> {
    start as u32..(start as u32).saturating_add(size)
}

fn stack_pointer(engine: &Engine) -> u32 {
    guest::read_register(engine, engine.get_data().executable.cpu.stack_pointer())
}

fn count(engine: &mut Engine, block: Range<u32>, instructions: u32) {
    let guest = engine.get_data_mut();
    let repeats = guest.meter.repeats.min(instructions);
    guest.meter.repeats -= repeats;
    let (start, instructions) = (block.start.wrapping_add(4 * repeats), instructions - repeats);
    guest.block = block;
    guest.meter.executed += u64::from(instructions);
    match guest.options.max_instructions {
        Some(limit) if guest.meter.executed > limit => guest::fail(engine, Cause::Limit(limit)),
        _ if guest.options.profile => {
            *guest.meter.runs.entry((start, instructions)).or_default() += 1;
            note_stack(engine);
        }
        _ => {}
    }
}

/// A stack elsewhere, such as the one that switches threads, does not count.
fn note_stack(engine: &mut Engine) {
    let (pointer, stack) = (stack_pointer(engine), &mut engine.get_data_mut().meter.stack);
    if (memory::STACK.start..stack.start).contains(&pointer) {
        stack.start = pointer;
    }
}

fn lowest_written(engine: &Engine, below: u32) -> u32 {
    const ZEROS: [u8; memory::PAGE as usize] = [0; _];
    let mut page = ZEROS;
    let first_written = |start: u32| {
        engine.mem_read(start.into(), &mut page).ok().filter(|()| page != ZEROS)?;
        Some(start + page.iter().position(|&byte| byte != 0)? as u32)
    };
    let found = (memory::STACK.start..below).step_by(ZEROS.len()).find_map(first_written);
    found.map_or(below, |address| address.min(below))
}

fn count_access(engine: &mut Engine, kind: MemType) {
    let guest = engine.get_data_mut();
    let counts = guest.meter.accesses.entry(guest.block.start).or_default();
    *(if kind == MemType::WRITE { &mut counts.stores } else { &mut counts.loads }) += 1;
}

pub(crate) fn profile(engine: &Engine) -> Profile {
    let guest = engine.get_data();
    let decoded = guest.meter.runs.iter().flat_map(|(&(start, instructions), &runs)| {
        (0..instructions).map(move |index| start + 4 * index).map(move |address| {
            let class =
                guest.executable.cpu.classify(guest::read_word(engine, address).unwrap_or(0));
            let of = |wanted| if class == wanted { runs } else { 0 };
            let (loads, stores) = (of(Class::Load), of(Class::Store));
            let (multiplies, divides) = (of(Class::Multiply), of(Class::Divide));
            (address, Counts { instructions: runs, loads, stores, multiplies, divides })
        })
    });
    let seen = guest.meter.accesses.iter().map(|(&address, &counts)| (address, counts));
    let (mut total, mut by_name) = (Counts::default(), BTreeMap::<_, Counts>::new());
    for (address, counts) in decoded.chain(seen) {
        total += counts;
        let name = guest.executable.procedure_at(address).unwrap_or_else(|| "(unnamed)".to_owned());
        *by_name.entry(name).or_default() += counts;
    }
    let mut procedures: Vec<_> = by_name.into_iter().collect();
    procedures.sort_by_key(|(_, counts)| std::cmp::Reverse(counts.instructions));
    let stack = &guest.meter.stack;
    Profile { total, procedures, stack_bytes: stack.end - lowest_written(engine, stack.start) }
}
