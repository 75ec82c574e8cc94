//! Where a function keeps the variables of the source, for debug information.
//!
//! No pass decides anything by these notes, so they cannot change the code. A note on a value says
//! that the variable *is* that value wherever it is in scope. That holds only while the value has
//! one definition, so a note dies with its value when a pass copies or removes the code. A pass
//! that gives a value another meaning must forget it.

use cranelift_entity::SecondaryMap;
use rustc_hash::FxHashMap;
use vlispc_frontend::scopes::{Scope, ScopeId, Scopes};
use vlispc_frontend::source::Span;

use super::{BlockId, Function, Operand, Symbol, Value};

/// Each variable goes by the scope that it begins.
#[derive(Clone, Debug, Default)]
pub struct Variables {
    /// The number of the [`super::Cell::Variable`] that each is in.
    pub cells: Vec<(ScopeId, u32)>,
    pub values: Vec<(ScopeId, Operand)>,
    /// Those that hold only as the function is entered, since it has become a loop.
    pub on_entry: Vec<(ScopeId, Operand)>,
}

impl Variables {
    /// Follows values to their replacements. `None` forgets one.
    pub(crate) fn replace(&mut self, replacement: impl Fn(Value) -> Option<Operand>) {
        let follow = |(_, operand): &mut (ScopeId, Operand)| {
            let Operand::Value(value) = *operand else { return true };
            match replacement(value) {
                // Functions are renumbered without these notes.
                None | Some(Operand::Symbol(Symbol::Function(_))) => return false,
                Some(new) => *operand = new,
            }
            true
        };
        self.values.retain_mut(follow);
        self.on_entry.retain_mut(follow);
    }

    /// The `new` parameters take over from the `old`, which will be those of a loop.
    pub(super) fn open_entry(&mut self, old: &[Value], new: &[Operand]) {
        let renewed = |&(scope, operand): &(ScopeId, Operand)| {
            Some((scope, new[old.iter().position(|&param| operand == param.into())?]))
        };
        self.on_entry = self.on_entry.iter().chain(&self.values).filter_map(renewed).collect();
    }

    pub(crate) fn forget(&mut self, is_lost: impl Fn(Value) -> bool) {
        self.replace(|value| (!is_lost(value)).then_some(value.into()));
    }
}

impl Function {
    /// An edge may be led past a block, and would not give its parameters their values.
    pub(crate) fn forget_block_params(&mut self) {
        if !self.variables.values.is_empty() {
            let mut is_param = SecondaryMap::<Value, bool>::new();
            let params = self.blocks.values().skip(1).flat_map(|block| &block.params);
            params.for_each(|&param| is_param[param] = true);
            self.variables.forget(|value| is_param[value]);
        }
    }

    /// Gives scopes of their own to the blocks from `first` on, which have just been copied in
    /// place of `call`, and takes over the notes of that code.
    pub(super) fn adopt(
        &mut self,
        first: BlockId,
        variables: Variables,
        call: Option<Span>,
        scopes: &mut Scopes,
    ) {
        let (copy, mut copied) = (scopes.all.push(Scope::Copy { call }), FxHashMap::default());
        let mut renew = |scope: ScopeId| {
            *copied.entry(scope).or_insert_with(|| scopes.all.push(Scope::Copied { scope, copy }))
        };
        for block in self.blocks.values_mut().skip(first.0 as usize) {
            let spans = block.insts.iter_mut().map(|inst| &mut inst.span).chain([&mut block.span]);
            spans.for_each(|span| span.scope = renew(span.scope));
        }
        let notes = variables.values.into_iter().take(MOST_NOTES);
        self.variables.values.extend(notes.map(|(scope, value)| (renew(scope), value)));
    }
}

/// Of one copy. Inlining could otherwise double the notes at each level, without adding any code.
const MOST_NOTES: usize = 256;
