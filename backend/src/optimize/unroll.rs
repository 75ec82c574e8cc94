//! Unrolls short counted loops. A new loop does whole rounds of several iterations with one test,
//! and the old loop does the rest, or all of a short count.

use rustc_hash::FxHashMap;

use super::counted::{Count, Survey};
use crate::analysis::frequency::Frequencies;
use crate::ssa::{BinaryOp, BlockId, Builder, Condition, Edge, Exit, Function, Operand, Test};

/// The most code in one round.
const ROUND_SIZE: usize = 56;
/// Loops that are likely to run fewer iterations than this, in the whole run, are left alone.
const LEAST_ITERATIONS: f32 = 30.0;

/// `heat` is how often the function is called. Returns whether the function needs tidying.
pub(super) fn run(function: &mut Function, heat: f32) -> bool {
    let Some(survey) = Survey::of(function) else { return false };
    let frequencies = Frequencies::new(function, &survey.cfg, &survey.loops);
    let mut plans = Vec::new();
    for (index, each) in survey.loops.all.iter().enumerate().filter(|(_, each)| each.is_innermost) {
        let blocks = || each.blocks.iter().map(|&id| &function.blocks[id]);
        let size: usize = blocks().map(|block| block.insts.len() + block.edges.len()).sum();
        let factor = [4, 2].into_iter().find(|factor| factor * size <= ROUND_SIZE);
        let is_worthwhile = heat * frequencies.block(each.header) >= LEAST_ITERATIONS
            && blocks().all(|block| block.calls().next().is_none());
        if let (Some(count), Some(factor), true) =
            (survey.count(function, index), factor, is_worthwhile)
            && count.step.unsigned_abs().is_power_of_two()
            && count.step.unsigned_abs() <= 256
        {
            plans.push((each, count, factor));
        }
    }
    let mut code = Builder::new(std::mem::take(function));
    for (each, count, factor) in plans {
        (code.block, code.span) =
            (each.preheader(&survey.cfg), code.function.blocks[count.latch].span);
        unroll(&mut code, &each.blocks, count, factor);
    }
    *function = code.function;
    function.rebuild();
    true
}

/// The builder is in the preheader, and `blocks[0]` is the header.
fn unroll(code: &mut Builder, blocks: &[BlockId], count: Count, factor: usize) {
    let Count { variable, limit, .. } = count;
    let (preheader, entry) = (code.block, code.function.blocks[code.block].edges[0].clone());
    let round = factor as i32 * count.step.abs();
    let (distance, towards) = match count.step > 0 {
        true => (code.binary(BinaryOp::Sub, limit, variable.first), BinaryOp::Add),
        false => (code.binary(BinaryOp::Sub, variable.first, limit), BinaryOp::Sub),
    };
    let whole_rounds = code.binary(BinaryOp::And, distance, -round);
    code.block = code.new_block();
    let stop = code.binary(towards, variable.first, whole_rounds);

    let copies: Vec<_> = (0..factor).map(|_| copy_blocks(&mut code.function, blocks)).collect();
    let function = &mut code.function;
    let latch = function.blocks[count.latch].clone();
    let to_header = |copy: &FxHashMap<BlockId, BlockId>| Edge {
        to: copy[&blocks[0]],
        ..latch.edges[count.again].clone()
    };
    for pair in copies.windows(2) {
        function.blocks[pair[0][&count.latch]].end(Exit::Jump, vec![to_header(&pair[1])]);
    }
    let leftover = function.new_block(latch.span);
    function.blocks[leftover].end(latch.exit.clone(), latch.edges.clone());
    let more_rounds = Exit::Branch(Test::new(Condition::NotEqual, variable.next, stop));
    function.blocks[copies[factor - 1][&count.latch]]
        .end(more_rounds, vec![to_header(&copies[0]), Edge::new(leftover)]);

    function.blocks[code.block].jump(copies[0][&blocks[0]], entry.arguments.clone());
    let any_round = Exit::Branch(Test::new(Condition::NotEqual, whole_rounds, Operand::ZERO));
    function.blocks[preheader].end(any_round, vec![Edge::new(code.block), entry]);
}

/// The copies define the same values as the originals, and lead to each other.
fn copy_blocks(function: &mut Function, blocks: &[BlockId]) -> FxHashMap<BlockId, BlockId> {
    let copies: FxHashMap<_, _> =
        blocks.iter().map(|&id| (id, function.blocks.push(function.blocks[id].clone()))).collect();
    for id in blocks {
        for edge in &mut function.blocks[copies[id]].edges {
            edge.to = copies.get(&edge.to).copied().unwrap_or(edge.to);
        }
    }
    copies
}
