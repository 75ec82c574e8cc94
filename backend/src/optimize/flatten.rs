//! Writes out all the iterations of a loop that is known to run only a few.
//!
//! The copies keep their tests, and value numbering then finds that the loop is never reached.

use super::counted::{Count, Survey};
use super::unroll::copy_blocks;
use crate::analysis::frequency::Frequencies;
use crate::ssa::Function;

/// The most code that one loop becomes.
const FLAT_SIZE: usize = 100;
const MOST_ITERATIONS: usize = 16;
/// A loop that is entered less often than this, in the whole run, is left alone.
const LEAST_ENTRIES: f32 = 3.0;

/// `heat` is how often the function is called. Returns whether the function needs tidying.
pub(super) fn run(function: &mut Function, heat: f32) -> bool {
    let Some(survey) = Survey::of(function) else { return false };
    let frequencies = Frequencies::new(function, &survey.cfg, &survey.loops);
    let mut plans = Vec::new();
    for (index, each) in survey.loops.all.iter().enumerate().filter(|(_, each)| each.is_innermost) {
        let preheader = each.preheader(&survey.cfg);
        if let Some(count) = survey.count(function, index)
            && let Some(iterations) = iterations(count)
            && iterations * function.size_of(&each.blocks) <= FLAT_SIZE
            && heat * frequencies.block(preheader) >= LEAST_ENTRIES
        {
            plans.push((each, preheader, count, iterations));
        }
    }
    for (each, preheader, count, iterations) in plans {
        let (mut from, mut edge) = (preheader, 0);
        for _ in 0..iterations {
            let copies = copy_blocks(function, &each.blocks);
            function.blocks[from].edges[edge].to = copies[&each.header];
            (from, edge) = (copies[&count.latch], count.again);
        }
        function.blocks[from].edges[edge].to = each.header;
    }
    function.rebuild();
    true
}

fn iterations(count: Count) -> Option<usize> {
    let (mut counter, step) = (count.variable.first.constant()?, count.variable.step.constant()?);
    let limit = count.limit.constant()?;
    (1..=MOST_ITERATIONS).find(|_| {
        counter = counter.wrapping_add(step);
        !count.condition.holds(counter, limit)
    })
}
