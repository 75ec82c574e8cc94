//! The interpreter for Macro-Free PreScheme, with real closures. It depends on no transformation,
//! which makes it the reference that the other levels are compared with.

use super::closures::{Captured, Closures, Value};
use super::layout::{Code, Layout, Layouts, Place};
use super::{Binding, Expr, ExprKind, Form, Lambda, LocalId, Program};
use crate::declarations::GlobalId;
use crate::eval::{self, Fault, Host, Machine, Outcome, Stop, Word, World};
use crate::source::Span;

const UNSPECIFIED: Value = Value::Word(0);

pub fn interpret(program: &Program, host: Host<'_>) -> Outcome {
    let closures = Closures::new(Layouts::new(program));
    let mut root = Thread::new(&closures, program.result.span);
    root.tasks.push(Task::Evaluate(&program.result));
    for form in program.forms.iter().rev() {
        root.tasks.extend(match form {
            Form::Define(global, value) => [Task::Define(*global), Task::Evaluate(value)],
            Form::Expression(expr) => [Task::Sequence(&[]), Task::Evaluate(expr)],
        });
    }
    root.locals.resize(root.call.layout.frame_size, UNSPECIFIED);
    eval::run(&program.declarations, root, host)
}

#[derive(Clone, Copy)]
enum Task<'p> {
    /// Pushes the expression's value.
    Evaluate(&'p Expr),
    /// Pushes the value of each.
    Operands(&'p [Expr]),
    /// Replaces the values of the expression's operands, test or key by its own.
    Finish(&'p Expr),
    /// Drops a value, and goes on with the rest of a `begin`.
    Sequence(&'p [Expr]),
    /// Pops the variable's value, and goes on with the other bindings.
    Bind(LocalId, &'p [Binding]),
    Define(GlobalId),
    Return,
}

/// A call that has begun.
struct Call<'p> {
    layout: &'p Layout,
    captured: Captured,
    /// Where its variables begin in [`Thread::locals`].
    frame: usize,
}

struct Thread<'p> {
    closures: &'p Closures<'p>,
    tasks: Vec<Task<'p>>,
    values: Vec<Value>,
    locals: Vec<Value>,
    call: Call<'p>,
    callers: Vec<Call<'p>>,
    operands: Vec<Word>,
    position: Span,
}

impl Machine for Thread<'_> {
    fn resume(&mut self, world: &mut World<'_>) -> Result<Word, Stop> {
        while let Some(task) = self.tasks.pop() {
            match task {
                Task::Evaluate(expr) => self.evaluate(world, expr),
                Task::Operands(operands) => self.operands(world, operands),
                Task::Finish(expr) => self.finish(world, expr).inspect_err(|_| {
                    self.tasks.push(task);
                    self.position = expr.span;
                })?,
                Task::Sequence(rest) => {
                    self.pop();
                    self.sequence(rest);
                }
                Task::Bind(local, rest) => {
                    let value = self.pop();
                    self.assign(local, value);
                    self.bind(rest);
                }
                Task::Define(global) => *world.global(global) = self.pop_word(),
                Task::Return => self.call = self.callers.pop().expect("a return has a caller"),
            }
        }
        Ok(self.pop_word())
    }

    fn spawn(&self, procedure: Word, argument: Word) -> Result<Self, Fault> {
        let (code, captured) = self.closures.open(Value::Word(procedure), 1)?;
        let mut thread = Thread::new(self.closures, code.lambda.body.span);
        thread.values.push(Value::Word(argument));
        thread.enter(code, captured);
        Ok(thread)
    }

    fn position(&self) -> Span {
        self.position
    }
}

impl<'p> Thread<'p> {
    fn new(closures: &'p Closures<'p>, position: Span) -> Thread<'p> {
        Thread {
            closures,
            tasks: Vec::new(),
            values: Vec::new(),
            locals: Vec::new(),
            call: Call { layout: &closures.layouts.top_level, captured: None, frame: 0 },
            callers: Vec::new(),
            operands: Vec::new(),
            position,
        }
    }

    fn pop(&mut self) -> Value {
        self.values.pop().expect("every expression pushes a value")
    }

    fn pop_word(&mut self) -> Word {
        self.closures.word(&self.pop())
    }

    fn lookup(&self, local: LocalId) -> Value {
        let Call { layout, captured, frame } = &self.call;
        match layout.places[&local] {
            Place::Frame(slot) => self.locals[frame + slot].clone(),
            Place::Captured(index) => captured.as_deref().unwrap_or_default()[index].clone(),
            Place::Sibling(lambda) => Value::procedure(lambda, captured.clone()),
        }
    }

    fn assign(&mut self, local: LocalId, value: Value) {
        let Place::Frame(slot) = self.call.layout.places[&local] else {
            unreachable!("a variable is in the frame of the call that binds it");
        };
        self.locals[self.call.frame + slot] = value;
    }

    fn capture(&self, lambda: &Lambda) -> Captured {
        let captures = &self.closures.code(lambda.index).captures;
        (!captures.is_empty()).then(|| captures.iter().map(|&local| self.lookup(local)).collect())
    }

    /// The value of a constant, a variable or a `lambda`.
    #[inline]
    fn atom(&self, world: &mut World<'_>, expr: &Expr) -> Option<Value> {
        match &expr.kind {
            ExprKind::Constant(constant) => Some(Value::Word(world.constant(*constant))),
            ExprKind::Local(local) => Some(self.lookup(*local)),
            ExprKind::Global(global) => Some(Value::Word(*world.global(*global))),
            ExprKind::Lambda(lambda) => Some(Value::procedure(lambda.index, self.capture(lambda))),
            _ => None,
        }
    }

    fn evaluate(&mut self, world: &mut World<'_>, expr: &'p Expr) {
        match &expr.kind {
            ExprKind::Set(_, part)
            | ExprKind::If { test: part, .. }
            | ExprKind::Case { key: part, .. } => {
                self.tasks.extend([Task::Finish(expr), Task::Evaluate(part)]);
            }
            ExprKind::Call { callee, arguments } => {
                self.tasks.extend([Task::Finish(expr), Task::Evaluate(callee)]);
                self.operands(world, arguments);
            }
            ExprKind::Operate { operands, .. } => {
                self.tasks.push(Task::Finish(expr));
                self.operands(world, operands);
            }
            ExprKind::Let { bindings, body } => {
                self.tasks.push(Task::Evaluate(body));
                self.bind(bindings);
            }
            ExprKind::Begin(sequence) => self.sequence(sequence),
            _ => self.values.extend(self.atom(world, expr)),
        }
    }

    fn operands(&mut self, world: &mut World<'_>, mut operands: &'p [Expr]) {
        while let [first, rest @ ..] = operands {
            let Some(value) = self.atom(world, first) else {
                return self.tasks.extend([Task::Operands(rest), Task::Evaluate(first)]);
            };
            self.values.push(value);
            operands = rest;
        }
    }

    fn sequence(&mut self, sequence: &'p [Expr]) {
        match sequence {
            [] => {}
            [last] => self.tasks.push(Task::Evaluate(last)),
            [first, rest @ ..] => self.tasks.extend([Task::Sequence(rest), Task::Evaluate(first)]),
        }
    }

    fn bind(&mut self, mut bindings: &'p [Binding]) {
        while let [Binding::Recursive(members), rest @ ..] = bindings {
            let captured = members.first().and_then(|(_, first)| self.capture(first));
            for (local, lambda) in members {
                self.assign(*local, Value::procedure(lambda.index, captured.clone()));
            }
            bindings = rest;
        }
        if let [Binding::Value(local, value), rest @ ..] = bindings {
            self.tasks.extend([Task::Bind(*local, rest), Task::Evaluate(value)]);
        }
    }

    fn finish(&mut self, world: &mut World<'_>, expr: &'p Expr) -> Result<(), Stop> {
        match &expr.kind {
            ExprKind::Set(global, _) => {
                *world.global(*global) = self.pop_word();
                self.values.push(UNSPECIFIED);
            }
            ExprKind::If { consequent, alternative, .. } => {
                let arm = if self.pop_word() != 0 { consequent } else { alternative };
                self.evaluate(world, arm);
            }
            ExprKind::Case { clauses, otherwise, .. } => {
                let key = self.pop_word();
                let clause = clauses
                    .iter()
                    .find(|clause| clause.keys.iter().any(|&it| world.constant(it) == key));
                self.evaluate(world, clause.map_or(otherwise, |clause| &clause.body));
            }
            ExprKind::Operate { operator, operands } => {
                let first = self.values.len() - operands.len();
                self.operands.clear();
                self.operands
                    .extend(self.values[first..].iter().map(|value| self.closures.word(value)));
                let result = world.operate(*operator, &self.operands)?;
                self.values.truncate(first);
                self.values.push(Value::Word(result));
            }
            ExprKind::Call { arguments, .. } => self.apply(world, arguments.len())?,
            _ => unreachable!("nothing else is finished after its parts"),
        }
        Ok(())
    }

    fn apply(&mut self, world: &mut World<'_>, given: usize) -> Result<(), Stop> {
        world.step()?;
        let (code, captured) = self.closures.open(self.pop(), given)?;
        let is_tail_call = matches!(self.tasks.last(), None | Some(Task::Return));
        if !is_tail_call {
            let frame = self.call.frame + self.call.layout.frame_size;
            world.check_stack(self.callers.len(), frame + self.values.len() + self.tasks.len())?;
            let callee = Call { layout: &code.layout, captured: None, frame };
            self.callers.push(std::mem::replace(&mut self.call, callee));
            self.tasks.push(Task::Return);
        }
        self.enter(code, captured);
        Ok(())
    }

    /// Pops the arguments into the current frame, and begins the body.
    fn enter(&mut self, code: &'p Code<'p>, captured: Captured) {
        let frame = self.call.frame;
        self.call = Call { layout: &code.layout, captured, frame };
        if self.locals.len() < frame + code.layout.frame_size {
            self.locals.resize(frame + code.layout.frame_size, UNSPECIFIED);
        }
        for slot in (0..code.lambda.parameters.len()).rev() {
            self.locals[frame + slot] = self.pop();
        }
        self.tasks.push(Task::Evaluate(&code.lambda.body));
    }
}
