//! The guest's address space: its segments, a heap above them, a stack, and a page of boot code.

use std::ops::Range;
use std::os::unix::ffi::OsStrExt;

use unicorn_engine::{HookType, MemType, Prot, UcHookId};

use crate::cpu::Cpu;
use crate::fault::Cause;
use crate::guest::{self, Engine};
use crate::{EmulatorError, Executable, Options};

pub(crate) const PAGE: u32 = 4096;
const STACK_BYTES: u32 = 8 << 20;
pub(crate) const STACK: Range<u32> = 0x7f00_0000..0x7f00_0000 + STACK_BYTES;
/// An access this far below the stack is taken for an overflow.
const STACK_GUARD: Range<u32> = STACK.start - STACK_BYTES..STACK.start;
pub(crate) const BOOT_CODE: Range<u32> = 0x7fff_0000..0x7fff_0000 + PAGE;
const LARGEST_HEAP: u32 = 1 << 30;

#[derive(Default)]
pub(crate) struct AddressSpace {
    /// The writable pages, but for the heap's.
    writable: Vec<Range<u32>>,
    /// What the guest has asked for with `brk`.
    heap: Range<u32>,
    heap_mapped_end: u32,
    fault_hooks: Vec<UcHookId>,
}

/// Whether a program may have these addresses.
pub(crate) fn is_available(cpu: &dyn Cpu, addresses: Range<u32>) -> bool {
    addresses.end <= STACK_GUARD.start
        || (addresses.start >= BOOT_CODE.end && addresses.end <= cpu.end_of_user_space())
}

fn map(engine: &mut Engine, pages: &Range<u32>, protection: Prot) -> Result<(), EmulatorError> {
    Ok(engine.mem_map(pages.start.into(), pages.len() as u64, protection)?)
}

/// Maps the whole address space, and returns the address of the argument count on the stack.
pub(crate) fn load(
    engine: &mut Engine,
    executable: &Executable,
    options: &Options,
) -> Result<u32, EmulatorError> {
    let mut space = AddressSpace { writable: vec![STACK], ..AddressSpace::default() };
    for (pages, protection) in page_runs(executable) {
        map(engine, &pages, protection)?;
        (space.heap, space.heap_mapped_end) = (pages.end..pages.end, pages.end);
        if protection & Prot::WRITE == Prot::WRITE {
            space.writable.push(pages);
        }
    }
    for segment in &executable.segments {
        engine.mem_write(segment.addresses.start.into(), segment.bytes)?;
    }
    map(engine, &BOOT_CODE, Prot::READ | Prot::EXEC)?;
    map(engine, &STACK, Prot::READ | Prot::WRITE)?;
    engine.get_data_mut().space = space;
    watch_for_faults(engine)?;
    push_arguments(engine, executable, options)
}

/// The pages that the segments cover. One that two segments share has the rights of both.
fn page_runs(executable: &Executable) -> Vec<(Range<u32>, Prot)> {
    let pages = |addresses: &Range<u32>| {
        addresses.start / PAGE * PAGE..addresses.end.next_multiple_of(PAGE)
    };
    let covered = executable.segments.iter().map(|segment| pages(&segment.addresses));
    let mut edges: Vec<_> = covered.flat_map(|pages| [pages.start, pages.end]).collect();
    edges.sort_unstable();
    edges.dedup();
    let run = |edge: &[u32]| {
        let segments =
            executable.segments.iter().filter(|s| pages(&s.addresses).contains(&edge[0]));
        let rights = segments.map(|segment| {
            let write = if segment.writable { Prot::WRITE } else { Prot::NONE };
            Prot::READ | write | if segment.executable { Prot::EXEC } else { Prot::NONE }
        });
        Some((edge[0]..edge[1], rights.reduce(|a, b| a | b)?))
    };
    edges.windows(2).filter_map(run).collect()
}

