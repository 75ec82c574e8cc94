//! Plans and rewrites the accesses to one word.

use std::ops::Range;

use cranelift_entity::SecondaryMap;

use super::cut::{Choice, FORBIDDEN, Problem};
use super::pressure::Pressure;
use super::{Home, Position, Request, Word};
use crate::analysis::cfg::Cfg;
use crate::analysis::frequency::Frequencies;
use crate::ssa::{BlockId, Cell, ENTRY, Exit, Function, Inst, Op, Value};

/// The cost of holding a register through a block, against 1 for a load or a store.
const RENT: f32 = 0.0005;
/// The cost of having one more instruction in the code, against 1 for running it once a call.
const BULK: f32 = 0.001;

/// No register is held across more instructions of one block than this, which bounds the search.
const LONGEST_GAP: usize = 400;

/// What happens to the word between two accesses.
#[derive(Clone, Copy, Default)]
struct Gap {
    /// Something may look at the home, so it must be up to date.
    exposes: bool,
    /// The register is lost.
    evicts: bool,
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
struct State<T> {
    /// The word is in a register.
    held: T,
    /// Its home is out of date.
    dirty: T,
}

/// What is known of a block while one word is planned.
#[derive(Clone, Default)]
struct Visit {
    /// Which word this is about.
    round: usize,
    /// Its share of the word's accesses.
    accesses: Range<usize>,
    /// Whether the word's value at the block's start may be needed.
    live: bool,
    choices: Option<State<Choice>>,
    entry: State<bool>,
}

pub(super) struct Planner<'a> {
    function: &'a mut Function,
    cfg: &'a Cfg,
    frequencies: &'a Frequencies,
    request: &'a Request<'a>,
    pressure: Pressure,
    /// The positions of each block's calls.
    calls: SecondaryMap<BlockId, Vec<usize>>,
    visits: SecondaryMap<BlockId, Visit>,
    round: usize,
    /// The blocks visited in this round.
    region: Vec<BlockId>,
    insertions: Vec<(BlockId, Position, Inst)>,
}

