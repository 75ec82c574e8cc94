//! Replaces copies, and parameters that only ever receive one value, by their sources.
//!
//! In the graph of what flows where, a parameter equals whatever lies on every path to it. That
//! sees through a value that any nest of loops merely passes along.

use rustc_hash::FxHashMap;

use crate::analysis::cfg::gatekeepers;
use crate::ssa::{Function, Op, Operand, Value};

/// Returns whether anything changed.
pub(crate) fn run(function: &mut Function) -> bool {
    let changed = propagate(function, |_| true);
    function.forget_block_params();
    changed
}

/// Keeps the copies of literals, for code in which they have been put in registers on purpose.
pub(crate) fn run_on_values(function: &mut Function) {
    propagate(function, |source| source.value().is_some());
}

fn propagate(function: &mut Function, wanted: impl Fn(Operand) -> bool) -> bool {
    let mut flows = Flows {
        nodes: FxHashMap::default(),
        operands: vec![Operand::ZERO],
        into: vec![Vec::new()],
    };
    for block in function.blocks.values() {
        for inst in &block.insts {
            if let (Op::Copy(source), Some(result)) = (&inst.op, inst.result)
                && wanted(*source)
            {
                flows.add(*source, result);
            }
        }
        for edge in &block.edges {
            let params = &function.blocks[edge.to].params;
            edge.arguments.iter().zip(params).for_each(|(&from, &to)| flows.add(from, to));
        }
    }
    if flows.nodes.is_empty() {
        return false;
    }
    let mut receives = vec![false; flows.into.len()];
    flows.into.iter().flatten().for_each(|&node| receives[node] = true);
    flows.into[0] = (1..receives.len()).filter(|&node| !receives[node]).collect();

    let mut sources = cranelift_entity::SecondaryMap::<Value, Option<Operand>>::new();
    let mut changed = false;
    for (node, keeper) in gatekeepers(&flows.into).into_iter().enumerate() {
        if let Some(value) = flows.operands[node].value().filter(|_| keeper != node) {
            sources[value] = Some(flows.operands[keeper]);
            changed = true;
        }
    }
    if changed {
        function.replace_uses(|value| sources[value].unwrap_or(value.into()));
        function.variables.replace(|value| sources[value].or(Some(value.into())));
        function.retain_params(|param| sources[param].is_none());
        for block in function.blocks.values_mut() {
            block.insts.retain(|inst| !matches!(inst.op, Op::Copy(source) if wanted(source)));
        }
    }
    changed
}

/// Node 0 is a root that leads to everything that nothing flows into.
struct Flows {
    nodes: FxHashMap<Operand, usize>,
    operands: Vec<Operand>,
    into: Vec<Vec<usize>>,
}

impl Flows {
    fn add(&mut self, from: Operand, to: Value) {
        let (from, to) = (self.node(from), self.node(to.into()));
        self.into[from].push(to);
    }

    fn node(&mut self, operand: Operand) -> usize {
        *self.nodes.entry(operand).or_insert_with(|| {
            self.operands.push(operand);
            self.into.push(Vec::new());
            self.into.len() - 1
        })
    }
}
