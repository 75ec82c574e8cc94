//! Finds the parameters that a recursion hands on unchanged, as it does the free variables of a
//! lifted procedure. Each can stay in one register throughout, and is never saved.

use crate::ssa::{Call, Function, FunctionId, Operand};

/// Their positions, the most used first.
pub fn invariant_parameters(function: &Function, id: FunctionId) -> Vec<usize> {
    let own_calls: Vec<&Call> =
        function.calls().filter(|call| call.function() == Some(id)).collect();
    let params = function.params();
    let is_handed_on = |&position: &usize| {
        let unchanged =
            |call: &&Call| call.arguments.get(position) == Some(&Operand::from(params[position]));
        !own_calls.is_empty() && own_calls.iter().all(unchanged)
    };
    let mut positions: Vec<_> = (0..params.len()).filter(is_handed_on).collect();
    if !positions.is_empty() {
        let uses = function.use_counts();
        positions.sort_by_key(|&position| std::cmp::Reverse(uses[params[position]]));
    }
    positions
}
