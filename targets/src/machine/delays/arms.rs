//! Does the one instruction of an arm before its branch, where that is harmless. The branch's slot
//! can take it, and layout has one jump less to place.

use super::{Delayed, SLOWEST_SPECULATION};
use crate::machine::code::{Code, Exit, Live};

pub(crate) fn hoist_short_arms<I: Delayed>(code: &mut Code<I>) {
    let (mut live, arrivals) = (Live::of(code), code.arrivals());
    for id in code.order.clone() {
        let Exit::Branch { taken, other, likelihood } = code.blocks[id].exit else { continue };
        let mut ways = [(taken, other, likelihood), (other, taken, 1.0 - likelihood)];
        ways.sort_by(|a, b| b.2.total_cmp(&a.2));
        let short = ways.into_iter().find_map(|(arm, spared, _)| {
            let block = &code.blocks[arm];
            let (Exit::Goto(join), [line]) = (block.exit, &block.lines[..]) else { return None };
            let needed = code.blocks[id].live_before_exit(live.at_start(spared));
            let is_safe = line.is_harmless()
                && line.inst.latency() < SLOWEST_SPECULATION
                && !line.writes().meets(needed);
            (is_safe && arrivals[arm] == 1 && !block.is_cold).then_some((arm, join))
        });
        let Some((arm, join)) = short else { continue };
        let line = code.blocks[arm].lines.pop();
        let (taken, other) = if arm == taken { (join, other) } else { (taken, join) };
        code.blocks[id].lines.extend(line);
        code.blocks[id].exit = Exit::Branch { taken, other, likelihood };
        live.update(code, id);
    }
    code.sort();
}
