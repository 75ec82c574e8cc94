//! Divides memory into regions that cannot overlap, by Steensgaard's unification of what each value
//! may point into.
//!
//! An access outside its vector is a fault, so an address belongs with the vector that it was made
//! from. This reads the code as it was lifted: a vector is the left operand of an addition, and any
//! other arithmetic, which includes the casts, mixes its operands with [`Region::OPEN`].

use cranelift_entity::{EntityRef, SecondaryMap};

use crate::analysis::calls::CallGraph;
use crate::ssa::{
    BinaryOp, Call, Callee, Cell, Exit, Function, FunctionId, Linkage, Op, Operand, Program,
    Region, Runtime, Symbol, Width,
};

const OPEN: usize = 0;

/// Sets of vectors. The nodes are `OPEN`, the globals, the strings, and then for each function its
/// result and its values.
struct Classes {
    parents: Vec<usize>,
    /// The class of what is stored in a class's vectors.
    contents: Vec<Option<usize>>,
    first_string: usize,
    results: SecondaryMap<FunctionId, usize>,
}

pub(super) fn run(program: &mut Program) {
    let mut classes = Classes::new(program);
    let graph = CallGraph::of(program);
    for (id, function) in &program.functions {
        if function.linkage != Linkage::Internal || graph.escapes(id) {
            classes.unify(classes.results[id], OPEN);
            function.params().iter().for_each(|&param| classes.flow(id, param.into(), OPEN));
        }
        classes.function(program, id, function);
    }
    let mut regions = vec![None; classes.parents.len()];
    let mut count = 0;
    regions[OPEN] = Some(Region::OPEN);
    for (id, function) in &mut program.functions {
        for inst in function.blocks.values_mut().flat_map(|block| &mut block.insts) {
            if let Op::Load(access) | Op::Store(access, _) = &mut inst.op {
                let class = classes.find(classes.node(id, access.base).unwrap_or(OPEN));
                access.region = *regions[class].get_or_insert_with(|| {
                    count += 1;
                    Region::numbered(count)
                });
            }
        }
    }
}

impl Classes {
    fn new(program: &Program) -> Classes {
        let first_string = 1 + program.globals.len();
        let mut count = first_string + program.strings.len();
        let mut results = SecondaryMap::new();
        for (id, function) in &program.functions {
            results[id] = count;
            count += 1 + function.value_count();
        }
        let mut contents = vec![None; count];
        contents[OPEN] = Some(OPEN);
        Classes { parents: (0..count).collect(), contents, first_string, results }
    }

    /// `None` for the zero word, which has every type and points nowhere.
    fn node(&self, id: FunctionId, operand: Operand) -> Option<usize> {
        match operand {
            Operand::Value(value) => Some(self.results[id] + 1 + value.index()),
            Operand::Symbol(Symbol::String(string)) => Some(self.first_string + string.index()),
            Operand::ZERO => None,
            _ => Some(OPEN),
        }
    }

    fn find(&mut self, mut node: usize) -> usize {
        while self.parents[node] != node {
            self.parents[node] = self.parents[self.parents[node]];
            node = self.parents[node];
        }
        node
    }

    /// The lower node stands for both, so `OPEN` always stands for its class.
    fn unify(&mut self, a: usize, b: usize) {
        let mut pending = Some((a, b));
        while let Some((a, b)) = pending.take() {
            let (a, b) = (self.find(a), self.find(b));
            let (kept, gone) = (a.min(b), a.max(b));
            if kept != gone {
                self.parents[gone] = kept;
                pending = self.contents[kept].zip(self.contents[gone]);
                self.contents[kept] = self.contents[kept].or(self.contents[gone]);
            }
        }
    }

    fn flow(&mut self, id: FunctionId, operand: Operand, to: usize) {
        self.node(id, operand).into_iter().for_each(|from| self.unify(from, to));
    }

    fn contents(&mut self, id: FunctionId, vector: Operand) -> usize {
        let class = self.find(self.node(id, vector).unwrap_or(OPEN));
        self.contents[class].unwrap_or_else(|| {
            let fresh = self.parents.len();
            self.parents.push(fresh);
            self.contents.push(None);
            *self.contents[class].insert(fresh)
        })
    }

    fn function(&mut self, program: &Program, id: FunctionId, function: &Function) {
        for block in function.blocks.values() {
            for inst in &block.insts {
                let source = self.op(program, id, &inst.op, inst.result.map(Operand::from));
                inst.result.into_iter().for_each(|result| self.flow(id, result.into(), source));
            }
            for edge in &block.edges {
                for (&argument, &param) in
                    edge.arguments.iter().zip(&function.blocks[edge.to].params)
                {
                    self.flow(id, argument, self.node(id, param.into()).unwrap_or(OPEN));
                }
            }
            match &block.exit {
                Exit::Return(value) => self.flow(id, *value, self.results[id]),
                Exit::TailCall(call) => {
                    let result = self.call(program, id, call);
                    self.unify(result, self.results[id]);
                }
                _ => {}
            }
        }
    }

    /// Returns the class of the result.
    fn op(&mut self, program: &Program, id: FunctionId, op: &Op, result: Option<Operand>) -> usize {
        let (node, stored) = match *op {
            Op::Binary(BinaryOp::Add, from, _) | Op::Copy(from) => {
                (self.node(id, from).unwrap_or(OPEN), None)
            }
            Op::Binary(BinaryOp::Sub, ..) | Op::Compare(_) => (OPEN, None),
            Op::Binary(_, a, _) => (OPEN, Some(a)),
            Op::Get(Cell::Global(global)) => (1 + global.index(), None),
            Op::Set(Cell::Global(global), value) => (1 + global.index(), Some(value)),
            Op::Get(_) | Op::Set(..) => unreachable!("only lowering makes other cells"),
            Op::Load(access) | Op::Store(access, _) => {
                let contents = self.contents(id, access.base);
                if access.width != Width::Word {
                    self.unify(contents, OPEN);
                }
                (contents, if let Op::Store(_, value) = *op { Some(value) } else { None })
            }
            Op::Call(ref call) => match (call.callee, result) {
                (
                    Callee::Runtime(Runtime::MakeVector | Runtime::CheckedMakeVector),
                    Some(vector),
                ) => {
                    let contents = self.contents(id, vector);
                    self.flow(id, call.arguments[1], contents);
                    (self.node(id, vector).unwrap_or(OPEN), None)
                }
                _ => (self.call(program, id, call), None),
            },
        };
        stored.into_iter().for_each(|value| self.flow(id, value, node));
        node
    }

    fn call(&mut self, program: &Program, id: FunctionId, call: &Call) -> usize {
        match (call.callee, call.function()) {
            (_, Some(callee)) => {
                for (&argument, &param) in
                    call.arguments.iter().zip(program.functions[callee].params())
                {
                    self.flow(id, argument, self.node(callee, param.into()).unwrap_or(OPEN));
                }
                return self.results[callee];
            }
            (Callee::Runtime(Runtime::ReadImage | Runtime::WriteImage), _) => {
                let contents = self.contents(id, call.arguments[0]);
                self.unify(contents, OPEN);
            }
            // The rest of the runtime keeps no vector that it is given.
            (Callee::Runtime(_), _) => {}
            _ => call.arguments.iter().for_each(|&argument| self.flow(id, argument, OPEN)),
        }
        OPEN
    }
}
