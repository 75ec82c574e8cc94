//! SSA: the form that the optimizer works on and the code generators read.
//!
//! A function is a graph of blocks with parameters, and every value is one word. Each value has
//! one definition, which dominates its uses. Block 0 is the entry: its parameters are the
//! function's, and no edge leads to it.
//!
//! A pass may define a value several times, as if it were a variable, and then call
//! [`Function::rebuild`] to restore the invariants.

mod builder;
mod check;
mod edit;
mod interpret;
mod lift;
mod operators;
mod print;
mod rebuild;
mod runtime;
mod variables;

use cranelift_entity::{PrimaryMap, entity_impl};
use vlispc_frontend::declarations::{ExternalId, GlobalId, StringId};
use vlispc_frontend::scopes::Scopes;
use vlispc_frontend::source::Span;

pub(crate) use builder::Builder;
pub use interpret::interpret;
pub use lift::{LiftOptions, lift};
pub use operators::{BinaryOp, Condition};
pub use runtime::{Runtime, StandardPort};
pub use variables::Variables;

#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct FunctionId(u32);
entity_impl!(FunctionId, "f");

#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct BlockId(u32);
entity_impl!(BlockId, "b");

#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Value(u32);
entity_impl!(Value, "v");

pub const ENTRY: BlockId = BlockId(0);

/// The function that the runtime's start-up code calls.
pub const MAIN: FunctionId = FunctionId(0);

