//! Where the interpreter keeps each variable: in a call's frame, or in the closure that was called.

use rustc_hash::FxHashMap;

use super::{Binding, Expr, ExprKind, Form, Lambda, LocalId, Program};

#[derive(Clone, Copy)]
pub(super) enum Place {
    Frame(usize),
    Captured(usize),
    /// The `lambda` with this index, of the same `letrec`. Its closure is made again at each use,
    /// from the same captured values, so closures never form a cycle.
    Sibling(usize),
}

/// The variables of one `lambda`, or of the top level.
#[derive(Default)]
pub(super) struct Layout {
    pub(super) places: FxHashMap<LocalId, Place>,
    /// The parameters come first.
    pub(super) frame_size: usize,
}

pub(super) struct Code<'p> {
    pub(super) lambda: &'p Lambda,
    pub(super) layout: Layout,
    /// What a closure captures. The first `lambda` of a `letrec` lists this for all of them.
    pub(super) captures: Vec<LocalId>,
}

pub(super) struct Layouts<'p> {
    /// By [`Lambda::index`].
    lambdas: Vec<Option<Code<'p>>>,
    pub(super) top_level: Layout,
}

/// The procedures of one `letrec`, or a single `lambda`.
#[derive(Default)]
struct Group {
    /// Where its members find the variables that they do not bind.
    outer: FxHashMap<LocalId, Place>,
    captures: Vec<LocalId>,
}

impl Layout {
    fn bind(&mut self, local: LocalId) {
        self.places.insert(local, Place::Frame(self.frame_size));
        self.frame_size += 1;
    }

    fn refer(&mut self, local: LocalId, group: &mut Group) {
        self.places.entry(local).or_insert_with(|| {
            *group.outer.entry(local).or_insert_with(|| {
                group.captures.push(local);
                Place::Captured(group.captures.len() - 1)
            })
        });
    }
}

impl<'p> Layouts<'p> {
    pub(super) fn new(program: &'p Program) -> Layouts<'p> {
        let mut layouts = Layouts { lambdas: Vec::new(), top_level: Layout::default() };
        let mut top_level = Layout::default();
        let forms =
            program.forms.iter().map(|(Form::Define(_, expr) | Form::Expression(expr))| expr);
        for expr in forms.chain([&program.result]) {
            layouts.visit(expr, &mut top_level, &mut Group::default());
        }
        Layouts { top_level, ..layouts }
    }

    /// More than any [`Lambda::index`].
    pub(super) fn count(&self) -> usize {
        self.lambdas.len()
    }

    pub(super) fn get(&self, index: usize) -> Option<&Code<'p>> {
        self.lambdas.get(index)?.as_ref()
    }

    fn visit(&mut self, expr: &'p Expr, layout: &mut Layout, group: &mut Group) {
        match &expr.kind {
            ExprKind::Local(local) => layout.refer(*local, group),
            ExprKind::Lambda(lambda) => self.close(&[lambda], Group::default(), layout, group),
            ExprKind::Let { bindings, body } => {
                bindings.iter().for_each(|binding| self.visit_binding(binding, layout, group));
                self.visit(body, layout, group);
            }
            _ => expr.for_each_part(|part| self.visit(part, layout, group)),
        }
    }

    fn visit_binding(&mut self, binding: &'p Binding, layout: &mut Layout, group: &mut Group) {
        match binding {
            Binding::Value(local, value) => {
                self.visit(value, layout, group);
                layout.bind(*local);
            }
            Binding::Recursive(members) => {
                let outer = members
                    .iter()
                    .map(|(local, lambda)| (*local, Place::Sibling(lambda.index)))
                    .collect();
                let lambdas: Vec<_> = members.iter().map(|(_, lambda)| lambda).collect();
                self.close(&lambdas, Group { outer, captures: Vec::new() }, layout, group);
                members.iter().for_each(|(local, _)| layout.bind(*local));
            }
        }
    }

    /// Lays out the members of `inner`, whose closures are made by code with `layout` in `group`.
    fn close(
        &mut self,
        members: &[&'p Lambda],
        mut inner: Group,
        layout: &mut Layout,
        group: &mut Group,
    ) {
        let mut codes = Vec::new();
        for &lambda in members {
            let mut layout = Layout::default();
            lambda.parameters.iter().for_each(|&parameter| layout.bind(parameter));
            self.visit(&lambda.body, &mut layout, &mut inner);
            codes.push((lambda, layout));
        }
        inner.captures.iter().for_each(|&local| layout.refer(local, group));
        for (lambda, layout) in codes {
            if self.lambdas.len() <= lambda.index {
                self.lambdas.resize_with(lambda.index + 1, || None);
            }
            self.lambdas[lambda.index] =
                Some(Code { lambda, layout, captures: std::mem::take(&mut inner.captures) });
        }
    }
}
