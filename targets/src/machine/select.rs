//! Instruction selection: lowered SSA in, machine instructions on virtual registers out.
//!
//! Calls, returns, edges and cells are done here for all CPUs; the [`Isa`] does the rest. Each block
//! is read backwards, so that an instruction can absorb the ones that compute its operands.

use cranelift_entity::{EntityRef, PrimaryMap, SecondaryMap};
use smallvec::{SmallVec, smallvec};
use vlispc_backend::analysis::frequency::Frequencies;
use vlispc_backend::ssa::{
    self, Access, BlockId, Call, Callee, Cell, ENTRY, Function, FunctionId, Linkage, Op, Operand,
    Value,
};
use vlispc_frontend::source::Span;

use super::code::Exit;
use super::{
    Aliasing, Class, Context, Convention, Destination, Emitter, Instruction, Isa, Label, Literal,
    Place, Reg, RegSet, Role,
};

/// What the register allocator takes for one instruction.
pub(super) struct Step<I> {
    pub insts: SmallVec<[I; 1]>,
    /// Values that must be in these registers before it.
    pub inputs: Vec<(Reg, u8)>,
    /// Values that are in these registers after it.
    pub outputs: Vec<(Reg, u8)>,
    /// `Some` for a call, a tail call or a return.
    pub clobbers: Option<RegSet>,
    /// An argument from C to load, at an offset that depends on the size of the frame.
    pub incoming: Option<(Reg, usize)>,
    pub span: Span,
    /// The variable's value that its last instruction computes.
    pub defines: Option<Value>,
}

impl<I: Instruction> Step<I> {
    /// Whether it is a call, or its last instruction writes `result`.
    fn computes(&self, result: Reg) -> bool {
        let mut found = self.clobbers.is_some();
        if let Some(mut last) = self.insts.last().cloned() {
            last.registers(&mut |reg, role| found |= *reg == result && role != Role::Use);
        }
        found
    }
}

pub(super) struct Block<I> {
    pub params: Vec<Reg>,
    /// The last is the exit, and is empty for a plain jump.
    pub steps: Vec<Step<I>>,
    pub exit: Exit,
    pub successors: Vec<BlockId>,
    /// For the parameters of the one successor.
    pub arguments: Vec<Reg>,
    pub frequency: f32,
    pub is_cold: bool,
}

pub(super) struct Selected<I> {
    pub id: FunctionId,
    pub blocks: PrimaryMap<BlockId, Block<I>>,
    pub tables: Vec<Vec<BlockId>>,
    pub virtual_count: u32,
    /// The words of the frame in use so far: arguments for C, variables, then slots.
    pub frame_words: i32,
    pub outgoing_words: i32,
}

pub(crate) struct Selector<'a, M: Isa> {
    context: &'a Context<'a, M>,
    id: FunctionId,
    function: &'a Function,
    classes: SecondaryMap<Value, Class>,
    uses: SecondaryMap<Value, u32>,
    /// Where each instruction that has a result stands.
    definitions: SecondaryMap<Value, Option<(BlockId, usize)>>,
    absorbed: SecondaryMap<Value, bool>,
    /// The values that are variables of the source.
    is_noted: SecondaryMap<Value, bool>,
    block: BlockId,
    position: usize,
    span: Span,
    /// The code so far for the SSA instruction in hand.
    steps: Vec<Step<M::Inst>>,
    virtual_count: u32,
    outgoing_words: i32,
    variable_words: i32,
}

/// How far back a load may stand from the instruction that absorbs it.
const FURTHEST_LOAD: usize = 16;

