//! Local variables and loops. A variable lives in an environment, as in the paper, if a closure
//! captures it or it is assigned. Any other stays where it was pushed.

use vlispc_frontend::expand::tree::{Expr, LocalId};
use vlispc_frontend::source::Span;

use super::{Compiler, Extent, Then};
use crate::analysis::{self, is_local};
use crate::code::{Label, Node, Shared};
use crate::opcodes::Opcode::*;

#[derive(Clone, Copy)]
pub(super) enum Place {
    /// The depth of the stack just after the variable was pushed.
    Stack(u32),
    Environment {
        level: u32,
        index: u32,
    },
}

#[derive(Clone, Copy)]
pub(super) struct LoopHead<'a> {
    label: Label,
    /// At the label, the values of the parameters are on top of the stack.
    extent: Extent,
    parameters: &'a [LocalId],
}

impl<'a> Compiler<'a> {
    pub(super) fn fetch(&mut self, place: Place, span: Span) {
        match place {
            Place::Stack(depth) => self.emit(Slot, &[self.extent.depth - depth]),
            Place::Environment { level, index } => {
                self.emit_at(Local, &[self.extent.level - level, index], span);
            }
        }
    }

    pub(super) fn store_local(&mut self, local: LocalId, value: &'a Expr) {
        let Place::Environment { level, index } = self.places[&local] else {
            unreachable!("an assigned variable is in an environment")
        };
        self.compile(value, Then::Use);
        self.emit(SetLocal, &[self.extent.level - level, index]);
    }

    fn stays_on_stack(&self, local: LocalId) -> bool {
        self.is_extended() && self.analysis.can_stay_on_stack(local)
    }

    /// Gives names to the values on top of the stack.
    pub(super) fn bind(&mut self, locals: &[LocalId]) {
        if locals.iter().any(|&local| self.stays_on_stack(local)) {
            self.bind_in_place(locals);
        } else {
            self.make_environment(locals);
        }
    }

    /// The same, but leaves every one of the values there.
    fn bind_in_place(&mut self, locals: &[LocalId]) {
        let first = self.extent.depth + 1 - locals.len() as u32;
        let mut copied = Vec::new();
        for (depth, &local) in (first..).zip(locals) {
            if self.stays_on_stack(local) {
                self.places.insert(local, Place::Stack(depth));
            } else {
                self.emit(Slot, &[self.extent.depth - depth]);
                self.push();
                copied.push(local);
            }
        }
        self.make_environment(&copied);
    }

    fn make_environment(&mut self, locals: &[LocalId]) {
        if !locals.is_empty() {
            self.enter_environment(locals.len() as u32);
            for (index, &local) in (1..).zip(locals.iter().rev()) {
                self.places.insert(local, Place::Environment { level: self.extent.level, index });
            }
        }
    }

    fn enter_environment(&mut self, count: u32) {
        self.emit(MakeEnv, &[count]);
        self.extent.depth -= count;
        self.extent.level += 1;
    }

    /// Keeps the value register's contents in a variable that has no name.
    pub(super) fn save_value(&mut self) -> Place {
        self.push();
        if self.is_extended() {
            return Place::Stack(self.extent.depth);
        }
        self.enter_environment(1);
        Place::Environment { level: self.extent.level, index: 1 }
    }

    /// Runs `body`, then undoes whatever it bound.
    pub(super) fn scope(&mut self, then: Then, body: impl FnOnce(&mut Self)) {
        let outer = self.extent;
        body(self);
        if then != Then::Return {
            self.shrink_to(outer);
        }
        self.extent = outer;
    }

    fn shrink_to(&mut self, extent: Extent) {
        if self.extent.depth > extent.depth {
            self.emit(Drop, &[self.extent.depth - extent.depth]);
        }
        (extent.level..self.extent.level).for_each(|_| self.emit(LeaveEnv, &[]));
        self.extent = extent;
    }

    pub(super) fn let_form(
        &mut self,
        expr: &'a Expr,
        bindings: &'a [(LocalId, Expr)],
        body: &'a Expr,
        then: Then,
    ) {
        if let Some((first, second)) = self.as_or(expr) {
            return self.or(first, second, then);
        }
        self.scope(then, |this| {
            for (local, value) in bindings {
                this.push_all([value]);
                this.bind(&[*local]);
            }
            this.compile(body, then);
        });
    }

    pub(super) fn letrec(
        &mut self,
        expr: &'a Expr,
        bindings: &'a [(LocalId, Expr)],
        body: &'a Expr,
        then: Then,
    ) {
        if let Some(found) = self.analysis.as_loop(expr).filter(|_| self.is_extended()) {
            return self.scope(then, |this| this.enter_loop(found, then));
        }
        self.scope(then, |this| {
            for _ in bindings {
                this.refer(Literal, Shared::Undefined, None);
                this.push();
            }
            this.make_environment(&Vec::from_iter(bindings.iter().map(|(local, _)| *local)));
            bindings.iter().for_each(|(local, value)| this.store_local(*local, value));
            this.compile(body, then);
        });
    }

    /// Each time round, parameters that live in an environment get a new one.
    fn enter_loop(&mut self, found: analysis::Loop<'a>, then: Then) {
        self.push_all(found.arguments);
        let (label, parameters) = (self.label(), &found.lambda.parameters);
        self.loops.insert(found.name, LoopHead { label, extent: self.extent, parameters });
        let body = self.gather(|this| {
            this.bind_in_place(parameters);
            this.compile(&found.lambda.body, then);
        });
        self.code.push(Node::Loop(label, body));
    }

    /// Computes all the new values before it stores any. The last never leaves the value register.
    pub(super) fn repeat_loop(&mut self, head: LoopHead<'a>, arguments: &'a [Expr]) {
        let outer = self.extent;
        let first = head.extent.depth + 1 - arguments.len() as u32;
        let mut changes: Vec<(u32, &Expr)> = (first..)
            .zip(arguments.iter().zip(head.parameters))
            .filter(|&(_, (value, &local))| !(is_local(value, local) && self.stays_on_stack(local)))
            .map(|(depth, (value, _))| (depth, value))
            .collect();
        let last = changes.pop();
        self.push_all(changes.iter().map(|&(_, value)| value));
        if let Some((_, value)) = last {
            self.compile(value, Then::Use);
        }
        for (depth, _) in changes.into_iter().rev() {
            self.extent.depth -= 1;
            self.emit(PopInto, &[self.extent.depth - depth]);
        }
        self.shrink_to(head.extent);
        if let Some((depth, _)) = last {
            self.emit(SetSlot, &[self.extent.depth - depth]);
        }
        self.emit(Loop, &[head.label]);
        self.extent = outer;
    }
}
