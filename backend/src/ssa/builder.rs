//! Appends code to a function, one block at a time.

use vlispc_frontend::source::Span;

use super::{
    BinaryOp, BlockId, Call, Callee, ENTRY, Edge, Exit, Function, Inst, Op, Operand, Runtime, Test,
};

pub(crate) struct Builder {
    pub function: Function,
    /// Where the next instruction goes.
    pub block: BlockId,
    /// The source of the next instruction.
    pub span: Span,
}

impl Default for Builder {
    fn default() -> Builder {
        Builder::new(Function::default())
    }
}

impl Builder {
    pub fn new(function: Function) -> Builder {
        Builder { span: function.span, function, block: ENTRY }
    }

    /// Replaces every instruction of `function` by what `rewrite` appends, which must stay in the
    /// block. Uses of the old result get the operand that `rewrite` returns. With `None`, the
    /// instruction stays.
    pub fn rewrite(
        function: &mut Function,
        mut rewrite: impl FnMut(&mut Builder, &mut Op) -> Option<Operand>,
    ) {
        let mut code = Builder::new(std::mem::take(function));
        for id in code.function.blocks.keys().collect::<Vec<_>>() {
            code.block = id;
            for mut inst in std::mem::take(&mut code.function.blocks[id].insts) {
                code.span = inst.span;
                if let Some(result) = rewrite(&mut code, &mut inst.op) {
                    inst.op = Op::Copy(result);
                }
                code.push(inst);
            }
        }
        *function = code.function;
    }

    /// Lets `rewrite` change the exit and the edges of each block, and append code before them.
    pub fn rewrite_exits(
        function: &mut Function,
        mut rewrite: impl FnMut(&mut Builder, &mut Exit, &mut [Edge]),
    ) {
        let mut code = Builder::new(std::mem::take(function));
        for id in code.function.blocks.keys().collect::<Vec<_>>() {
            let block = &mut code.function.blocks[id];
            let (mut exit, mut edges) =
                (std::mem::take(&mut block.exit), std::mem::take(&mut block.edges));
            (code.block, code.span) = (id, block.span);
            rewrite(&mut code, &mut exit, &mut edges);
            code.function.blocks[id].end(exit, edges);
        }
        *function = code.function;
    }

    pub fn params(&self) -> Vec<Operand> {
        self.function.params().iter().map(|&param| param.into()).collect()
    }

    pub fn new_block(&mut self) -> BlockId {
        self.function.new_block(self.span)
    }

    pub fn push(&mut self, inst: Inst) {
        self.function.blocks[self.block].insts.push(inst);
    }

    pub fn compute(&mut self, op: Op) -> Operand {
        self.function.append(self.block, op, self.span)
    }

    /// Appends an instruction without a result, and returns the unspecified value.
    pub fn perform(&mut self, op: Op) -> Operand {
        self.push(Inst { result: None, op, span: self.span });
        Operand::ZERO
    }

    pub fn binary(
        &mut self,
        op: BinaryOp,
        a: impl Into<Operand>,
        b: impl Into<Operand>,
    ) -> Operand {
        let (a, b) = (a.into(), b.into());
        match a.constant().zip(b.constant()).and_then(|(a, b)| op.apply(a, b)) {
            Some(result) => result.into(),
            None => self.compute(Op::Binary(op, a, b)),
        }
    }

    /// After a function that does not return, further code goes to a block that nothing reaches.
    pub fn runtime(&mut self, function: Runtime, arguments: &[Operand]) -> Operand {
        let call = Call { callee: Callee::Runtime(function), arguments: arguments.to_vec() };
        let result = self.compute(Op::Call(call));
        if !function.returns() {
            self.end(Exit::Unreachable, &[]);
            self.block = self.new_block();
        }
        result
    }

    pub fn end(&mut self, exit: Exit, targets: &[BlockId]) {
        let block = &mut self.function.blocks[self.block];
        block.end(exit, targets.iter().copied().map(Edge::new).collect());
        block.span = self.span;
    }

    /// The result of `yes` if the test holds, else that of `no`.
    pub fn choose(
        &mut self,
        test: Test,
        yes: impl FnOnce(&mut Builder) -> Operand,
        no: impl FnOnce(&mut Builder) -> Operand,
    ) -> Operand {
        let [if_so, if_not, join] = [(); 3].map(|()| self.new_block());
        self.end(Exit::Branch(test), &[if_so, if_not]);
        self.arm(if_so, yes, join);
        self.arm(if_not, no, join);
        self.block = join;
        self.function.new_param(join).into()
    }

    fn arm(&mut self, start: BlockId, code: impl FnOnce(&mut Builder) -> Operand, join: BlockId) {
        self.block = start;
        let result = code(self);
        self.function.blocks[self.block].jump(join, vec![result]);
    }
}