#[derive(Clone, Debug, Default)]
pub struct Program {
    pub functions: PrimaryMap<FunctionId, Function>,
    /// The names of the defined variables. Each starts as zero, and each thread has its own.
    pub globals: PrimaryMap<GlobalId, String>,
    /// The bytes of each string, without the final NUL.
    pub strings: PrimaryMap<StringId, Vec<u8>>,
    /// The symbols of the C functions that the program calls.
    pub externals: PrimaryMap<ExternalId, String>,
    pub scopes: Scopes,
    /// Whether this is linked beside the program proper, so that [`MAIN`] returns.
    pub is_library: bool,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Linkage {
    /// Only compiled code calls it, by a convention of our own.
    #[default]
    Internal,
    /// C calls it through a pointer. Like an exported function, it makes no tail calls.
    Callback,
    /// C calls it by its name.
    Exported,
}

#[derive(Clone, Debug, Default)]
pub struct Function {
    pub name: String,
    pub span: Span,
    pub linkage: Linkage,
    pub blocks: PrimaryMap<BlockId, Block>,
    /// The positions of the parameters that have a register set aside for the whole function.
    pub pinned: Vec<usize>,
    pub variables: Variables,
    /// The globals that it assigned before they were put in registers, where they may stay a while.
    pub deferred: Vec<GlobalId>,
    value_count: u32,
}

#[derive(Clone, Debug, Default)]
pub struct Block {
    pub params: Vec<Value>,
    pub insts: Vec<Inst>,
    pub exit: Exit,
    /// Where `exit` may go.
    pub edges: Vec<Edge>,
    /// The source of `exit`.
    pub span: Span,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Edge {
    pub to: BlockId,
    pub arguments: Vec<Operand>,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub enum Exit {
    Jump,
    /// Takes edge 0 if the test holds, else edge 1.
    Branch(Test),
    /// Takes the edge paired with the key, else edge 0. The cases are sorted.
    Switch {
        key: Operand,
        cases: Vec<(i32, usize)>,
    },
    /// Jumps to `target`, a word of [`Symbol::Table`]`(table)`, whose entries are the addresses of
    /// these edges. Only [`crate::lower`] makes these.
    Table {
        target: Operand,
        table: u32,
        entries: Vec<usize>,
    },
    Return(Operand),
    /// The callee is always a [`Callee::Procedure`].
    TailCall(Call),
    /// Follows a call that does not return.
    #[default]
    Unreachable,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Inst {
    /// `None` for a store, and for a call or volatile load whose result is not wanted.
    pub result: Option<Value>,
    pub op: Op,
    pub span: Span,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Op {
    Copy(Operand),
    Binary(BinaryOp, Operand, Operand),
    /// Yields 1 or 0.
    Compare(Test),
    /// Extends with zeros.
    Load(Access),
    Store(Access, Operand),
    Get(Cell),
    Set(Cell, Operand),
    Call(Call),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Operand {
    Value(Value),
    Symbol(Symbol),
    Constant(i32),
}

/// An address that the linker fixes. It is never zero.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Symbol {
    Function(FunctionId),
    String(StringId),
    Port(StandardPort),
    /// A jump table of the function in hand.
    Table(u32),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Test {
    pub condition: Condition,
    pub left: Operand,
    pub right: Operand,
}

/// A word of storage that has no address, so that nothing aliases it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Cell {
    Global(GlobalId),
    /// A word of the function's frame. Only [`crate::lower`] makes these.
    Slot(u32),
    /// Carries an argument that found no register. Only [`crate::lower`] makes these.
    Argument(u32),
    /// A word of the frame that holds a variable of the source. Only `-O0` has these.
    Variable(u32),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Width {
    Byte = 1,
    Half = 2,
    Word = 4,
}

/// The memory at `base + (index << shift) + offset`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Access {
    pub base: Operand,
    /// Only [`crate::lower`] makes these.
    pub index: Option<Index>,
    pub offset: i32,
    pub width: Width,
    pub region: Region,
    /// Never removed, merged or reordered: a device register or a shared vector.
    pub volatile: bool,
}

/// A part of memory. Accesses to different regions never overlap.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Region(u8);

impl Region {
    /// All that may be reached through an integer, a procedure value or C.
    pub const OPEN: Region = Region(0);

    /// There are 64 regions, so different numbers may share one.
    pub(crate) fn numbered(number: usize) -> Region {
        Region((number % 64) as u8)
    }

    /// The region as a set.
    pub(crate) fn bit(self) -> u64 {
        1 << self.0
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Index {
    pub value: Operand,
    pub shift: u8,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Call {
    pub callee: Callee,
    pub arguments: Vec<Operand>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Callee {
    Procedure(Operand),
    Runtime(Runtime),
    External(ExternalId),
}

impl Operand {
    pub const ZERO: Operand = Operand::Constant(0);

    pub fn value(self) -> Option<Value> {
        if let Operand::Value(value) = self { Some(value) } else { None }
    }

    pub fn constant(self) -> Option<i32> {
        if let Operand::Constant(constant) = self { Some(constant) } else { None }
    }
}

impl From<Value> for Operand {
    fn from(value: Value) -> Operand {
        Operand::Value(value)
    }
}

impl From<i32> for Operand {
    fn from(constant: i32) -> Operand {
        Operand::Constant(constant)
    }
}

impl From<FunctionId> for Operand {
    fn from(function: FunctionId) -> Operand {
        Operand::Symbol(Symbol::Function(function))
    }
}

impl Test {
    pub fn new(condition: Condition, left: impl Into<Operand>, right: impl Into<Operand>) -> Test {
        Test { condition, left: left.into(), right: right.into() }
    }

    pub fn negated(self) -> Test {
        Test { condition: self.condition.negated(), ..self }
    }

    /// The same test with its operands exchanged.
    pub fn swapped(self) -> Test {
        Test { condition: self.condition.swapped(), left: self.right, right: self.left }
    }
}

impl Access {
    pub fn new(base: Operand, width: Width) -> Access {
        Access { base, index: None, offset: 0, width, region: Region::OPEN, volatile: false }
    }
}

impl Call {
    /// The function called, if it is known.
    pub fn function(&self) -> Option<FunctionId> {
        match self.callee {
            Callee::Procedure(Operand::Symbol(Symbol::Function(function))) => Some(function),
            _ => None,
        }
    }

    pub(crate) fn is_indirect(&self) -> bool {
        matches!(self.callee, Callee::Procedure(_)) && self.function().is_none()
    }
}

impl Op {
    /// Whether the result depends on the operands alone.
    pub fn is_pure(&self) -> bool {
        matches!(self, Op::Copy(_) | Op::Binary(..) | Op::Compare(_))
    }

    /// Whether it may be dropped when its result is unused.
    pub fn is_removable(&self) -> bool {
        match self {
            Op::Load(access) => !access.volatile,
            Op::Get(_) => true,
            _ => self.is_pure(),
        }
    }

    /// Whether it can fault, and so must not move onto a path that did not have it.
    pub(crate) fn may_fault(&self) -> bool {
        match *self {
            Op::Binary(op, _, divisor) if op.divides() => {
                divisor.constant().is_none_or(|divisor| divisor == 0 || divisor == -1)
            }
            Op::Load(_) | Op::Store(..) | Op::Call(_) => true,
            _ => false,
        }
    }
}

impl Edge {
    pub fn new(to: BlockId) -> Edge {
        Edge { to, arguments: Vec::new() }
    }
}
