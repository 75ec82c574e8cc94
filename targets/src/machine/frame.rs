//! Adds the allocator's moves and the stack frame, which exists only on the paths that need it.
//!
//! From the stack pointer upwards lie the bytes that the ABI reserves, arguments for C, slots,
//! spills and saved registers. Our functions never use the reserved bytes of their callers, so a
//! frame overlaps them and is that much smaller.

use cranelift_entity::{PrimaryMap, SecondaryMap};
use vlispc_backend::optimize::OptLevel;
use vlispc_backend::ssa::{BlockId, ENTRY, Function, Linkage};
use vlispc_frontend::source::Span;

use super::allocate::{Allocated, Location};
use super::code::{Block, Code, Exit, Line, Notes};
use super::select::{Selected, Step};
use super::{Class, Context, Instruction, Isa, Label, Literal, Place, Reg, RegSet, recolour};

/// Takes instructions, before or after register allocation.
pub(crate) trait Emitter<I> {
    fn emit(&mut self, inst: I);

    /// A register to define once. After allocation it is always the scratch register.
    fn temporary(&mut self, class: Class) -> Reg;
}

pub(super) struct Lines<I> {
    pub lines: Vec<Line<I>>,
    span: Span,
    scratch: Option<Reg>,
}

impl<I> Lines<I> {
    pub fn new(span: Span, scratch: Option<Reg>) -> Lines<I> {
        Lines { lines: Vec::new(), span, scratch }
    }
}

impl<I: Instruction> Emitter<I> for Lines<I> {
    fn emit(&mut self, inst: I) {
        self.lines.push(Line::new(inst, self.span));
    }

    fn temporary(&mut self, _: Class) -> Reg {
        self.scratch.expect("a CPU that asks for a scratch register has one")
    }
}

struct Frame<'a, M> {
    isa: &'a M,
    called_by_c: bool,
    sets_globals: bool,
    first_spill: i32,
    first_save: i32,
    /// What its caller expects to get back, and what of that the frame holds.
    owed: RegSet,
    saved: RegSet,
    bytes: i32,
}

pub(super) fn build<M: Isa>(
    context: &Context<M>,
    function: &Function,
    selected: Selected<M::Inst>,
    allocated: &Allocated,
) -> Code<M::Inst> {
    let frame = Frame::new(context, function, &selected, allocated);
    let notes = frame.notes(context, function, &selected);
    let mut moves = allocated.moves.iter().peekable();
    let mut blocks = PrimaryMap::new();
    let mut number = 0;
    for (_, block) in selected.blocks {
        let mut out = frame.lines(function.span);
        let mut has_transfer = false;
        for step in block.steps {
            out.span = step.span;
            while let Some(next) = moves.next_if(|next| next.before == number) {
                frame.carry(&mut out, next.from, next.to);
            }
            number += 1;
            has_transfer = !step.insts.is_empty();
            frame.step(&mut out, step);
        }
        let transfer = out.lines.pop_if(|_| has_transfer);
        let (exit, frequency, is_cold) = (block.exit, block.frequency, block.is_cold);
        blocks.push(Block { lines: out.lines, transfer, slot: None, exit, frequency, is_cold });
    }
    let order = blocks.keys().collect();
    let pinned = context.isa.convention().pinned() | context.pinned[selected.id];
    let mut code = Code { id: selected.id, blocks, tables: selected.tables, order, pinned, notes };
    if context.level != OptLevel::None {
        recolour::run(context.isa, &mut code, frame.free_to_write());
    }
    frame.wrap(&mut code, function.span, context.level);
    code
}

