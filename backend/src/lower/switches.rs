//! Turns each `Switch` into jump tables where the keys are dense, and a search between them.

use cranelift_entity::SecondaryMap;
use rustc_hash::FxHashMap;

use crate::analysis::facts::Facts;
use crate::analysis::frequency::Frequencies;
use crate::optimize::OptLevel;
use crate::ssa::{
    Access, BinaryOp, BlockId, Builder, Condition, Exit, Function, Op, Operand, Symbol, Test,
    Value, Width,
};

/// Fewer runs than this are quicker to test one by one.
const FEWEST_FOR_TABLE: usize = 5;
/// In a loop, a table may grow this long if it then covers every key and needs no range check.
const LONGEST_UNCHECKED: i64 = 256;

/// Consecutive keys with one destination.
#[derive(Clone, Copy)]
struct Run {
    low: i64,
    high: i64,
    to: BlockId,
}

struct Search {
    code: Builder,
    level: OptLevel,
    tables: u32,
    key: Operand,
    otherwise: BlockId,
    is_hot: bool,
}

pub(super) fn run(function: &mut Function, level: OptLevel) {
    let is_switch = |id: &BlockId| matches!(function.blocks[*id].exit, Exit::Switch { .. });
    let switches: Vec<_> = function.blocks.keys().filter(is_switch).collect();
    let Some(&first) = switches.first() else { return };
    let (facts, frequencies) = (facts_from_definitions(function), Frequencies::of(function));
    let code = Builder::new(std::mem::take(function));
    let mut search =
        Search { code, level, tables: 0, key: Operand::ZERO, otherwise: first, is_hot: false };
    for id in switches {
        let function = &mut search.code.function;
        let edges = 0..function.blocks[id].edges.len();
        let targets: Vec<_> = edges.map(|edge| function.split_edge(id, edge)).collect();
        let Exit::Switch { key, cases } = std::mem::take(&mut function.blocks[id].exit) else {
            continue;
        };
        (search.code.block, search.code.span) = (id, function.blocks[id].span);
        (search.key, search.otherwise, search.is_hot) =
            (key, targets[0], frequencies.block(id) > 2.0);
        let known = key.value().map_or(Facts::UNKNOWN, |key| facts[key]);
        let cases = cases.into_iter().filter(|case| (known.min..=known.max).contains(&case.0));
        search.among(
            &runs(cases.map(|(key, edge)| (key, targets[edge]))),
            known.min.into(),
            known.max.into(),
        );
    }
    *function = search.code.function;
    function.sort_blocks();
}

fn facts_from_definitions(function: &mut Function) -> SecondaryMap<Value, Facts> {
    function.sort_blocks();
    let mut facts = SecondaryMap::<Value, Facts>::new();
    for inst in function.blocks.values().flat_map(|block| &block.insts) {
        let of = |operand: Operand| match operand {
            Operand::Value(value) => facts[value],
            _ => operand.constant().map_or(Facts::UNKNOWN, Facts::exactly),
        };
        let known = match inst.op {
            Op::Binary(op, a, b) => Facts::of_binary(op, of(a), of(b)),
            Op::Load(Access { width: Width::Byte, .. }) => Facts::between(0, 255),
            _ => continue,
        };
        inst.result.into_iter().for_each(|result| facts[result] = known);
    }
    facts
}

fn runs(cases: impl Iterator<Item = (i32, BlockId)>) -> Vec<Run> {
    let mut runs: Vec<Run> = Vec::new();
    for (key, to) in cases {
        match runs.last_mut() {
            Some(last) if last.to == to && last.high + 1 == key.into() => last.high += 1,
            _ => runs.push(Run { low: key.into(), high: key.into(), to }),
        }
    }
    runs
}

impl Search {
    /// Ends the block in hand with code that finds the key, known to lie in `min..=max`.
    fn among(&mut self, runs: &[Run], min: i64, max: i64) {
        let [first, .., last] = runs else { return self.one_by_one(runs, min, max) };
        let entries_per_run = if self.level == OptLevel::Size { 3 } else { 16 };
        if runs.len() < FEWEST_FOR_TABLE {
            self.one_by_one(runs, min, max);
        } else if last.high - first.low < entries_per_run * runs.len() as i64 {
            self.table(runs, min, max);
        } else {
            // The widest gap near the middle tends to leave dense clusters whole.
            let middle = runs.len() / 4 + 1..=runs.len() * 3 / 4;
            let split = middle.max_by_key(|&at| runs[at].low - runs[at - 1].high).unwrap_or(1);
            let pivot = runs[split].low;
            let (below, above) = (self.code.new_block(), self.code.new_block());
            let test = Test::new(Condition::Less, self.key, pivot as i32);
            self.code.end(Exit::Branch(test), &[below, above]);
            self.code.block = below;
            self.among(&runs[..split], min, pivot - 1);
            self.code.block = above;
            self.among(&runs[split..], pivot, max);
        }
    }

    fn one_by_one(&mut self, runs: &[Run], mut min: i64, max: i64) {
        for &Run { low, high, to } in runs {
            let test = match (low == min, high == max) {
                (true, true) => return self.code.end(Exit::Jump, &[to]),
                _ if low == high => Test::new(Condition::Equal, self.key, low as i32),
                (true, _) => Test::new(Condition::Less, self.key, high as i32 + 1),
                (_, true) => Test::new(Condition::GreaterOrEqual, self.key, low as i32),
                _ => self.within(low, high),
            };
            let next = self.code.new_block();
            self.code.end(Exit::Branch(test), &[to, next]);
            self.code.block = next;
            min = if low == min { high + 1 } else { min };
        }
        self.code.end(Exit::Jump, &[self.otherwise]);
    }

    /// The left operand of the test is the key's distance from `low`.
    fn within(&mut self, low: i64, high: i64) -> Test {
        let distance = self.distance_from(low);
        Test::new(Condition::Below, distance, (high - low + 1) as i32)
    }

    fn distance_from(&mut self, low: i64) -> Operand {
        if low == 0 { self.key } else { self.code.binary(BinaryOp::Add, self.key, -low as i32) }
    }

    fn table(&mut self, runs: &[Run], min: i64, max: i64) {
        let (mut low, mut high) = (runs[0].low, runs[runs.len() - 1].high);
        if self.level == OptLevel::Speed && self.is_hot && max - min < LONGEST_UNCHECKED {
            (low, high) = (min, max);
        } else if (0..=2).contains(&low) {
            low = 0;
        }
        let index = if low <= min && max <= high {
            self.distance_from(low)
        } else {
            let (test, inside) = (self.within(low, high), self.code.new_block());
            self.code.end(Exit::Branch(test), &[inside, self.otherwise]);
            self.code.block = inside;
            test.left
        };
        let mut destinations = vec![self.otherwise; (high - low + 1) as usize];
        for run in runs {
            destinations[(run.low - low) as usize..=(run.high - low) as usize].fill(run.to);
        }
        let (mut targets, mut edge_of) = (Vec::new(), FxHashMap::default());
        let edge = |to: BlockId| {
            *edge_of.entry(to).or_insert_with(|| {
                targets.push(to);
                targets.len() - 1
            })
        };
        let entries = destinations.into_iter().map(edge).collect();

        let table = self.tables;
        self.tables += 1;
        let offset = self.code.binary(BinaryOp::Shl, index, 2);
        let entry = self.code.binary(BinaryOp::Add, offset, Operand::Symbol(Symbol::Table(table)));
        let target = self.code.compute(Op::Load(Access::new(entry, Width::Word)));
        self.code.end(Exit::Table { target, table, entries }, &targets);
    }
}
