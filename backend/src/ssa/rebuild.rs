//! Restores single assignment to a function in which some values are defined several times.
//!
//! Each definition of such a *variable* gets a fresh value. Parameters go on the iterated
//! dominance frontier of the definitions, and only where a use needs them.

use cranelift_entity::SecondaryMap;
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Block, BlockId, Function, Operand, Value};
use crate::analysis::cfg::Cfg;

impl Function {
    /// Also drops unreachable blocks. A variable that is read before any definition is zero.
    pub(crate) fn rebuild(&mut self) {
        let mut counts = SecondaryMap::<Value, u32>::new();
        self.blocks.values().flat_map(Block::definitions).for_each(|value| counts[value] += 1);
        let first_fresh = Value(self.value_count);
        let is_variable = |value: Value| value < first_fresh && counts[value] != 1;

        self.sort_blocks();
        let mut definitions = Definitions::new(Cfg::of(self));
        for id in self.blocks.keys().collect::<Vec<_>>() {
            self.rename_within(id, &is_variable, &mut definitions);
        }
        for (id, block) in &mut self.blocks {
            for operand in block.operands_mut() {
                if let Some(variable) = operand.value().filter(|&value| is_variable(value)) {
                    *operand = definitions.at_entry(variable, id, &mut self.value_count);
                }
            }
        }
        while let Some((variable, id, param)) = definitions.new_params.pop() {
            self.blocks[id].params.push(param);
            for (from, edge) in definitions.cfg.arrivals(id).to_vec() {
                let argument = definitions.at_exit(variable, from, &mut self.value_count);
                self.blocks[from].edges[edge].arguments.push(argument);
            }
        }
    }

    /// Renames the definitions of one block, and the uses that they reach inside it.
    fn rename_within(
        &mut self,
        id: BlockId,
        is_variable: &impl Fn(Value) -> bool,
        definitions: &mut Definitions,
    ) {
        let mut block = std::mem::take(&mut self.blocks[id]);
        let mut define = |value: &mut Value, definitions: &mut Definitions| {
            if is_variable(*value) {
                let variable = std::mem::replace(value, self.new_value());
                if definitions.last.insert((variable, id), *value).is_none() {
                    definitions.blocks.entry(variable).or_default().push(id);
                }
            }
        };
        let rename = |operand: &mut Operand, definitions: &Definitions| {
            let variable = operand.value().filter(|&value| is_variable(value));
            if let Some(&value) = variable.and_then(|v| definitions.last.get(&(v, id))) {
                *operand = value.into();
            }
        };
        block.params.iter_mut().for_each(|param| define(param, definitions));
        for inst in &mut block.insts {
            inst.op.operands_mut().into_iter().for_each(|operand| rename(operand, definitions));
            inst.result.iter_mut().for_each(|result| define(result, definitions));
        }
        let arguments = block.edges.iter_mut().flat_map(|edge| &mut edge.arguments);
        for operand in block.exit.operands_mut().into_iter().chain(arguments) {
            rename(operand, definitions);
        }
        self.blocks[id] = block;
    }
}

struct Definitions {
    cfg: Cfg,
    frontiers: SecondaryMap<BlockId, Vec<BlockId>>,
    /// A variable's last definition in a block.
    last: FxHashMap<(Value, BlockId), Value>,
    /// The blocks that define a variable, until its joins are known.
    blocks: FxHashMap<Value, Vec<BlockId>>,
    /// Where different definitions of a variable meet.
    joins: FxHashSet<(Value, BlockId)>,
    on_entry: FxHashMap<(Value, BlockId), Operand>,
    /// Parameters that still lack their arguments.
    new_params: Vec<(Value, BlockId, Value)>,
}

impl Definitions {
    fn new(cfg: Cfg) -> Definitions {
        Definitions {
            frontiers: cfg.dominance_frontiers(),
            cfg,
            last: FxHashMap::default(),
            blocks: FxHashMap::default(),
            joins: FxHashSet::default(),
            on_entry: FxHashMap::default(),
            new_params: Vec::new(),
        }
    }

    fn at_exit(&mut self, variable: Value, block: BlockId, value_count: &mut u32) -> Operand {
        match self.last.get(&(variable, block)) {
            Some(&value) => value.into(),
            None => self.at_entry(variable, block, value_count),
        }
    }

    fn at_entry(&mut self, variable: Value, mut block: BlockId, value_count: &mut u32) -> Operand {
        self.find_joins(variable);
        let mut path = Vec::new();
        let found = loop {
            if let Some(&known) = self.on_entry.get(&(variable, block)) {
                break known;
            }
            path.push(block);
            if self.joins.contains(&(variable, block)) {
                let param = Value(*value_count);
                *value_count += 1;
                self.new_params.push((variable, block, param));
                break param.into();
            }
            let Some(dominator) = self.cfg.dominator(block) else { break Operand::ZERO };
            if let Some(&value) = self.last.get(&(variable, dominator)) {
                break value.into();
            }
            block = dominator;
        };
        self.on_entry.extend(path.into_iter().map(|block| ((variable, block), found)));
        found
    }

    fn find_joins(&mut self, variable: Value) {
        let mut pending = self.blocks.remove(&variable).unwrap_or_default();
        while let Some(block) = pending.pop() {
            let frontier = self.frontiers[block].iter();
            pending.extend(frontier.filter(|&&join| self.joins.insert((variable, join))));
        }
    }
}
