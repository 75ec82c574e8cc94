//! A function after register allocation.

use std::ops::Range;

use cranelift_entity::{PrimaryMap, SecondaryMap};
use smallvec::{SmallVec, smallvec};
use vlispc_backend::analysis::cfg::Cfg;
use vlispc_backend::ssa::{BlockId, FunctionId, Value, Variables};
use vlispc_frontend::source::Span;

use super::{Aliasing, Effects, Instruction, RegSet, Role};

pub(crate) struct Code<I> {
    pub id: FunctionId,
    pub blocks: PrimaryMap<BlockId, Block<I>>,
    pub tables: Vec<Vec<BlockId>>,
    /// The blocks in use. After layout, this is their order in memory.
    pub order: Vec<BlockId>,
    /// The registers that are live everywhere.
    pub pinned: RegSet,
    pub notes: Notes,
}

/// What debug information cannot read from the instructions. Offsets are from where the stack
/// pointer was when the function was entered.
#[derive(Default)]
pub(crate) struct Notes {
    pub span: Span,
    pub variables: Variables,
    /// Those that arrive in registers.
    pub parameters: Vec<(Value, u8)>,
    /// The bytes that a C function may overwrite.
    pub outgoing: Range<i32>,
    pub first_cell: i32,
}

#[derive(Clone)]
pub(crate) struct Block<I> {
    pub lines: Vec<Line<I>>,
    /// The branch, jump or return that ends it, whose label is set from `exit` last of all. Where
    /// there are delay slots, it may be a call.
    pub transfer: Option<Line<I>>,
    /// The instruction in the delay slot of `transfer`.
    pub slot: Option<Line<I>>,
    pub exit: Exit,
    pub frequency: f32,
    pub is_cold: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Exit {
    /// Layout adds a jump, unless the block comes next.
    Goto(BlockId),
    /// After layout, `other` comes next.
    Branch {
        taken: BlockId,
        other: BlockId,
        likelihood: f32,
    },
    Table(usize),
    /// A return, a tail call, or nothing after a call that does not return.
    Leave,
}

/// An instruction with what is known of it.
#[derive(Clone)]
pub(crate) struct Line<I> {
    pub inst: I,
    pub span: Span,
    /// Of the instruction itself, the registers that it names included.
    pub effects: Effects,
    /// For a call or a way out of the function, what the code there reads and overwrites.
    pub beyond: Option<(RegSet, RegSet)>,
    /// The variable's value that it leaves in the one register that it writes, or as a call's result.
    pub defines: Option<Value>,
}

impl<I: Instruction> Line<I> {
    pub fn new(mut inst: I, span: Span) -> Line<I> {
        let mut effects = inst.effects();
        inst.registers(&mut |reg, role| match role {
            Role::Use => effects.reads |= (*reg).into(),
            Role::Def | Role::Reuse => effects.writes |= (*reg).into(),
        });
        Line { inst, span, effects, beyond: None, defines: None }
    }

    /// The registers that it reads and writes without naming them.
    pub fn unnamed(&self) -> (RegSet, RegSet) {
        let (effects, beyond) = (self.inst.effects(), self.beyond.unwrap_or_default());
        (effects.reads | beyond.0, effects.writes | beyond.1)
    }

    /// Another instruction in the same place.
    pub fn with(&self, inst: I) -> Line<I> {
        let defines = self.defines.filter(|_| inst == self.inst);
        Line { beyond: self.beyond, defines, ..Line::new(inst, self.span) }
    }

    /// The same instruction in other registers.
    pub fn renamed(&self, inst: I) -> Line<I> {
        Line { defines: self.defines, ..self.with(inst) }
    }
}

impl<I> Line<I> {
    pub fn reads(&self) -> RegSet {
        self.effects.reads | self.beyond.map_or(RegSet::EMPTY, |beyond| beyond.0)
    }

    pub fn writes(&self) -> RegSet {
        self.effects.writes | self.beyond.map_or(RegSet::EMPTY, |beyond| beyond.1)
    }

    pub fn is_call(&self) -> bool {
        self.beyond.is_some()
    }

