//! Keeps globals in registers, between the calls that read or write them.

use super::{OptLevel, Options};
use crate::analysis::effects::Effects;
use crate::residence::{self, Home, Request};
use crate::ssa::{Call, Cell, Function, Op};

/// A guess at how many registers survive a call of C or of a procedure that calls no other.
const PRESERVED: usize = 8;

/// Returns whether the function mentions a global.
pub(super) fn run(function: &mut Function, options: &Options, effects: &Effects) -> bool {
    let mut insts = function.blocks.values().flat_map(|block| &block.insts);
    if !insts.any(|inst| matches!(inst.op, Op::Get(_) | Op::Set(..))) {
        return false;
    }
    let assigned =
        function.blocks.values().flat_map(|block| &block.insts).filter_map(|inst| match inst.op {
            Op::Set(Cell::Global(global), _) => Some(global),
            _ => None,
        });
    function.deferred.extend(assigned);
    // Temporaries that later passes add need some room.
    let registers = options.processor.registers - 1;
    let clobbered = |call: &Call| match effects.of_call(call).calls_procedures || call.is_indirect()
    {
        true => registers,
        false => registers.saturating_sub(PRESERVED),
    };
    let request = Request {
        wanted: &|home| matches!(home, Home::Cell(Cell::Global(_))),
        registers,
        clobbered: &clobbered,
        effects: Some(effects),
        for_size: options.level == OptLevel::Size,
    };
    residence::place(function, &request);
    true
}
