//! Walking and editing functions.

use cranelift_entity::{EntityRef, PrimaryMap, SecondaryMap};
use smallvec::{SmallVec, smallvec};
use vlispc_frontend::scopes::Scopes;
use vlispc_frontend::source::Span;

use super::{
    BinaryOp, Block, BlockId, Call, Callee, ENTRY, Edge, Exit, Function, Inst, Linkage, Op,
    Operand, Value,
};
use crate::analysis::cfg::reverse_postorder;

/// Defines the shared and the mutable walk over operands from one text.
macro_rules! operand_walks {
    ($walk:ident, $($mutable:tt)?) => {
        impl Call {
            pub fn $walk(&$($mutable)? self) -> SmallVec<[&$($mutable)? Operand; 4]> {
                let mut all: SmallVec<_> = (&$($mutable)? self.arguments).into_iter().collect();
                if let Callee::Procedure(callee) = &$($mutable)? self.callee {
                    all.push(callee);
                }
                all
            }
        }

        impl Op {
            pub fn $walk(&$($mutable)? self) -> SmallVec<[&$($mutable)? Operand; 4]> {
                let (access, mut all) = match self {
                    Op::Copy(a) | Op::Set(_, a) => return smallvec![a],
                    Op::Binary(_, a, b) => return smallvec![a, b],
                    Op::Compare(super::Test { left, right, .. }) => return smallvec![left, right],
                    Op::Get(_) => return smallvec![],
                    Op::Call(call) => return call.$walk(),
                    Op::Load(access) => (access, smallvec![]),
                    Op::Store(access, value) => (access, smallvec![value]),
                };
                all.push(&$($mutable)? access.base);
                if let Some(index) = &$($mutable)? access.index {
                    all.push(&$($mutable)? index.value);
                }
                all
            }
        }

        impl Exit {
            pub fn $walk(&$($mutable)? self) -> SmallVec<[&$($mutable)? Operand; 4]> {
                match self {
                    Exit::Jump | Exit::Unreachable => smallvec![],
                    Exit::Branch(super::Test { left, right, .. }) => smallvec![left, right],
                    Exit::Switch { key: a, .. } | Exit::Table { target: a, .. } | Exit::Return(a) => {
                        smallvec![a]
                    }
                    Exit::TailCall(call) => call.$walk(),
                }
            }
        }

        impl Block {
            /// The operands of the instructions, the exit and the edges.
            pub fn $walk(&$($mutable)? self) -> impl Iterator<Item = &$($mutable)? Operand> {
                let insts = (&$($mutable)? self.insts).into_iter().flat_map(|inst| inst.op.$walk());
                let edges = (&$($mutable)? self.edges).into_iter();
                insts.chain(self.exit.$walk()).chain(edges.flat_map(|edge| &$($mutable)? edge.arguments))
            }
        }
    };
}

operand_walks!(operands,);
operand_walks!(operands_mut, mut);

impl Op {
    /// The values that it reads.
    pub fn uses(&self) -> impl Iterator<Item = Value> {
        self.operands().into_iter().filter_map(|operand| operand.value())
    }
}

impl Block {
    /// The values that the exit and the edges read.
    pub fn exit_uses(&self) -> impl Iterator<Item = Value> {
        let arguments = self.edges.iter().flat_map(|edge| &edge.arguments);
        self.exit.operands().into_iter().chain(arguments).filter_map(|operand| operand.value())
    }

    pub fn definitions(&self) -> impl Iterator<Item = Value> {
        self.params.iter().copied().chain(self.insts.iter().filter_map(|inst| inst.result))
    }

    pub(crate) fn definitions_mut(&mut self) -> impl Iterator<Item = &mut Value> {
        self.params.iter_mut().chain(self.insts.iter_mut().filter_map(|inst| inst.result.as_mut()))
    }

    /// Its calls, a tail call included.
    pub fn calls(&self) -> impl Iterator<Item = &Call> {
        let calls = self.insts.iter().filter_map(|inst| match &inst.op {
            Op::Call(call) => Some(call),
            _ => None,
        });
        calls.chain(if let Exit::TailCall(call) = &self.exit { Some(call) } else { None })
    }

    pub(crate) fn calls_mut(&mut self) -> impl Iterator<Item = &mut Call> {
        let calls = self.insts.iter_mut().filter_map(|inst| match &mut inst.op {
            Op::Call(call) => Some(call),
            _ => None,
        });
        calls.chain(if let Exit::TailCall(call) = &mut self.exit { Some(call) } else { None })
    }

