//! Removes the instructions and parameters whose values nothing needs.

use cranelift_entity::SecondaryMap;
use smallvec::SmallVec;

use crate::ssa::{Function, Value};

/// Returns whether anything changed.
pub(crate) fn run(function: &mut Function) -> bool {
    let mut needs = SecondaryMap::<Value, SmallVec<[Value; 2]>>::new();
    let mut pending = Vec::new();
    for block in function.blocks.values() {
        for inst in &block.insts {
            match inst.result {
                Some(result) if inst.op.is_removable() => needs[result].extend(inst.op.uses()),
                _ => pending.extend(inst.op.uses()),
            }
        }
        pending.extend(block.exit.operands().into_iter().filter_map(|operand| operand.value()));
        for edge in &block.edges {
            for (argument, &param) in edge.arguments.iter().zip(&function.blocks[edge.to].params) {
                needs[param].extend(argument.value());
            }
        }
    }
    let mut live = SecondaryMap::<Value, bool>::with_capacity(function.value_count());
    while let Some(value) = pending.pop() {
        if !std::mem::replace(&mut live[value], true) {
            pending.extend(&needs[value]);
        }
    }

    let mut changed = function.blocks.values().skip(1).flat_map(|b| &b.params).any(|&p| !live[p]);
    function.retain_params(|param| live[param]);
    for block in function.blocks.values_mut() {
        block.insts.retain_mut(|inst| {
            inst.result = inst.result.filter(|&result| live[result]);
            let needed = inst.result.is_some() || !inst.op.is_removable();
            changed |= !needed;
            needed
        });
    }
    changed
}
