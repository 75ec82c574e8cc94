//! The well-formedness check of SSA.

use cranelift_entity::SecondaryMap;

use super::{Block, BlockId, Callee, ENTRY, Exit, Function, Linkage, Op, Program, Value};
use crate::analysis::cfg::Cfg;

impl Program {
    /// Names the first broken invariant, and prints the function that breaks it.
    pub fn check(&self) -> Result<(), String> {
        self.functions.values().try_for_each(|function| {
            let checked = function.check().and_then(|()| self.check_calls(function));
            checked.map_err(|cause| format!("{cause} in\n{}", self.print(function)))
        })
    }

    fn check_calls(&self, function: &Function) -> Result<(), String> {
        for call in function.calls() {
            let Some(callee) = call.function().map(|id| &self.functions[id]) else { continue };
            if callee.linkage != Linkage::Internal {
                return Err(format!("a call of {}, which only C may call", callee.name));
            }
        }
        Ok(())
    }
}

impl Function {
    pub(crate) fn check(&self) -> Result<(), String> {
        let cfg = Cfg::of(self);
        let mut homes = SecondaryMap::<Value, Option<BlockId>>::new();
        for &id in cfg.order() {
            self.check_shape(&self.blocks[id]).map_err(|cause| format!("{id} has {cause}"))?;
            let defined = |value: Value, homes: &SecondaryMap<Value, Option<BlockId>>| {
                let visible = homes[value].is_some_and(|home| cfg.dominates(home, id));
                visible.then_some(()).ok_or_else(|| format!("{id} uses {value} undefined"))
            };
            let define = |value: Value, homes: &mut SecondaryMap<Value, Option<BlockId>>| {
                let first = homes[value].replace(id).is_none();
                first.then_some(()).ok_or_else(|| format!("{value} is defined twice"))
            };
            let block = &self.blocks[id];
            block.params.iter().try_for_each(|&param| define(param, &mut homes))?;
            for inst in &block.insts {
                inst.op.uses().try_for_each(|value| defined(value, &homes))?;
                inst.result.into_iter().try_for_each(|result| define(result, &mut homes))?;
            }
            block.exit_uses().try_for_each(|value| defined(value, &homes))?;
        }
        Ok(())
    }

    fn check_shape(&self, block: &Block) -> Result<(), &'static str> {
        let require = |holds: bool, fault: &'static str| holds.then_some(()).ok_or(fault);
        for inst in &block.insts {
            let fits = match inst.op {
                Op::Store(..) | Op::Set(..) => inst.result.is_none(),
                _ => inst.result.is_some() || !inst.op.is_removable(),
            };
            require(fits, "a missing or needless result")?;
        }
        for edge in &block.edges {
            require(edge.to != ENTRY, "an edge to the entry")?;
            let params = &self.blocks[edge.to].params;
            require(edge.arguments.len() == params.len(), "the wrong number of arguments")?;
        }
        let edges = block.edges.len();
        let fits = match &block.exit {
            Exit::Jump => edges == 1,
            Exit::Branch(_) => edges == 2,
            Exit::Switch { cases, .. } => {
                let sorted = cases.is_sorted_by(|a, b| a.0 < b.0);
                sorted && edges > 0 && cases.iter().all(|case| case.1 < edges)
            }
            Exit::Table { entries, .. } => entries.iter().all(|&entry| entry < edges),
            Exit::TailCall(call) => {
                let allowed = self.linkage == Linkage::Internal;
                edges == 0 && allowed && matches!(call.callee, Callee::Procedure(_))
            }
            Exit::Return(_) | Exit::Unreachable => edges == 0,
        };
        require(fits, "a malformed exit")
    }
}
