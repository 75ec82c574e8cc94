//! What the compiler knows of its own machine code, by offset from the start of that code.

use rustc_hash::FxHashMap;
use vlispc_backend::ssa::{FunctionId, Linkage, MAIN, Program};
use vlispc_frontend::source::Span;

use super::values::indirect_callees;

/// Where things lie in the finished code.
#[derive(Default)]
pub(crate) struct Positions {
    /// In order.
    pub functions: Vec<(u32, FunctionId)>,
    /// The source of each instruction, in order.
    pub spans: Vec<(u32, Span)>,
    /// For each block that ends in a jump through a table, by its end: where that can lead.
    pub tables: FxHashMap<u32, Vec<u32>>,
    /// The ends of the blocks that leave their function, in order.
    pub dead_ends: Vec<u32>,
}

pub struct Notes {
    pub(super) positions: Positions,
    pub(super) procedures: FxHashMap<u32, Procedure>,
}

pub(super) struct Procedure {
    pub name: String,
    pub starts_threads: bool,
    /// What its calls of procedure values may reach, and its tail calls of them.
    pub callees: Vec<u32>,
    pub tail_callees: Vec<u32>,
}

impl Notes {
    pub(crate) fn new(program: &Program, positions: Positions) -> Notes {
        let reached = indirect_callees(program);
        let start: FxHashMap<_, _> = positions.functions.iter().map(|&(at, id)| (id, at)).collect();
        let starts = |ids: &[FunctionId]| ids.iter().map(|id| start[id]).collect();
        let describe = |&(offset, id): &(u32, FunctionId)| {
            let procedure = Procedure {
                name: if id == MAIN { "top level" } else { &program.functions[id].name }.to_owned(),
                starts_threads: program.functions[id].linkage == Linkage::Callback,
                callees: starts(&reached[id].by_calls),
                tail_callees: starts(&reached[id].by_tail_calls),
            };
            (offset, procedure)
        };
        Notes { procedures: positions.functions.iter().map(describe).collect(), positions }
    }

    pub(super) fn span(&self, offset: u32) -> Option<Span> {
        let spans = &self.positions.spans;
        spans.binary_search_by_key(&offset, |entry| entry.0).ok().map(|index| spans[index].1)
    }
}
