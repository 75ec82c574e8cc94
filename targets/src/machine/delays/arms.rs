//! Does before a branch what both its arms begin with, and the one instruction of an arm where that
//! is harmless. The branch's slot can take it, and layout has one jump less to place.

use vlispc_backend::ssa::BlockId;

use super::order::Graph;
use super::{Delayed, SLOWEST_SPECULATION};
use crate::machine::code::{Code, Exit, Line, Live};
use crate::machine::tidy;

/// How far into the arms to look for an instruction that they share.
const LOOKAHEAD: usize = 4;

pub(crate) fn hoist_from_arms<I: Delayed>(code: &mut Code<I>) {
    let arrivals = code.arrivals();
    for id in code.order.clone() {
        if let Exit::Branch { taken, other, .. } = code.blocks[id].exit
            && arrivals[taken] == 1
            && arrivals[other] == 1
        {
            while hoist_shared(code, id, [taken, other]).is_some() {}
        }
    }
    tidy::skip_empty_blocks(code);
    hoist_short_arms(code);
}

fn hoist_shared<I: Delayed>(code: &mut Code<I>, id: BlockId, arms: [BlockId; 2]) -> Option<()> {
    let branch = code.blocks[id].transfer.as_ref()?;
    let can_lead = |arm: BlockId| {
        let lines = &code.blocks[arm].lines;
        let harmless = lines.iter().take(LOOKAHEAD).take_while(|line| !line.is_call());
        let harmless = harmless.enumerate().filter(|(_, line)| line.is_harmless());
        harmless.map(move |(index, line)| (line, &lines[..index]))
    };
    let is_free = |(line, earlier): &(&Line<I>, &[Line<I>])| {
        !line.writes().meets(branch.reads() | code.pinned)
            && earlier.iter().all(|other| Graph::commute(other, line, code.pinned))
    };
    let places = can_lead(arms[0]).filter(is_free).find_map(|(line, earlier)| {
        let twin = can_lead(arms[1]).filter(|twin| twin.0.inst == line.inst).find(is_free)?;
        Some([earlier.len(), twin.1.len()])
    })?;
    code.blocks[arms[1]].lines.remove(places[1]);
    let line = code.blocks[arms[0]].lines.remove(places[0]);
    code.blocks[id].lines.push(line);
    Some(())
}

fn hoist_short_arms<I: Delayed>(code: &mut Code<I>) {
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
