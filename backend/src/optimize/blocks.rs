//! Tidies the graph: skips empty blocks, joins chains, and drops branches that decide nothing.

use cranelift_entity::SecondaryMap;

use crate::ssa::{Block, BlockId, Edge, Exit, Function, Inst, Op, Operand, Value};

/// Returns whether anything changed. Joined blocks leave copies behind.
pub(crate) fn run(function: &mut Function) -> bool {
    let count = function.blocks.len();
    function.sort_blocks();
    let mut changed = skip_empty_blocks(function);
    for id in function.blocks.keys().collect::<Vec<_>>() {
        changed |= drop_idle_choice(function, id);
    }
    function.sort_blocks();
    join_chains(function);
    function.sort_blocks();
    changed || function.blocks.len() < count
}

/// Whether nothing outside the block uses its parameters, so that an edge can bypass it.
pub(crate) fn keeps_params_to_itself(block: &Block, uses: &SecondaryMap<Value, u32>) -> bool {
    let all: u32 = block.params.iter().map(|&param| uses[param]).sum();
    let own = block.operands().filter(|o| o.value().is_some_and(|v| block.params.contains(&v)));
    own.count() == all as usize
}

/// `operand` as the code before an edge to `block` sees it.
pub(crate) fn before_edge(operand: Operand, block: &Block, arguments: &[Operand]) -> Operand {
    let position = block.params.iter().position(|&param| operand == param.into());
    position.map_or(operand, |position| arguments[position])
}

fn skip_empty_blocks(function: &mut Function) -> bool {
    let uses = function.use_counts();
    let mut empty = SecondaryMap::<BlockId, bool>::new();
    for (id, block) in &function.blocks {
        let passes_on = match block.exit {
            Exit::Jump => block.edges[0].to != id,
            Exit::Return(_) => true,
            _ => false,
        };
        empty[id] = passes_on && block.insts.is_empty() && keeps_params_to_itself(block, &uses);
    }
    let mut changed = false;
    // Later blocks first, so that a chain of empty blocks collapses in one sweep.
    for id in function.blocks.keys().rev().collect::<Vec<_>>() {
        for index in 0..function.blocks[id].edges.len() {
            let edge = &function.blocks[id].edges[index];
            if !empty[edge.to] || edge.to == id {
                continue;
            }
            let next = &function.blocks[edge.to];
            let translate = |&operand: &Operand| before_edge(operand, next, &edge.arguments);
            match &next.exit {
                Exit::Jump if next.edges[0].to != edge.to => {
                    let arguments = next.edges[0].arguments.iter().map(translate).collect();
                    function.blocks[id].edges[index] = Edge { to: next.edges[0].to, arguments };
                }
                Exit::Return(value) if function.blocks[id].exit == Exit::Jump => {
                    let exit = Exit::Return(translate(value));
                    function.blocks[id].end(exit, Vec::new());
                }
                _ => continue,
            }
            changed = true;
        }
    }
    changed
}

fn drop_idle_choice(function: &mut Function, id: BlockId) -> bool {
    let block = &mut function.blocks[id];
    if !matches!(block.exit, Exit::Branch(_) | Exit::Switch { .. }) {
        return false;
    }
    if block.edges.iter().all(|edge| *edge == block.edges[0]) {
        block.keep_edge(0);
        return true;
    }
    // A branch that only chooses between 1 and 0 is a comparison.
    let (Exit::Branch(test), [yes, no]) = (&block.exit, &block.edges[..]) else { return false };
    let pairs = yes.arguments.iter().zip(&no.arguments).enumerate();
    let differing: Vec<_> = pairs.filter(|(_, (a, b))| a != b).collect();
    let (position, test) = match differing[..] {
        _ if yes.to != no.to => return false,
        [(position, (Operand::Constant(1), Operand::Constant(0)))] => (position, *test),
        [(position, (Operand::Constant(0), Operand::Constant(1)))] => (position, test.negated()),
        _ => return false,
    };
    let span = block.span;
    let truth = function.append(id, Op::Compare(test), span);
    function.blocks[id].keep_edge(0);
    function.blocks[id].edges[0].arguments[position] = truth;
    true
}

fn join_chains(function: &mut Function) {
    let mut arrivals = SecondaryMap::<BlockId, u32>::new();
    function.blocks.values().flat_map(|block| &block.edges).for_each(|edge| arrivals[edge.to] += 1);
    for id in function.blocks.keys().collect::<Vec<_>>() {
        while function.blocks[id].exit == Exit::Jump
            && arrivals[function.blocks[id].edges[0].to] == 1
        {
            let edge = function.blocks[id].edges.remove(0);
            let next = std::mem::take(&mut function.blocks[edge.to]);
            let block = &mut function.blocks[id];
            for (param, argument) in next.params.into_iter().zip(edge.arguments) {
                block.insts.push(Inst {
                    result: Some(param),
                    op: Op::Copy(argument),
                    span: block.span,
                });
            }
            block.insts.extend(next.insts);
            block.end(next.exit, next.edges);
            block.span = next.span;
        }
    }
}
