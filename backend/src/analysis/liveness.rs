//! Which values are live at the borders of blocks.

use cranelift_entity::SecondaryMap;

use super::cfg::Cfg;
use crate::ssa::{BlockId, Function, Value};

/// All lists are sorted.
pub struct Liveness {
    /// Without the block's parameters.
    live_in: SecondaryMap<BlockId, Vec<Value>>,
    /// Without the values that only the edges' arguments need.
    live_out: SecondaryMap<BlockId, Vec<Value>>,
}

impl Liveness {
    /// Walks back from each use to the definition, so the work is that of the answer.
    pub fn of(function: &Function, cfg: &Cfg) -> Liveness {
        let homes = function.homes();
        let mut uses = Vec::new();
        for &id in cfg.order() {
            let values = function.blocks[id].operands().filter_map(|operand| operand.value());
            uses.extend(values.filter(|&value| homes[value] != id).map(|value| (value, id)));
        }
        uses.sort_unstable();

        let mut liveness = Liveness { live_in: SecondaryMap::new(), live_out: SecondaryMap::new() };
        let mut pending = Vec::new();
        for (value, user) in uses {
            pending.push(user);
            while let Some(block) = pending.pop() {
                if block == homes[value] || !add(&mut liveness.live_in[block], value) {
                    continue;
                }
                for from in cfg.predecessors(block) {
                    add(&mut liveness.live_out[from], value);
                    pending.push(from);
                }
            }
        }
        liveness
    }

    pub fn live_in(&self, block: BlockId) -> &[Value] {
        &self.live_in[block]
    }

    pub fn live_out(&self, block: BlockId) -> &[Value] {
        &self.live_out[block]
    }

    pub(crate) fn is_live_in(&self, value: Value, block: BlockId) -> bool {
        self.live_in[block].binary_search(&value).is_ok()
    }

    pub(crate) fn is_live_out(&self, value: Value, block: BlockId) -> bool {
        self.live_out[block].binary_search(&value).is_ok()
    }
}

/// Values arrive in order, so only the last can be a repeat.
fn add(list: &mut Vec<Value>, value: Value) -> bool {
    let new = list.last() != Some(&value);
    if new {
        list.push(value);
    }
    new
}
