//! Follows a function's instructions along every path, to find the [`State`] at each of them.

use std::collections::BTreeSet;

use cranelift_entity::SecondaryMap;
use rustc_hash::FxHashMap;
use vlispc_backend::analysis::cfg::Cfg;
use vlispc_backend::analysis::staleness::Called;
use vlispc_backend::ssa::{BlockId, Value};
use vlispc_frontend::source::Span;

use super::Point;
use super::state::State;
use crate::assembly::Item;
use crate::machine::code::{Block, Code, Exit, Line};
use crate::machine::flow::Traced;
use crate::machine::{Convention, Instruction, Label};

struct Tracer<'a, I> {
    code: &'a Code<I>,
    convention: &'a Convention,
    /// How many lines define each value. With several, one of them may run ahead for the next turn
    /// of a loop, so the value is not followed.
    definitions: FxHashMap<Value, usize>,
}

/// When in the life of a line a state holds.
#[derive(Clone, Copy)]
enum Moment {
    Before,
    /// The call that the line completes is under way.
    During(Called),
}

/// The states in which a block leaves.
struct Ways {
    taken: State,
    /// If it differs, as after an annulled slot.
    other: Option<State>,
}

/// Visits the points of the function in order. `items` are its code as it was placed at `offset`.
pub(super) fn run<I: Instruction + Traced>(
    code: &Code<I>,
    items: &[Item<I>],
    convention: &Convention,
    mut offset: u32,
    mut visit: impl FnMut(Point, &State),
) {
    let mut definitions = FxHashMap::default();
    let lines = code.order.iter().flat_map(|&id| code.blocks[id].all_lines());
    lines
        .filter_map(|line| line.defines)
        .for_each(|value| *definitions.entry(value).or_default() += 1);
    let tracer = Tracer { code, convention, definitions };
    let cfg = Cfg::new(code.blocks.len(), |id| code.successors(id).into_iter());
    let mut on_entry = tracer.solve(&cfg);

    let mut items = items.iter();
    for &id in &code.order {
        let (block, rank) = (&code.blocks[id], cfg.position(id));
        let state = on_entry[id].take().expect("each block in the order can be reached");
        let (mut last, mut span) = (None, None);
        let ways = tracer.block(block, state, &mut |line, moment, state| {
            span = Some(line.span).filter(|&span| span != Span::default());
            if let Moment::During(called) = moment {
                return visit(
                    Point { offset: offset - 1, span, rank, called: Some(called) },
                    state,
                );
            }
            visit(Point { offset, span, rank, called: None }, state);
            let placed = items.find_map(Item::line).expect("each line was placed");
            offset += placed.inst.size();
            last = placed.inst.clone().target().cloned().or(last.take());
        });

        // A branch that cannot reach has a jump after it for each way, the other way's first.
        let Some(Label::Detour(number)) = last else { continue };
        let mut state = ways.other.unwrap_or_else(|| ways.taken.clone());
        for item in items.by_ref() {
            match item {
                Item::Label(label) if *label == Label::Detour(number) => state = ways.taken.clone(),
                Item::Line(line) => {
                    visit(Point { offset, span, rank, called: None }, &state);
                    offset += line.inst.size();
                    tracer.line(line, &mut state);
                }
                _ => break,
            }
        }
    }
}

impl<I: Instruction + Traced> Tracer<'_, I> {
    /// The state at the start of each block: what holds on all the ways into it.
    fn solve(&self, cfg: &Cfg) -> SecondaryMap<BlockId, Option<State>> {
        let mut on_entry = SecondaryMap::<BlockId, Option<State>>::new();
        on_entry[cfg.order()[0]] = Some(State::on_entry(self.convention, I::RETURN_ADDRESS));
        let mut pending = BTreeSet::from([0]);
        while let Some(id) = pending.pop_first().map(|position| cfg.order()[position]) {
            let (block, state) = (&self.code.blocks[id], on_entry[id].clone());
            let ways = self.block(block, state.expect("it was reached"), &mut |_, _, _| {});
            for (way, to) in self.code.successors(id).into_iter().enumerate() {
                let is_other = way == 1 && matches!(block.exit, Exit::Branch { .. });
                let state = ways.other.as_ref().filter(|_| is_other).unwrap_or(&ways.taken);
                if on_entry[to].as_mut().is_none_or(|known| known.meet(state)) {
                    on_entry[to].get_or_insert_with(|| state.clone());
                    pending.insert(cfg.position(to));
                }
            }
        }
        on_entry
    }

    /// A delay slot is visited as its transfer again: it is there that a caller seems to stand.
    fn block(
        &self,
        block: &Block<I>,
        mut state: State,
        visit: &mut dyn FnMut(&Line<I>, Moment, &State),
    ) -> Ways {
        let plain = block.lines.iter().map(|line| (line, None));
        let transfer = block.transfer.iter().map(|line| (line, block.slot.as_ref()));
        let (mut other, count) = (None, block.lines.len());
        for (position, (line, slot)) in plain.chain(transfer).enumerate() {
            visit(line, Moment::Before, &state);
            self.line(line, &mut state);
            if let Some(slot) = slot {
                other = line.inst.annuls().then(|| state.clone());
                visit(line, Moment::Before, &state);
                self.line(slot, &mut state);
            }
            if line.is_call() && (position < count || block.exit != Exit::Leave) {
                state.overwrite(line.writes());
                state.overwrite_frame(self.code.notes.outgoing.clone());
                visit(line, Moment::During(called(&line.inst)), &state);
                self.define(line, self.convention.result, &mut state);
            }
        }
        Ways { taken: state, other }
    }

    /// Runs the instruction itself, but not what it may call.
    fn line(&self, line: &Line<I>, state: &mut State) {
        state.run(line.inst.flows(), line.effects.writes);
        let written = line.effects.writes & self.convention.allocatable;
        if let (Some(register), 1, false) = (written.iter().next(), written.len(), line.is_call()) {
            self.define(line, register, state);
        }
    }

    fn define(&self, line: &Line<I>, register: u8, state: &mut State) {
        if let Some(value) = line.defines.filter(|value| self.definitions[value] == 1) {
            state.define(register, value);
        }
    }
}

fn called(call: &impl Traced) -> Called {
    match call.callee() {
        Some(Label::Function(id, _)) => Called::Function(*id),
        Some(_) => Called::C,
        None => Called::ProcedureValue,
    }
}
