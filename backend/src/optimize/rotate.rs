//! Moves a loop's test from its top to its bottom, leaving a copy in front as a guard.

use crate::analysis::cfg::Cfg;
use crate::analysis::frequency::Frequencies;
use crate::analysis::loops::Loops;
use crate::ssa::{BlockId, Exit, Function};

const LONGEST_TEST: usize = 8;

/// `heat` is how often the function is called. Returns whether the function needs tidying.
pub(super) fn run(function: &mut Function, heat: f32) -> bool {
    let Some((cfg, loops)) = with_preheaders(function) else { return false };
    let frequencies = Frequencies::new(function, &cfg, &loops);
    let mut rotations = Vec::new();
    for (index, each) in loops.all.iter().enumerate() {
        let exits = |id: BlockId| {
            function.successors(id).any(|to| !loops.contains(index, to) && !frequencies.is_cold(to))
        };
        let header = &function.blocks[each.header];
        let tests_first = matches!(header.exit, Exit::Branch(_)) && exits(each.header);
        let tests_last = each.latches.iter().any(|latch| exits(latch.0));
        let is_run = heat * frequencies.block(each.header) > 1.0;
        if tests_first && !tests_last && is_run && header.insts.len() <= LONGEST_TEST {
            rotations.push((each.preheader(&cfg), each.header));
        }
    }
    for (preheader, header) in rotations {
        let guard = function.blocks.push(function.blocks[header].clone());
        function.blocks[preheader].edges[0].to = guard;
    }
    function.rebuild();
    true
}

/// Gives each loop one way in, from a block that only jumps to its header. `None` if there is no
/// loop.
pub(super) fn with_preheaders(function: &mut Function) -> Option<(Cfg, Loops)> {
    let cfg = Cfg::of(function);
    let loops = Loops::find(&cfg);
    if loops.all.is_empty() {
        return None;
    }
    for each in &loops.all {
        let preheader = function.new_block(function.blocks[each.header].span);
        let params = 0..function.blocks[each.header].params.len();
        let arguments = params.map(|_| function.new_param(preheader).into()).collect();
        function.blocks[preheader].jump(each.header, arguments);
        for &(from, edge) in
            cfg.arrivals(each.header).iter().filter(|a| !cfg.dominates(each.header, a.0))
        {
            function.blocks[from].edges[edge].to = preheader;
        }
    }
    super::copies::run(function);
    let cfg = Cfg::of(function);
    let loops = Loops::find(&cfg);
    Some((cfg, loops))
}
