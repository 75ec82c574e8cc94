//! Tree-structured byte code, in the two forms that the first stages pass on.
//!
//! In *basic* byte code an instruction carries the constant, variable or procedure that it refers
//! to. In *tabular* byte code it carries an index into its template's table. In both, a jump names
//! a block or loop that encloses it.

use std::convert::Infallible;

use vlispc_frontend::expand::tree::{Datum, VariableId};

use crate::opcodes::Opcode;

/// Names a block or a loop within one procedure.
pub(crate) type Label = u32;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Instruction {
    pub opcode: Opcode,
    /// As many as the opcode takes. An offset is still a [`Label`].
    pub operands: [u32; 2],
    /// The source line to report, if the instruction can fail.
    pub line: Option<u32>,
}

impl Instruction {
    pub fn new(opcode: Opcode, operands: &[u32], line: Option<u32>) -> Instruction {
        let operand = |index: usize| operands.get(index).copied().unwrap_or(0);
        Instruction { opcode, operands: [operand(0), operand(1)], line }
    }

    pub fn target(&self) -> Option<Label> {
        let index = self.opcode.operands().iter().position(|operand| operand.is_offset())?;
        Some(self.operands[index])
    }
}

#[derive(Debug)]
pub(crate) enum Node<R> {
    Instruction(Instruction),
    /// An instruction that still needs its table entry.
    Reference(Instruction, R),
    /// A jump to a block goes to its end.
    Block(Label, Vec<Node<R>>),
    /// A jump to a loop goes to its start.
    Loop(Label, Vec<Node<R>>),
}

pub(crate) type Basic<'a> = Node<Entry<'a, Procedure<'a>>>;
pub(crate) type Tabular = Node<Infallible>;

/// Something that code refers to. `P` is a procedure in the same stage of compilation.
#[derive(Debug)]
pub(crate) enum Entry<'a, P> {
    Shared(Shared<'a>),
    Procedure(P),
}

/// An entry that is needed only once in a table.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Shared<'a> {
    Constant(&'a Datum),
    /// What a variable of `letrec` holds at first.
    Undefined,
    Location(VariableId),
    /// A pair of a program's location and the library's of the same name.
    Guard(VariableId),
}

/// What error messages say of a procedure. The library's have no file.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Origin<'a> {
    pub name: Option<&'a str>,
    pub file: Option<&'a str>,
}

/// A procedure in basic byte code.
#[derive(Debug)]
pub(crate) struct Procedure<'a> {
    pub origin: Origin<'a>,
    pub code: Vec<Basic<'a>>,
}

/// A procedure whose code `C` refers to a table.
#[derive(Debug)]
pub(crate) struct Template<'a, C> {
    pub origin: Origin<'a>,
    pub code: C,
    pub table: Vec<Entry<'a, Template<'a, C>>>,
}

/// The index of the table's first entry in a stored template, after the code and the origin.
pub(crate) const FIRST_ENTRY: u32 = 2;

impl<'a, C> Template<'a, C> {
    /// Takes the code of this template, and of those within it, to the next stage.
    pub fn map<D>(self, stage: &impl Fn(C, &[Entry<'a, Template<'a, D>>]) -> D) -> Template<'a, D> {
        let entry = |entry: Entry<'a, Self>| match entry {
            Entry::Shared(shared) => Entry::Shared(shared),
            Entry::Procedure(template) => Entry::Procedure(template.map(stage)),
        };
        let table: Vec<_> = self.table.into_iter().map(entry).collect();
        Template { origin: self.origin, code: stage(self.code, &table), table }
    }
}
