//! How many registers are taken at each point of a function.

use std::ops::Range;

use cranelift_entity::SecondaryMap;
use rustc_hash::FxHashSet;

use crate::analysis::cfg::Cfg;
use crate::analysis::liveness::Liveness;
use crate::ssa::{BlockId, Call, Function, Op, Value};

/// Point `i` of a block is its instruction `i`, and the last point is its exit. What counts there
/// is the values that live across it, and the registers that it writes.
pub(crate) struct Pressure {
    taken: SecondaryMap<BlockId, Vec<u16>>,
    /// The most at any point of the block.
    peak: SecondaryMap<BlockId, u16>,
    registers: u16,
}

/// How many of the registers a call overwrites.
pub type Clobbered<'a> = &'a dyn Fn(&Call) -> usize;

/// Calls `visit` at each point, last first, with the registers that the point writes and the
/// values that live across it. It may take values out of that set.
pub(crate) fn for_each_point(
    function: &Function,
    cfg: &Cfg,
    clobbered: Clobbered,
    mut visit: impl FnMut(BlockId, usize, usize, &mut FxHashSet<Value>),
) {
    let liveness = Liveness::of(function, cfg);
    let is_loose = |value: &Value| {
        function.pinned.iter().all(|&position| function.params()[position] != *value)
    };
    for &id in cfg.order() {
        let block = &function.blocks[id];
        let mut live: FxHashSet<Value> =
            liveness.live_out(id).iter().copied().filter(is_loose).collect();
        let passed = block.edges.first().map_or(0, |edge| edge.arguments.len());
        visit(id, block.insts.len(), passed, &mut live);
        live.extend(block.exit_uses().filter(is_loose));
        for (position, inst) in block.insts.iter().enumerate().rev() {
            inst.result.iter().for_each(|result| _ = live.remove(result));
            let written = match &inst.op {
                Op::Call(call) => clobbered(call),
                _ => usize::from(inst.result.is_some()),
            };
            visit(id, position, written, &mut live);
            live.extend(inst.op.uses().filter(is_loose));
        }
    }
}

impl Pressure {
    /// Leaves out the values for which `counts` is false.
    pub fn measure(
        function: &Function,
        cfg: &Cfg,
        registers: usize,
        clobbered: Clobbered,
        counts: impl Fn(Value) -> bool,
    ) -> Pressure {
        let mut pressure = Pressure {
            taken: SecondaryMap::new(),
            peak: SecondaryMap::new(),
            registers: registers as u16,
        };
        for_each_point(function, cfg, clobbered, |id, position, written, live| {
            let insts = &function.blocks[id].insts;
            let mut written = written;
            if let Some(inst) = insts.get(position).filter(|inst| inst.op.is_removable()) {
                written -= usize::from(inst.result.is_some_and(|result| !counts(result)));
            }
            let across = live.iter().filter(|&&value| counts(value)).take(registers).count();
            let taken = (across + written).min(registers) as u16;
            pressure.taken[id].resize(insts.len() + 1, 0);
            pressure.taken[id][position] = taken;
            pressure.peak[id] = pressure.peak[id].max(taken);
        });
        pressure
    }

    /// Whether one more value can live across these points.
    pub fn has_room(&self, block: BlockId, points: Range<usize>) -> bool {
        let taken = &self.taken[block];
        self.peak[block] < self.registers
            || points.len() < taken.len() && taken[points].iter().all(|&n| n < self.registers)
    }

    pub fn take(&mut self, block: BlockId, points: Range<usize>) {
        for taken in &mut self.taken[block][points] {
            *taken += 1;
            self.peak[block] = self.peak[block].max(*taken);
        }
    }
}
