//! Removes what the whole program has no use for: functions that nothing mentions, assignments to
//! globals that nothing reads, and code after calls that never return.

use cranelift_entity::{PrimaryMap, SecondaryMap};
use vlispc_frontend::declarations::GlobalId;

use super::Options;
use crate::analysis::calls::{CallGraph, mentions};
use crate::ssa::{
    Block, Cell, Exit, Function, FunctionId, Inst, Linkage, MAIN, Op, Operand, Program, Symbol,
};

pub(super) fn run(program: &mut Program, options: &Options) {
    remove_functions(program);
    let mut is_read = SecondaryMap::<GlobalId, bool>::new();
    for inst in
        program.functions.values().flat_map(|f| f.blocks.values()).flat_map(|block| &block.insts)
    {
        if let Op::Get(Cell::Global(global)) = inst.op {
            is_read[global] = true;
        }
    }
    let mut stops = SecondaryMap::<FunctionId, bool>::new();
    for id in CallGraph::of(program).callees_first() {
        let function = &mut program.functions[id];
        let size = function.size();
        let mut changed = false;
        for block in function.blocks.values_mut() {
            block.insts.retain(
                |inst| !matches!(inst.op, Op::Set(Cell::Global(global), _) if !is_read[global]),
            );
            changed |= cut_after_stop(block, &stops);
        }
        if changed || function.size() < size {
            options.simplify(function);
        }
        stops[id] = never_returns(function);
    }
    remove_functions(program);
}

/// An endless loop does not count: the path to it is no error path.
fn never_returns(function: &Function) -> bool {
    let mut exits = function.blocks.values().filter(|block| block.edges.is_empty()).peekable();
    exits.peek().is_some() && exits.all(|block| block.exit == Exit::Unreachable)
}

fn cut_after_stop(block: &mut Block, stops: &SecondaryMap<FunctionId, bool>) -> bool {
    let is_stop =
        |op: &Op| matches!(op, Op::Call(call) if call.function().is_some_and(|id| stops[id]));
    if let Exit::TailCall(call) = &block.exit
        && call.function().is_some_and(|id| stops[id])
    {
        block.insts.push(Inst { result: None, op: Op::Call(call.clone()), span: block.span });
    }
    let Some(position) = block.insts.iter().position(|inst| is_stop(&inst.op)) else {
        return false;
    };
    let changed = block.exit != Exit::Unreachable || position + 1 < block.insts.len();
    block.insts.truncate(position + 1);
    block.end(Exit::Unreachable, Vec::new());
    changed
}

/// Renumbers the functions that remain. [`MAIN`] keeps its number.
pub(super) fn remove_functions(program: &mut Program) {
    let exported =
        program.functions.iter().filter(|(_, function)| function.linkage == Linkage::Exported);
    let mut pending: Vec<_> = exported.map(|(id, _)| id).collect();
    let mut used = SecondaryMap::<FunctionId, bool>::new();
    while let Some(id) = pending.pop() {
        if !std::mem::replace(&mut used[id], true) {
            pending.extend(mentions(&program.functions[id]));
        }
    }
    let mut renamed = SecondaryMap::with_default(MAIN);
    let mut functions = PrimaryMap::new();
    for (id, function) in
        std::mem::take(&mut program.functions).into_iter().filter(|(id, _)| used[*id])
    {
        renamed[id] = functions.push(function);
    }
    let blocks =
        functions.values_mut().flat_map(|function: &mut Function| function.blocks.values_mut());
    for operand in blocks.flat_map(Block::operands_mut) {
        if let Operand::Symbol(Symbol::Function(id)) = operand {
            *id = renamed[*id];
        }
    }
    program.functions = functions;
}
