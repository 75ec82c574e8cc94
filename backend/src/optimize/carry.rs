//! Carries a word of memory to its load in a register, across joins and round loops, from wherever
//! each path last loaded or stored it. A rare path that did neither gets a load of its own.
//!
//! This is partial redundancy elimination, by a short search backwards from each load.

use cranelift_entity::SecondaryMap;

use super::blocks::before_edge;
use crate::Processor;
use crate::analysis::cfg::Cfg;
use crate::analysis::frequency::Frequencies;
use crate::analysis::loops::Loops;
use crate::analysis::sums::Sum;
use crate::ssa::{
    Access, BinaryOp, BlockId, Builder, ENTRY, Function, Inst, Op, Operand, Value, Width,
};

/// The most instructions and blocks that one search passes. A longer way is not worth a register.
const REACH: usize = 80;
/// The new loads may cost this share of the old one.
const MOST_COST: f32 = 0.6;

/// How the word is got at the end of a block.
enum Source {
    Known(Operand),
    Loaded(Sum),
}

/// How a search came to a block, from the load.
#[derive(Clone, Copy)]
struct Way {
    /// Whether every path from the block makes this very load, so that an earlier one cannot add a
    /// fault.
    is_certain: bool,
    /// Whether the address is still in the load's own terms.
    is_untranslated: bool,
}

struct Survey<'a> {
    function: &'a Function,
    cfg: Cfg,
    frequencies: Frequencies,
    arithmetic: SecondaryMap<Value, Option<(BinaryOp, Operand, Operand)>>,
    /// The cost of having a loaded word in a register, where it might have been an operand.
    keeping: f32,
}

struct Search<'a> {
    survey: &'a Survey<'a>,
    load: Access,
    home: BlockId,
    reach: usize,
    /// The address whose word each block must have at its end.
    wanted: Vec<(BlockId, Sum)>,
    sources: Vec<(BlockId, Source)>,
}

/// Returns whether the function needs tidying.
pub(super) fn run(function: &mut Function, processor: &Processor) -> bool {
    let mut insts = function.blocks.values().flat_map(|block| &block.insts);
    if function.blocks.len() == 1 || !insts.any(|inst| matches!(inst.op, Op::Load(_))) {
        return false;
    }
    function.split_critical_edges();
    let plans = plan(function, processor);
    let mut code = Builder::new(std::mem::take(function));
    for (home, index, load, sources) in plans {
        let (word, inst) =
            (code.function.new_value(), &mut code.function.blocks[home].insts[index]);
        (inst.op, code.span) = (Op::Copy(word.into()), inst.span);
        for (block, source) in sources {
            code.block = block;
            let op = match source {
                Source::Known(operand) => Op::Copy(operand),
                Source::Loaded(at) => {
                    Op::Load(Access { base: at.emit(&mut code), offset: 0, ..load })
                }
            };
            code.push(Inst { result: Some(word), op, span: code.span });
        }
    }
    *function = code.function;
    function.rebuild();
    true
}

/// The loads to replace, each with its block, its index there and its sources.
type Plan = (BlockId, usize, Access, Vec<(BlockId, Source)>);

fn plan(function: &Function, processor: &Processor) -> Vec<Plan> {
    let cfg = Cfg::of(function);
    let frequencies = Frequencies::new(function, &cfg, &Loops::find(&cfg));
    let keeping = if processor.computes_from_memory { 0.5 } else { 0.0 };
    let survey = Survey { function, cfg, frequencies, arithmetic: function.arithmetic(), keeping };
    let mut plans = Vec::new();
    for &home in survey.cfg.order() {
        for (index, inst) in function.blocks[home].insts.iter().enumerate().take(REACH) {
            let Op::Load(load @ Access { volatile: false, .. }) = inst.op else { continue };
            let (wanted, sources) = (Vec::new(), Vec::new());
            let mut search = Search { survey: &survey, load, home, reach: REACH, wanted, sources };
            let way = Way { is_certain: true, is_untranslated: true };
            // Within one block, reuse is the business of another pass.
            if let Outcome::Above(cost) = search.before(home, index, &survey.address(load), way)
                && cost <= MOST_COST * survey.frequencies.block(home)
            {
                plans.push((home, index, load, search.sources));
            }
        }
    }
    plans
}

