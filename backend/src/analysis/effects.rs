//! What a call can do to globals and memory, through all that it calls in turn.

use cranelift_entity::{EntityRef, PrimaryMap};
use vlispc_frontend::declarations::GlobalId;

use super::calls::{CallGraph, components};
use crate::ssa::{
    BlockId, Call, Callee, Cell, Function, FunctionId, Linkage, Op, Program, Runtime,
};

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

    fn meets(&self, other: &Globals) -> bool {
        self.0.iter().zip(other.0).any(|(own, other)| own & other != 0)
    }

    fn add(&mut self, other: &Globals) {
        self.0.iter_mut().zip(other.0).for_each(|(own, other)| *own |= other);
    }
}

#[derive(Clone, Copy, Default)]
pub(crate) struct Summary {
    reads: Globals,
    writes: Globals,
    /// Sets of regions.
    loads: u64,
    stores: u64,
    /// Whether it allocates, does input or output, or may stop the program.
    pub interacts: bool,
    /// Whether it calls compiled code.
    pub calls_procedures: bool,
}

impl Summary {
    pub fn reads(&self, global: GlobalId) -> bool {
        self.reads.contains(global)
    }

    pub fn writes(&self, global: GlobalId) -> bool {
        self.writes.contains(global)
    }

    /// Whether doing it again changes nothing, and gives the same result.
    pub fn only_reads(&self) -> bool {
        self.stores == 0 && !self.interacts && !self.writes.meets(&Globals::ALL)
    }

    fn add(&mut self, other: &Summary) {
        self.reads.add(&other.reads);
        self.writes.add(&other.writes);
        self.loads |= other.loads;
        self.stores |= other.stores;
        self.interacts |= other.interacts;
        self.calls_procedures |= other.calls_procedures;
    }

    /// Adds what `op` does, short of the procedure or C function that it may call.
    fn add_op(&mut self, op: &Op) {
        match *op {
            Op::Get(Cell::Global(global)) => self.reads.insert(global),
            Op::Set(Cell::Global(global), _) => self.writes.insert(global),
            Op::Load(access) | Op::Store(access, _) if access.volatile => {
                self.add_anything_but_globals()
            }
            Op::Load(access) => self.loads |= access.region.bit(),
            Op::Store(access, _) => self.stores |= access.region.bit(),
            Op::Call(Call { callee: Callee::Runtime(function), .. }) => self.add_runtime(function),
            _ => {}
        }
    }

    fn add_runtime(&mut self, function: Runtime) {
        self.loads = !0;
        self.stores |= if function.writes_memory() { !0 } else { 0 };
        self.interacts |= function != Runtime::StringLength;
        // A new thread starts with a copy of every global.
        if function == Runtime::CreateThread {
            self.reads = Globals::ALL;
        }
    }

    fn add_anything_but_globals(&mut self) {
        (self.loads, self.stores, self.interacts) = (!0, !0, true);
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
            Effects { summaries: vec![Summary::default(); count + 2].into_iter().collect() };
        let (indirect, external) = (FunctionId::new(count), FunctionId::new(count + 1));
        effects.summaries[external].add_anything_but_globals();
        // It may be the zero word.
        effects.summaries[indirect].interacts = true;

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
            let mut total = Summary::default();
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

    pub fn of_call(&self, call: &Call) -> Summary {
        let mut summary =
            self.node(call).map_or_else(Summary::default, |node| self.summaries[node]);
        if let Callee::Runtime(function) = call.callee {
            summary.add_runtime(function);
        }
        summary
    }

    pub fn of_op(&self, op: &Op) -> Summary {
        if let Op::Call(call) = op {
            return self.of_call(call);
        }
        let mut summary = Summary::default();
        summary.add_op(op);
        summary
    }

    pub fn of_blocks(&self, function: &Function, blocks: &[BlockId]) -> Summary {
        let mut total = Summary::default();
        for inst in blocks.iter().flat_map(|&id| &function.blocks[id].insts) {
            match &inst.op {
                Op::Call(call) => total.add(&self.of_call(call)),
                op => total.add_op(op),
            }
        }
        total
    }

    /// Whether code with this summary may change the result of `op`.
    pub fn disturbs(&self, summary: &Summary, op: &Op) -> bool {
        match op {
            Op::Load(access) => summary.stores & access.region.bit() != 0,
            Op::Get(Cell::Global(global)) => summary.writes(*global),
            Op::Call(call) => {
                let own = self.of_call(call);
                own.loads & summary.stores != 0 || own.reads.meets(&summary.writes)
            }
            _ => false,
        }
    }

    pub fn only_reads(&self, function: FunctionId) -> bool {
        self.summaries[function].only_reads()
    }
}
