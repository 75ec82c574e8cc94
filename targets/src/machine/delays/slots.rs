//! Orders each block, and fills its gaps with instructions from the start of its successors.
//!
//! An instruction moves only if the code is then expected to run faster. Where other edges lead to
//! its block too, that block is split: they run the instruction first, and this edge goes past it.

use cranelift_entity::SecondaryMap;
use vlispc_backend::optimize::OptLevel;
use vlispc_backend::ssa::BlockId;

use super::hazards::Pipeline;
use super::order::{Graph, Schedule};
use super::rename::{self, Spare};
use super::{Delayed, SLOWEST_SPECULATION, Settings, split};
use crate::machine::RegSet;
use crate::machine::code::{Block, Code, Exit, Line, Live};
use crate::machine::risc::Immediate;

/// How far into a block to look for an instruction to lift out of it.
const LOOKAHEAD: usize = 6;
pub(super) const MOST_BORROWED: usize = 4;

/// The gain that is counted for moving a gap to where there is more to fill it with.
const HOPE: f32 = 0.01;

/// The lines of a block in an order that they could run in, and its transfer.
#[derive(Clone)]
struct Body<I> {
    lines: Vec<Line<I>>,
    transfer: Option<Line<I>>,
    /// An instruction that can stand only in the slot.
    slot: Option<Line<I>>,
}

#[derive(Clone, Copy)]
struct Edge {
    from: BlockId,
    to: BlockId,
    /// The other way of a branch.
    spared: Option<BlockId>,
    /// Of the times that `from` runs.
    share: f32,
    way: Way,
}

#[derive(Clone, Copy, PartialEq)]
enum Way {
    Falls,
    /// It can be aimed elsewhere.
    Jumps,
    /// Not one edge, but both ways of a branch, to where they meet and nothing else leads.
    Rejoins,
}

/// The move of an instruction up an edge.
struct Lift<I> {
    edge: Edge,
    line: Line<I>,
    upper: Body<I>,
    lower: Body<I>,
    /// What takes back its effect on the other way of a branch.
    undo: Option<Line<I>>,
    /// The instructions saved for each run of the upper block.
    gain: f32,
}

#[derive(Clone, Copy, Default)]
struct State {
    arrivals: u32,
    has_fixed_slot: bool,
    waste: f32,
    on_entry: Pipeline,
    /// The block that follows it in memory.
    next: Option<BlockId>,
}

struct Filler<'a, I> {
    code: &'a mut Code<I>,
    settings: Settings<'a>,
    live: Live,
    written: RegSet,
    states: SecondaryMap<BlockId, State>,
}

pub(super) fn fill<I: Delayed>(code: &mut Code<I>, settings: Settings) {
    let mut states = SecondaryMap::<BlockId, State>::new();
    code.arrivals().iter().for_each(|(id, &arrivals)| states[id].arrivals = arrivals);
    code.order.windows(2).for_each(|pair| states[pair[0]].next = Some(pair[1]));
    let (first, written) = (code.order[0], code.written());
    states[first].arrivals += 1;
    code.sort();
    let (order, wholes) = (code.order.clone(), code.blocks.len());
    let mut filler = Filler { live: Live::of(code), code, settings, written, states };

    // Successors first, so that a block knows what its slot will be followed by.
    order.iter().rev().for_each(|&id| filler.arrange(id));
    order.iter().for_each(|&id| filler.fill_gaps(id, wholes));
    let states = filler.states;
    code.sort();
    let mut is_reached = SecondaryMap::<BlockId, bool>::new();
    code.order.iter().for_each(|&id| is_reached[id] = true);
    let in_memory = std::iter::successors(Some(first), |&id| states[id].next);
    code.order = in_memory.filter(|&id| is_reached[id]).collect();
}

impl<I: Delayed> Body<I> {
    /// Applies a renaming to the lines and the transfer, if it can be done.
    fn renamed(&self, rename: impl FnOnce(&mut [Line<I>]) -> bool) -> Option<Body<I>> {
        let mut lines: Vec<_> = self.lines.iter().chain(&self.transfer).cloned().collect();
        (self.slot.is_none() && rename(&mut lines)).then(|| {
            let transfer = lines.pop_if(|_| self.transfer.is_some());
            Body { lines, transfer, slot: None }
        })
    }

    fn is_only_a_jump(&self, exit: Exit) -> bool {
        matches!(exit, Exit::Goto(_))
            && self.lines.is_empty()
            && self.slot.is_none()
            && self.transfer.iter().all(|jump| !jump.is_call())
    }

    fn mentioned(&self) -> RegSet {
        rename::mentioned(self.lines.iter().chain(&self.transfer).chain(&self.slot))
    }
}

