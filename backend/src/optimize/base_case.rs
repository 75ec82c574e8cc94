//! Tests a recursion's base case before the call, so that the leaves of the call tree cost no call.
//!
//! The function keeps only its opening test and the short way out. The rest becomes a new
//! function, which is handed what the test has computed, and into which the old one is inlined.

use super::Options;
use super::inline::expand_calls;
use crate::ssa::{Block, Call, Callee, ENTRY, Exit, Function, Linkage, Program};

const LONGEST_PART: usize = 4;

pub(super) fn run(program: &mut Program, options: &Options) {
    for id in program.functions.keys().collect::<Vec<_>>() {
        let function = &program.functions[id];
        let Some(onward) = recursive_edge(function) else { continue };
        if function.calls().all(|call| call.function() != Some(id)) {
            continue;
        }
        let mut rest = function.clone();
        rest.blocks[ENTRY].keep_edge(onward);
        rest.sort_blocks();
        let opening = std::mem::take(&mut rest.blocks[ENTRY].insts);
        let uses = rest.use_counts();
        let params = &mut rest.blocks[ENTRY].params;
        params.extend(opening.iter().filter_map(|inst| inst.result));
        params.retain(|&param| uses[param] > 0);
        let arguments = params.iter().map(|&param| param.into()).collect();

        let rest_id = program.functions.next_key();
        let guard = &mut program.functions[id];
        let handover = guard.split_edge(ENTRY, onward);
        let call = Call { callee: Callee::Procedure(rest_id.into()), arguments };
        guard.blocks[handover].end(Exit::TailCall(call), Vec::new());
        options.simplify(guard);

        let guard = &program.functions[id];
        expand_calls(&mut rest, &mut program.scopes, |_, call| {
            (call.function() == Some(id)).then_some(guard)
        });
        options.simplify(&mut rest);
        program.functions.push(rest);
    }
}

/// The edge of the entry's branch that does not return at once, if the other does.
fn recursive_edge(function: &Function) -> Option<usize> {
    let is_short =
        |block: &Block| block.insts.len() <= LONGEST_PART && block.calls().next().is_none();
    let entry = &function.blocks[ENTRY];
    if function.linkage != Linkage::Internal
        || !matches!(entry.exit, Exit::Branch(_))
        || !is_short(entry)
    {
        return None;
    }
    let returns_at_once = |edge: usize| {
        let block = &function.blocks[entry.edges[edge].to];
        matches!(block.exit, Exit::Return(_)) && is_short(block)
    };
    (0..2).find(|&edge| returns_at_once(1 - edge))
}
