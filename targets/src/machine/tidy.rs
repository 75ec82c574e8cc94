//! Tidies the graph once moves and frames are in: skips empty blocks, joins chains, and replaces
//! jumps to short blocks by copies of them.
//!
//! Copying gives each handler of an interpreter its own dispatch. It is done this late because the
//! edges from every handler to every other would swamp the earlier passes.

use vlispc_backend::optimize::OptLevel;
use vlispc_backend::ssa::{BlockId, ENTRY};

use super::code::{Code, Exit};
use super::{Instruction, RegSet, tails};

const LONGEST_DISPATCH: usize = 18;
const LONGEST_OTHER: usize = 4;

pub(super) fn run<I: Instruction>(code: &mut Code<I>, level: OptLevel, scratch: RegSet) {
    skip_empty_blocks(code);
    join_chains(code);
    if level == OptLevel::Size {
        tails::run(code, scratch);
        skip_empty_blocks(code);
        join_chains(code);
    }
    if level == OptLevel::Speed {
        for _ in 0..2 {
            copy_short_targets(code);
            join_chains(code);
        }
    }
}

pub(super) fn skip_empty_blocks<I>(code: &mut Code<I>) {
    let mut onward: Vec<BlockId> = code.blocks.keys().collect();
    let at = |id: BlockId| id.as_u32() as usize;
    // Later blocks first, so that chains collapse. An endless empty loop stays.
    for &id in code.order.iter().rev().filter(|&&id| id != ENTRY) {
        if let (Exit::Goto(to), []) = (code.blocks[id].exit, &code.blocks[id].lines[..]) {
            onward[at(id)] = onward[at(to)];
        }
    }
    code.tables.iter_mut().flatten().for_each(|to| *to = onward[at(*to)]);
    for block in code.blocks.values_mut() {
        match &mut block.exit {
            Exit::Goto(to) => *to = onward[at(*to)],
            Exit::Branch { taken, other, .. } => {
                (*taken, *other) = (onward[at(*taken)], onward[at(*other)])
            }
            Exit::Table(_) | Exit::Leave => {}
        }
    }
    code.sort();
}

pub(super) fn join_chains<I: Clone>(code: &mut Code<I>) {
    let mut arrivals = code.arrivals();
    for id in code.order.clone() {
        while let Exit::Goto(to) = code.blocks[id].exit
            && arrivals[to] == 1
            && to != id
            && (arrivals[id] > 0 || id == ENTRY)
        {
            append_copy(code, id, to);
            arrivals[to] = 0;
        }
    }
    code.sort();
}

fn append_copy<I: Clone>(code: &mut Code<I>, id: BlockId, to: BlockId) {
    let copy = code.blocks[to].clone();
    let block = &mut code.blocks[id];
    block.lines.extend(copy.lines);
    (block.transfer, block.exit) = (copy.transfer, copy.exit);
}

/// Ends a block with its own copy of the one that it jumps to.
pub(super) fn take_copy<I: Clone>(code: &mut Code<I>, id: BlockId, to: BlockId) {
    // With two definitions, one could run ahead for the next turn of a loop.
    code.blocks[to].lines.iter_mut().for_each(|line| line.defines = None);
    append_copy(code, id, to);
    code.blocks[to].frequency = (code.blocks[to].frequency - code.blocks[id].frequency).max(0.0);
}

fn copy_short_targets<I: Clone>(code: &mut Code<I>) {
    for id in code.order.clone() {
        let block = &code.blocks[id];
        let Exit::Goto(to) = block.exit else { continue };
        if to == id || block.is_cold {
            continue;
        }
        let target = &code.blocks[to];
        let (length, frequency) = (target.lines.len(), block.frequency);
        let is_dispatch = |id: BlockId, before: usize| {
            matches!(code.blocks[id].exit, Exit::Table(_))
                && before + code.blocks[id].lines.len() <= LONGEST_DISPATCH
        };
        // A dispatch with a range check is two blocks.
        let checked = match target.exit {
            Exit::Branch { taken, other, .. } => {
                [taken, other].into_iter().find(|&next| is_dispatch(next, length))
            }
            _ => None,
        };
        let is_short =
            length <= LONGEST_OTHER && target.exit == Exit::Leave && target.transfer.is_some();
        if !(is_dispatch(to, 0) || checked.is_some() || is_short) {
            continue;
        }
        take_copy(code, id, to);
        if let Some(table) = checked {
            let copy =
                code.blocks.push(super::code::Block { frequency, ..code.blocks[table].clone() });
            if let Exit::Branch { taken, other, .. } = &mut code.blocks[id].exit {
                *(if *taken == table { taken } else { other }) = copy;
            }
        }
    }
    code.sort();
}