    /// The test that holds on an edge of a branch.
    pub(crate) fn test_on(&self, edge: usize) -> Option<super::Test> {
        let Exit::Branch(test) = self.exit else { return None };
        Some(if edge == 0 { test } else { test.negated() })
    }

    /// Instructions and the exit.
    fn size(&self) -> usize {
        self.insts.len() + self.edges.len().max(1)
    }

    /// Replaces the exit.
    pub(crate) fn end(&mut self, exit: Exit, edges: Vec<Edge>) {
        self.exit = exit;
        self.edges = edges;
    }

    pub(crate) fn jump(&mut self, to: BlockId, arguments: Vec<Operand>) {
        self.end(Exit::Jump, vec![Edge { to, arguments }]);
    }

    /// Replaces the exit by a jump along one of its edges.
    pub(crate) fn keep_edge(&mut self, index: usize) {
        let edge = self.edges.swap_remove(index);
        self.end(Exit::Jump, vec![edge]);
    }
}

impl super::Program {
    pub(crate) fn size(&self) -> usize {
        self.functions.values().map(Function::size).sum()
    }
}

impl Function {
    /// A function whose entry block is empty.
    pub(crate) fn new(name: String, span: Span, linkage: Linkage, arity: usize) -> Function {
        let mut function = Function { name, span, linkage, ..Function::default() };
        let params = (0..arity).map(|_| function.new_value()).collect();
        function.blocks.push(Block { params, span, ..Block::default() });
        function
    }

    pub fn params(&self) -> &[Value] {
        &self.blocks[ENTRY].params
    }

    /// One more than the highest value's number.
    pub fn value_count(&self) -> usize {
        self.value_count as usize
    }

    /// Instructions and exits.
    pub(crate) fn size(&self) -> usize {
        self.blocks.values().map(Block::size).sum()
    }

    pub(crate) fn size_of(&self, blocks: &[BlockId]) -> usize {
        blocks.iter().map(|&id| self.blocks[id].size()).sum()
    }

    pub fn calls(&self) -> impl Iterator<Item = &Call> {
        self.blocks.values().flat_map(Block::calls)
    }

    pub fn use_counts(&self) -> SecondaryMap<Value, u32> {
        let mut counts = SecondaryMap::with_capacity(self.value_count());
        for value in self.blocks.values().flat_map(Block::operands).filter_map(|o| o.value()) {
            counts[value] += 1;
        }
        counts
    }

    /// The block that defines each value.
    pub(crate) fn homes(&self) -> SecondaryMap<Value, BlockId> {
        let mut homes = SecondaryMap::with_default(ENTRY);
        for (id, block) in &self.blocks {
            block.definitions().for_each(|value| homes[value] = id);
        }
        homes
    }

    /// The operator and operands of each value that a binary operation computes.
    pub(crate) fn arithmetic(&self) -> SecondaryMap<Value, Option<(BinaryOp, Operand, Operand)>> {
        let mut definitions = SecondaryMap::new();
        for inst in self.blocks.values().flat_map(|block| &block.insts) {
            if let (Some(result), &Op::Binary(op, a, b)) = (inst.result, &inst.op) {
                definitions[result] = Some((op, a, b));
            }
        }
        definitions
    }

    pub(crate) fn new_value(&mut self) -> Value {
        self.value_count += 1;
        Value(self.value_count - 1)
    }

    pub(crate) fn new_block(&mut self, span: Span) -> BlockId {
        self.blocks.push(Block { span, ..Block::default() })
    }

    pub(crate) fn new_param(&mut self, block: BlockId) -> Value {
        let param = self.new_value();
        self.blocks[block].params.push(param);
        param
    }

    /// Appends an instruction to a block and returns its result.
    pub(crate) fn append(&mut self, block: BlockId, op: Op, span: Span) -> Operand {
        let result = self.new_value();
        self.blocks[block].insts.push(Inst { result: Some(result), op, span });
        result.into()
    }

    /// Puts an empty block on an edge.
    pub(crate) fn split_edge(&mut self, from: BlockId, index: usize) -> BlockId {
        let middle = self.new_block(self.blocks[from].span);
        let edge = std::mem::replace(&mut self.blocks[from].edges[index], Edge::new(middle));
        self.blocks[middle].end(Exit::Jump, vec![edge]);
        middle
    }

    /// Gives every edge out of a block with several a block of its own to lead to, unless it
    /// already has one. Code for an edge then has a place.
    pub(crate) fn split_critical_edges(&mut self) {
        let mut arrivals = SecondaryMap::<BlockId, u32>::new();
        for edge in self.blocks.values().flat_map(|block| &block.edges) {
            arrivals[edge.to] += 1;
        }
        for from in self.blocks.keys().collect::<Vec<_>>() {
            if self.blocks[from].exit == Exit::Jump {
                continue;
            }
            for index in 0..self.blocks[from].edges.len() {
                let edge = &self.blocks[from].edges[index];
                if arrivals[edge.to] > 1 || !edge.arguments.is_empty() {
                    self.split_edge(from, index);
                }
            }
        }
    }