/// Lays out the count, the arguments, the environment and an empty auxiliary vector, as Linux does.
fn push_arguments(
    engine: &mut Engine,
    executable: &Executable,
    options: &Options,
) -> Result<u32, EmulatorError> {
    let arguments = options.arguments.iter().map(|argument| argument.as_bytes().to_vec());
    let environment = options.environment.iter();
    let environment =
        environment.map(|(name, value)| [name.as_bytes(), value.as_bytes()].join(&b'='));
    let mut top = STACK.end;
    let mut table = vec![options.arguments.len() as u32];
    let lists: [Vec<_>; 2] = [arguments.collect(), environment.collect()];
    let bytes: usize = lists.iter().flatten().map(|text| text.len() + 1).sum();
    if bytes > STACK_BYTES as usize / 8 {
        return Err(EmulatorError("the arguments are too long".to_owned()));
    }
    top -= bytes as u32;
    let mut next = top;
    for list in lists {
        for text in list {
            table.push(next);
            engine.mem_write(next.into(), &text)?;
            next += text.len() as u32 + 1;
        }
        table.push(0);
    }
    table.extend([0, 0]);
    top = (top - 4 * table.len() as u32) / 16 * 16;
    engine.mem_write(top.into(), &executable.encode(&table))?;
    Ok(top)
}

/// The `brk` system call: returns the new end of the heap, or the old one if it cannot be moved.
pub(crate) fn set_break(engine: &mut Engine, end: u32) -> u32 {
    let guest = engine.get_data();
    let (heap, mapped_end) = (guest.space.heap.clone(), guest.space.heap_mapped_end);
    let allowed = |end: u32| {
        end - heap.start <= LARGEST_HEAP && is_available(guest.executable.cpu, heap.start..end)
    };
    if end < heap.start || !allowed(end) {
        return heap.end;
    }
    if end > mapped_end {
        // Each mapping makes the next one slower, so they double in size.
        let doubled = mapped_end.saturating_add(mapped_end - heap.start);
        let new_end = if allowed(doubled) { doubled.max(end) } else { end }.next_multiple_of(PAGE);
        if map(engine, &(mapped_end..new_end), Prot::READ | Prot::WRITE).is_err() {
            return heap.end;
        }
        engine.get_data_mut().space.heap_mapped_end = new_end;
        if watch_for_faults(engine).is_err() {
            return heap.end;
        }
    }
    engine.get_data_mut().space.heap.end = end;
    end
}

/// Hooks bad accesses. A hook makes every store to its addresses slow, so these cover just the gaps
/// between the writable pages.
fn watch_for_faults(engine: &mut Engine) -> Result<(), EmulatorError> {
    let space = &mut engine.get_data_mut().space;
    let mut writable = space.writable.clone();
    writable.extend([space.heap.start..space.heap_mapped_end, u32::MAX..u32::MAX]);
    writable.sort_by_key(|pages| pages.start);
    for hook in std::mem::take(&mut space.fault_hooks) {
        engine.remove_hook(hook)?;
    }
    let mut gap_start = 0;
    for pages in writable {
        if gap_start < pages.start {
            let last = if pages.start == u32::MAX { u64::MAX } else { u64::from(pages.start) - 1 };
            let hook = engine.add_mem_hook(
                HookType::MEM_INVALID,
                gap_start.into(),
                last,
                |engine, kind, address, _, _| {
                    guest::fail(engine, cause_of(kind, address as u32));
                    false
                },
            )?;
            engine.get_data_mut().space.fault_hooks.push(hook);
        }
        gap_start = pages.end;
    }
    Ok(())
}

pub(crate) fn cause_of(access: MemType, address: u32) -> Cause {
    match access {
        MemType::FETCH_UNMAPPED | MemType::FETCH_PROT => Cause::Jump(address),
        _ if STACK_GUARD.contains(&address) => Cause::StackOverflow,
        MemType::WRITE_PROT => Cause::WriteToConstant(address),
        MemType::WRITE_UNMAPPED => Cause::Write(address),
        _ => Cause::Read(address),
    }
}
