//! Turns `x + f(...)` in tail position of `f` into a loop that carries the sum, and likewise for
//! the other associative operations.

use crate::ssa::{
    BinaryOp, Block, Call, Callee, ENTRY, Exit, Function, FunctionId, Op, Operand, Runtime,
};

/// Returns whether anything changed.
pub(super) fn run(function: &mut Function, id: FunctionId) -> bool {
    // A checked build must still overflow its stack, and another tail call would stop being one.
    let is_checked =
        function.calls().any(|call| call.callee == Callee::Runtime(Runtime::CheckStack));
    if is_checked || function.blocks.values().any(|block| matches!(block.exit, Exit::TailCall(_))) {
        return false;
    }
    let arity = function.params().len();
    let Some((op, _)) =
        function.blocks.values().find_map(|block| pending_operation(block, id, arity))
    else {
        return false;
    };
    // Every call pays for the total, so it must save a good part of them.
    let sites = function.blocks.values().filter_map(|block| pending_operation(block, id, arity));
    let calls = function.calls().filter(|call| call.function() == Some(id));
    if 3 * sites.filter(|site| site.0 == op).count() < calls.count() {
        return false;
    }
    let identity = match op {
        BinaryOp::Mul => 1,
        BinaryOp::And => -1,
        _ => 0,
    };
    // The values after a call will hold totals.
    let params = function.params().to_vec();
    function.variables.forget(|value| !params.contains(&value));
    let head = function.open_entry();
    let total = function.new_param(head).into();
    function.blocks[ENTRY].edges[0].arguments.push(identity.into());
    for block in function.blocks.keys().collect::<Vec<_>>() {
        let Exit::Return(result) = function.blocks[block].exit else { continue };
        let combined =
            function.append(block, Op::Binary(op, total, result), function.blocks[block].span);
        let code = &mut function.blocks[block];
        let last = code.insts.pop();
        let site = pending_operation(code, id, arity).filter(|site| site.0 == op);
        code.insts.extend(last);
        code.exit = Exit::Return(combined);
        // With the identity for the call's result, the code after it computes the new total.
        if let Some((_, position)) = site
            && let Op::Call(call) =
                std::mem::replace(&mut code.insts[position].op, Op::Copy(identity.into()))
        {
            code.jump(head, [call.arguments, vec![combined]].concat());
        }
    }
    true
}

/// If the block returns the result of a call of `id` combined with other values by one associative
/// operation: that operation, and the call's position.
fn pending_operation(block: &Block, id: FunctionId, arity: usize) -> Option<(BinaryOp, usize)> {
    let Exit::Return(returned) = block.exit else { return None };
    let position =
        block.insts.iter().rposition(|inst| !inst.op.is_pure() || inst.op.may_fault())?;
    let is_own = |call: &Call| call.function() == Some(id) && call.arguments.len() == arity;
    let call = Some(&block.insts[position])
        .filter(|inst| matches!(&inst.op, Op::Call(call) if is_own(call)))?;
    let mut chain = vec![call.result?];
    let mut operation = None;
    for inst in &block.insts[position + 1..] {
        let used: Vec<_> = inst.op.uses().filter(|value| chain.contains(value)).collect();
        match inst.op {
            _ if used.is_empty() => continue,
            Op::Binary(
                op @ (BinaryOp::Add | BinaryOp::Mul | BinaryOp::And | BinaryOp::Or | BinaryOp::Xor),
                ..,
            ) if used == chain[chain.len() - 1..] && *operation.get_or_insert(op) == op => {}
            _ => return None,
        }
        chain.push(inst.result?);
    }
    (returned == Operand::from(*chain.last()?)).then_some((operation?, position))
}
