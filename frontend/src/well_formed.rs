//! What the well-formedness checks of Macro-Free and Simple PreScheme have in common.

use cranelift_entity::{EntityRef, PrimaryMap};
use rustc_hash::FxHashSet;

use crate::declarations::{Constant, Declarations, GlobalId, Name, Operator};

/// An error describes a broken invariant: a bug in the pass that produced the program.
pub(crate) type Checked = Result<(), String>;

pub(crate) fn require(holds: bool, problem: impl FnOnce() -> String) -> Checked {
    if holds { Ok(()) } else { Err(problem()) }
}

impl Declarations {
    pub(crate) fn check_constant(&self, constant: Constant) -> Checked {
        match constant {
            Constant::String(string) => {
                require(self.strings.is_valid(string), || format!("{string} is not declared"))
            }
            _ => Ok(()),
        }
    }

    pub(crate) fn check_global(&self, global: GlobalId) -> Checked {
        require(self.globals.is_valid(global), || format!("{global} is not declared"))
    }

    pub(crate) fn check_operands(&self, operator: Operator, count: usize) -> Checked {
        require(self.arity(operator) == Some(count), || {
            format!("{operator:?} cannot take {count} operands")
        })
    }
}

pub(crate) fn check_keys<'a>(mut keys: impl Iterator<Item = &'a Constant>) -> Checked {
    let mut seen = FxHashSet::default();
    keys.try_for_each(|key| {
        let is_good = matches!(key, Constant::Int(_) | Constant::Char(_)) && seen.insert(key);
        require(is_good, || format!("{key:?} is a repeated or impossible key"))
    })
}

/// Checks that each variable is bound at most once, and used only in its scope.
pub(crate) struct Scope<'a, L: EntityRef> {
    names: &'a PrimaryMap<L, Name>,
    /// `None` until the variable is bound, and then whether it is still in scope.
    is_open: Vec<Option<bool>>,
    open: Vec<L>,
}

impl<'a, L: EntityRef> Scope<'a, L> {
    pub fn new(names: &'a PrimaryMap<L, Name>) -> Self {
        Scope { names, is_open: vec![None; names.len()], open: Vec::new() }
    }

    pub fn bind(&mut self, local: L) -> Checked {
        require(self.is_open.get(local.index()) == Some(&None), || {
            self.problem(local, "is bound twice")
        })?;
        self.is_open[local.index()] = Some(true);
        self.open.push(local);
        Ok(())
    }

    pub fn reference(&self, local: L) -> Checked {
        require(self.is_open.get(local.index()) == Some(&Some(true)), || {
            self.problem(local, "is out of scope")
        })
    }

    pub fn depth(&self) -> usize {
        self.open.len()
    }

    pub fn return_to(&mut self, depth: usize) {
        self.open.drain(depth..).for_each(|local| self.is_open[local.index()] = Some(false));
    }

    fn problem(&self, local: L, what: &str) -> String {
        match self.names.get(local) {
            Some(name) => format!("`{}` {what}", name.text),
            None => format!("variable {} is not declared", local.index()),
        }
    }
}
