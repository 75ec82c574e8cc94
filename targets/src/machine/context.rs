//! What each function has settled with the others: where it takes its arguments, and which
//! registers it may overwrite.

use cranelift_entity::SecondaryMap;
use vlispc_backend::analysis::calls::CallGraph;
use vlispc_backend::analysis::results::wanted_results;
use vlispc_backend::lower::invariant_parameters;
use vlispc_backend::optimize::OptLevel;
use vlispc_backend::ssa::{Call, Callee, Function, FunctionId, Linkage, Program, Value};

use super::code::Code;
use super::{Class, Isa, RegSet};
use crate::assembly::Statics;

pub(crate) struct Context<'a, M> {
    pub isa: &'a M,
    pub(super) level: OptLevel,
    pub(super) statics: &'a Statics,
    /// The registers that each finished function may overwrite.
    pub(super) clobbers: SecondaryMap<FunctionId, Option<RegSet>>,
    /// The registers that a call through a procedure value may overwrite.
    pub(super) indirect_clobbers: RegSet,
    /// Whether a function must leave its result in a register.
    pub(super) has_result: SecondaryMap<FunctionId, bool>,
    /// Where each function takes its arguments, once that is settled.
    parameters: SecondaryMap<FunctionId, Option<Vec<u8>>>,
    /// The registers of the parameters that a recursion hands on unchanged.
    pub(super) pinned: SecondaryMap<FunctionId, RegSet>,
}

impl<'a, M: Isa> Context<'a, M> {
    pub(super) fn new(
        isa: &'a M,
        program: &Program,
        graph: &CallGraph,
        statics: &'a Statics,
        level: OptLevel,
    ) -> Self {
        let convention = isa.convention();
        let mut parameters = SecondaryMap::new();
        for (id, function) in &program.functions {
            parameters[id] = match function.linkage {
                Linkage::Internal => graph.escapes(id).then(|| convention.arguments.to_vec()),
                Linkage::Callback | Linkage::Exported => Some(convention.c.arguments.to_vec()),
            };
        }
        Context {
            isa,
            level,
            statics,
            clobbers: SecondaryMap::new(),
            indirect_clobbers: convention.allocatable,
            has_result: match level {
                OptLevel::None => SecondaryMap::with_default(true),
                _ => wanted_results(program, graph),
            },
            parameters,
            pinned: SecondaryMap::new(),
        }
    }

    pub fn clobbers(&self, call: &Call) -> RegSet {
        let convention = self.isa.convention();
        let everything = convention.allocatable;
        convention.overwritten_by_call
            | match (call.callee, call.function()) {
                (_, Some(id)) => self.clobbers[id].unwrap_or(everything - self.pinned[id]),
                (Callee::Procedure(_), None) => self.indirect_clobbers,
                _ => everything - convention.c.preserved,
            }
    }

    /// Notes what a finished function may overwrite. Its calls of itself add nothing to that.
    pub(super) fn settle_clobbers(&mut self, function: &Function, code: &Code<M::Inst>) {
        let lines = code.order.iter().flat_map(|&id| code.blocks[id].all_lines());
        let others = function.calls().filter(|call| call.function() != Some(code.id));
        let sets = lines.map(|line| line.effects.writes).chain(others.map(|c| self.clobbers(c)));
        let convention = self.isa.convention();
        let written = sets.fold(RegSet::EMPTY, |all, set| all | set);
        self.clobbers[code.id] = Some(written & convention.allocatable);
    }

    pub fn parameters(&self, id: FunctionId) -> Option<&[u8]> {
        self.parameters[id].as_deref()
    }

    /// Where a call puts its arguments.
    pub(super) fn arguments(&self, call: &Call) -> &[u8] {
        let convention = self.isa.convention();
        match call.callee {
            Callee::Procedure(_) => {
                call.function().and_then(|id| self.parameters(id)).unwrap_or(convention.arguments)
            }
            Callee::Runtime(_) | Callee::External(_) => convention.c.arguments,
        }
    }

    /// The registers that neither the function's own arguments nor its other callees need.
    fn spare_registers(&self, id: FunctionId, function: &Function) -> RegSet {
        let convention = self.isa.convention();
        let own = convention.arguments.iter().copied().chain([convention.result]).collect();
        let others = function.calls().filter(|call| call.function() != Some(id));
        others.fold(convention.allocatable - own, |spare, call| match call.callee {
            // The procedure value needs a register that no argument has, and there may be few.
            Callee::Procedure(_) if call.function().is_none() => RegSet::EMPTY,
            _ => spare - self.clobbers(call) - self.arguments(call).iter().copied().collect(),
        })
    }

    /// The positions of the parameters that are to keep one register throughout a recursion.
    pub(super) fn choose_pinned(&self, id: FunctionId, function: &Function) -> Vec<usize> {
        let convention = self.isa.convention();
        let is_free =
            self.parameters[id].is_none() && function.params().len() <= convention.arguments.len();
        if !is_free || self.level == OptLevel::None {
            return Vec::new();
        }
        let mut positions = invariant_parameters(function, id);
        positions.truncate(
            self.spare_registers(id, function).len().min(convention.allocatable.len() / 4),
        );
        positions
    }

    /// A function that no finished code calls takes each argument in a register of the class that
    /// it wants. Those that it calls, if they have not chosen yet, lose the choice.
    pub(super) fn settle_parameters(
        &mut self,
        id: FunctionId,
        function: &Function,
        classes: &mut SecondaryMap<Value, Class>,
    ) {
        let convention = self.isa.convention();
        if self.parameters[id].is_none() {
            let mut registers =
                convention.arguments_of(function.params().iter().map(|&param| classes[param]));
            let mut spare: Vec<u8> = self.spare_registers(id, function).iter().collect();
            for &position in &function.pinned {
                let class = &mut classes[function.params()[position]];
                let suited = spare.iter().position(|&number| convention.class_of(number) == *class);
                registers[position] = spare.remove(suited.unwrap_or(0));
                *class = convention.class_of(registers[position]);
            }
            self.pinned[id] = function.pinned.iter().map(|&position| registers[position]).collect();
            self.parameters[id] = Some(registers);
        }
        for callee in function.calls().filter_map(Call::function) {
            self.parameters[callee].get_or_insert_with(|| convention.arguments.to_vec());
        }
    }
}
