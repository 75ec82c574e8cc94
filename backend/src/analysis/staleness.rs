//! Where the memory of a global is sure to hold its value in optimized code, for debug information.
//!
//! A function that assigns a global may keep the new value in a register. It stores that before it
//! leaves, and before each call that may read or write the global, but not before other calls.

use cranelift_entity::{EntityRef, SecondaryMap};
use vlispc_frontend::declarations::{ExternalId, GlobalId};

use super::calls::CallGraph;
use super::effects::{Effects, Summary};
use crate::ssa::{Call, Callee, Cell, FunctionId, Linkage, MAIN, Op, Operand, Program};

pub struct Staleness<'a> {
    program: &'a Program,
    graph: CallGraph,
    effects: Effects,
    assigners: SecondaryMap<GlobalId, Vec<FunctionId>>,
}

/// The answers for one global.
pub struct Freshness<'a> {
    staleness: &'a Staleness<'a>,
    global: GlobalId,
    is_stale_on_entry: SecondaryMap<FunctionId, bool>,
    assigns: SecondaryMap<FunctionId, bool>,
    /// Some function that does not return never stores it, so that its effects do not show it.
    has_unseen_assigner: bool,
}

/// What machine code shows of a callee.
#[derive(Clone, Copy)]
pub enum Called {
    Function(FunctionId),
    ProcedureValue,
    C,
}

impl<'a> Staleness<'a> {
    pub fn of(program: &'a Program) -> Staleness<'a> {
        let mut assigners = SecondaryMap::<GlobalId, Vec<FunctionId>>::new();
        for (id, function) in &program.functions {
            function.deferred.iter().for_each(|&global| assigners[global].push(id));
            for inst in function.blocks.values().flat_map(|block| &block.insts) {
                if let Op::Set(Cell::Global(global), _) = inst.op {
                    assigners[global].push(id);
                }
            }
        }
        Staleness {
            program,
            graph: CallGraph::of(program),
            effects: Effects::of(program),
            assigners,
        }
    }

    fn summary(&self, called: Called) -> Summary {
        let callee = match called {
            Called::Function(id) => Callee::Procedure(id.into()),
            Called::ProcedureValue => Callee::Procedure(Operand::ZERO),
            Called::C => Callee::External(ExternalId::new(0)),
        };
        self.effects.of_call(&Call { callee, arguments: Vec::new() })
    }

    pub fn of_global(&self, global: GlobalId) -> Freshness<'_> {
        let summary = |id: FunctionId| self.summary(Called::Function(id));
        let ignores = |id: FunctionId| !summary(id).reads(global) && !summary(id).writes(global);
        let assigners = &self.assigners[global];
        let mut pending: Vec<_> =
            assigners.iter().flat_map(|&id| self.graph.callees(id)).copied().collect();
        pending.extend(self.program.functions.iter().filter_map(|(id, function)| {
            let has_unknown_callers =
                function.linkage != Linkage::Internal || self.graph.escapes(id);
            (has_unknown_callers && id != MAIN).then_some(id)
        }));
        let mut is_stale_on_entry = SecondaryMap::new();
        while let Some(id) = pending.pop() {
            if ignores(id) && !std::mem::replace(&mut is_stale_on_entry[id], true) {
                pending.extend(self.graph.callees(id));
            }
        }
        Freshness {
            staleness: self,
            global,
            is_stale_on_entry,
            assigns: assigners.iter().map(|&id| (id, true)).collect(),
            has_unseen_assigner: assigners
                .iter()
                .any(|&id| id != MAIN && !summary(id).writes(global)),
        }
    }
}

impl Freshness<'_> {
    /// At the function's first instruction.
    pub fn on_entry(&self, function: FunctionId) -> bool {
        !self.is_stale_on_entry[function]
    }

    /// At each of its instructions.
    pub fn throughout(&self, function: FunctionId) -> bool {
        self.on_entry(function) && !self.assigns[function]
    }

    /// For as long as a call that it makes lasts.
    pub fn during(&self, function: FunctionId, called: Called) -> bool {
        let summary = self.staleness.summary(called);
        let may_change = summary.writes(self.global) || self.has_unseen_assigner;
        // The runtime looks like any C here, and nothing is stored for it.
        let is_stored = summary.reads(self.global) && !matches!(called, Called::C);
        !may_change && (is_stored || self.throughout(function))
    }
}
