//! Finds the functions whose results nothing reads.

use cranelift_entity::SecondaryMap;

use super::calls::CallGraph;
use crate::ssa::{Exit, FunctionId, Linkage, Op, Program};

pub fn wanted_results(program: &Program, graph: &CallGraph) -> SecondaryMap<FunctionId, bool> {
    let mut pending = Vec::new();
    // The functions whose result a function only hands on as its own.
    let mut handed_on = SecondaryMap::<FunctionId, Vec<FunctionId>>::new();
    for (id, function) in &program.functions {
        if function.linkage != Linkage::Internal || graph.escapes(id) {
            pending.push(id);
        }
        for block in function.blocks.values() {
            for inst in block.insts.iter().filter(|inst| inst.result.is_some()) {
                if let Op::Call(call) = &inst.op {
                    pending.extend(call.function());
                }
            }
            if let Exit::TailCall(call) = &block.exit {
                handed_on[id].extend(call.function());
            }
        }
    }
    let mut wanted = SecondaryMap::new();
    while let Some(id) = pending.pop() {
        if !std::mem::replace(&mut wanted[id], true) {
            pending.extend(&handed_on[id]);
        }
    }
    wanted
}
