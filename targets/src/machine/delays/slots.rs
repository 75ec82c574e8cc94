//! Orders each block and finds work for the delay slots, in the block or after it.

use cranelift_entity::SecondaryMap;
use vlispc_backend::optimize::OptLevel;
use vlispc_backend::ssa::BlockId;

use super::Delayed;
use super::hazards::Pipeline;
use super::order::{Graph, Schedule, WINDOW};
use crate::machine::code::{Block, Code, Exit, Line, Live};

/// How far into a block to look for an instruction to lift out of it.
const LOOKAHEAD: usize = 8;
const MOST_BORROWED: usize = 4;

struct Filler<'a, I> {
    code: &'a mut Code<I>,
    live: Live,
    arrivals: SecondaryMap<BlockId, u32>,
    scheduled: SecondaryMap<BlockId, bool>,
    on_entry: SecondaryMap<BlockId, Pipeline>,
}

/// Afterwards every call, and every transfer that has a delay slot, has an instruction in it.
pub(super) fn fill<I: Delayed>(code: &mut Code<I>, level: OptLevel) {
    let (live, arrivals) = (Live::of(code), code.arrivals());
    let layout = code.order.clone();
    code.sort();
    let order = std::mem::replace(&mut code.order, layout);
    let mut filler = Filler {
        code,
        live,
        arrivals,
        scheduled: SecondaryMap::new(),
        on_entry: SecondaryMap::new(),
    };
    order.iter().for_each(|&id| filler.schedule(id));

    let mut rests = SecondaryMap::new();
    for &id in order.iter().filter(|_| level != OptLevel::None) {
        filler.copy_from_target(id, &mut rests);
    }
    let with_rests = |&id: &BlockId| std::iter::successors(Some(id), |&id| rests[id]);
    code.order = code.order.iter().flat_map(with_rests).collect();
    for block in code.blocks.values_mut().filter(|block| block.slot.is_none()) {
        let Some(transfer) = &mut block.transfer else { continue };
        if let Some(slotless) = transfer.inst.annulled().filter(|jump| jump.idle_slot().is_none()) {
            transfer.inst = slotless;
        }
        block.slot = transfer.inst.idle_slot().map(|nop| Line::new(nop, transfer.span));
    }
}

fn has_hazard<I: Delayed>(line: &Line<I>) -> bool {
    line.inst.hazard().length > 0
}

