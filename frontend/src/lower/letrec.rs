//! Turns `letrec` and internal definitions into a chain of bindings, each of which needs only
//! those before it. Values keep their order, and procedures form the smallest recursive groups.

use cranelift_entity::SecondaryMap;

use super::Lowering;
use crate::diagnostics::Diagnostic;
use crate::expand::tree;
use crate::graph::{Components, is_cycle};
use crate::mfps::{Binding, Expr, ExprKind, LocalId};
use crate::source::Span;

/// The references among the bindings of each `letrec` whose initialisers are being lowered.
#[derive(Default)]
pub(super) struct Letrecs {
    /// For each open `letrec` and each of its bindings so far, the bindings mentioned and where.
    open: Vec<Vec<Vec<(usize, Span)>>>,
    /// The `letrec` that binds a variable, and its position there.
    members: SecondaryMap<LocalId, Option<(usize, usize)>>,
}

impl Letrecs {
    pub fn note_reference(&mut self, local: LocalId, span: Span) {
        if let Some((letrec, position)) = self.members[local]
            && let Some(references) = self.open[letrec].last_mut()
        {
            references.push((position, span));
        }
    }
}

impl Lowering<'_> {
    pub(super) fn letrec(&mut self, bindings: Vec<(LocalId, tree::Expr)>) -> Vec<Binding> {
        let (locals, values): (Vec<_>, Vec<_>) = bindings.into_iter().unzip();
        let letrec = self.letrecs.open.len();
        self.letrecs.open.push(Vec::new());
        for (position, &local) in locals.iter().enumerate() {
            self.letrecs.members[local] = Some((letrec, position));
        }
        let lower = |value| {
            self.letrecs.open[letrec].push(Vec::new());
            self.expr(value)
        };
        let values = values.into_iter().map(lower).collect();
        locals.iter().for_each(|&local| self.letrecs.members[local] = None);
        let references = self.letrecs.open.pop().unwrap_or_default();
        self.chain_bindings(&locals, values, &references)
    }

    fn chain_bindings(
        &mut self,
        locals: &[LocalId],
        values: Vec<Expr>,
        references: &[Vec<(usize, Span)>],
    ) -> Vec<Binding> {
        let is_procedure: Vec<_> =
            values.iter().map(|value| matches!(value.kind, ExprKind::Lambda(_))).collect();
        let (procedures, others): (Vec<_>, Vec<_>) =
            (0..locals.len()).partition(|&at| is_procedure[at]);
        let needed_procedures = |references: &Vec<(usize, Span)>| {
            references.iter().map(|(at, _)| *at).filter(|&at| is_procedure[at]).collect()
        };
        let graph: Vec<Vec<usize>> = references.iter().map(needed_procedures).collect();
        let mut values: Vec<_> = values.into_iter().map(Some).collect();
        let (mut search, mut chain) = (Components::new(&graph), Vec::new());
        for root in others.into_iter().chain(procedures) {
            for component in search.reached_from(root) {
                for &(needed, span) in component.iter().flat_map(|&member| &references[member]) {
                    if !is_procedure[needed] && values[needed].is_some() {
                        self.used_too_early(locals[needed], span, locals[root]);
                    }
                }
                let members =
                    component.iter().filter_map(|&at| Some((locals[at], values[at].take()?)));
                if is_cycle(&graph, &component) {
                    let procedures = members.filter_map(|(local, value)| match value.kind {
                        ExprKind::Lambda(lambda) => Some((local, *lambda)),
                        _ => None,
                    });
                    chain.push(Binding::Recursive(procedures.collect()));
                } else {
                    chain.extend(members.map(|(local, value)| Binding::Value(local, value)));
                }
            }
        }
        chain
    }

    fn used_too_early(&mut self, local: LocalId, span: Span, needed_by: LocalId) {
        let name = &self.locals[local];
        self.diagnostics.report(
            Diagnostic::error(span, format!("`{}` is used before it has a value", name.text))
                .also(name.span, "it gets its value here")
                .also(self.locals[needed_by].span, "but is needed here")
                .note("internal definitions run from top to bottom"),
        );
    }
}
