//! Which procedures a call of a procedure value may reach.
//!
//! Each procedure whose address is taken is followed through values, globals, calls and results,
//! whatever their order. All memory counts as one place, and so do the corresponding arguments of
//! all indirect calls with one number of them.

use cranelift_entity::SecondaryMap;
use rustc_hash::{FxHashMap, FxHashSet};
use vlispc_backend::ssa::{
    Call, Callee, Cell, Exit, FunctionId, Linkage, Op, Operand, Program, Runtime, Symbol, Value,
};

/// What one function's indirect calls may reach.
#[derive(Clone, Default)]
pub(super) struct Reached {
    pub by_calls: Vec<FunctionId>,
    pub by_tail_calls: Vec<FunctionId>,
}

/// Where a word can be.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Place {
    Address(FunctionId),
    Value(FunctionId, Value),
    /// With its function, unless it is a global.
    Cell(Cell, Option<FunctionId>),
    Memory,
    Result(FunctionId),
    IndirectArgument {
        arity: usize,
        index: usize,
    },
    IndirectResult {
        arity: usize,
    },
    /// Given to the runtime, for a new thread.
    Thread,
    Called {
        by: FunctionId,
        arity: usize,
        is_tail: bool,
    },
}

struct Flows<'a> {
    program: &'a Program,
    onward: FxHashMap<Place, Vec<Place>>,
}

pub(super) fn indirect_callees(program: &Program) -> SecondaryMap<FunctionId, Reached> {
    let mut flows = Flows { program, onward: FxHashMap::default() };
    program.functions.keys().for_each(|id| flows.function(id));
    let is_taken = |&id: &FunctionId| flows.onward.contains_key(&Place::Address(id));
    let taken: Vec<_> = program.functions.keys().filter(is_taken).collect();
    taken.iter().for_each(|&id| flows.admit_indirect_calls(id));

    let mut reached = SecondaryMap::<_, Reached>::new();
    for id in taken {
        for place in flows.places_of(id) {
            if let Place::Called { by, arity, is_tail } = place
                && arity == program.functions[id].params().len()
            {
                let Reached { by_calls, by_tail_calls } = &mut reached[by];
                if is_tail { by_tail_calls } else { by_calls }.push(id);
            }
        }
    }
    reached
}

impl Flows<'_> {
    fn add(&mut self, from: Place, to: Place) {
        self.onward.entry(from).or_default().push(to);
    }

    fn pass(&mut self, within: FunctionId, operand: Operand, to: Place) {
        match operand {
            Operand::Value(value) => self.add(Place::Value(within, value), to),
            Operand::Symbol(Symbol::Function(id)) => self.add(Place::Address(id), to),
            _ => {}
        }
    }

    fn function(&mut self, id: FunctionId) {
        let function = &self.program.functions[id];
        if function.linkage == Linkage::Callback {
            function
                .params()
                .iter()
                .for_each(|&param| self.add(Place::Thread, Place::Value(id, param)));
        }
        for block in function.blocks.values() {
            for inst in &block.insts {
                self.operation(id, &inst.op, inst.result.map(|value| Place::Value(id, value)));
            }
            for edge in &block.edges {
                for (&argument, &param) in
                    edge.arguments.iter().zip(&function.blocks[edge.to].params)
                {
                    self.pass(id, argument, Place::Value(id, param));
                }
            }
            match &block.exit {
                Exit::Return(result) => self.pass(id, *result, Place::Result(id)),
                Exit::TailCall(call) => self.call(id, call, Some(Place::Result(id)), true),
                _ => {}
            }
        }
    }

    fn operation(&mut self, id: FunctionId, op: &Op, result: Option<Place>) {
        let place =
            |&cell: &Cell| Place::Cell(cell, (!matches!(cell, Cell::Global(_))).then_some(id));
        match (op, result) {
            (Op::Call(call), _) => self.call(id, call, result, false),
            (Op::Store(_, value), _) => self.pass(id, *value, Place::Memory),
            (Op::Set(cell, value), _) => self.pass(id, *value, place(cell)),
            (Op::Load(_), Some(result)) => self.add(Place::Memory, result),
            (Op::Get(cell), Some(result)) => self.add(place(cell), result),
            (Op::Compare(_), _) | (_, None) => {}
            (_, Some(result)) => {
                op.operands().iter().for_each(|&&from| self.pass(id, from, result))
            }
        }
    }

    fn call(&mut self, by: FunctionId, call: &Call, result: Option<Place>, is_tail: bool) {
        let arity = call.arguments.len();
        for (index, &argument) in call.arguments.iter().enumerate() {
            let to = match (call.function(), call.callee) {
                (Some(id), _) => match self.program.functions[id].params().get(index) {
                    Some(&param) => Place::Value(id, param),
                    None => continue,
                },
                (_, Callee::Procedure(_)) => Place::IndirectArgument { arity, index },
                (_, Callee::Runtime(Runtime::CreateThread)) => Place::Thread,
                (_, Callee::Runtime(Runtime::MakeVector | Runtime::CheckedMakeVector)) => {
                    Place::Memory
                }
                // No other function of C has a parameter whose type is a procedure's.
                _ => continue,
            };
            self.pass(by, argument, to);
        }
        let from = match (call.function(), call.callee) {
            (Some(id), _) => Place::Result(id),
            (_, Callee::Procedure(callee)) => {
                self.pass(by, callee, Place::Called { by, arity, is_tail });
                Place::IndirectResult { arity }
            }
            _ => return,
        };
        result.into_iter().for_each(|result| self.add(from, result));
    }

    fn admit_indirect_calls(&mut self, id: FunctionId) {
        let params = self.program.functions[id].params();
        let arity = params.len();
        for (index, &param) in params.iter().enumerate() {
            self.add(Place::IndirectArgument { arity, index }, Place::Value(id, param));
        }
        self.add(Place::Result(id), Place::IndirectResult { arity });
    }

    fn places_of(&self, id: FunctionId) -> FxHashSet<Place> {
        let (mut seen, mut pending) = (FxHashSet::default(), vec![Place::Address(id)]);
        while let Some(place) = pending.pop() {
            let onward = self.onward.get(&place).into_iter().flatten();
            pending.extend(onward.filter(|&&to| seen.insert(to)));
        }
        seen
    }
}
