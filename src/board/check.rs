//! Holds a board's values against each other, and against what its CPU demands.

use std::ops::Range;

use vlispc_frontend::diagnostics::Diagnostic;
use vlispc_targets::{Cpu, Target};

use super::relay::PLACEHOLDERS;
use super::{Board, Located, Region};

/// That of the stack on MIPS and SPARC, and of the heap everywhere.
const ALIGNMENT: u64 = 8;

/// Start-up, a write and the report of a trap need about this much.
const SMALLEST_STACK: u64 = 512;

pub(super) fn problems(board: &Board) -> Vec<Diagnostic> {
    let regions = board.rom.iter().map(|rom| ("ROM", rom)).chain([("RAM", &board.ram)]);
    let mut problems: Vec<_> =
        regions.flat_map(|(name, region)| bad_region(name, region)).collect();
    problems.extend(misaligned("the stack's size", board.stack, ALIGNMENT));
    problems.extend(board.run.iter().flatten().filter_map(unknown_placeholder));
    if problems.is_empty() {
        problems.extend(overlap(board));
        problems.extend(board.vectors.and_then(|vectors| bad_vectors(board, vectors)));
        problems.extend(bad_stack(board));
    }
    problems
}

fn bad_region(name: &str, region: &Region) -> impl Iterator<Item = Diagnostic> + use<> {
    let overflow = (region.end() > 1 << 32).then(|| {
        Diagnostic::error(region.size.span, format!("{name} goes beyond the last address"))
            .label(format!("it would end at {:#x}", region.end() - 1))
            .also(region.start.span, "it starts here")
    });
    let start = misaligned(&format!("the start of {name}"), region.start, ALIGNMENT);
    let size = misaligned(&format!("the size of {name}"), region.size, ALIGNMENT);
    [start, size, overflow].into_iter().flatten()
}

fn misaligned(what: &str, number: Located<u64>, alignment: u64) -> Option<Diagnostic> {
    let below = number.value / alignment * alignment;
    (below != number.value).then(|| {
        Diagnostic::error(number.span, format!("{what} must be a multiple of {alignment}"))
            .help(format!("the nearest are {below:#x} and {:#x}", below + alignment))
    })
}

fn unknown_placeholder(word: &Located<String>) -> Option<Diagnostic> {
    let names = word.value.split('{').skip(1).filter_map(|rest| Some(rest.split_once('}')?.0));
    // Other braces may be JSON, or a shell's.
    let mut names = names.filter(|name| name.chars().all(|c| c.is_ascii_lowercase() || c == '-'));
    let name = names.find(|name| !name.is_empty() && !PLACEHOLDERS.contains(name))?;
    let known = PLACEHOLDERS.map(|known| format!("{{{known}}}")).join(", ");
    let problem = Diagnostic::error(word.span, format!("there is no placeholder `{{{name}}}`"));
    Some(problem.note(format!("the placeholders are {known}")))
}

fn physical(board: &Board, start: u64, size: u64) -> Range<u64> {
    board.physical(start)..board.physical(start) + size
}

fn meets(board: &Board, region: &Region, other: &Range<u64>) -> bool {
    let region = physical(board, region.start.value, region.size.value);
    region.start < other.end && other.start < region.end
}

fn extent(name: &str, region: &Region) -> String {
    format!("{name} is {:#x} to {:#x}", region.start.value, region.end() - 1)
}

fn overlap(board: &Board) -> Option<Diagnostic> {
    let (rom, ram) = (board.rom.as_ref()?, &board.ram);
    if !meets(board, rom, &physical(board, ram.start.value, ram.size.value)) {
        return None;
    }
    let problem = Diagnostic::error(ram.start.span, "ROM and RAM overlap")
        .label(extent("RAM", ram))
        .also(rom.start.span, extent("ROM", rom));
    let is_aliased = rom.end() <= ram.start.value || ram.end() <= rom.start.value;
    let aliases = "on MIPS, 0x80000000 and 0xa0000000 are two views of the memory at 0";
    Some(if is_aliased { problem.note(aliases) } else { problem })
}

fn bad_vectors(board: &Board, vectors: Located<u64>) -> Option<Diagnostic> {
    let table = physical(board, vectors.value, board.vector_table_bytes());
    let regions = board.rom.iter().map(|rom| ("ROM", rom)).chain([("RAM", &board.ram)]);
    for (name, region) in regions {
        if meets(board, region, &table) && !board.vectors_begin(region) {
            let problem = Diagnostic::error(vectors.span, format!("the vectors lie within {name}"))
                .label(format!("they take {} bytes", board.vector_table_bytes()))
                .also(region.start.span, extent(name, region));
            return Some(problem.help(format!("put them at the start of {name}, or outside it")));
        }
    }
    let in_rom = board.rom.is_some_and(|rom| board.vectors_begin(&rom));
    let fixed = |rule| {
        Some(Diagnostic::error(vectors.span, "the CPU cannot have its vectors here").note(rule))
    };
    match board.family() {
        Target::Mips | Target::Mipsel => {
            let is_unmapped = board.physical(vectors.value) != vectors.value;
            let usual = if in_rom { 0x1fc0_0000 } else { 0 };
            if is_unmapped && table.start == usual {
                return None;
            }
            fixed("MIPS has them in RAM at 0x80000000, or in ROM at 0xbfc00000")
        }
        Target::Sparc => {
            misaligned("the address of the vectors", vectors, board.vector_table_bytes())
        }
        // A ROM may appear at 0 as well as at its own address.
        Target::M68k if !in_rom && vectors.value != 0 && has_68000(board) => {
            fixed("a 68000 has them at 0")
        }
        Target::M68k => misaligned("the address of the vectors", vectors, 4),
    }
}

fn has_68000(board: &Board) -> bool {
    board.machines.iter().any(|machine| machine.cpu() == Cpu::M68000)
}

fn bad_stack(board: &Board) -> Option<Diagnostic> {
    let stack = board.stack;
    if stack.value < SMALLEST_STACK {
        let message = format!("the stack must have at least {SMALLEST_STACK} bytes");
        return Some(Diagnostic::error(stack.span, message));
    }
    let room = board.stack_top().saturating_sub(board.free_ram_start());
    let besides = if board.vectors_begin(&board.ram) { ", besides the vectors" } else { "" };
    (stack.value >= room).then(|| {
        Diagnostic::error(stack.span, "the stack leaves no RAM for the program")
            .label(format!("{} bytes", stack.value))
            .also(board.ram.size.span, format!("RAM has {room} bytes{besides}"))
    })
}
