//! The interpreter for Macro-Free PreScheme, with real closures. It depends on no transformation,
//! which makes it the reference that the other levels are compared with.

use super::closures::{Captured, Closures, Value};
use super::layout::{Code, Layout, Layouts, Place};
use super::{Binding, Expr, ExprKind, Form, Lambda, LocalId, Program};
use crate::eval::walk::{Level, Shape, Walk, common_forms};
use crate::eval::{self, Fault, Host, Outcome, Word, World};
use crate::source::Span;

pub fn interpret(program: &Program, host: Host<'_>) -> Outcome {
    let closures = Closures::new(Layouts::new(program));
    let mut root = Walk::new(Frames::new(&closures), &program.result);
    for form in program.forms.iter().rev() {
        match form {
            Form::Define(global, value) => root.begin_with(Some(*global), value),
            Form::Expression(expr) => root.begin_with(None, expr),
        }
    }
    eval::run(&program.declarations, root, host)
}

/// A call that has begun.
struct Call<'p> {
    layout: &'p Layout,
    captured: Captured,
    /// Where its variables begin in [`Frames::locals`].
    frame: usize,
}

struct Frames<'p> {
    closures: &'p Closures<'p>,
    locals: Vec<Value>,
    call: Call<'p>,
    callers: Vec<Call<'p>>,
}

impl<'p> Frames<'p> {
    fn new(closures: &'p Closures<'p>) -> Frames<'p> {
        let call = Call { layout: &closures.layouts.top_level, captured: None, frame: 0 };
        Frames {
            closures,
            locals: vec![0.into(); call.layout.frame_size],
            call,
            callers: Vec::new(),
        }
    }

    fn top(&self) -> usize {
        self.call.frame + self.call.layout.frame_size
    }

    fn lookup(&self, local: LocalId) -> Value {
        let Call { layout, captured, frame } = &self.call;
        match layout.places[&local] {
            Place::Frame(slot) => self.locals[frame + slot].clone(),
            Place::Captured(index) => captured.as_deref().unwrap_or_default()[index].clone(),
            Place::Sibling(lambda) => Value::procedure(lambda, captured.clone()),
        }
    }

    fn capture(&self, lambda: &Lambda) -> Captured {
        let captures = &self.closures.code(lambda.index).captures;
        (!captures.is_empty()).then(|| captures.iter().map(|&local| self.lookup(local)).collect())
    }
}

impl<'p> Level<'p> for Frames<'p> {
    type Expr = Expr;
    type Bindings = &'p [Binding];
    type Local = LocalId;
    type Value = Value;
    type Callee = (&'p Code<'p>, Captured);

    common_forms!();

    #[inline]
    fn atom(&self, expr: &Expr, world: &mut World<'_>) -> Option<Value> {
        match &expr.kind {
            ExprKind::Constant(constant) => Some(world.constant(*constant).into()),
            ExprKind::Local(local) => Some(self.lookup(*local)),
            ExprKind::Global(global) => Some((*world.global(*global)).into()),
            ExprKind::Lambda(lambda) => Some(Value::procedure(lambda.index, self.capture(lambda))),
            _ => None,
        }
    }

    fn word(&self, value: &Value) -> Word {
        self.closures.word(value)
    }

    fn next_binding(
        &mut self,
        mut bindings: &'p [Binding],
    ) -> Option<(LocalId, &'p Expr, &'p [Binding])> {
        loop {
            let (first, rest) = bindings.split_first()?;
            let members = match first {
                Binding::Value(local, value) => return Some((*local, value, rest)),
                Binding::Recursive(members) => members,
            };
            let captured = members.first().and_then(|(_, first)| self.capture(first));
            for (local, lambda) in members {
                self.assign(*local, Value::procedure(lambda.index, captured.clone()));
            }
            bindings = rest;
        }
    }

    fn assign(&mut self, local: LocalId, value: Value) {
        let Place::Frame(slot) = self.call.layout.places[&local] else {
            unreachable!("a variable is in the frame of the call that binds it");
        };
        self.locals[self.call.frame + slot] = value;
    }

    fn callee(&self, procedure: Value, given: usize) -> Result<Self::Callee, Fault> {
        self.closures.open(procedure, given)
    }

    fn depth(&self) -> (usize, usize) {
        (self.callers.len(), self.top())
    }

    fn push_frame(&mut self) {
        let callee = Call { layout: self.call.layout, captured: None, frame: self.top() };
        self.callers.push(std::mem::replace(&mut self.call, callee));
    }

    fn pop_frame(&mut self) {
        self.call = self.callers.pop().expect("a return has a caller");
    }

    fn enter(&mut self, callee: Self::Callee, arguments: impl Iterator<Item = Value>) -> &'p Expr {
        let ((code, captured), frame) = (callee, self.call.frame);
        self.call = Call { layout: &code.layout, captured, frame };
        self.locals.resize_with(self.top().max(self.locals.len()), || 0.into());
        self.locals[frame..].iter_mut().zip(arguments).for_each(|(local, value)| *local = value);
        &code.lambda.body
    }

    fn fresh(&self) -> Self {
        Frames::new(self.closures)
    }
}
