//! Estimates how often each function is called in one run of the program.

use cranelift_entity::SecondaryMap;

use super::calls::CallGraph;
use super::frequency::Frequencies;
use crate::ssa::{Call, FunctionId, Linkage, MAIN, Program};

/// The calls assumed of a recursion for each from outside, and of a function whose callers are unknown.
const MANY: f32 = 50.0;

pub fn heat(program: &Program) -> SecondaryMap<FunctionId, f32> {
    let graph = CallGraph::of(program);
    let mut heat = SecondaryMap::<FunctionId, f32>::new();
    heat[MAIN] = 1.0;
    for id in graph.callees_first().rev() {
        let function = &program.functions[id];
        if graph.escapes(id) || id != MAIN && function.linkage != Linkage::Internal {
            heat[id] += MANY;
        }
        if graph.is_recursive(id) {
            heat[id] = (heat[id].max(1.0) * MANY).min(1e9);
        }
        if graph.callees(id).is_empty() {
            continue;
        }
        let frequencies = Frequencies::of(function);
        for (block, code) in &function.blocks {
            for callee in
                code.calls().filter_map(Call::function).filter(|&to| !graph.share_cycle(id, to))
            {
                heat[callee] = (heat[callee] + heat[id] * frequencies.block(block)).min(1e9);
            }
        }
    }
    heat
}