impl<'a, M: Isa> Frame<'a, M> {
    fn new(
        context: &Context<'a, M>,
        function: &Function,
        selected: &Selected<M::Inst>,
        allocated: &Allocated,
    ) -> Self {
        let convention = context.isa.convention();
        let called_by_c = function.linkage != Linkage::Internal;
        let sets_globals = called_by_c && context.statics.has_globals();
        let calls = |block: &super::select::Block<M::Inst>| {
            block.steps.iter().rev().skip(1).any(|step| step.clobbers.is_some())
        };
        let link = convention.link.filter(|_| selected.blocks.values().any(calls));
        let mut saved = link.map_or(RegSet::EMPTY, RegSet::from);
        let returns = function
            .blocks
            .values()
            .any(|b| matches!(b.exit, vlispc_backend::ssa::Exit::Return(_)));
        if called_by_c && returns {
            let globals =
                convention.globals.filter(|_| sets_globals).map_or(RegSet::EMPTY, RegSet::from);
            saved |=
                (written(selected, allocated) & convention.c.preserved & convention.allocatable)
                    | globals;
        }
        let owed = if called_by_c && returns { convention.c.preserved } else { RegSet::EMPTY };
        let first_spill = convention.c.reserved + 4 * selected.frame_words;
        let first_save = first_spill + 4 * allocated.spill_words;
        let overlap = if called_by_c { 0 } else { convention.c.reserved };
        let bytes = first_save + 4 * saved.len() as i32 - overlap;
        let bytes = (bytes as u32).next_multiple_of(convention.c.alignment as u32) as i32;
        Frame {
            isa: context.isa,
            called_by_c,
            sets_globals,
            first_spill,
            first_save,
            owed,
            saved,
            bytes,
        }
    }

    fn notes(
        &self,
        context: &Context<M>,
        function: &Function,
        selected: &Selected<M::Inst>,
    ) -> Notes {
        let registers = context.parameters(selected.id).unwrap_or_default();
        let reserved_end = self.isa.convention().c.reserved - self.bytes;
        let first_cell = reserved_end + 4 * selected.outgoing_words;
        Notes {
            span: function.span,
            variables: function.variables.clone(),
            parameters: function.params().iter().copied().zip(registers.iter().copied()).collect(),
            outgoing: reserved_end..first_cell,
            first_cell,
        }
    }

    /// The registers that the function may overwrite.
    fn free_to_write(&self) -> RegSet {
        self.isa.convention().allocatable - (self.owed - self.saved)
    }

    fn lines(&self, span: Span) -> Lines<M::Inst> {
        Lines::new(span, self.isa.convention().scratch)
    }

    fn word(&self, first: i32, index: i32) -> Place {
        Place::Based(self.isa.convention().stack, first + 4 * index)
    }

    fn carry(&self, out: &mut Lines<M::Inst>, from: Location, to: Location) {
        match (from, to) {
            (Location::Register(from), Location::Register(to)) if from == to => {}
            (Location::Register(from), Location::Register(to)) => self.isa.copy(out, to, from),
            (Location::Register(from), Location::Spill(to)) => {
                self.isa.store(out, self.word(self.first_spill, to), from)
            }
            (Location::Spill(from), Location::Register(to)) => {
                self.isa.load(out, to, self.word(self.first_spill, from))
            }
            (Location::Spill(_), Location::Spill(_)) => {
                unreachable!("regalloc2 goes through a register")
            }
        }
    }

    fn step(&self, out: &mut Lines<M::Inst>, step: Step<M::Inst>) {
        let convention = self.isa.convention();
        if let Some((to, index)) = step.incoming {
            let return_address = if convention.link.is_some() { 0 } else { 4 };
            let first = self.bytes + return_address + convention.c.reserved;
            self.isa.load(out, to, self.word(first, index as i32));
        }
        step.insts.into_iter().for_each(|inst| out.emit(inst));
        if let (Some(value), Some(line)) = (step.defines, out.lines.last_mut()) {
            line.defines = Some(value);
        }
        if let (Some(clobbers), Some(line)) = (step.clobbers, out.lines.last_mut()) {
            let reads = step.inputs.iter().map(|input| input.1).collect();
            let writes = clobbers | step.outputs.iter().map(|output| output.1).collect();
            line.beyond = Some((reads, writes));
        }
    }