impl<I: Delayed> Filler<'_, I> {
    fn body(&self, id: BlockId) -> Body<I> {
        let Block { mut lines, transfer, mut slot, .. } = self.code.blocks[id].clone();
        lines.extend(slot.take_if(|_| !self.states[id].has_fixed_slot));
        Body { lines, transfer, slot }
    }

    /// Outside loops, a nop is not worth a register in which callers like to keep their values.
    fn spare(&self, id: BlockId) -> Spare {
        let convention = self.settings.convention;
        let is_in_loop = self.code.blocks[id].frequency > 2.0;
        let kept = if is_in_loop { RegSet::EMPTY } else { convention.c.preserved - self.written };
        Spare { all: convention.allocatable - kept, written: self.written }
    }

    /// The best order for `body` at the end of block `id`, whatever follows in `ignored`.
    fn order(
        &self,
        id: BlockId,
        body: &Body<I>,
        on_entry: Pipeline,
        ignored: Option<BlockId>,
    ) -> Schedule<I> {
        let graph = Graph::new(&body.lines, self.code.pinned);
        let cost = |slot: &Line<I>| self.cost_after(id, slot, ignored);
        graph.schedule(on_entry, body.transfer.as_ref(), body.slot.as_ref(), &cost)
    }

    /// The waste that the hazard of an instruction in the block's slot causes.
    fn cost_after(&self, id: BlockId, slot: &Line<I>, ignored: Option<BlockId>) -> f32 {
        let (block, pipeline) = (&self.code.blocks[id], Pipeline::after(slot));
        let stalls = |to: BlockId| {
            let first = self.code.blocks[to].all_lines().next();
            Some(to) != ignored && !first.is_some_and(|first| pipeline.admits(first))
        };
        let stalls = match block.exit {
            _ if pipeline.is_clear() => return 0.0,
            Exit::Goto(to) if block.transfer.iter().all(|jump| !jump.is_call()) => stalls(to),
            Exit::Branch { taken, other, .. } => stalls(taken) || stalls(other),
            _ => true,
        };
        // A stall takes as long as a nop, but no room.
        f32::from(stalls) * if self.settings.interlocks { 0.9 } else { 1.0 }
    }

    fn install(&mut self, id: BlockId, body: Body<I>) {
        let schedule = self.order(id, &body, self.states[id].on_entry, None);
        let (block, state) = (&mut self.code.blocks[id], &mut self.states[id]);
        (block.lines, block.transfer, block.slot) = (schedule.lines, body.transfer, schedule.slot);
        (state.waste, state.has_fixed_slot) = (schedule.waste, body.slot.is_some());
        for to in self.code.successors(id).into_iter().filter(|_| !schedule.pipeline.is_clear()) {
            self.states[to].on_entry.merge(schedule.pipeline);
        }
    }

    /// Orders a block by itself, in other registers if that saves a nop.
    fn arrange(&mut self, id: BlockId) {
        let body = self.body(id);
        self.install(id, body.clone());
        let State { waste, on_entry, .. } = self.states[id];
        if waste < 1.0 {
            return;
        }
        let live_out = self.live.after(self.code, id);
        let renamed = body.renamed(|lines| rename::all(lines, self.spare(id), live_out));
        if let Some(body) =
            renamed.filter(|body| self.order(id, body, on_entry, None).waste < waste)
        {
            self.install(id, body);
        }
    }

    fn edges(&self, from: BlockId) -> Vec<Edge> {
        let block = &self.code.blocks[from];
        let edge = |to, spared, share, way| Edge { from, to, spared, share, way };
        match (block.exit, &block.transfer) {
            (_, Some(call)) if call.is_call() => Vec::new(),
            (Exit::Goto(to), None) => vec![edge(to, None, 1.0, Way::Falls)],
            (Exit::Goto(to), Some(_)) => vec![edge(to, None, 1.0, Way::Jumps)],
            (Exit::Branch { taken, other, likelihood }, _) if taken != other => {
                let [join, other_join] = [taken, other].map(|to| self.past_arm(to));
                let rejoins = join == other_join && join != from && self.states[join].arrivals == 2;
                let both = rejoins.then(|| edge(join, None, 1.0, Way::Rejoins));
                let taken_way = edge(taken, Some(other), likelihood, Way::Jumps);
                let other_way = edge(other, Some(taken), 1.0 - likelihood, Way::Falls);
                both.into_iter().chain([taken_way, other_way]).collect()
            }
            _ => Vec::new(),
        }
    }

    /// Where a block leads if it is a plain arm of a branch, or else the block itself.
    fn past_arm(&self, id: BlockId) -> BlockId {
        let block = &self.code.blocks[id];
        let is_arm = self.states[id].arrivals == 1 && !block.all_lines().any(Line::is_call);
        if let (Exit::Goto(join), true) = (block.exit, is_arm) { join } else { id }
    }

    /// The blocks that lie between the ends of an edge.
    fn arms(&self, edge: Edge) -> impl Iterator<Item = BlockId> + use<I> {
        let successors = self.code.successors(edge.from).into_iter();
        successors.filter(move |&arm| edge.way == Way::Rejoins && arm != edge.to)
    }

    /// Whether other edges would miss an instruction that moved up this one.
    fn is_shared(&self, edge: Edge) -> bool {
        edge.way != Way::Rejoins && self.states[edge.to].arrivals > 1
    }

    /// The block that holds the end of this one. Those numbered from `wholes` on came of splits.
    fn end_of(&self, mut id: BlockId, wholes: usize) -> BlockId {
        while let Block { exit: Exit::Goto(rest), transfer: None, .. } = self.code.blocks[id]
            && self.states[id].next == Some(rest)
            && rest.as_u32() as usize >= wholes
        {
            id = rest;
        }
        id
    }

    fn fill_gaps(&mut self, whole: BlockId, wholes: usize) {
        // It was ordered before its predecessors had left their hazards.
        if !self.states[whole].on_entry.is_clear() {
            self.arrange(whole);
        }
        for _ in 0..MOST_BORROWED {
            let id = self.end_of(whole, wholes);
            let State { waste, has_fixed_slot, arrivals, .. } = self.states[id];
            if waste < 1.0 || has_fixed_slot || arrivals == 0 {
                return;
            }
            let body = self.body(id);
            let lifts = self.edges(id).into_iter().flat_map(|edge| self.lifts(edge, &body));
            let Some(best) = lifts.min_by(|a, b| b.gain.total_cmp(&a.gain)) else { return };
            self.apply(best);
        }
    }

    /// The moves up an edge that pay. `upper` is the body of the block that it leaves.
    fn lifts(&self, edge: Edge, upper: &Body<I>) -> Vec<Lift<I>> {
        let mut lifts = Vec::new();
        let is_slotless =
            |jump: &Line<I>| jump.inst.annulled().is_some_and(|j| j.idle_slot().is_none());
        let would_grow =
            self.settings.level == OptLevel::Size && upper.transfer.iter().any(is_slotless);
        if self.is_shared(edge) && (edge.way == Way::Falls || would_grow) {
            return lifts;
        }
        let lower = self.body(edge.to);
        let spared = edge.spared.map_or(RegSet::EMPTY, |spared| self.live.at_start(spared));
        let busy = spared | self.live.at_start(edge.to) | upper.mentioned() | lower.mentioned();
        let live_out = self.live.after(self.code, edge.to);
        let spare = self.spare(edge.from);
        for index in 0..lower.lines.len().min(LOOKAHEAD) {
            let count = lifts.len();
            lifts.extend(self.lift(edge, upper, &lower, index));
            if lifts[count..].iter().all(|lift| lift.upper.slot.is_some() || lift.undo.is_some())
                && let Some(lower) =
                    lower.renamed(|lines| rename::one(lines, index, spare, busy, live_out))
            {
                lifts.extend(self.lift(edge, upper, &lower, index));
            }
            if lifts.last().is_some_and(|lift| lift.gain >= edge.share) {
                break;
            }
        }
        lifts
    }

    /// The move of line `index` of `lower`, if it is safe and pays.
    fn lift(&self, edge: Edge, upper: &Body<I>, lower: &Body<I>, index: usize) -> Option<Lift<I>> {
        let (line, lines) = Graph::lift(&lower.lines, index, self.code.pinned)?;
        // A far jump takes the scratch register.
        if line.writes().meets(self.settings.convention.scratch_set()) {
            return None;
        }
        let mut passed = self.arms(edge).flat_map(|arm| self.code.blocks[arm].all_lines());
        if passed.any(|other| !Graph::commute(other, &line, self.code.pinned)) {
            return None;
        }
        let lower = Body { lines, transfer: lower.transfer.clone(), slot: lower.slot.clone() };
        let mut upper = if edge.from == edge.to { &lower } else { upper }.clone();
        let is_safe = edge.spared.is_none_or(|spared| {
            line.is_harmless()
                && line.inst.latency() <= SLOWEST_SPECULATION
                && !line.writes().meets(self.live.at_start(spared))
        });
        let (mut placed, mut undo) = (line.clone(), None);
        let mut needs_slot = upper.transfer.iter().any(|t| t.effects.reads.meets(line.writes()));
        if !is_safe {
            let branch = upper.transfer.as_mut().filter(|_| edge.way == Way::Jumps)?;
            if let Some(annulled) = branch.inst.annulled() {
                // On the other way, the old values live on.
                placed.effects.reads |= line.writes();
                (branch.inst, needs_slot) = (annulled, true);
            } else {
                undo = Some(self.undoing(&line)?);
            }
        }
        match needs_slot {
            true => upper.slot = Some(line.inst.fits_slot().then_some(placed)?),
            false => upper.lines.push(placed),
        }
        self.weighed(Lift { edge, line, upper, lower, undo, gain: 0.0 })
    }

    fn undoing(&self, line: &Line<I>) -> Option<Line<I>> {
        let (reg, bytes) = line.inst.step()?;
        let pays = self.settings.level == OptLevel::Speed;
        (pays && I::fits(-bytes) && !self.code.pinned.meets(reg.into()))
            .then(|| line.with(I::add_immediate(reg, reg, Immediate::Number(-bytes))))
    }

    /// Works out the gain. `None` if there is none.
    fn weighed(&self, lift: Lift<I>) -> Option<Lift<I>> {
        let Edge { from, to, share, .. } = lift.edge;
        let (above, below) = (self.states[from], self.states[to]);
        let undoing = if lift.undo.is_some() { 1.0 - share } else { 0.0 };
        if from == to {
            let first = self.order(from, &lift.upper, Pipeline::default(), Some(to));
            let waste = self.order(from, &lift.upper, first.pipeline, Some(to)).waste;
            let gain = above.waste - waste - (1.0 - share) - undoing;
            return (gain > 0.0).then_some(Lift { gain, ..lift });
        }
        let upper = self.order(from, &lift.upper, above.on_entry, Some(to));
        if upper.waste > above.waste - 1.0 {
            return None;
        }
        let waste_after = |pipeline| self.order(to, &lift.lower, pipeline, None).waste;
        let mut gain = match lift.lower.is_only_a_jump(self.code.blocks[to].exit) {
            true if lift.edge.way == Way::Jumps => {
                share * (1.0 + f32::from(lift.lower.transfer.is_some()))
            }
            _ => share * (1.0 + below.waste - waste_after(upper.pipeline)),
        };
        if self.is_shared(lift.edge) {
            let [own, all] = [from, to].map(|id| self.code.blocks[id].frequency);
            let others = (all / own.max(f32::MIN_POSITIVE) - share).max(share / 4.0);
            gain -= others * (waste_after(Pipeline::after(&lift.line)) - below.waste).max(0.0);
        } else if gain == 0.0 && share >= 0.5 {
            // The gap has only moved down, but the lower block may fill it in its turn.
            gain = HOPE;
        }
        // What stands in the slot for good keeps later instructions from filling other gaps.
        let closing =
            if lift.upper.slot.is_some() && upper.waste >= 1.0 { gain / 2.0 } else { 0.0 };
        gain -= closing + undoing;
        (gain > 0.0).then_some(Lift { gain, ..lift })
    }

    fn apply(&mut self, Lift { edge, line, upper, lower, undo, .. }: Lift<I>) {
        let Edge { mut from, mut to, .. } = edge;
        if self.is_shared(edge) {
            let (head, old) = (to, self.states[to]);
            to = split(self.code, head, vec![line]);
            self.states[to] = State { arrivals: 1, on_entry: Pipeline::default(), ..old };
            self.states[head] =
                State { arrivals: old.arrivals, next: Some(to), ..State::default() };
            from = if from == head { to } else { from };
            self.aim(from, to);
        }
        if let (Some(undo), Exit::Branch { taken, other, likelihood }) =
            (undo, self.code.blocks[from].exit)
        {
            let Block { frequency, is_cold, .. } = self.code.blocks[from];
            let block = Block::goto(other, frequency * (1.0 - likelihood), is_cold);
            let other = self.code.blocks.push(Block { lines: vec![undo], ..block });
            self.code.blocks[from].exit = Exit::Branch { taken, other, likelihood };
            let next = self.states[from].next.replace(other);
            self.states[other] = State { arrivals: 1, next, ..State::default() };
            self.live.update(self.code, other);
        }
        let onward = self.code.blocks[to].exit;
        let is_skipped = edge.way == Way::Jumps && from != to && lower.is_only_a_jump(onward);
        self.install(to, lower);
        self.live.update(self.code, to);
        for arm in self.arms(edge) {
            self.live.update(self.code, arm);
        }
        self.install(from, upper);
        if let (true, Exit::Goto(onward)) = (is_skipped, onward) {
            self.aim(from, onward);
            self.states[onward].arrivals -= u32::from(self.states[to].arrivals == 0);
        }
        self.live.update(self.code, from);
    }

    /// Changes where the block's jump or branch goes.
    fn aim(&mut self, id: BlockId, target: BlockId) {
        if let Exit::Goto(to) | Exit::Branch { taken: to, .. } = &mut self.code.blocks[id].exit {
            self.states[*to].arrivals -= 1;
            self.states[target].arrivals += 1;
            *to = target;
        }
    }
}
