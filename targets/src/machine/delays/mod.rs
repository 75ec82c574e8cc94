//! Scheduling for CPUs that show their pipeline: delay slots, and hazards that have no interlock.
//!
//! Each block is ordered to need few nops, borrowing instructions from the blocks after it where
//! that is safe. Slots that are still empty then take the first instruction of their target. Last,
//! [`hazards`] adds whatever nops remain necessary, so that safety rests on that step alone.

mod hazards;
mod order;
mod slots;

use vlispc_backend::optimize::OptLevel;

use super::code::Code;
use super::{Instruction, Reg, RegSet};

pub(crate) trait Delayed: Instruction {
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

pub(crate) fn run<I: Delayed>(code: &mut Code<I>, level: OptLevel) {
    slots::fill(code, level);
    hazards::insert_nops(code);
}