impl<'a> Planner<'a> {
    pub fn new(
        function: &'a mut Function,
        cfg: &'a Cfg,
        frequencies: &'a Frequencies,
        request: &'a Request<'a>,
        pressure: Pressure,
    ) -> Planner<'a> {
        let mut calls = SecondaryMap::<BlockId, Vec<usize>>::new();
        for (id, block) in &function.blocks {
            let insts = block.insts.iter().enumerate();
            calls[id] =
                insts.filter(|(_, i)| matches!(i.op, Op::Call(_))).map(|(at, _)| at).collect();
        }
        let (visits, region, insertions) = (SecondaryMap::new(), Vec::new(), Vec::new());
        Planner {
            function,
            cfg,
            frequencies,
            request,
            pressure,
            calls,
            visits,
            round: 0,
            region,
            insertions,
        }
    }

    pub fn finish(self) -> Vec<(BlockId, Position, Inst)> {
        self.insertions
    }

    pub fn place(&mut self, word: &Word, effort: &mut usize) {
        self.round += 1;
        self.region.clear();
        for (index, &(block, _)) in word.accesses.iter().enumerate() {
            let accesses = &mut self.visit(block).accesses;
            *accesses = if accesses.end == 0 { index } else { accesses.start }..index + 1;
        }
        let planned = *effort > 0;
        if planned {
            self.find_live_blocks(word);
            *effort = effort.saturating_sub(self.region.len());
            self.choose(word);
        }
        let variable = self.function.new_value();
        for index in 0..self.region.len() {
            self.rewrite(word, variable, self.region[index], planned);
        }
    }

    fn visit(&mut self, block: BlockId) -> &mut Visit {
        if self.visits[block].round != self.round {
            self.visits[block] = Visit { round: self.round, ..Visit::default() };
            self.region.push(block);
        }
        &mut self.visits[block]
    }

    fn is_live(&self, block: BlockId) -> bool {
        self.visits[block].round == self.round && self.visits[block].live
    }

    fn is_set(&self, (block, position): (BlockId, usize)) -> bool {
        matches!(self.function.blocks[block].insts[position].op, Op::Set(..))
    }

    fn accesses<'w>(&self, word: &'w Word, block: BlockId) -> &'w [(BlockId, usize)] {
        &word.accesses[self.visits[block].accesses.clone()]
    }

    /// The points before the block's access number `index`, or after its last.
    fn points_before(&self, word: &Word, block: BlockId, index: usize) -> Range<usize> {
        let accesses = self.accesses(word, block);
        let start = index.checked_sub(1).map_or(0, |previous| accesses[previous].1 + 1);
        start..accesses.get(index).map_or(self.function.blocks[block].insts.len() + 1, |a| a.1)
    }

    fn gap(&self, word: &Word, block: BlockId, index: usize) -> Gap {
        let points = self.points_before(word, block, index);
        if points.len() > LONGEST_GAP {
            return Gap { exposes: matches!(word.home, Home::Cell(Cell::Global(_))), evicts: true };
        }
        let mut gap =
            Gap { exposes: false, evicts: !self.pressure.has_room(block, points.clone()) };
        if let (Home::Cell(Cell::Global(global)), Some(effects)) = (word.home, self.request.effects)
        {
            let (calls, code) = (&self.calls[block], &self.function.blocks[block]);
            let first = calls.partition_point(|&at| at < points.start);
            for &at in calls[first..].iter().take_while(|&&at| at < points.end) {
                let Op::Call(call) = &code.insts[at].op else { continue };
                let summary = effects.of_call(call);
                gap.exposes |= summary.reads(global) || summary.writes(global);
                gap.evicts |= summary.writes(global);
                if gap.exposes && gap.evicts {
                    break;
                }
            }
            let leaves = matches!(code.exit, Exit::Return(_) | Exit::TailCall(_));
            gap.exposes |= leaves && points.end > code.insts.len();
        }
        gap
    }

    /// Extends the region backwards from where the word is needed to where it is set.
    fn find_live_blocks(&mut self, word: &Word) {
        let is_written = word.accesses.iter().any(|&access| self.is_set(access));
        if is_written && matches!(word.home, Home::Cell(Cell::Global(_))) {
            self.cfg.order().iter().for_each(|&block| _ = self.visit(block));
        }
        let needs_word = |block: &BlockId| {
            let reads_first = self.accesses(word, *block).first().is_some_and(|&a| !self.is_set(a));
            reads_first || is_written && self.gap(word, *block, 0).exposes
        };
        let mut pending: Vec<_> = self.region.iter().copied().filter(needs_word).collect();
        while let Some(block) = pending.pop() {
            if std::mem::replace(&mut self.visits[block].live, true) {
                continue;
            }
            if !is_written && self.gap(word, block, 0).evicts {
                continue;
            }
            for from in self.cfg.predecessors(block) {
                if self.visit(from).accesses.is_empty() {
                    pending.push(from);
                }
            }
        }
    }

    fn cost(&self, frequency: f32) -> i64 {
        let cost = if self.request.for_size {
            1.0 + frequency.min(100.0) * BULK
        } else {
            frequency + BULK
        };
        (f64::from(cost.min(1e6)) * 1e6) as i64 + 1
    }

    /// Settles the state at the start of each live block.
    fn choose(&mut self, word: &Word) {
        let mut problem = Problem::new();
        let is_written = word.accesses.iter().any(|&access| self.is_set(access));
        for index in 0..self.region.len() {
            let block = self.region[index];
            let free = self.is_live(block) && block != ENTRY;
            let free = free && (is_written || !self.gap(word, block, 0).evicts);
            let held = if free { problem.choice() } else { Choice::FALSE };
            let dirty = if free && is_written { problem.choice() } else { Choice::FALSE };
            problem.charge(dirty, held, FORBIDDEN);
            let rent =
                if self.request.for_size { 1 } else { self.cost(self.frequencies.block(block)) };
            problem.charge(held, Choice::FALSE, (rent as f32 * RENT) as i64 + 1);
            self.visits[block].choices = Some(State { held, dirty });
        }
        for &block in &self.region {
            let exit = self.charge_block(word, block, &mut problem);
            for (index, edge) in self.function.blocks[block].edges.iter().enumerate() {
                let next = self.visits[edge.to].choices.filter(|_| self.is_live(edge.to));
                let Some(next) = next else { continue };
                let cost = self.cost(self.frequencies.edge(block, index));
                problem.charge(next.held, exit.held, cost);
                problem.charge(exit.dirty, next.dirty, cost);
            }
        }
        let answer = problem.solve();
        for &block in &self.region {
            let visit = &mut self.visits[block];
            let Some(State { held, dirty }) = visit.choices else { continue };
            visit.entry = State { held: answer.holds(held), dirty: answer.holds(dirty) };
        }
    }

    /// Charges for the block's own loads and stores, and returns the state at its end.
    fn charge_block(&self, word: &Word, block: BlockId, problem: &mut Problem) -> State<Choice> {
        let cost = self.cost(self.frequencies.block(block));
        let mut state = self.visits[block].choices.expect("every block of the region has choices");
        let accesses = self.accesses(word, block);
        for index in 0..=accesses.len() {
            let gap = self.gap(word, block, index);
            if gap.exposes || gap.evicts {
                problem.charge(state.dirty, Choice::FALSE, cost);
                state.dirty = Choice::FALSE;
            }
            if gap.evicts {
                state.held = Choice::FALSE;
            }
            match accesses.get(index) {
                Some(&access) if self.is_set(access) => state.dirty = Choice::TRUE,
                Some(_) => problem.charge(Choice::TRUE, state.held, cost),
                None => break,
            }
            state.held = Choice::TRUE;
        }
        state
    }

    /// The state that each edge must arrive in, if the word is needed there.
    fn wanted_after(&self, block: BlockId, planned: bool) -> Vec<Option<State<bool>>> {
        let wanted = |to: BlockId| match planned {
            true => self.is_live(to).then(|| self.visits[to].entry),
            false => Some(State::default()),
        };
        self.function.successors(block).map(wanted).collect()
    }

    fn rewrite(&mut self, word: &Word, variable: Value, block: BlockId, planned: bool) {
        let mut state = self.visits[block].entry;
        let accesses = self.accesses(word, block);
        let wanted = self.wanted_after(block, planned);
        // A store goes as early as it can, which frees the register soonest.
        let mut store_at = 0;
        for index in 0..=accesses.len() {
            let (gap, access) = (self.gap(word, block, index), accesses.get(index).copied());
            let (needed, kept) = match access {
                Some(access) => (!self.is_set(access), !self.is_set(access)),
                None => {
                    (wanted.iter().any(Option::is_some), wanted.iter().flatten().any(|w| w.held))
                }
            };
            let no_edge_defers =
                access.is_none() && wanted.iter().all(|w| w.is_some_and(|w| !w.dirty));
            if state.dirty && (gap.exposes || needed && (gap.evicts || no_edge_defers)) {
                self.store(word, variable, block, Some(store_at));
                state.dirty = false;
            }
            state.held &= !gap.evicts;
            if state.held && kept {
                self.pressure.take(block, self.points_before(word, block, index));
            }
            let Some((_, position)) = access else { break };
            let inst = &mut self.function.blocks[block].insts[position];
            if let Op::Set(_, value) = inst.op {
                (inst.result, inst.op) = (Some(variable), Op::Copy(value));
                (state.dirty, store_at) = (true, position + 1);
            } else {
                inst.op = Op::Copy(variable.into());
                if !state.held {
                    self.load(word, variable, block, Some(position));
                }
            }
            state.held = true;
        }
        self.rewrite_edges(word, variable, block, state, &wanted);
    }

    fn rewrite_edges(
        &mut self,
        word: &Word,
        variable: Value,
        block: BlockId,
        state: State<bool>,
        wanted: &[Option<State<bool>>],
    ) {
        for (index, wanted) in wanted.iter().enumerate() {
            let Some(wanted) = wanted else { continue };
            let code = &self.function.blocks[block];
            let (at, position) = match code.exit {
                Exit::Jump => (block, Some(code.insts.len())),
                _ => (code.edges[index].to, None),
            };
            if state.dirty && !wanted.dirty {
                self.store(word, variable, at, position);
            }
            if wanted.held && !state.held {
                self.load(word, variable, at, position);
            }
        }
    }

    fn load(&mut self, word: &Word, variable: Value, block: BlockId, position: Position) {
        self.insert(block, position, Some(variable), word.home.fetch());
    }

    fn store(&mut self, word: &Word, variable: Value, block: BlockId, position: Position) {
        if let Home::Cell(cell) = word.home {
            self.insert(block, position, None, Op::Set(cell, variable.into()));
        }
    }

    fn insert(&mut self, block: BlockId, position: Position, result: Option<Value>, op: Op) {
        let code = &self.function.blocks[block];
        let span = code.insts.get(position.unwrap_or(0)).map_or(code.span, |inst| inst.span);
        self.insertions.push((block, position, Inst { result, op, span }));
    }
}
