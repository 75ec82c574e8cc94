//! Decides which tail calls need the trampoline.
//!
//! Only a cycle of tail calls can use stack without bound, so any other is a plain C call. A call
//! on a cycle *bounces*: its function notes the call and returns, and that function's caller
//! makes it. An unknown callee may be any procedure value with the right number of parameters.

use std::collections::BTreeSet;

use cranelift_entity::{EntityRef, SecondaryMap};

use crate::analysis::calls::{CallGraph, components};
use crate::ssa::{Call, Callee, Exit, Function, FunctionId, Linkage, Program};

pub(super) struct TailCalls<'a> {
    program: &'a Program,
    /// For each node. After the functions comes a node for the unknown callees of each arity.
    cycle_of: SecondaryMap<FunctionId, usize>,
    /// Whether a call of the node may return with a call still to be made.
    bounces: SecondaryMap<FunctionId, bool>,
    /// The functions that are called through the table of procedures, or used as values.
    pub numbered: BTreeSet<FunctionId>,
    /// The numbers of arguments of the calls that bounce.
    pub arities: BTreeSet<usize>,
}

fn tail_calls(function: &Function) -> impl Iterator<Item = &Call> {
    function.blocks.values().filter_map(|block| match &block.exit {
        Exit::TailCall(call) => Some(call),
        _ => None,
    })
}

impl<'a> TailCalls<'a> {
    pub fn of(program: &'a Program) -> TailCalls<'a> {
        let graph = CallGraph::of(program);
        let is_value = |&id: &FunctionId| {
            graph.escapes(id) && program.functions[id].linkage == Linkage::Internal
        };
        let values: Vec<_> = program.functions.keys().filter(is_value).collect();
        let mut plan = TailCalls {
            program,
            cycle_of: SecondaryMap::new(),
            bounces: SecondaryMap::new(),
            numbered: values.iter().copied().collect(),
            arities: BTreeSet::new(),
        };
        plan.find_cycles(&values);
        for (id, function) in &program.functions {
            for call in tail_calls(function) {
                if plan.is_on_cycle(id, call) {
                    plan.bounces[id] = true;
                    plan.arities.insert(call.arguments.len());
                    plan.numbered.extend(call.function());
                }
            }
            for call in function.calls() {
                if plan.known_callee(call).is_none() {
                    plan.numbered.extend(call.function());
                }
            }
        }
        for &id in &values {
            let unknown = plan.unknown(program.functions[id].params().len());
            plan.bounces[unknown] |= plan.bounces[id];
        }
        plan
    }

    fn find_cycles(&mut self, values: &[FunctionId]) {
        let mut successors = SecondaryMap::<FunctionId, Vec<FunctionId>>::new();
        for (id, function) in &self.program.functions {
            successors[id] = tail_calls(function).map(|call| self.node(call)).collect();
        }
        for &id in values {
            successors[self.unknown(self.program.functions[id].params().len())].push(id);
        }
        let nodes = successors.iter().flat_map(|(id, callees)| callees.iter().copied().chain([id]));
        let count = nodes.max().map_or(0, |last| last.index() + 1);
        for (index, cycle) in components(count, |id| &successors[id]).iter().enumerate() {
            cycle.iter().for_each(|&id| self.cycle_of[id] = index);
        }
    }

    fn unknown(&self, arity: usize) -> FunctionId {
        FunctionId::new(self.program.functions.len() + arity)
    }

    fn node(&self, call: &Call) -> FunctionId {
        self.known_callee(call).unwrap_or_else(|| self.unknown(call.arguments.len()))
    }

    /// The callee, if C can call it by name. A cast may have given it the wrong arguments.
    pub fn known_callee(&self, call: &Call) -> Option<FunctionId> {
        call.function()
            .filter(|&id| self.program.functions[id].params().len() == call.arguments.len())
    }

    /// Whether this tail call must bounce.
    pub fn is_on_cycle(&self, caller: FunctionId, call: &Call) -> bool {
        self.cycle_of[caller] == self.cycle_of[self.node(call)]
    }

    /// Whether the callee may return with a call still to be made.
    pub fn may_bounce(&self, call: &Call) -> bool {
        matches!(call.callee, Callee::Procedure(_)) && self.bounces[self.node(call)]
    }
}
