//! What a debugger needs to know of a piece of code: whose it is, and which variables it can see.
//!
//! Every [`Span`] names its scope, so a pass that keeps spans keeps this too. A scope is the
//! innermost variable, which leads to the one before it, and at last to a procedure.

use cranelift_entity::{PrimaryMap, SecondaryMap, entity_impl};

use crate::declarations::{Constant, GlobalId};
use crate::mfps::LocalId;
use crate::source::Span;

#[derive(Clone, Copy, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct ScopeId(u32);
entity_impl!(ScopeId, "scope");

#[derive(Clone, Copy, Debug)]
pub enum Scope {
    /// Outside any procedure of the source. It is the default.
    TopLevel,
    /// The body of the `lambda` with this index, inlined if there is a `call`.
    Procedure {
        lambda: usize,
        call: Option<Span>,
    },
    Variable {
        outer: ScopeId,
        local: LocalId,
        role: Role,
        value: Known,
    },
    /// The optimizer has copied a function into another: in place of `call`, or else as the target
    /// of jumps. No code has this scope itself.
    Copy {
        call: Option<Span>,
    },
    /// What `scope` has become in a `copy`.
    Copied {
        scope: ScopeId,
        copy: ScopeId,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Parameter,
    /// A free variable of the procedure.
    Captured,
    /// Bound by `let` or the like.
    Local,
}

/// What the front end has made of a variable.
#[derive(Clone, Copy, Debug, Default)]
pub enum Known {
    /// The variable of Simple PreScheme whose name has this scope.
    Local(ScopeId),
    /// A global of Simple PreScheme.
    Global(GlobalId),
    /// A string is numbered as in Macro-Free PreScheme.
    Constant(Constant),
    /// The `lambda` with this index.
    Procedure(usize),
    #[default]
    Nothing,
}

/// Who wrote the name of a variable.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Author {
    #[default]
    Compiler,
    /// It comes from a macro's template, so it hides no variable of the same name.
    Macro,
    User,
}

#[derive(Clone, Debug)]
pub struct Scopes {
    pub all: PrimaryMap<ScopeId, Scope>,
    /// For each global of Macro-Free PreScheme.
    pub globals: SecondaryMap<GlobalId, Known>,
}

impl Default for Scopes {
    fn default() -> Scopes {
        Scopes { all: [Scope::TopLevel].into_iter().collect(), globals: SecondaryMap::new() }
    }
}