pub(super) fn run<M: Isa>(
    context: &Context<M>,
    id: FunctionId,
    function: &Function,
    classes: SecondaryMap<Value, Class>,
) -> Selected<M::Inst> {
    let mut definitions = SecondaryMap::new();
    let mut slots = 0;
    for (block, code) in &function.blocks {
        for (position, inst) in code.insts.iter().enumerate() {
            inst.result
                .into_iter()
                .for_each(|result| definitions[result] = Some((block, position)));
            if let Op::Get(Cell::Slot(slot)) | Op::Set(Cell::Slot(slot), _) = inst.op {
                slots = slots.max(slot as i32 + 1);
            }
        }
    }
    let c_calls = function.calls().filter(|call| !matches!(call.callee, Callee::Procedure(_)));
    let most_arguments = c_calls.map(|call| call.arguments.len()).max().unwrap_or(0);
    let mut selector = Selector {
        context,
        id,
        function,
        classes,
        uses: function.use_counts(),
        definitions,
        absorbed: SecondaryMap::new(),
        is_noted: function
            .variables
            .values
            .iter()
            .filter_map(|it| Some((it.1.value()?, true)))
            .collect(),
        block: ENTRY,
        position: 0,
        span: function.span,
        steps: Vec::new(),
        virtual_count: function.value_count() as u32,
        outgoing_words: most_arguments.saturating_sub(context.isa.convention().c.arguments.len())
            as i32,
        variable_words: function
            .variables
            .cells
            .iter()
            .map(|it| it.1 as i32 + 1)
            .max()
            .unwrap_or(0),
    };
    let frequencies = Frequencies::of(function);
    let mut tables = Vec::new();
    let blocks =
        function.blocks.keys().map(|block| selector.block(block, &frequencies, &mut tables));
    let blocks = blocks.collect();
    let frame_words = selector.outgoing_words + selector.variable_words + slots;
    let Selector { virtual_count, outgoing_words, .. } = selector;
    Selected { id, blocks, tables, virtual_count, frame_words, outgoing_words }
}

/// What an [`Isa`] asks of the selector.
impl<'a, M: Isa> Selector<'a, M> {
    pub fn isa(&self) -> &'a M {
        self.context.isa
    }

    /// The class of the register that holds the operand, if it is a value.
    pub fn class(&self, operand: Operand) -> Option<Class> {
        operand.value().map(|value| self.classes[value])
    }

    /// The register that the instruction in hand must define.
    pub fn result(&mut self) -> Reg {
        match self.function.blocks[self.block].insts[self.position].result {
            Some(result) => self.home(result),
            None => self.temporary(Class::General),
        }
    }

    /// The operand in a register of any class.
    pub fn reg(&mut self, operand: Operand) -> Reg {
        match (operand, self.convention().zero) {
            (Operand::Value(value), _) => self.home(value),
            (Operand::ZERO, Some(zero)) => zero,
            _ => self.reg_in(operand, Class::General),
        }
    }

    /// The operand in a register of this class, other than the zero register.
    pub fn reg_in(&mut self, operand: Operand, class: Class) -> Reg {
        match operand.value() {
            Some(value) if self.classes[value] == class => self.home(value),
            _ => {
                let to = self.temporary(class);
                self.assign(to, operand);
                to
            }
        }
    }

    pub fn literal(&self, operand: Operand) -> Option<Literal> {
        match operand {
            Operand::Value(_) => None,
            Operand::Constant(number) => Some(Literal::Number(number)),
            Operand::Symbol(symbol) => {
                Some(Literal::Address(self.context.statics.label(self.id, symbol).into()))
            }
        }
    }

    pub fn place(&self, cell: Cell) -> Place {
        let convention = self.convention();
        match (cell, convention.globals) {
            (Cell::Variable(cell), _) => self.frame_word(self.outgoing_words + cell as i32),
            (Cell::Slot(slot), _) => {
                self.frame_word(self.outgoing_words + self.variable_words + slot as i32)
            }
            (_, Some(base)) => Place::Based(base, self.context.statics.address(cell).offset),
            (_, None) => Place::Absolute(self.context.statics.address(cell)),
        }
    }

    /// How the load or store in hand may overlap others.
    pub fn aliasing(&self, access: &Access) -> Aliasing {
        let block = &self.function.blocks[self.block];
        let result = block.insts.get(self.position).and_then(|inst| inst.result);
        match block.exit {
            _ if access.volatile => Aliasing::Volatile,
            ssa::Exit::Table { target, .. } if target.value() == result => Aliasing::Constant,
            _ => Aliasing::Heap(access.region),
        }
    }

    /// What computes the operand.
    pub fn source(&self, operand: Operand) -> Option<&'a Op> {
        let (block, position) = self.definitions[operand.value()?]?;
        Some(&self.function.blocks[block].insts[position].op)
    }

    /// What computes the operand, if the instruction in hand is its only user and could do that
    /// work itself. It must then call [`Selector::absorb`].
    pub fn sole_source(&self, operand: Operand) -> Option<&'a Op> {
        let value = operand.value().filter(|&value| self.uses[value] == 1)?;
        let (_, position) = self.definitions[value].filter(|place| place.0 == self.block)?;
        let insts = &self.function.blocks[self.block].insts[position..self.position];
        let (source, between) = insts.split_first()?;
        let undisturbed = between.len() < FURTHEST_LOAD
            && between.iter().all(|inst| match inst.op {
                Op::Call(_) => false,
                Op::Set(cell, _) => source.op != Op::Get(cell),
                _ => inst.op.is_removable() || !matches!(source.op, Op::Load(_)),
            });
        (source.op.is_removable() && undisturbed).then_some(&source.op)
    }

    /// A sum of `base` and a constant that has been computed since `loaded` was, with the constant.
    /// An instruction that absorbs the load should use it, or both would be live together.
    pub fn stepped_since(&mut self, loaded: Operand, base: Operand) -> Option<(Operand, i32)> {
        let (_, position) = self.definitions[loaded.value()?]?;
        let between = &self.function.blocks[self.block].insts[position..self.position];
        let (sum, step) = between.iter().find_map(|inst| match inst.op {
            Op::Binary(ssa::BinaryOp::Add, from, Operand::Constant(step)) if from == base => {
                Some((inst.result.filter(|&sum| !self.absorbed[sum])?, step))
            }
            _ => None,
        })?;
        // With one use more, nothing will absorb it.
        self.uses[sum] += 1;
        Some((sum.into(), step))
    }

    pub fn absorb(&mut self, operand: Operand) {
        operand.value().into_iter().for_each(|value| self.absorbed[value] = true);
    }

    /// Emits instructions that nothing may come between. None may use what another defines.
    pub fn emit_together(&mut self, insts: impl IntoIterator<Item = M::Inst>) {
        let (inputs, outputs) = (Vec::new(), Vec::new());
        let mut insts: SmallVec<_> = insts.into_iter().collect();
        insts.iter_mut().for_each(|inst| self.spare_pinned(inst));
        self.steps.push(Step {
            insts,
            inputs,
            outputs,
            clobbers: None,
            incoming: None,
            span: self.span,
            defines: None,
        });
    }
}