    fn prologue(&self, span: Span) -> Vec<Line<M::Inst>> {
        let mut out = self.lines(span);
        if self.bytes > 0 {
            self.isa.adjust_stack(&mut out, -self.bytes);
        }
        for (index, number) in (0..).zip(self.saved.iter()) {
            self.isa.store(&mut out, self.word(self.first_save, index), Reg::Physical(number));
        }
        if let Some(base) = self.isa.convention().globals.filter(|_| self.sets_globals) {
            self.isa.literal(&mut out, base, Literal::Address(Label::Globals.into()));
        }
        out.lines
    }

    fn epilogue(&self, span: Span) -> Vec<Line<M::Inst>> {
        let mut out = self.lines(span);
        for (index, number) in (0..).zip(self.saved.iter()) {
            self.isa.load(&mut out, Reg::Physical(number), self.word(self.first_save, index));
        }
        if self.bytes > 0 {
            self.isa.adjust_stack(&mut out, self.bytes);
        }
        out.lines
    }

    /// Opens the frame on the edges into the framed blocks, and closes it where they leave.
    fn wrap(&self, code: &mut Code<M::Inst>, span: Span, level: OptLevel) {
        let convention = self.isa.convention();
        let mut framed = self.framed_blocks(code);
        let unframed = code.order.iter().filter(|&&id| !framed[id]);
        let edges =
            unframed.flat_map(|&from| code.successors(from).into_iter().map(move |to| (from, to)));
        let mut openings: Vec<_> = edges.filter(|edge| framed[edge.1]).collect();
        openings.sort_unstable();
        openings.dedup();
        let most_openings = if level == OptLevel::Speed { 4 } else { 1 };
        if framed[ENTRY] || self.called_by_c || openings.len() > most_openings {
            framed = SecondaryMap::with_default(true);
            openings = Vec::new();
            code.blocks[ENTRY].lines.splice(..0, self.prologue(span));
        }
        for (from, to) in openings {
            let span = code.blocks[to].all_lines().next().map_or(span, |line| line.span);
            match code.blocks[from].exit {
                Exit::Goto(_) => code.blocks[from].lines.extend(self.prologue(span)),
                _ => _ = code.blocks[to].lines.splice(..0, self.prologue(span)),
            }
        }
        let link = convention.link.map_or(RegSet::EMPTY, RegSet::from);
        let kept_for_caller = if self.called_by_c { convention.c.preserved | link } else { link };
        for (id, block) in code.blocks.iter_mut().filter(|(_, block)| block.exit == Exit::Leave) {
            let Some(transfer) = &mut block.transfer else { continue };
            transfer.beyond.iter_mut().for_each(|beyond| beyond.0 |= kept_for_caller);
            if framed[id] {
                block.lines.extend(self.epilogue(transfer.span));
            }
        }
    }

    /// The blocks that use the frame, and all that follow them.
    fn framed_blocks(&self, code: &Code<M::Inst>) -> SecondaryMap<BlockId, bool> {
        let convention = self.isa.convention();
        let needs_frame = |line: &Line<M::Inst>| match line.is_call() {
            true => convention.link.is_some(),
            false => line.reads().meets(convention.stack.into()),
        };
        let is_seed = |id: &BlockId| {
            let block = &code.blocks[*id];
            block
                .lines
                .iter()
                .chain(block.transfer.iter().filter(|t| !t.is_call()))
                .any(needs_frame)
        };
        let mut pending: Vec<_> = code.order.iter().copied().filter(is_seed).collect();
        let mut framed = SecondaryMap::new();
        while let Some(id) = pending.pop() {
            if !std::mem::replace(&mut framed[id], true) {
                pending.extend(code.successors(id));
            }
        }
        framed
    }
}

/// The registers that the body and its callees write.
fn written<I: Instruction>(selected: &Selected<I>, allocated: &Allocated) -> RegSet {
    let mut written = RegSet::EMPTY;
    for step in selected.blocks.values().flat_map(|block| &block.steps) {
        written |= step.clobbers.unwrap_or_default();
        step.insts.iter().for_each(|inst| written |= Line::new(inst.clone(), step.span).writes());
        step.incoming.iter().for_each(|incoming| written |= incoming.0.into());
    }
    for each in &allocated.moves {
        if let Location::Register(to) = each.to {
            written |= to.into();
        }
    }
    written
}
