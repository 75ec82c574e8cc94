//! Jump threading at a distance: where the way into a join settles a test some blocks further on,
//! that way gets its own copy of the blocks in between. A flag, or a repeated test for null, then
//! costs nothing.

use cranelift_entity::SecondaryMap;

use super::thread::Way;
use super::unroll::copy_blocks;
use crate::analysis::cfg::Cfg;
use crate::analysis::frequency::Frequencies;
use crate::analysis::loops::Loops;
use crate::ssa::{BlockId, Function};

/// The most code that is copied for one way, and that is searched for its tests.
const REGION_SIZE: usize = 28;
const SEARCHED_SIZE: usize = 2 * REGION_SIZE;
/// The tests that a copy must save in the whole run, for each of its instructions.
const LEAST_SAVING: f32 = 0.25;

/// `heat` is how often the function is called. Returns whether anything changed.
pub(super) fn run(function: &mut Function, heat: f32) -> bool {
    let cfg = Cfg::of(function);
    let frequencies = Frequencies::new(function, &cfg, &Loops::find(&cfg));
    let mut is_taken = SecondaryMap::<BlockId, bool>::new();
    let mut chosen = Vec::new();
    for &join in cfg.order() {
        if !(2..=4).contains(&cfg.arrivals(join).len()) || cfg.is_header(join) {
            continue;
        }
        let below = blocks_below(function, &cfg, join);
        let copies = cfg.arrivals(join).iter().filter_map(|&(from, edge)| {
            let way = Way::new(function, &cfg, from, edge);
            let settled =
                below.iter().copied().filter(|&id| way.settles(&function.blocks[id].exit));
            let (region, tests) = region(function, &frequencies, &below, settled);
            let saving = heat * tests * frequencies.edge(from, edge) / frequencies.block(join);
            let is_free = region.iter().chain([&from]).all(|&id| !is_taken[id]);
            (is_free && tests > 0.0 && saving >= LEAST_SAVING * function.size_of(&region) as f32)
                .then_some((saving, from, edge, region))
        });
        if let Some((_, from, edge, region)) = copies.max_by(|a, b| a.0.total_cmp(&b.0)) {
            region.iter().for_each(|&id| is_taken[id] = true);
            chosen.push((from, edge, join, region));
        }
    }
    for (from, edge, join, region) in &chosen {
        function.blocks[*from].edges[*edge].to = copy_blocks(function, region)[join];
    }
    if !chosen.is_empty() {
        function.rebuild();
    }
    !chosen.is_empty()
}

/// The join and some blocks after it, which only these lead to. Each comes after its predecessors.
fn blocks_below(function: &Function, cfg: &Cfg, join: BlockId) -> Vec<BlockId> {
    let mut below = vec![join];
    let mut done = 0;
    while done < below.len() && function.size_of(&below[..=done]) <= SEARCHED_SIZE {
        for next in function.successors(below[done]) {
            if !below.contains(&next) && cfg.predecessors(next).all(|from| below.contains(&from)) {
                below.push(next);
            }
        }
        done += 1;
    }
    below.truncate(done);
    below
}

/// The blocks that lead to as many of the settled tests as fit, and how often those tests run.
fn region(
    function: &Function,
    frequencies: &Frequencies,
    below: &[BlockId],
    settled: impl Iterator<Item = BlockId>,
) -> (Vec<BlockId>, f32) {
    let (mut region, mut tests) = (Vec::new(), 0.0);
    for test in settled {
        let mut wider = region.clone();
        for &id in below.iter().rev() {
            let leads_on =
                || function.successors(id).any(|to| to != below[0] && wider.contains(&to));
            if !wider.contains(&id) && (id == test || leads_on()) {
                wider.push(id);
            }
        }
        if function.size_of(&wider) <= REGION_SIZE {
            (region, tests) = (wider, tests + frequencies.block(test));
        }
    }
    (region, tests)
}
