//! Names for places in code and data.

use std::fmt;
use std::rc::Rc;

use cranelift_entity::EntityRef;
use vlispc_backend::ssa::{BlockId, FunctionId};
use vlispc_frontend::declarations::StringId;

/// All but `External` print as local labels, so that no name of the user's can clash with them.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Label {
    /// With a reminder of its name, in letters, digits and underscores.
    Function(FunctionId, Rc<str>),
    Block(FunctionId, BlockId),
    /// Part of a detour for a branch that cannot reach.
    Detour(u32),
    Table(FunctionId, u32),
    String(StringId),
    Globals,
    /// A symbol of the runtime or of the user's C.
    External(Rc<str>),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Address {
    pub label: Label,
    pub offset: i32,
}

impl From<Label> for Address {
    fn from(label: Label) -> Address {
        Address { label, offset: 0 }
    }
}

impl fmt::Display for Label {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Label::Function(id, name) => write!(f, ".L{}.{name}", id.index()),
            Label::Block(function, block) => write!(f, ".L{}_{}", function.index(), block.index()),
            Label::Detour(number) => write!(f, ".Ldetour{number}"),
            Label::Table(function, number) => write!(f, ".Ltable{}_{number}", function.index()),
            Label::String(id) => write!(f, ".Lstring{}", id.index()),
            Label::Globals => write!(f, ".Lglobals"),
            Label::External(name) => write!(f, "{name}"),
        }
    }
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.offset {
            0 => write!(f, "{}", self.label),
            offset => write!(f, "{}{offset:+}", self.label),
        }
    }
}
