//! Groups the values that could share a register if they were of one class: an argument with its
//! parameter, and the operand that an addition overwrites with its sum.
//!
//! Values that are live together are kept apart. One must be copied to the other in any case, and
//! a copy between the classes costs no more than one within a class.

use std::ops::Range;

use cranelift_entity::{EntityRef, SecondaryMap};
use rustc_hash::{FxHashMap, FxHashSet};
use vlispc_backend::analysis::cfg::Cfg;
use vlispc_backend::analysis::frequency::Frequencies;
use vlispc_backend::analysis::liveness::Liveness;
use vlispc_backend::ssa::{BinaryOp, BlockId, Function, Op, Operand, Value};

/// Where each value is live. Point `i` of a block lies just before its instruction `i`.
pub(super) struct Lives {
    pub of: SecondaryMap<Value, Vec<(BlockId, Range<usize>)>>,
    /// The instructions that are the last to use a value.
    ends: FxHashSet<(Value, BlockId, usize)>,
}

impl Lives {
    pub fn find(function: &Function) -> Lives {
        let liveness = Liveness::of(function, &Cfg::of(function));
        let mut lives = Lives { of: SecondaryMap::new(), ends: FxHashSet::default() };
        for (id, block) in &function.blocks {
            let leaving = block.exit_uses().chain(liveness.live_out(id).iter().copied());
            let mut last: FxHashMap<_, _> = leaving.map(|v| (v, block.insts.len())).collect();
            for (position, inst) in block.insts.iter().enumerate().rev() {
                if let Some(result) = inst.result {
                    let end = last.remove(&result).unwrap_or(position + 1);
                    lives.of[result].push((id, position + 1..end + 1));
                }
                for value in inst.op.uses() {
                    last.entry(value).or_insert_with(|| {
                        lives.ends.insert((value, id, position));
                        position
                    });
                }
            }
            last.into_iter().for_each(|(value, end)| lives.of[value].push((id, 0..end + 1)));
        }
        lives
    }

    /// Whether an instruction may overwrite the operand.
    pub fn ends_at(&self, operand: Operand, block: BlockId, position: usize) -> bool {
        operand.value().is_some_and(|value| self.ends.contains(&(value, block, position)))
    }
}

pub(super) struct Webs {
    parents: Vec<Value>,
    /// For the value that stands for a web, the blocks that one of its values is live into.
    entered: Vec<FxHashSet<BlockId>>,
}

impl Webs {
    /// Also puts first, of the operands that commute, the one that is best overwritten.
    pub fn find(function: &mut Function, lives: &Lives, frequencies: &Frequencies) -> Webs {
        let parents: Vec<_> = (0..function.value_count()).map(Value::new).collect();
        let entered = |&value: &Value| {
            lives.of[value].iter().filter(|life| life.1.start == 0).map(|life| life.0).collect()
        };
        let mut webs = Webs { entered: parents.iter().map(entered).collect(), parents };
        let mut blocks: Vec<_> = function.blocks.keys().collect();
        blocks.sort_by(|&a, &b| frequencies.block(b).total_cmp(&frequencies.block(a)));
        for &id in &blocks {
            for edge in &function.blocks[id].edges {
                for (argument, &param) in
                    edge.arguments.iter().zip(&function.blocks[edge.to].params)
                {
                    argument.value().into_iter().for_each(|value| webs.join(value, param));
                }
            }
        }
        webs.commute(function, lives);
        for &id in &blocks {
            for (position, inst) in function.blocks[id].insts.iter().enumerate() {
                if let Op::Binary(BinaryOp::Add | BinaryOp::Sub, old, _) = inst.op
                    && let Some((from, to)) = old.value().zip(inst.result)
                    && lives.ends_at(old, id, position)
                {
                    webs.join(from, to);
                }
            }
        }
        webs
    }

    /// The value that stands for the web of this one.
    pub fn of(&self, mut value: Value) -> Value {
        while self.parents[value.index()] != value {
            value = self.parents[value.index()];
        }
        value
    }

    fn join(&mut self, a: Value, b: Value) {
        let mut pair = [a, b].map(|value| self.of(value));
        pair.sort_by_key(|web| self.entered[web.index()].len());
        let [small, large] = pair.map(Value::index);
        if small != large && self.entered[small].is_disjoint(&self.entered[large]) {
            let entered = std::mem::take(&mut self.entered[small]);
            self.entered[large].extend(entered);
            self.parents[small] = pair[1];
        }
    }

    /// An operand is best overwritten if it is not needed again; then if the result is to end up
    /// in its register; and least if it could be read from memory instead.
    fn commute(&self, function: &mut Function, lives: &Lives) {
        for (id, block) in &mut function.blocks {
            // Through a chain of updates, the web that each value starts from and is headed for.
            let mut origins = FxHashMap::default();
            let mut is_loaded = FxHashSet::default();
            let carried: FxHashSet<_> = block.exit_uses().map(|value| self.of(value)).collect();
            for (position, inst) in block.insts.iter_mut().enumerate() {
                let Some(result) = inst.result else { continue };
                let origin = |value: Value| origins.get(&value).copied().unwrap_or(self.of(value));
                let merit = |operand: Operand| {
                    let value = operand.value()?;
                    let ends = lives.ends_at(operand, id, position);
                    let is_own = ends && origin(value) == self.of(result);
                    let is_carried = ends && carried.contains(&origin(value));
                    Some((ends, is_own, !is_loaded.contains(&value), is_carried))
                };
                match &mut inst.op {
                    Op::Binary(op, a, b) => {
                        if op.commutes() && merit(*b) > merit(*a) {
                            std::mem::swap(a, b);
                        }
                        if let Some(old) = a.value().filter(|_| lives.ends_at(*a, id, position)) {
                            let origin = origin(old);
                            origins.insert(result, origin);
                        }
                    }
                    Op::Load(_) | Op::Get(_) => _ = is_loaded.insert(result),
                    _ => {}
                }
            }
        }
    }
}