impl Survey<'_> {
    fn address(&self, access: Access) -> Sum {
        let mut sum = Sum::of(access.base, &|value| self.arithmetic[value]);
        sum.constant = sum.constant.wrapping_add(access.offset);
        sum
    }

    /// Whether every path from the end of `from` soon comes to `to`, and does nothing on the way
    /// that could be noticed.
    fn leads_to(&self, from: BlockId, to: BlockId, reach: &mut usize) -> bool {
        let mut successors = self.function.successors(from).peekable();
        successors.peek().is_some()
            && successors.all(|next| {
                *reach = reach.saturating_sub(1);
                let is_quiet = || !self.function.blocks[next].insts.iter().any(is_barrier);
                *reach > 0
                    && self.cfg.position(next) > self.cfg.position(from)
                    && (next == to || is_quiet() && self.leads_to(next, to, reach))
            })
    }
}

fn is_barrier(inst: &Inst) -> bool {
    match inst.op {
        Op::Load(access) | Op::Store(access, _) => access.volatile,
        Op::Call(_) => true,
        _ => false,
    }
}

enum Outcome {
    /// The block itself has the word, at this cost for each run.
    Here(Operand, f32),
    /// The blocks before it bring the word, at this cost.
    Above(f32),
    Lost,
}

impl Search<'_> {
    /// Seeks the word before the instruction of this index.
    fn before(&mut self, id: BlockId, index: usize, address: &Sum, way: Way) -> Outcome {
        let survey = self.survey;
        let block = &survey.function.blocks[id];
        for inst in block.insts[..index].iter().rev() {
            self.reach = self.reach.saturating_sub(1);
            if let Some(outcome) = self.meet(inst, address) {
                return outcome;
            }
        }
        self.reach = self.reach.saturating_sub(1);
        if id == ENTRY || self.reach == 0 {
            return Outcome::Lost;
        }
        let costs = survey.cfg.arrivals(id).iter().map(|&(from, edge)| {
            let edges = &survey.function.blocks[from].edges;
            let passed = |term| before_edge(term, block, &edges[edge].arguments);
            let earlier = address.replace(passed, &|value| survey.arithmetic[value]);
            let is_untranslated = way.is_untranslated && earlier == *address;
            let rejoins = || is_untranslated && survey.leads_to(from, self.home, &mut { REACH });
            let is_certain = way.is_certain && (edges.len() == 1 || rejoins());
            self.at_end(from, earlier, Way { is_certain, is_untranslated })
        });
        costs.sum::<Option<f32>>().map_or(Outcome::Lost, Outcome::Above)
    }

    /// What becomes of the search at an instruction, unless it goes on.
    fn meet(&self, inst: &Inst, address: &Sum) -> Option<Outcome> {
        if self.reach == 0 || is_barrier(inst) || inst.result.is_some_and(|v| address.mentions(v)) {
            return Some(Outcome::Lost);
        }
        let (Op::Load(access) | Op::Store(access, _)) = inst.op else { return None };
        if access.region != self.load.region {
            return None;
        }
        let other = self.survey.address(access);
        let distance =
            (other.terms == address.terms).then(|| other.constant.wrapping_sub(address.constant));
        let is_same = distance == Some(0) && access.width == self.load.width;
        match inst.op {
            Op::Store(_, value) if is_same && access.width == Width::Word => {
                Some(Outcome::Here(value, if value.value().is_some() { 0.0 } else { 1.0 }))
            }
            Op::Store(..) => {
                let overlap = 1 - access.width as i32..self.load.width as i32;
                distance.is_none_or(|distance| overlap.contains(&distance)).then_some(Outcome::Lost)
            }
            _ => inst
                .result
                .filter(|_| is_same)
                .map(|result| Outcome::Here(result.into(), self.survey.keeping)),
        }
    }

    /// Arranges for a block to have the word at its end, and returns the cost.
    fn at_end(&mut self, id: BlockId, address: Sum, way: Way) -> Option<f32> {
        if let Some((_, wanted)) = self.wanted.iter().find(|wanted| wanted.0 == id) {
            return (*wanted == address).then_some(0.0);
        }
        self.wanted.push((id, address.clone()));
        let marks = (self.wanted.len(), self.sources.len());
        let length = self.survey.function.blocks[id].insts.len();
        let runs = self.survey.frequencies.block(id);
        let loading = runs * (1 + address.cost()) as f32;
        let (cost, source) = match self.before(id, length, &address, way) {
            Outcome::Here(operand, cost) => (runs * cost, Source::Known(operand)),
            Outcome::Above(cost) if !way.is_certain || cost < 0.99 * loading => return Some(cost),
            _ if way.is_certain => (loading, Source::Loaded(address)),
            _ => return None,
        };
        self.wanted.truncate(marks.0);
        self.sources.truncate(marks.1);
        self.sources.push((id, source));
        Some(cost)
    }
}
