//! Inserts the nops without which the real CPU would compute something else.

use cranelift_entity::SecondaryMap;
use vlispc_backend::ssa::BlockId;

use super::Delayed;
use crate::machine::RegSet;
use crate::machine::code::{Block, Code, Exit, Line};

/// What each of the next three instructions must not read and must not write.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct Pipeline([(RegSet, RegSet); 3]);

impl Pipeline {
    /// What this line alone leaves.
    pub fn after<I: Delayed>(line: &Line<I>) -> Pipeline {
        let mut pipeline = Pipeline::default();
        pipeline.issue(line);
        pipeline
    }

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
        // A nop at the end of this block spares the other edges into the next.
        let following = match code.blocks[id] {
            Block { exit: Exit::Goto(to), transfer: None, .. } => {
                code.blocks[to].all_lines().next()
            }
            _ => None,
        };
        let following = following.cloned();
        let on_exit = pad(&mut code.blocks[id], on_entry[id], following);
        if !on_exit.is_clear() {
            pending
                .extend(code.successors(id).into_iter().filter(|&to| on_entry[to].merge(on_exit)));
        }
    }
}

/// Makes the block safe after `pipeline` and before `following`, and returns what it leaves.
fn pad<I: Delayed>(
    block: &mut Block<I>,
    mut pipeline: Pipeline,
    following: Option<Line<I>>,
) -> Pipeline {
    for line in std::mem::take(&mut block.lines) {
        wait_for(&line, &mut pipeline, &mut block.lines);
        pipeline.issue(&line);
        block.lines.push(line);
    }
    following.iter().for_each(|line| wait_for(line, &mut pipeline, &mut block.lines));
    let Some(transfer) = &block.transfer else { return pipeline };
    loop {
        if let Some(after) = pipeline.after_transfer(transfer, block.slot.as_ref()) {
            return after;
        }
        assert!(!pipeline.is_clear(), "`{}` has a slot that it cannot have", transfer.inst);
        block.lines.push(Line::new(I::nop(), transfer.span));
        pipeline.idle();
    }
}

fn wait_for<I: Delayed>(line: &Line<I>, pipeline: &mut Pipeline, out: &mut Vec<Line<I>>) {
    while !pipeline.admits(line) {
        out.push(Line::new(I::nop(), line.span));
        pipeline.idle();
    }
}