impl<I: Delayed> Filler<'_, I> {
    fn schedule(&mut self, id: BlockId) {
        let mut pipeline = self.on_entry[id];
        let mut finished = Vec::new();
        let mut run = Vec::new();
        for line in std::mem::take(&mut self.code.blocks[id].lines) {
            if line.is_call() || run.len() + MOST_BORROWED == WINDOW {
                let call = line.is_call().then_some(&line);
                let cost = |slot: &Line<I>| f32::from(has_hazard(slot));
                let schedule = Graph::new(&run, self.code.pinned).schedule(pipeline, call, &cost);
                pipeline = schedule.pipeline;
                finished.extend(schedule.lines);
                run.clear();
                if line.is_call() {
                    let slot = schedule.slot.unwrap_or_else(|| Line::new(I::nop(), line.span));
                    finished.extend([line, slot]);
                    continue;
                }
            }
            run.push(line);
        }
        let schedule = self.schedule_end(id, run, pipeline);
        finished.extend(schedule.lines);
        let block = &mut self.code.blocks[id];
        (block.lines, block.slot) = (finished, schedule.slot);
        self.scheduled[id] = true;
        for to in self.code.successors(id).into_iter().filter(|_| !schedule.pipeline.is_clear()) {
            self.on_entry[to].merge(schedule.pipeline);
        }
    }

    fn try_order(&self, id: BlockId, run: &[Line<I>], pipeline: Pipeline) -> Schedule<I> {
        let transfer = self.code.blocks[id].transfer.as_ref();
        Graph::new(run, self.code.pinned)
            .schedule(pipeline, transfer, &|slot| self.cost_after(id, slot))
    }

    /// The waste that the hazard of an instruction in the block's slot is likely to cause.
    fn cost_after(&self, id: BlockId, slot: &Line<I>) -> f32 {
        if !has_hazard(slot) {
            return 0.0;
        }
        let mut pipeline = Pipeline::default();
        pipeline.issue(slot);
        let cost = |to: BlockId| match self.code.blocks[to].all_lines().next() {
            Some(first) if self.scheduled[to] => f32::from(!pipeline.admits(first)),
            _ if to != id && !self.live.at_start(to).meets(slot.writes()) => 0.0,
            _ if self.arrivals[to] == 1 && slot.inst.hazard().length == 1 => 0.5,
            _ => 1.0,
        };
        match self.code.blocks[id].exit {
            Exit::Goto(to) => cost(to),
            Exit::Branch { taken, other, .. } => cost(taken).max(cost(other)),
            Exit::Table(_) | Exit::Leave => 1.0,
        }
    }

    /// Orders the lines after the block's last call. Before a branch, it fills gaps with harmless
    /// instructions from a successor that only this block leads to.
    fn schedule_end(
        &mut self,
        id: BlockId,
        mut run: Vec<Line<I>>,
        pipeline: Pipeline,
    ) -> Schedule<I> {
        let mut best = self.try_order(id, &run, pipeline);
        let Exit::Branch { taken, other, likelihood } = self.code.blocks[id].exit else {
            return best;
        };
        let mut ways = [(taken, other, likelihood), (other, taken, 1.0 - likelihood)];
        ways.sort_by(|a, b| b.2.total_cmp(&a.2));
        // A slot that the likely target can fill later is not spent on the unlikely one.
        let keeps_slot =
            likelihood > 0.6 && self.arrivals[taken] > 1 && self.filling_from(id, taken).is_some();
        for (from, spared, _) in ways {
            while best.waste >= 1.0
                && run.len() < WINDOW
                && self.arrivals[from] == 1
                && !self.scheduled[from]
            {
                if keeps_slot && best.slot.is_none() && best.waste < 2.0 {
                    return best;
                }
                let Some((index, schedule, is_last)) =
                    self.borrow(id, &run, pipeline, (from, spared), &best)
                else {
                    break;
                };
                run.push(self.code.blocks[from].lines.remove(index));
                self.live.update(self.code, from);
                best = schedule;
                if is_last {
                    return best;
                }
            }
        }
        best
    }

    /// An instruction of `from` that improves on `best`, with the new schedule, and whether it
    /// overwrites an operand of the branch and so can only stand in the slot.
    fn borrow(
        &self,
        id: BlockId,
        run: &[Line<I>],
        pipeline: Pipeline,
        (from, spared): (BlockId, BlockId),
        best: &Schedule<I>,
    ) -> Option<(usize, Schedule<I>, bool)> {
        let branch = self.code.blocks[id].transfer.as_ref()?;
        let lines = &self.code.blocks[from].lines;
        let lines =
            &lines[..lines.iter().take(LOOKAHEAD).take_while(|line| !line.is_call()).count()];
        let graph = Graph::new(lines, self.code.pinned);
        let mut movable = lines.iter().enumerate().filter(|&(index, line)| {
            graph.is_ready(index)
                && line.is_harmless()
                && !line.writes().meets(self.live.at_start(spared))
        });
        movable.find_map(|(index, line)| {
            if !line.writes().meets(branch.reads()) {
                let schedule =
                    self.try_order(id, &[run, std::slice::from_ref(line)].concat(), pipeline);
                return (schedule.waste < best.waste).then_some((index, schedule, false));
            }
            let fits = best.slot.is_none() && line.inst.fits_slot() && !has_hazard(line);
            let (lines, slot) = (best.lines.clone(), Some(line.clone()));
            fits.then(|| {
                (
                    index,
                    Schedule { lines, slot, waste: best.waste - 1.0, pipeline: best.pipeline },
                    true,
                )
            })
        })
    }

    /// The first instruction of `target`, and the form of the block's transfer that can run it in
    /// its slot.
    fn filling_from(&self, id: BlockId, target: BlockId) -> Option<(Line<I>, I)> {
        let block = &self.code.blocks[id];
        let transfer = &block.transfer.as_ref()?.inst;
        let first = self.code.blocks[target].lines.first();
        let first = first.filter(|first| !first.is_call() && first.inst.fits_slot())?;
        let transfer = match block.exit {
            Exit::Branch { other, .. } => {
                let mut pipeline = Pipeline::default();
                pipeline.issue(first);
                let spares_other = first.is_harmless()
                    && !first.writes().meets(self.live.at_start(other))
                    && self.code.blocks[other]
                        .all_lines()
                        .next()
                        .is_none_or(|next| pipeline.admits(next));
                if spares_other { transfer.clone() } else { transfer.annulled()? }
            }
            _ => transfer.clone(),
        };
        Some((first.clone(), transfer))
    }

    /// Fills an empty slot with a copy of the target's first instruction, and jumps past that.
    /// `rests` says which block holds the rest of one that was split.
    fn copy_from_target(
        &mut self,
        id: BlockId,
        rests: &mut SecondaryMap<BlockId, Option<BlockId>>,
    ) {
        let mut holder = id;
        while let Some(rest) = rests[holder] {
            holder = rest;
        }
        let (Exit::Goto(target) | Exit::Branch { taken: target, .. }) =
            self.code.blocks[holder].exit
        else {
            return;
        };
        if self.code.blocks[holder].slot.is_some() {
            return;
        }
        let Some((first, transfer)) = self.filling_from(holder, target) else { return };
        let rest = *rests[target].get_or_insert_with(|| {
            let next = self.code.blocks.next_key();
            let whole = &mut self.code.blocks[target];
            let head = Block {
                lines: vec![whole.lines.remove(0)],
                ..Block::goto(next, whole.frequency, whole.is_cold)
            };
            let rest = std::mem::replace(whole, head);
            self.code.blocks.push(rest)
        });
        let block = &mut self.code.blocks[if holder == target { rest } else { holder }];
        block.transfer.iter_mut().for_each(|line| line.inst = transfer.clone());
        block.slot = Some(first);
        if let Exit::Goto(to) | Exit::Branch { taken: to, .. } = &mut block.exit {
            *to = rest;
        }
    }
}
