//! Inserts the nops without which the real CPU would compute something else.

use cranelift_entity::SecondaryMap;
use vlispc_backend::ssa::BlockId;

use super::Delayed;
use crate::machine::RegSet;
use crate::machine::code::{Block, Code, Line};

/// What each of the next three instructions must not read and must not write.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct Pipeline([(RegSet, RegSet); 3]);

impl Pipeline {
    pub fn admits<I>(&self, line: &Line<I>) -> bool {
        let (unreadable, unwritable) = self.0[0];
        !line.effects.reads.meets(unreadable) && !line.effects.writes.meets(unwritable)
    }

    pub fn is_clear(&self) -> bool {
        *self == Pipeline::default()
    }

    pub fn idle(&mut self) {
        self.0 = [self.0[1], self.0[2], Default::default()];
    }

    pub fn issue<I: Delayed>(&mut self, line: &Line<I>) {
        self.idle();
        let hazard = line.inst.hazard();
        for (unreadable, unwritable) in &mut self.0[..hazard.length] {
            *unreadable |= hazard.unreadable;
            *unwritable |= hazard.unwritable;
        }
    }

    /// Issues a transfer and its slot, if they can go now. Other functions take the pipeline to be
    /// clear, so it must be when control passes to one.
    pub fn after_transfer<I: Delayed>(
        mut self,
        transfer: &Line<I>,
        slot: Option<&Line<I>>,
    ) -> Option<Pipeline> {
        for line in [transfer].into_iter().chain(slot) {
            if !self.admits(line) {
                return None;
            }
            self.issue(line);
        }
        (!transfer.is_call() || self.is_clear()).then_some(self)
    }

    pub fn merge(&mut self, other: Pipeline) -> bool {
        let before = *self;
        for (own, other) in self.0.iter_mut().zip(other.0) {
            *own = (own.0 | other.0, own.1 | other.1);
        }
        *self != before
    }
}

pub(super) fn insert_nops<I: Delayed>(code: &mut Code<I>) {
    let mut on_entry = SecondaryMap::<BlockId, Pipeline>::new();
    let mut pending: Vec<_> = code.order.iter().rev().copied().collect();
    while let Some(id) = pending.pop() {
        let on_exit = pad(&mut code.blocks[id], on_entry[id]);
        if !on_exit.is_clear() {
            pending
                .extend(code.successors(id).into_iter().filter(|&to| on_entry[to].merge(on_exit)));
        }
    }
}

/// Makes the block safe after `pipeline`, and returns what it leaves.
fn pad<I: Delayed>(block: &mut Block<I>, mut pipeline: Pipeline) -> Pipeline {
    let mut lines = std::mem::take(&mut block.lines).into_iter();
    let mut wait =
        |out: &mut Vec<Line<I>>, next: &Line<I>, slot: Option<&Line<I>>, transfers: bool| loop {
            let after = match transfers {
                true => pipeline.after_transfer(next, slot),
                false => pipeline.admits(next).then(|| {
                    let mut after = pipeline;
                    after.issue(next);
                    after
                }),
            };
            if let Some(after) = after {
                pipeline = after;
                return;
            }
            assert!(!pipeline.is_clear(), "`{}` has a slot that it cannot have", next.inst);
            out.push(Line::new(I::nop(), next.span));
            pipeline.idle();
        };
    while let Some(line) = lines.next() {
        let slot = if line.is_call() { lines.next() } else { None };
        wait(&mut block.lines, &line, slot.as_ref(), line.is_call());
        block.lines.push(line);
        block.lines.extend(slot);
    }
    if let Some(transfer) = &block.transfer {
        wait(&mut block.lines, transfer, block.slot.as_ref(), true);
    }
    pipeline
}
