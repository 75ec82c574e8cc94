//! What each identifier means at the point of expansion.
//!
//! Expansion is depth first and no macro outlives the scope that defines it, so every scope that
//! matters is on one stack and is known by its index there. An alias that nothing binds means
//! what its original meant in the scope of the macro that made it: that is all of hygiene.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::keywords::Keyword;
use super::rules::Macro;
use super::tree::{LocalId, VariableId};
use crate::read::Identifier;
use crate::source::Span;

#[derive(Clone)]
pub(super) enum Meaning {
    Keyword(Keyword),
    Macro(Rc<Macro>),
    Local(LocalId),
    Global(VariableId),
}

#[derive(Clone)]
pub(super) struct Binding {
    pub meaning: Meaning,
    pub scope: usize,
    pub span: Span,
}

/// Where the search for an identifier ended.
pub(super) struct Resolution<'a> {
    /// The identifier that is bound, or else the symbol behind all aliases.
    pub identifier: &'a Identifier,
    pub binding: Option<&'a Binding>,
}

#[derive(Default)]
pub(super) struct Scopes {
    /// The bindings of each identifier, outermost first.
    bindings: FxHashMap<Identifier, Vec<Binding>>,
    /// What each scope but the outermost binds.
    open: Vec<Vec<Identifier>>,
}

impl Scopes {
    pub fn innermost(&self) -> usize {
        self.open.len()
    }

    pub fn enter(&mut self) {
        self.open.push(Vec::new());
    }

    /// Leaves every scope inside `scope`.
    pub fn return_to(&mut self, scope: usize) {
        for identifier in self.open.drain(scope..).flatten() {
            if let Some(stack) = self.bindings.get_mut(&identifier) {
                stack.pop();
            }
        }
    }

    /// Binds in the innermost scope, and returns the binding there that this one replaces.
    pub fn bind(
        &mut self,
        identifier: &Identifier,
        meaning: Meaning,
        span: Span,
    ) -> Option<Binding> {
        let binding = Binding { meaning, scope: self.innermost(), span };
        let stack = self.bindings.entry(identifier.clone()).or_default();
        let replaced = stack.pop_if(|old| old.scope == binding.scope);
        stack.push(binding);
        if let (None, Some(scope)) = (&replaced, self.open.last_mut()) {
            scope.push(identifier.clone());
        }
        replaced
    }

    pub fn resolve<'a>(&'a self, identifier: &'a Identifier) -> Resolution<'a> {
        self.resolve_in(identifier, self.innermost())
    }

    fn resolve_in<'a>(
        &'a self,
        mut identifier: &'a Identifier,
        mut seen_from: usize,
    ) -> Resolution<'a> {
        loop {
            let stack = self.bindings.get(identifier).map_or(&[][..], Vec::as_slice);
            let binding =
                stack[..stack.partition_point(|binding| binding.scope <= seen_from)].last();
            match identifier.alias_of() {
                Some((original, scope)) if binding.is_none() => {
                    (identifier, seen_from) = (original, seen_from.min(*scope));
                }
                _ => return Resolution { identifier, binding },
            }
        }
    }

    pub fn meaning<'a>(&'a self, identifier: &'a Identifier) -> Option<&'a Meaning> {
        self.resolve(identifier).binding.map(|binding| &binding.meaning)
    }

    /// Whether `used`, here, has the binding that `literal` has in `scope`, or both have none.
    pub fn same_binding(&self, used: &Identifier, literal: &Identifier, scope: usize) -> bool {
        let (a, b) = (self.resolve(used), self.resolve_in(literal, scope));
        a.identifier == b.identifier && a.binding.map(|a| a.scope) == b.binding.map(|b| b.scope)
    }

    /// The names that the user could write here, in no particular order.
    pub fn visible_names(&self) -> impl Iterator<Item = &str> {
        let visible = self
            .bindings
            .iter()
            .filter(|(name, stack)| name.alias_of().is_none() && !stack.is_empty());
        visible.map(|(identifier, _)| &**identifier.name())
    }
}
