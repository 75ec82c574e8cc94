//! Tests a recursion's base case before the call, so that the leaves of the call tree cost no call.
//!
//! The function keeps only its opening test and the short way out. The rest becomes a new
//! function, into which the old one is inlined.

use super::Options;
use super::inline::expand_calls;
use crate::ssa::{Block, Call, Callee, ENTRY, Exit, Function, Linkage, Op, Program};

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

        let rest_id = program.functions.next_key();
        let guard = &mut program.functions[id];
        let arguments = guard.params().iter().map(|&param| param.into()).collect();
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
    let is_short = |block: &Block| block.insts.len() <= LONGEST_PART;
    let entry = &function.blocks[ENTRY];
    // The opening runs twice, so it must have no effect.
    let repeatable = entry.insts.iter().all(|inst| inst.op.is_removable());
    if function.linkage != Linkage::Internal
        || !matches!(entry.exit, Exit::Branch(_))
        || !is_short(entry)
        || !repeatable
    {
        return None;
    }
    let returns_at_once = |edge: usize| {
        let block = &function.blocks[entry.edges[edge].to];
        let calls = block.insts.iter().any(|inst| matches!(inst.op, Op::Call(_)));
        matches!(block.exit, Exit::Return(_)) && is_short(block) && !calls
    };
    (0..2).find(|&edge| returns_at_once(1 - edge))
}