    /// Whether it does nothing but write registers, and cannot fault.
    pub fn is_harmless(&self) -> bool {
        let memory = self.effects.memory;
        let safe =
            memory.is_none_or(|memory| !memory.stores && memory.aliasing == Aliasing::Private);
        safe && !self.effects.traps && !self.is_call()
    }

    /// The registers live before it, given those live after it.
    pub fn live_before(&self, after: RegSet) -> RegSet {
        (after - self.writes()) | self.reads()
    }
}

impl<I> Block<I> {
    /// An empty block that goes to `to`.
    pub fn goto(to: BlockId, frequency: f32, is_cold: bool) -> Block<I> {
        Block {
            lines: Vec::new(),
            transfer: None,
            slot: None,
            exit: Exit::Goto(to),
            frequency,
            is_cold,
        }
    }

    pub fn all_lines(&self) -> impl DoubleEndedIterator<Item = &Line<I>> {
        self.lines.iter().chain(&self.transfer).chain(&self.slot)
    }

    /// The registers live before the transfer, given those live in the successors.
    pub fn live_before_exit(&self, after: RegSet) -> RegSet {
        let Some(transfer) = &self.transfer else { return after };
        let (reads, writes) = transfer.beyond.unwrap_or_default();
        let beyond = (after - writes) | reads;
        let in_slot = self.slot.as_ref().map_or(beyond, |slot| slot.live_before(beyond));
        (in_slot - transfer.effects.writes) | transfer.effects.reads
    }
}

impl<I> Code<I> {
    pub fn successors(&self, block: BlockId) -> SmallVec<[BlockId; 2]> {
        match self.blocks[block].exit {
            Exit::Goto(to) => smallvec![to],
            Exit::Branch { taken, other, .. } => smallvec![taken, other],
            Exit::Table(table) => SmallVec::from_slice(&self.tables[table]),
            Exit::Leave => smallvec![],
        }
    }

    /// Lists in `order` the blocks that can be reached, in reverse postorder.
    pub fn sort(&mut self) {
        self.order =
            Cfg::new(self.blocks.len(), |id| self.successors(id).into_iter()).order().to_vec();
    }

    /// How many edges lead to each block.
    pub fn arrivals(&self) -> SecondaryMap<BlockId, u32> {
        let mut arrivals = SecondaryMap::new();
        self.order.iter().flat_map(|&id| self.successors(id)).for_each(|to| arrivals[to] += 1);
        arrivals
    }

    /// Every register that the function or its callees may write.
    pub fn written(&self) -> RegSet {
        let lines = self.order.iter().flat_map(|&id| self.blocks[id].all_lines());
        lines.fold(RegSet::EMPTY, |written, line| written | line.writes())
    }
}

/// The registers live at the start of each block.
pub(crate) struct Live(SecondaryMap<BlockId, RegSet>);

impl Live {
    pub fn of<I>(code: &Code<I>) -> Live {
        let mut live = Live(SecondaryMap::new());
        while code.order.iter().rev().filter(|&&id| live.update(code, id)).count() > 0 {}
        live
    }

    pub fn at_start(&self, block: BlockId) -> RegSet {
        self.0[block]
    }

    /// In the block's successors.
    pub fn after<I>(&self, code: &Code<I>, block: BlockId) -> RegSet {
        code.successors(block).into_iter().fold(code.pinned, |live, to| live | self.0[to])
    }

    /// The registers live after each of the block's `lines`.
    pub fn after_lines<I>(&self, code: &Code<I>, id: BlockId) -> Vec<RegSet> {
        let block = &code.blocks[id];
        let mut live = block.live_before_exit(self.after(code, id));
        let step = |line: &Line<I>| {
            let before = line.live_before(live) | code.pinned;
            std::mem::replace(&mut live, before)
        };
        let mut sets: Vec<_> = block.lines.iter().rev().map(step).collect();
        sets.reverse();
        sets
    }

    /// Looks again at one block, and returns whether that changed anything.
    pub fn update<I>(&mut self, code: &Code<I>, id: BlockId) -> bool {
        let block = &code.blocks[id];
        let at_exit = block.live_before_exit(self.after(code, id));
        let live =
            block.lines.iter().rfold(at_exit, |live, line| line.live_before(live)) | code.pinned;
        std::mem::replace(&mut self.0[id], live) != live
    }
}
