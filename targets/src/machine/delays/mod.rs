//! Scheduling for CPUs that show their pipeline: delay slots, and hazards that have no interlock.
//!
//! Blocks are cut at calls, so that every delay slot ends one. [`order`] arranges each block to need
//! few nops, after [`rename`] has removed the false dependencies that would stop it. [`slots`] then
//! fills the gaps that are left from the blocks that follow. Last, [`hazards`] adds whatever nops
//! remain necessary, so that safety rests on that step alone. At `-O0` it is the only step.

mod arms;
mod hazards;
mod order;
mod rename;
mod slots;

use vlispc_backend::optimize::OptLevel;
use vlispc_backend::ssa::BlockId;

use super::code::{Block, Code, Exit, Line};
use super::risc::Risc;
use super::{Convention, Instruction, Reg, RegSet};
pub(crate) use arms::hoist_from_arms;

/// An instruction of a greater latency would hold up the path that does not need it.
const SLOWEST_SPECULATION: u32 = 2;

pub(crate) trait Delayed: Instruction + Risc {
    fn nop() -> Self;

    fn hazard(&self) -> Hazard;

    /// The cycles until its result is ready, whether or not the CPU waits by itself.
    fn latency(&self) -> u32;

    /// Whether it may stand in a delay slot.
    fn fits_slot(&self) -> bool;

    /// `(r, k)` if all it does is add `k` to `r`.
    fn step(&self) -> Option<(Reg, i32)>;

    /// Adds to the offset of a load or store whose effects say that it is based.
    fn displace(&mut self, bytes: i32);

    /// The form of a branch that runs its slot only when taken, or of a jump that has no slot.
    fn annulled(&self) -> Option<Self> {
        None
    }
}

/// What the instructions after one must not do.
#[derive(Clone, Copy, Default)]
pub(crate) struct Hazard {
    pub unreadable: RegSet,
    pub unwritable: RegSet,
    /// For how many instructions: at most three.
    pub length: usize,
}

#[derive(Clone, Copy)]
pub(crate) struct Settings<'a> {
    pub convention: &'a Convention,
    pub level: OptLevel,
    /// Whether the CPU waits out hazards by itself. They still cost time, but need no nops.
    pub interlocks: bool,
}

pub(crate) fn run<I: Delayed>(code: &mut Code<I>, settings: Settings) {
    code.order = code.order.clone().into_iter().flat_map(|id| cut_up(code, id)).collect();
    if settings.level != OptLevel::None {
        slots::fill(code, settings);
    }
    close_transfers(code);
    if !settings.interlocks {
        hazards::insert_nops(code);
    }
}

/// Makes each call the transfer of a block, and no block too long to order. Returns the pieces.
fn cut_up<I>(code: &mut Code<I>, id: BlockId) -> Vec<BlockId> {
    let mut pieces = vec![id];
    let mut piece = id;
    let lines = std::mem::take(&mut code.blocks[id].lines);
    for line in lines {
        let is_call = line.is_call();
        code.blocks[piece].lines.push(line);
        if is_call || code.blocks[piece].lines.len() == order::WINDOW - slots::MOST_BORROWED {
            let mut lines = std::mem::take(&mut code.blocks[piece].lines);
            let call = lines.pop_if(|_| is_call);
            let rest = split(code, piece, lines);
            code.blocks[piece].transfer = call;
            pieces.push(rest);
            piece = rest;
        }
    }
    pieces
}

/// Moves what a block holds to a new one, which it falls into after doing `lines`.
fn split<I>(code: &mut Code<I>, id: BlockId, lines: Vec<Line<I>>) -> BlockId {
    let next = code.blocks.next_key();
    let whole = &mut code.blocks[id];
    let head = Block { lines, ..Block::goto(next, whole.frequency, whole.is_cold) };
    let rest = std::mem::replace(whole, head);
    code.blocks.push(rest)
}

/// Drops the jumps to the next block, and gives each empty slot a nop unless it can do without.
fn close_transfers<I: Delayed>(code: &mut Code<I>) {
    for (position, &id) in code.order.iter().enumerate() {
        let block = &mut code.blocks[id];
        if code.order.get(position + 1).is_some_and(|&next| block.exit == Exit::Goto(next))
            && block.transfer.take_if(|transfer| !transfer.is_call()).is_some()
        {
            block.lines.extend(block.slot.take());
        }
        let (Some(transfer), None) = (&mut block.transfer, &block.slot) else { continue };
        if let Some(slotless) = transfer.inst.annulled().filter(|jump| jump.idle_slot().is_none()) {
            transfer.inst = slotless;
        }
        block.slot = transfer.inst.idle_slot().map(|nop| Line::new(nop, transfer.span));
    }
}
