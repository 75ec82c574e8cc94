//! Unrolls short counted loops. A new loop does whole rounds of several iterations with one test,
//! and the old loop does the rest, or all of a short count.

use rustc_hash::FxHashMap;

use super::counted::{Count, Survey};
use crate::analysis::frequency::Frequencies;
use crate::ssa::{BinaryOp, BlockId, Builder, Condition, Edge, Exit, Function, Test};

/// The most code in one round.
const ROUND_SIZE: usize = 56;
/// Loops that are likely to run fewer iterations than this, in the whole run, are left alone.
const LEAST_ITERATIONS: f32 = 30.0;

/// When the new loop runs.
struct Rounds {
    /// Whether there is a first.
    any: Test,
    /// Whether there is another, at the end of one.
    more: Test,
}

/// `heat` is how often the function is called. Returns whether the function needs tidying.
pub(super) fn run(function: &mut Function, heat: f32) -> bool {
    let Some(survey) = Survey::of(function) else { return false };
    let frequencies = Frequencies::new(function, &survey.cfg, &survey.loops);
    let mut plans = Vec::new();
    for (index, each) in survey.loops.all.iter().enumerate().filter(|(_, each)| each.is_innermost) {
        let blocks = || each.blocks.iter().map(|&id| &function.blocks[id]);
        let size = function.size_of(&each.blocks);
        let factor = [4, 2].into_iter().find(|factor| factor * size <= ROUND_SIZE);
        let is_worthwhile = heat * frequencies.block(each.header) >= LEAST_ITERATIONS
            && blocks().all(|block| block.calls().next().is_none());
        if let (Some(count), Some(factor), true) =
            (survey.count(function, index), factor, is_worthwhile)
        {
            plans.push((each, count, factor));
        }
    }
    let mut code = Builder::new(std::mem::take(function));
    for (each, count, factor) in plans {
        (code.block, code.span) =
            (each.preheader(&survey.cfg), code.function.blocks[count.latch].span);
        if let Some(rounds) = rounds(&mut code, count, factor as i32) {
            unroll(&mut code, &each.blocks, count, factor, rounds);
        }
    }
    *function = code.function;
    function.rebuild();
    true
}

/// Emits the bounds of the new loop. The distance to the limit is exact when read without sign.
fn rounds(code: &mut Builder, count: Count, factor: i32) -> Option<Rounds> {
    let Count { variable, limit, condition, .. } = count;
    let descends = variable.step.constant().is_some_and(|step| step < 0);
    let (high, low) = if descends { (variable.first, limit) } else { (limit, variable.first) };
    let distance = code.binary(BinaryOp::Sub, high, low);
    let size = variable.step.constant().map(i32::unsigned_abs);
    if let Some(size) = size.filter(|&size| size.is_power_of_two() && size <= 256) {
        let whole = code.binary(BinaryOp::And, distance, -factor * size as i32);
        let stop = code.binary(
            if descends { BinaryOp::Sub } else { BinaryOp::Add },
            variable.first,
            whole,
        );
        let more = Test::new(Condition::NotEqual, variable.next, stop);
        return Some(Rounds { any: Test::new(Condition::NotEqual, whole, 0), more });
    }
    // With any other step, rounds go on while a whole one fits. A step that is negative or huge
    // fails the first test.
    (!descends && !condition.is_equality()).then(|| {
        let part = code.binary(BinaryOp::ShrUnsigned, distance, factor.ilog2() as i32);
        let round = code.binary(BinaryOp::Mul, variable.step, factor);
        let stop = code.binary(BinaryOp::Sub, limit, round);
        Rounds {
            any: Test::new(Condition::Above, part, variable.step),
            more: Test::new(condition, variable.next, stop),
        }
    })
}

/// The builder is in the preheader, and `blocks[0]` is the header.
fn unroll(code: &mut Builder, blocks: &[BlockId], count: Count, factor: usize, rounds: Rounds) {
    let function = &mut code.function;
    let copies: Vec<_> = (0..factor).map(|_| copy_blocks(function, blocks)).collect();
    let into = |edge: &Edge, copy: usize| Edge { to: copies[copy][&blocks[0]], ..edge.clone() };
    let latch = function.blocks[count.latch].clone();
    let again = &latch.edges[count.again];
    for copy in 1..factor {
        function.blocks[copies[copy - 1][&count.latch]].end(Exit::Jump, vec![into(again, copy)]);
    }
    let leftover = function.new_block(latch.span);
    function.blocks[leftover].end(latch.exit.clone(), latch.edges.clone());
    let last = copies[factor - 1][&count.latch];
    function.blocks[last].end(Exit::Branch(rounds.more), vec![into(again, 0), Edge::new(leftover)]);

    let entry = function.blocks[code.block].edges[0].clone();
    function.blocks[code.block].end(Exit::Branch(rounds.any), vec![into(&entry, 0), entry]);
}

/// The copies define the same values as the originals, and lead to each other.
pub(super) fn copy_blocks(
    function: &mut Function,
    blocks: &[BlockId],
) -> FxHashMap<BlockId, BlockId> {
    let copies: FxHashMap<_, _> =
        blocks.iter().map(|&id| (id, function.blocks.push(function.blocks[id].clone()))).collect();
    for id in blocks {
        for edge in &mut function.blocks[copies[id]].edges {
            edge.to = copies.get(&edge.to).copied().unwrap_or(edge.to);
        }
    }
    copies
}
