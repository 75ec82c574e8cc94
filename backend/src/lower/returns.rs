//! Gives each way into a short returning block its own copy, so that a path without calls need not
//! make a frame only because it meets one that has.

use crate::analysis::cfg::Cfg;
use crate::ssa::{Exit, Function, Op};

const LONGEST_BLOCK: usize = 3;
const MOST_COPIES: usize = 4;

pub(super) fn run(function: &mut Function) {
    let mut insts = function.blocks.values().flat_map(|block| &block.insts);
    if !insts.any(|inst| matches!(inst.op, Op::Call(_))) {
        return;
    }
    let (cfg, count) = (Cfg::of(function), function.blocks.len());
    for &id in cfg.order() {
        let (block, arrivals) = (&function.blocks[id], cfg.arrivals(id));
        if matches!(block.exit, Exit::Return(_))
            && block.insts.len() <= LONGEST_BLOCK
            && block.calls().next().is_none()
            && (2..=MOST_COPIES).contains(&arrivals.len())
        {
            for &(from, edge) in &arrivals[1..] {
                let copy = function.blocks.push(function.blocks[id].clone());
                function.blocks[from].edges[edge].to = copy;
            }
        }
    }
    if function.blocks.len() > count {
        function.rebuild();
        crate::optimize::propagate_copies(function);
    }
}
