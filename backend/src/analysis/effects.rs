//! What a call can do to globals and memory, through all that it calls in turn.

use cranelift_entity::{EntityRef, PrimaryMap};
use vlispc_frontend::declarations::GlobalId;

use super::calls::{CallGraph, components};
use crate::ssa::{Call, Callee, Cell, FunctionId, Linkage, Op, Program, Runtime};

/// A set of globals. Past its size, different globals share a bit, which errs on the safe side
/// and keeps the analysis linear.
#[derive(Clone, Copy, Default)]
struct Globals([u64; 16]);

impl Globals {
    const ALL: Globals = Globals([!0; 16]);

    fn insert(&mut self, global: GlobalId) {
        self.0[global.index() / 64 % 16] |= 1 << (global.index() % 64);
    }

    fn contains(&self, global: GlobalId) -> bool {
        self.0[global.index() / 64 % 16] & 1 << (global.index() % 64) != 0
    }

    fn add(&mut self, other: &Globals) {
        self.0.iter_mut().zip(other.0).for_each(|(own, other)| *own |= other);
    }
}

#[derive(Clone, Copy, Default)]
pub(crate) struct Summary {
    reads: Globals,
    writes: Globals,
    pub writes_memory: bool,
    /// Whether it calls compiled code.
    pub calls_procedures: bool,
}

impl Summary {
    const NOTHING: Summary = Summary {
        reads: Globals([0; 16]),
        writes: Globals([0; 16]),
        writes_memory: false,
        calls_procedures: false,
    };
    const WRITES_MEMORY: Summary = Summary { writes_memory: true, ..Summary::NOTHING };
    /// A new thread starts with a copy of every global.
    const CREATES_THREAD: Summary = Summary { reads: Globals::ALL, ..Summary::WRITES_MEMORY };

    pub fn reads(&self, global: GlobalId) -> bool {
        self.reads.contains(global)
    }

    pub fn writes(&self, global: GlobalId) -> bool {
        self.writes.contains(global)
    }

    fn add(&mut self, other: &Summary) {
        self.reads.add(&other.reads);
        self.writes.add(&other.writes);
        self.writes_memory |= other.writes_memory;
        self.calls_procedures |= other.calls_procedures;
    }

    /// Adds what `op` does, short of the procedure or C function that it may call.
    fn add_op(&mut self, op: &Op) {
        match op {
            Op::Get(Cell::Global(global)) => self.reads.insert(*global),
            Op::Set(Cell::Global(global), _) => self.writes.insert(*global),
            Op::Store(..) => self.writes_memory = true,
            Op::Load(access) => self.writes_memory |= access.volatile,
            Op::Call(Call { callee: Callee::Runtime(function), .. }) => {
                self.add(runtime(*function))
            }
            _ => {}
        }
    }
}

fn runtime(function: Runtime) -> &'static Summary {
    match function {
        Runtime::CreateThread => &Summary::CREATES_THREAD,
        _ if function.writes_memory() => &Summary::WRITES_MEMORY,
        _ => &Summary::NOTHING,
    }
}

/// Stays true, if not exact, as passes change the functions.
pub(crate) struct Effects {
    /// The functions, then any procedure value, then any C function.
    summaries: PrimaryMap<FunctionId, Summary>,
}

impl Effects {
    pub fn of(program: &Program) -> Effects {
        let count = program.functions.len();
        let mut effects =
            Effects { summaries: vec![Summary::NOTHING; count + 2].into_iter().collect() };
        let (indirect, external) = (FunctionId::new(count), FunctionId::new(count + 1));
        effects.summaries[external].writes_memory = true;

        let graph = CallGraph::of(program);
        let mut callees = vec![Vec::new(); count + 2];
        for (id, function) in &program.functions {
            let insts = function.blocks.values().flat_map(|block| &block.insts);
            insts.for_each(|inst| effects.summaries[id].add_op(&inst.op));
            callees[id.index()] = function.calls().filter_map(|call| effects.node(call)).collect();
            effects.summaries[id].calls_procedures = !callees[id.index()].is_empty();
            match function.linkage {
                Linkage::Internal if graph.escapes(id) => callees[indirect.index()].push(id),
                Linkage::Exported if id != crate::ssa::MAIN => callees[external.index()].push(id),
                _ => {}
            }
        }
        for component in components(count + 2, |id| &callees[id.index()]) {
            let mut total = Summary::NOTHING;
            let reached = component.iter().flat_map(|id| &callees[id.index()]).chain(&component);
            reached.for_each(|&id| total.add(&effects.summaries[id]));
            component.iter().for_each(|&id| effects.summaries[id] = total);
        }
        effects
    }

    fn node(&self, call: &Call) -> Option<FunctionId> {
        let count = self.summaries.len();
        match call.callee {
            Callee::Procedure(_) => Some(call.function().unwrap_or(FunctionId::new(count - 2))),
            Callee::External(_) => Some(FunctionId::new(count - 1)),
            Callee::Runtime(_) => None,
        }
    }

    pub fn of_call(&self, call: &Call) -> &Summary {
        match (call.callee, self.node(call)) {
            (Callee::Runtime(function), _) => runtime(function),
            (_, node) => &self.summaries[node.expect("every other callee has a node")],
        }
    }

    /// The effect of running these instructions.
    pub fn of_ops<'a>(&self, ops: impl Iterator<Item = &'a Op>) -> Summary {
        let mut total = Summary::NOTHING;
        for op in ops {
            match op {
                Op::Call(call) => total.add(self.of_call(call)),
                _ => total.add_op(op),
            }
        }
        total
    }
}
