//! Decides where a word that has a home outside the registers should live in one instead.
//!
//! The word may be a global, a value that has been moved to the frame, or a literal. Its reads
//! and writes become uses of a variable, and loads and stores go where they run least often.
//! That is a minimum cut over two choices at the start of each block: is the word in a register,
//! and is its home out of date? The most used words choose first, and a point with no register
//! left is a wall to those that follow.
//!
//! This one mechanism keeps an interpreter's state in registers, saves values around calls only
//! on the paths that call, and hoists constants out of loops.

mod cut;
mod plan;
pub(crate) mod pressure;

use cranelift_entity::SecondaryMap;
use rustc_hash::FxHashMap;

use crate::analysis::cfg::Cfg;
use crate::analysis::effects::Effects;
use crate::analysis::frequency::Frequencies;
use crate::analysis::loops::Loops;
use crate::ssa::{BlockId, Cell, Function, Inst, Op, Operand, Value};
use plan::Planner;
use pressure::{Clobbered, Pressure};

/// Blocks that the plans for one function may span in all, for each block that it has.
/// Words that come after that stay at home between blocks.
const EFFORT: usize = 200;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Home {
    Cell(Cell),
    /// Read by a copy of the literal, and never written.
    Literal(Operand),
}

impl Home {
    fn of(op: &Op) -> Option<Home> {
        match *op {
            Op::Get(cell) | Op::Set(cell, _) => Some(Home::Cell(cell)),
            Op::Copy(literal) if literal.value().is_none() => Some(Home::Literal(literal)),
            _ => None,
        }
    }

    fn fetch(self) -> Op {
        match self {
            Home::Cell(cell) => Op::Get(cell),
            Home::Literal(literal) => Op::Copy(literal),
        }
    }
}

pub(crate) struct Request<'a> {
    /// The words to consider.
    pub wanted: &'a dyn Fn(Home) -> bool,
    pub registers: usize,
    pub clobbered: Clobbered<'a>,
    /// Needed if globals are wanted.
    pub effects: Option<&'a Effects>,
    /// Weigh the number of loads and stores in the code above how often they run.
    pub for_size: bool,
}

/// A word, with the places that read or write it, in order.
struct Word {
    home: Home,
    accesses: Vec<(BlockId, usize)>,
    weight: f32,
}

/// Leaves critical edges split.
pub(crate) fn place(function: &mut Function, request: &Request) {
    function.split_critical_edges();
    function.sort_blocks();
    let cfg = Cfg::of(function);
    let frequencies = Frequencies::new(function, &cfg, &Loops::find(&cfg));
    let (words, fetched) = find_words(function, request, &frequencies);
    if words.is_empty() {
        return;
    }
    let counts = |value: Value| !fetched[value];
    let pressure = Pressure::measure(function, &cfg, request.registers, request.clobbered, counts);
    let mut planner = Planner::new(function, &cfg, &frequencies, request, pressure);
    let mut effort = EFFORT * cfg.order().len().clamp(1000, 5000);
    for word in &words {
        planner.place(word, &mut effort);
    }
    let insertions = planner.finish();
    insert(function, insertions);
    function.rebuild();
    crate::optimize::propagate_value_copies(function);
    crate::optimize::remove_dead_code(function);
}

/// Also marks the values that are only fetched for the next instruction or so.
fn find_words(
    function: &Function,
    request: &Request,
    frequencies: &Frequencies,
) -> (Vec<Word>, SecondaryMap<Value, bool>) {
    let mut words: Vec<Word> = Vec::new();
    let mut index_of = FxHashMap::default();
    let mut fetched = SecondaryMap::new();
    for (id, block) in &function.blocks {
        for (position, inst) in block.insts.iter().enumerate() {
            let Some(home) = Home::of(&inst.op).filter(|&home| (request.wanted)(home)) else {
                continue;
            };
            let index = *index_of.entry(home).or_insert_with(|| {
                words.push(Word { home, accesses: Vec::new(), weight: 0.0 });
                words.len() - 1
            });
            words[index].accesses.push((id, position));
            // Keeping a cell saves memory traffic; keeping a literal, only an instruction.
            words[index].weight +=
                frequencies.block(id) * if matches!(home, Home::Cell(_)) { 2.0 } else { 1.0 };
            inst.result.into_iter().for_each(|result| fetched[result] = true);
        }
    }
    words.sort_by(|a, b| b.weight.total_cmp(&a.weight));
    (words, fetched)
}

/// Where a load or a store goes in a block: `Some(i)` is before instruction `i`, and `None` is on
/// the edge into the block.
type Position = Option<usize>;

fn insert(function: &mut Function, mut insertions: Vec<(BlockId, Position, Inst)>) {
    // Stores go first, to free registers for the loads.
    insertions.sort_by_key(|(block, position, inst)| (*block, *position, inst.result.is_some()));
    let mut insertions = insertions.into_iter().peekable();
    for (id, block) in &mut function.blocks {
        let old = std::mem::take(&mut block.insts).into_iter().map(Some).chain([None]);
        for (position, inst) in old.enumerate() {
            let is_due =
                |next: &(BlockId, Position, Inst)| (next.0, next.1) <= (id, Some(position));
            while let Some((.., new)) = insertions.next_if(is_due) {
                block.insts.push(new);
            }
            block.insts.extend(inst);
        }
    }
}
