//! Moves a loop's test from its top to its bottom, leaving a copy in front as a guard.

use rustc_hash::FxHashSet;

use crate::analysis::cfg::Cfg;
use crate::analysis::frequency::Frequencies;
use crate::analysis::loops::Loops;
use crate::ssa::{Block, BlockId, Exit, Function, Inst, Op};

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
        if tests_first && !tests_last && is_run && parts(header).0.len() <= LONGEST_TEST {
            rotations.push((each.preheader(&cfg), each.header));
        }
    }
    for (preheader, header) in rotations {
        // What the test does not need would reach the body as a parameter, and hide its origin.
        let (test, rest) = parts(&function.blocks[header]);
        function.blocks[header].insts = test;
        for edge in (0..2).filter(|_| !rest.is_empty()) {
            let arm = function.split_edge(header, edge);
            function.blocks[arm].insts = rest.clone();
        }
        let guard = function.blocks.push(function.blocks[header].clone());
        function.blocks[preheader].edges[0].to = guard;
    }
    function.rebuild();
    true
}

/// The instructions that must come before the block's branch, and the others.
fn parts(block: &Block) -> (Vec<Inst>, Vec<Inst>) {
    let mut needed: FxHashSet<_> =
        block.exit.operands().into_iter().filter_map(|operand| operand.value()).collect();
    let (mut test, mut rest): (Vec<_>, Vec<_>) =
        block.insts.iter().rev().cloned().partition(|inst| {
            // A quotient and its remainder are best kept together.
            let divides = matches!(inst.op, Op::Binary(op, ..) if op.divides());
            let stays = divides
                || !inst.op.is_pure()
                || inst.result.is_some_and(|value| needed.contains(&value));
            needed.extend(inst.op.uses().filter(|_| stays));
            stays
        });
    test.reverse();
    rest.reverse();
    (test, rest)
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
