//! Estimates how often each block runs for one call of its function, after Wu and Larus.

use cranelift_entity::SecondaryMap;

use super::cfg::Cfg;
use super::loops::Loops;
use crate::ssa::{
    Block, BlockId, Callee, Condition, ENTRY, Exit, Function, Linkage, Op, Operand, Runtime,
};

// The weights of an edge, against 1 for an edge of which nothing is known.
const TO_FAILURE: f32 = 0.0001;
const TO_POLL: f32 = 0.002;
const OUT_OF_LOOP: f32 = 0.1;
const TO_CALL: f32 = 0.4;
/// A call that is made only for its effect tends to deal with an exception, such as a full heap.
const TO_COMMAND: f32 = 0.1;
const IF_EQUAL: f32 = 0.5;
const IF_NULL: f32 = 0.3;
const IF_NEGATIVE: f32 = 0.15;

const MOST_ITERATIONS: f32 = 100.0;

pub struct Frequencies {
    blocks: SecondaryMap<BlockId, f32>,
    probabilities: SecondaryMap<BlockId, Vec<f32>>,
    failing: SecondaryMap<BlockId, bool>,
}

impl Frequencies {
    pub fn of(function: &Function) -> Frequencies {
        let cfg = Cfg::of(function);
        Frequencies::new(function, &cfg, &Loops::find(&cfg))
    }

    pub(crate) fn new(function: &Function, cfg: &Cfg, loops: &Loops) -> Frequencies {
        let mut frequencies = Frequencies {
            blocks: SecondaryMap::new(),
            probabilities: SecondaryMap::new(),
            failing: failing_blocks(function, cfg),
        };
        let exit_weights: Vec<_> =
            (0..loops.all.len()).map(|index| exit_weight(function, loops, index)).collect();
        for &block in cfg.order() {
            frequencies.probabilities[block] =
                frequencies.weigh_edges(function, loops, &exit_weights, block);
        }
        let mut iterations = SecondaryMap::with_default(1.0);
        for each in &loops.all {
            frequencies.propagate(cfg, &each.blocks, &iterations);
            let again: f32 = each.latches.iter().map(|&(from, e)| frequencies.edge(from, e)).sum();
            iterations[each.header] = 1.0 / (1.0 - again).max(1.0 / MOST_ITERATIONS);
        }
        frequencies.propagate(cfg, cfg.order(), &iterations);
        frequencies
    }

    pub fn block(&self, block: BlockId) -> f32 {
        self.blocks[block]
    }

    pub fn edge(&self, from: BlockId, index: usize) -> f32 {
        self.blocks[from] * self.probabilities[from][index]
    }

    /// Whether the block only leads to an error or an exit that the function could have avoided.
    pub fn is_cold(&self, block: BlockId) -> bool {
        self.failing[block] && self.blocks[block] < 0.01 * self.blocks[ENTRY]
    }

    /// Spreads one run of `blocks[0]` over the blocks, along forward edges.
    fn propagate(
        &mut self,
        cfg: &Cfg,
        blocks: &[BlockId],
        iterations: &SecondaryMap<BlockId, f32>,
    ) {
        self.blocks[blocks[0]] = 1.0;
        for &block in &blocks[1..] {
            let arrivals = cfg.arrivals(block).iter();
            let forward = arrivals.filter(|(from, _)| cfg.position(*from) < cfg.position(block));
            let entries: f32 = forward.map(|&(from, index)| self.edge(from, index)).sum();
            self.blocks[block] = (entries * iterations[block]).clamp(1e-9, 1e9);
        }
    }

    fn weigh_edges(
        &self,
        function: &Function,
        loops: &Loops,
        exit_weights: &[f32],
        id: BlockId,
    ) -> Vec<f32> {
        let block = &function.blocks[id];
        let mut weights = vec![1.0; block.edges.len()];
        let leaves = |to: BlockId| loops.innermost(id).filter(|&own| !loops.contains(own, to));
        // A call in a loop's body is no reason for the loop to end.
        let ends_loop = function.successors(id).any(|to| !self.failing[to] && leaves(to).is_some());
        for (weight, edge) in weights.iter_mut().zip(&block.edges) {
            if self.failing[edge.to] {
                *weight *= TO_FAILURE;
            } else if let Some(own) = leaves(edge.to) {
                *weight *= exit_weights[own];
            } else if !ends_loop {
                *weight *= call_weight(function, edge.to);
            }
        }
        if let Exit::Branch(test) = block.exit {
            match (test.condition, test.right) {
                (Condition::Equal | Condition::NotEqual, Operand::ZERO) => {
                    let if_null = usize::from(test.condition == Condition::NotEqual);
                    if loads_through(&function.blocks[block.edges[1 - if_null].to], test.left) {
                        weights[if_null] *= IF_NULL;
                    }
                }
                (Condition::Equal, _) => weights[0] *= IF_EQUAL,
                (Condition::NotEqual, _) => weights[1] *= IF_EQUAL,
                (Condition::Less, Operand::ZERO) => weights[0] *= IF_NEGATIVE,
                (Condition::GreaterOrEqual, Operand::ZERO) => weights[1] *= IF_NEGATIVE,
                _ => {}
            }
        }
        let total: f32 = weights.iter().sum();
        weights.iter().map(|weight| weight / total).collect()
    }
}

/// A loop with many ways out, such as an interpreter with its checks, does not end any sooner.
fn exit_weight(function: &Function, loops: &Loops, index: usize) -> f32 {
    let successors = loops.all[index].blocks.iter().flat_map(|&id| function.successors(id));
    let exits = successors.filter(|&to| !loops.contains(index, to)).count();
    OUT_OF_LOOP * (3.0 / exits as f32).min(1.0)
}

fn loads_through(block: &Block, pointer: Operand) -> bool {
    block.insts.iter().any(|inst| matches!(inst.op, Op::Load(access) if access.base == pointer))
}

fn call_weight(function: &Function, block: BlockId) -> f32 {
    let weights = function.blocks[block].insts.iter().map(|inst| match &inst.op {
        Op::Call(call) if call.callee == Callee::Runtime(Runtime::Poll) => TO_POLL,
        Op::Call(call) if inst.result.is_none() && call.function().is_some() => TO_COMMAND,
        Op::Call(_) => TO_CALL,
        _ => 1.0,
    });
    weights.fold(1.0, f32::min)
}

/// The blocks from which every path stops the program without passing through a loop.
fn failing_blocks(function: &Function, cfg: &Cfg) -> SecondaryMap<BlockId, bool> {
    let mut failing = SecondaryMap::new();
    for &id in cfg.order().iter().rev() {
        let block = &function.blocks[id];
        failing[id] = match block.exit {
            Exit::Return(_) | Exit::TailCall(_) => false,
            Exit::Unreachable => !is_normal_end(function, block),
            _ => block.edges.iter().all(|edge| failing[edge.to]),
        };
    }
    failing
}

/// The main function ends by calling `exit`, which is no failure there.
fn is_normal_end(function: &Function, block: &Block) -> bool {
    let exits =
        block.calls().last().is_some_and(|call| call.callee == Callee::Runtime(Runtime::Exit));
    exits && function.linkage == Linkage::Exported
}