    /// Copies in the blocks of another function, with fresh values, for `call` if they are to
    /// replace one. Returns its entry.
    pub(crate) fn absorb(
        &mut self,
        other: &Function,
        call: Option<Span>,
        scopes: &mut Scopes,
    ) -> BlockId {
        let (first_block, first_value) = (self.blocks.len(), self.value_count);
        for block in other.blocks.values() {
            let mut block = block.clone();
            block.definitions_mut().for_each(|value| value.0 += first_value);
            for operand in block.operands_mut() {
                if let Operand::Value(value) = operand {
                    value.0 += first_value;
                }
            }
            for edge in &mut block.edges {
                edge.to = BlockId::new(first_block + edge.to.index());
            }
            self.blocks.push(block);
        }
        self.value_count += other.value_count;
        let mut variables = other.variables.clone();
        variables.replace(|value| Some(Value(value.0 + first_value).into()));
        self.adopt(BlockId::new(first_block), variables, call, scopes);
        BlockId::new(first_block)
    }

    /// Moves the code of the entry to a new block, which edges may lead to, and returns it.
    pub(crate) fn open_entry(&mut self) -> BlockId {
        let body = std::mem::take(&mut self.blocks[ENTRY]);
        let arguments: Vec<_> = body.params.iter().map(|_| self.new_param(ENTRY).into()).collect();
        self.variables.open_entry(&body.params, &arguments);
        let body = self.blocks.push(body);
        self.blocks[ENTRY].span = self.span;
        self.blocks[ENTRY].jump(body, arguments);
        body
    }

    /// Drops the blocks that control cannot reach, and numbers the rest in reverse postorder.
    pub(crate) fn sort_blocks(&mut self) {
        let order = reverse_postorder(self.blocks.len(), |id| self.successors(id));
        if !order.iter().copied().eq(self.blocks.keys()) {
            self.reorder_blocks(&order);
        }
    }

    pub(crate) fn successors(&self, block: BlockId) -> impl DoubleEndedIterator<Item = BlockId> {
        self.blocks[block].edges.iter().map(|edge| edge.to)
    }

    /// Keeps the listed blocks, and numbers them in that order.
    pub(crate) fn reorder_blocks(&mut self, order: &[BlockId]) {
        let mut renamed = SecondaryMap::with_default(ENTRY);
        let mut blocks = PrimaryMap::with_capacity(order.len());
        for &id in order {
            renamed[id] = blocks.push(std::mem::take(&mut self.blocks[id]));
        }
        for edge in blocks.values_mut().flat_map(|block: &mut Block| &mut block.edges) {
            edge.to = renamed[edge.to];
        }
        self.blocks = blocks;
    }

    /// Numbers the values without gaps, in order of definition.
    pub(crate) fn renumber_values(&mut self) {
        let mut renamed = vec![None; self.value_count()];
        self.value_count = 0;
        for value in self.blocks.values_mut().flat_map(Block::definitions_mut) {
            renamed[value.index()] = Some(Value(self.value_count).into());
            *value = Value(self.value_count);
            self.value_count += 1;
        }
        self.replace_uses(|value| renamed[value.index()].unwrap_or(Value(0).into()));
        self.variables.replace(|value| renamed[value.index()]);
    }

    /// Drops the other parameters, with their arguments. The entry keeps all of its own.
    pub(crate) fn retain_params(&mut self, keep: impl Fn(Value) -> bool) {
        let mut kept = SecondaryMap::<BlockId, Vec<bool>>::new();
        for (id, block) in self.blocks.iter_mut().skip(1) {
            if !block.params.iter().all(|&param| keep(param)) {
                kept[id] = block.params.iter().map(|&param| keep(param)).collect();
                block.params.retain(|&param| keep(param));
            }
        }
        for edge in self.blocks.values_mut().flat_map(|block| &mut block.edges) {
            let mut kept = kept[edge.to].iter();
            edge.arguments.retain(|_| kept.next().is_none_or(|&kept| kept));
        }
    }

    pub(crate) fn replace_uses(&mut self, mut replacement: impl FnMut(Value) -> Operand) {
        for operand in self.blocks.values_mut().flat_map(Block::operands_mut) {
            if let Operand::Value(value) = *operand {
                *operand = replacement(value);
            }
        }
    }
}