impl<M: Isa> Emitter<M::Inst> for Selector<'_, M> {
    fn emit(&mut self, inst: M::Inst) {
        self.emit_together([inst]);
    }

    fn temporary(&mut self, class: Class) -> Reg {
        self.virtual_count += 1;
        Reg::Virtual(self.virtual_count - 1, class)
    }
}

impl<'a, M: Isa> Selector<'a, M> {
    fn convention(&self) -> &'a Convention {
        self.context.isa.convention()
    }

    fn home(&self, value: Value) -> Reg {
        let mut pinned = self.function.pinned.iter();
        match pinned
            .find(|&&position| self.function.params()[position] == value)
            .zip(self.context.parameters(self.id))
        {
            Some((&position, registers)) => Reg::Physical(registers[position]),
            None => Reg::Virtual(value.index() as u32, self.classes[value]),
        }
    }

    /// The operand in a register that the allocator is free to choose or overwrite.
    fn virtual_in(&mut self, operand: Operand, class: Class) -> Reg {
        let reg = self.reg_in(operand, class);
        self.loosened(reg)
    }

    fn loosened(&mut self, reg: Reg) -> Reg {
        let Reg::Physical(number) = reg else { return reg };
        let copy = self.temporary(self.convention().class_of(number));
        self.context.isa.copy(self, copy, reg);
        copy
    }

    /// A two-address instruction must not overwrite a pinned parameter, so it gets a copy.
    fn spare_pinned(&mut self, inst: &mut M::Inst) {
        let (mut previous, mut count, mut tied) = (None, 0, None);
        inst.registers(&mut |reg, role| {
            if let (Role::Reuse, Reg::Virtual(..), Some(source @ Reg::Physical(_))) =
                (role, *reg, previous)
            {
                tied = Some((count - 1, source));
            }
            (previous, count) = (Some(*reg), count + 1);
        });
        let Some((position, source)) = tied else { return };
        let mut replacements = (0..position).map(|_| None).chain([Some(self.loosened(source))]);
        inst.registers(&mut |reg, _| *reg = replacements.next().flatten().unwrap_or(*reg));
    }

    fn frame_word(&self, index: i32) -> Place {
        Place::Based(self.convention().stack, self.convention().c.reserved + 4 * index)
    }

    fn assign(&mut self, to: Reg, from: Operand) {
        match self.literal(from) {
            Some(literal) => self.context.isa.literal(self, to, literal),
            None => {
                let from = self.reg(from);
                self.context.isa.copy(self, to, from);
            }
        }
    }

    /// Adds a step, for the caller to constrain.
    fn step(&mut self, insts: SmallVec<[M::Inst; 1]>) -> &mut Step<M::Inst> {
        self.emit_together(insts);
        self.steps.last_mut().expect("a step was just added")
    }

    fn block(
        &mut self,
        id: BlockId,
        frequencies: &Frequencies,
        tables: &mut Vec<Vec<BlockId>>,
    ) -> Block<M::Inst> {
        let block = &self.function.blocks[id];
        (self.block, self.position, self.span) = (id, block.insts.len(), block.span);
        let passed = block
            .edges
            .iter()
            .flat_map(|edge| edge.arguments.iter().zip(&self.function.blocks[edge.to].params));
        let arguments = passed
            .map(|(&argument, &param)| self.virtual_in(argument, self.classes[param]))
            .collect();
        let exit = self.exit(block, frequencies, tables);

        let mut steps: Vec<_> = self.steps.drain(..).rev().collect();
        for (position, inst) in block.insts.iter().enumerate().rev() {
            if !inst.result.is_some_and(|result| self.absorbed[result]) {
                (self.position, self.span) = (position, inst.span);
                self.instruction(inst);
                steps.extend(self.steps.drain(..).rev());
            }
        }
        let mut params: Vec<_> = block.params.iter().map(|&param| self.home(param)).collect();
        if id == ENTRY {
            self.span = self.function.span;
            self.receive(&std::mem::take(&mut params));
            steps.extend(self.steps.drain(..).rev());
        }
        steps.reverse();
        let successors = block.edges.iter().map(|edge| edge.to).collect();
        let (frequency, is_cold) = (frequencies.block(id), frequencies.is_cold(id));
        Block { params, steps, exit, successors, arguments, frequency, is_cold }
    }

    fn instruction(&mut self, inst: &ssa::Inst) {
        let isa = self.context.isa;
        match &inst.op {
            Op::Copy(from) => {
                let to = self.result();
                self.assign(to, *from);
            }
            Op::Call(call) => self.call(call, inst.result),
            _ => isa.select(self, &inst.op),
        }
        if let Some(value) = inst.result.filter(|&result| self.is_noted[result]) {
            let home = self.home(value);
            let step = self.steps.iter_mut().find(|step| step.computes(home));
            step.into_iter().for_each(|step| step.defines = Some(value));
        }
    }

    fn exit(
        &mut self,
        block: &ssa::Block,
        frequencies: &Frequencies,
        tables: &mut Vec<Vec<BlockId>>,
    ) -> Exit {
        let (isa, convention) = (self.context.isa, self.convention());
        match &block.exit {
            ssa::Exit::Jump => {
                self.emit_together([]);
                Exit::Goto(block.edges[0].to)
            }
            ssa::Exit::Branch(test) => {
                let (taken, other) = (block.edges[0].to, block.edges[1].to);
                let insts = isa.branch(self, *test, Label::Block(self.id, taken));
                self.emit_together(insts);
                let likelihood = frequencies.edge(self.block, 0) / frequencies.block(self.block);
                Exit::Branch { taken, other, likelihood }
            }
            ssa::Exit::Table { target, table, entries } => {
                let target = self.reg_in(*target, convention.code_class());
                self.emit(isa.jump_through(target));
                tables.resize(tables.len().max(*table as usize + 1), Vec::new());
                tables[*table as usize] =
                    entries.iter().map(|&edge| block.edges[edge].to).collect();
                Exit::Table(*table as usize)
            }
            ssa::Exit::Return(value) => {
                let also = convention
                    .c
                    .pointer_result
                    .filter(|_| self.function.linkage != Linkage::Internal);
                let result = self.context.has_result[self.id].then_some(convention.result);
                let registers: Vec<_> = result.into_iter().chain(also).collect();
                let inputs = self.pass(&[*value, *value], &registers);
                let step = self.step(smallvec![isa.ret()]);
                (step.inputs, step.clobbers) = (inputs, Some(RegSet::EMPTY));
                Exit::Leave
            }
            ssa::Exit::TailCall(call) => {
                let jump = match self.destination(call) {
                    Destination::Label(label) => M::Inst::jump(label),
                    Destination::Register(reg) => isa.jump_through(reg),
                };
                let inputs = self.pass(&call.arguments, self.context.arguments(call));
                let clobbers = self.context.clobbers(call);
                let step = self.step(smallvec![jump]);
                (step.inputs, step.clobbers) = (inputs, Some(clobbers));
                Exit::Leave
            }
            ssa::Exit::Unreachable => {
                self.emit_together([]);
                Exit::Leave
            }
            ssa::Exit::Switch { .. } => unreachable!("switches are lowered"),
        }
    }

    fn destination(&mut self, call: &Call) -> Destination {
        match (call.callee, self.context.statics.callee(call)) {
            (_, Some(label)) => Destination::Label(label),
            (Callee::Procedure(callee), _) => {
                Destination::Register(self.reg_in(callee, self.convention().code_class()))
            }
            _ => unreachable!("C functions have labels"),
        }
    }

    /// Pairs as many arguments as there are registers with those registers.
    fn pass(&mut self, arguments: &[Operand], registers: &[u8]) -> Vec<(Reg, u8)> {
        let mut inputs = Vec::new();
        for (&argument, &number) in arguments.iter().zip(registers) {
            if argument.value().is_none_or(|value| self.home(value) != Reg::Physical(number)) {
                inputs
                    .push((self.virtual_in(argument, self.convention().class_of(number)), number));
            }
        }
        inputs
    }

    /// Adds a step that leaves values in fixed registers, and moves any that want another class.
    fn deliver(
        &mut self,
        values: &[Reg],
        registers: &[u8],
        complete: impl FnOnce(&mut Step<M::Inst>),
    ) {
        let loose = || {
            values.iter().zip(registers).filter(|&(&value, &number)| value != Reg::Physical(number))
        };
        let mut outputs = Vec::new();
        for (&value, &number) in loose() {
            let class = self.convention().class_of(number);
            let fits = matches!(value, Reg::Virtual(_, own) if own == class);
            outputs.push((if fits { value } else { self.temporary(class) }, number));
        }
        let step = self.step(SmallVec::new());
        step.outputs = outputs.clone();
        complete(step);
        for ((&value, _), (output, _)) in loose().zip(outputs) {
            if value != output {
                self.context.isa.copy(self, value, output);
            }
        }
    }

    fn call(&mut self, call: &Call, result: Option<Value>) {
        let (isa, convention) = (self.context.isa, self.convention());
        let registers = self.context.arguments(call);
        for (index, &argument) in (0..).zip(call.arguments.iter().skip(registers.len())) {
            isa.pass_on_stack(self, self.frame_word(index), argument);
        }
        let inst = isa.call(self.destination(call));
        let inputs = self.pass(&call.arguments, registers);
        let clobbers = Some(self.context.clobbers(call));
        let result = result.map(|result| self.home(result));
        self.deliver(result.as_slice(), &[convention.result], |step| {
            (step.insts, step.inputs, step.clobbers) = (smallvec![inst], inputs, clobbers);
        });
    }

    fn receive(&mut self, params: &[Reg]) {
        let registers = self.context.parameters(self.id).expect("they are settled first");
        self.deliver(params, registers, |_| {});
        for (index, &param) in params.iter().skip(registers.len()).enumerate() {
            self.step(SmallVec::new()).incoming = Some((param, index));
        }
    }
}
