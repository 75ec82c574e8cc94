//! The walk over a tree that both source levels' interpreters make, with a stack of what is left to
//! do. A level says what its expressions are, and keeps the variables of the pending calls.

use super::{Fault, Machine, Stop, Word, World};
use crate::declarations::{GlobalId, Operator};
use crate::source::Span;

pub(crate) trait Level<'p>: Sized {
    type Expr: 'p;
    /// What is left of the bindings of a `let`.
    type Bindings: Copy;
    type Local: Copy;
    type Value: From<Word>;
    type Callee;

    fn shape(expr: &'p Self::Expr) -> Shape<'p, Self>;

    fn span(expr: &Self::Expr) -> Span;

    /// The arm of an `if` or a `case` that this word selects.
    fn arm(expr: &'p Self::Expr, key: Word, world: &World<'_>) -> &'p Self::Expr;

    /// The value of an expression whose shape is [`Shape::Atom`], and of no other.
    fn atom(&self, expr: &Self::Expr, world: &mut World<'_>) -> Option<Self::Value>;

    fn word(&self, value: &Self::Value) -> Word;

    /// The next variable that has an initialiser to run, with that and the bindings after it.
    fn next_binding(
        &mut self,
        bindings: Self::Bindings,
    ) -> Option<(Self::Local, &'p Self::Expr, Self::Bindings)>;

    fn assign(&mut self, local: Self::Local, value: Self::Value);

    fn callee(&self, procedure: Self::Value, given: usize) -> Result<Self::Callee, Fault>;

    /// The number of pending calls, and of the variables that they and the running one have.
    fn depth(&self) -> (usize, usize);

    /// Sets the running call's variables aside, for a call that is not in tail position.
    fn push_frame(&mut self);

    fn pop_frame(&mut self);

    /// Puts the arguments in the current frame, and returns the body.
    fn enter(
        &mut self,
        callee: Self::Callee,
        arguments: impl Iterator<Item = Self::Value>,
    ) -> &'p Self::Expr;

    /// The state of a new thread, which has no variables yet.
    fn fresh(&self) -> Self;
}

pub(crate) enum Shape<'p, L: Level<'p>> {
    /// A constant, a variable or a procedure.
    Atom,
    Set(GlobalId, &'p L::Expr),
    /// An `if` with its test, or a `case` with its key.
    Choice(&'p L::Expr),
    Call(&'p L::Expr, &'p [L::Expr]),
    Operate(Operator, &'p [L::Expr]),
    Let(L::Bindings, &'p L::Expr),
    Begin(&'p [L::Expr]),
}

/// The methods of [`Level`] that read the forms which both levels spell alike.
macro_rules! common_forms {
    () => {
        #[inline]
        fn shape(expr: &'p Expr) -> Shape<'p, Self> {
            match &expr.kind {
                ExprKind::Set(global, value) => Shape::<Self>::Set(*global, value),
                ExprKind::If { test: key, .. } | ExprKind::Case { key, .. } => {
                    Shape::<Self>::Choice(key)
                }
                ExprKind::Call { callee, arguments } => Shape::<Self>::Call(callee, arguments),
                ExprKind::Operate { operator, operands } => {
                    Shape::<Self>::Operate(*operator, operands)
                }
                ExprKind::Let { bindings, body } => Shape::<Self>::Let(bindings, body),
                ExprKind::Begin(sequence) => Shape::<Self>::Begin(sequence),
                _ => Shape::<Self>::Atom,
            }
        }

        fn span(expr: &Expr) -> Span {
            expr.span
        }

        fn arm(expr: &'p Expr, key: Word, world: &World<'_>) -> &'p Expr {
            match &expr.kind {
                ExprKind::If { consequent, .. } if key != 0 => consequent,
                ExprKind::If { alternative, .. } => alternative,
                ExprKind::Case { clauses, otherwise, .. } => {
                    let clause = clauses.iter().find(|clause| world.is_among(key, &clause.keys));
                    clause.map_or(otherwise, |clause| &clause.body)
                }
                _ => unreachable!("nothing else has arms"),
            }
        }
    };
}
pub(crate) use common_forms;

enum Task<'p, L: Level<'p>> {
    /// Pushes the expression's value.
    Evaluate(&'p L::Expr),
    /// Pushes the value of each.
    Operands(&'p [L::Expr]),
    /// Replaces the values of the expression's operands, test or key by its own.
    Finish(&'p L::Expr),
    /// Drops a value, and goes on with the rest of a `begin`.
    Sequence(&'p [L::Expr]),
    /// Pops the variable's value, and goes on with the other bindings.
    Bind(L::Local, L::Bindings),
    Define(GlobalId),
    Return,
}

pub(crate) struct Walk<'p, L: Level<'p>> {
    level: L,
    tasks: Vec<Task<'p, L>>,
    values: Vec<L::Value>,
    operands: Vec<Word>,
    position: Span,
}

impl<'p, L: Level<'p>> Machine for Walk<'p, L> {
    fn resume(&mut self, world: &mut World<'_>) -> Result<Word, Stop> {
        while let Some(task) = self.tasks.pop() {
            match task {
                Task::Evaluate(expr) => self.evaluate(world, expr),
                Task::Operands(operands) => self.operands(world, operands),
                Task::Finish(expr) => self.finish(world, expr).inspect_err(|_| {
                    self.tasks.push(Task::Finish(expr));
                    self.position = L::span(expr);
                })?,
                Task::Sequence(rest) => {
                    self.pop();
                    self.sequence(rest);
                }
                Task::Bind(local, rest) => {
                    let value = self.pop();
                    self.level.assign(local, value);
                    self.bind(rest);
                }
                Task::Define(global) => *world.global(global) = self.pop_word(),
                Task::Return => self.level.pop_frame(),
            }
        }
        Ok(self.pop_word())
    }

    fn spawn(&self, procedure: Word, argument: Word) -> Result<Self, Fault> {
        let mut level = self.level.fresh();
        let body = level.enter(level.callee(procedure.into(), 1)?, [argument.into()].into_iter());
        Ok(Walk::new(level, body))
    }

    fn position(&self) -> Span {
        self.position
    }
}

impl<'p, L: Level<'p>> Walk<'p, L> {
    pub(crate) fn new(level: L, expr: &'p L::Expr) -> Self {
        let (tasks, position) = (vec![Task::Evaluate(expr)], L::span(expr));
        Walk { level, tasks, values: Vec::new(), operands: Vec::new(), position }
    }

    /// Makes a top-level form run before all else, and perhaps define a variable.
    pub(crate) fn begin_with(&mut self, defined: Option<GlobalId>, expr: &'p L::Expr) {
        self.tasks
            .extend([defined.map_or(Task::Sequence(&[]), Task::Define), Task::Evaluate(expr)]);
    }

    fn pop(&mut self) -> L::Value {
        self.values.pop().expect("every expression pushes a value")
    }

    fn pop_word(&mut self) -> Word {
        let value = self.pop();
        self.level.word(&value)
    }

    fn evaluate(&mut self, world: &mut World<'_>, expr: &'p L::Expr) {
        match L::shape(expr) {
            Shape::Atom => self.values.extend(self.level.atom(expr, world)),
            Shape::Set(_, part) | Shape::Choice(part) => {
                self.tasks.extend([Task::Finish(expr), Task::Evaluate(part)]);
            }
            Shape::Call(callee, arguments) => {
                self.tasks.extend([Task::Finish(expr), Task::Evaluate(callee)]);
                self.operands(world, arguments);
            }
            Shape::Operate(_, operands) => {
                self.tasks.push(Task::Finish(expr));
                self.operands(world, operands);
            }
            Shape::Let(bindings, body) => {
                self.tasks.push(Task::Evaluate(body));
                self.bind(bindings);
            }
            Shape::Begin(sequence) => self.sequence(sequence),
        }
    }

    fn operands(&mut self, world: &mut World<'_>, mut operands: &'p [L::Expr]) {
        while let [first, rest @ ..] = operands {
            let Some(value) = self.level.atom(first, world) else {
                return self.tasks.extend([Task::Operands(rest), Task::Evaluate(first)]);
            };
            self.values.push(value);
            operands = rest;
        }
    }

    fn sequence(&mut self, sequence: &'p [L::Expr]) {
        match sequence {
            [] => {}
            [last] => self.tasks.push(Task::Evaluate(last)),
            [first, rest @ ..] => self.tasks.extend([Task::Sequence(rest), Task::Evaluate(first)]),
        }
    }

    fn bind(&mut self, bindings: L::Bindings) {
        if let Some((local, value, rest)) = self.level.next_binding(bindings) {
            self.tasks.extend([Task::Bind(local, rest), Task::Evaluate(value)]);
        }
    }

    fn finish(&mut self, world: &mut World<'_>, expr: &'p L::Expr) -> Result<(), Stop> {
        match L::shape(expr) {
            Shape::Set(global, _) => {
                *world.global(global) = self.pop_word();
                self.values.push(0.into());
            }
            Shape::Choice(_) => {
                let arm = L::arm(expr, self.pop_word(), world);
                self.evaluate(world, arm);
            }
            Shape::Operate(operator, operands) => {
                let first = self.values.len() - operands.len();
                self.operands.clear();
                self.operands.extend(self.values[first..].iter().map(|it| self.level.word(it)));
                let result = world.operate(operator, &self.operands)?;
                self.values.truncate(first);
                self.values.push(result.into());
            }
            Shape::Call(_, arguments) => self.call(world, arguments.len())?,
            _ => unreachable!("nothing else is finished after its parts"),
        }
        Ok(())
    }

    fn call(&mut self, world: &mut World<'_>, given: usize) -> Result<(), Stop> {
        world.step()?;
        let procedure = self.pop();
        let callee = self.level.callee(procedure, given)?;
        let is_tail_call = matches!(self.tasks.last(), None | Some(Task::Return));
        if !is_tail_call {
            let (calls, variables) = self.level.depth();
            world.check_stack(calls, variables + self.values.len() + self.tasks.len())?;
            self.level.push_frame();
            self.tasks.push(Task::Return);
        }
        let body = self.level.enter(callee, self.values.drain(self.values.len() - given..));
        self.tasks.push(Task::Evaluate(body));
        Ok(())
    }
}
