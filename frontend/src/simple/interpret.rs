//! The interpreter for Simple PreScheme: a walk over the tree, with a stack of what is left to do.

use cranelift_entity::EntityRef;

use super::{Expr, ExprKind, LocalId, Procedure, Program};
use crate::declarations::ProcedureId;
use crate::eval::{
    self, Fault, Host, Machine, Outcome, Stop, Word, World, procedure_at, procedure_word,
};
use crate::source::Span;

pub fn interpret(program: &Program, host: Host<'_>) -> Outcome {
    eval::run(&program.declarations, Thread::new(program, &program.main, &[]), host)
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
    /// Pops the value of the first binding, and goes on with the others.
    Bind(&'p [(LocalId, Expr)]),
    /// Goes back to the caller whose variables begin here.
    Return { frame: usize },
}

struct Thread<'p> {
    program: &'p Program,
    tasks: Vec<Task<'p>>,
    values: Vec<Word>,
    /// The variables of every pending call. Those of the running procedure are `frame..top`.
    locals: Vec<Word>,
    frame: usize,
    top: usize,
    depth: usize,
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
                Task::Bind(bindings) => {
                    self.locals[self.frame + bindings[0].0.index()] = self.pop();
                    self.bind(&bindings[1..]);
                }
                Task::Return { frame } => {
                    (self.frame, self.top) = (frame, self.frame);
                    self.depth -= 1;
                }
            }
        }
        Ok(self.pop())
    }

    fn spawn(&self, procedure: Word, argument: Word) -> Result<Self, Fault> {
        Ok(Thread::new(self.program, self.callee(procedure, 1)?, &[argument]))
    }

    fn position(&self) -> Span {
        self.position
    }
}

impl<'p> Thread<'p> {
    fn new(program: &'p Program, procedure: &'p Procedure, arguments: &[Word]) -> Thread<'p> {
        let (values, position) = (arguments.to_vec(), procedure.body.span);
        let (tasks, locals) = (Vec::new(), Vec::new());
        let mut thread =
            Thread { program, tasks, values, locals, frame: 0, top: 0, depth: 0, position };
        thread.enter(procedure);
        thread
    }

    fn pop(&mut self) -> Word {
        self.values.pop().expect("every expression pushes a value")
    }

    /// The value of a constant or a variable.
    #[inline]
    fn atom(&self, world: &mut World<'_>, expr: &Expr) -> Option<Word> {
        match expr.kind {
            ExprKind::Constant(constant) => Some(world.constant(constant)),
            ExprKind::Local(local) => Some(self.locals[self.frame + local.index()]),
            ExprKind::Global(global) => Some(*world.global(global)),
            ExprKind::Procedure(id) => Some(procedure_word(id.index())),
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
        if sequence.len() > 1 {
            self.tasks.push(Task::Sequence(&sequence[1..]));
        }
        self.tasks.push(Task::Evaluate(&sequence[0]));
    }

    fn bind(&mut self, bindings: &'p [(LocalId, Expr)]) {
        if let Some((_, value)) = bindings.first() {
            self.tasks.extend([Task::Bind(bindings), Task::Evaluate(value)]);
        }
    }

    fn finish(&mut self, world: &mut World<'_>, expr: &'p Expr) -> Result<(), Stop> {
        match &expr.kind {
            ExprKind::Set(global, _) => {
                *world.global(*global) = self.pop();
                self.values.push(0);
            }
            ExprKind::If { consequent, alternative, .. } => {
                let arm = if self.pop() != 0 { consequent } else { alternative };
                self.evaluate(world, arm);
            }
            ExprKind::Case { clauses, otherwise, .. } => {
                let key = self.pop();
                let clause = clauses
                    .iter()
                    .find(|clause| clause.keys.iter().any(|&it| world.constant(it) == key));
                self.evaluate(world, clause.map_or(otherwise, |clause| &clause.body));
            }
            ExprKind::Operate { operator, operands } => {
                let first = self.values.len() - operands.len();
                let result = world.operate(*operator, &self.values[first..])?;
                self.values.truncate(first);
                self.values.push(result);
            }
            ExprKind::Call { arguments, .. } => self.call(world, arguments.len())?,
            _ => unreachable!("nothing else is finished after its parts"),
        }
        Ok(())
    }

    fn callee(&self, word: Word, given: usize) -> Result<&'p Procedure, Fault> {
        let procedures = &self.program.procedures;
        let index = procedure_at(word, given, |index| {
            Some(procedures.get(ProcedureId::new(index))?.arity)
        })?;
        Ok(&procedures[ProcedureId::new(index)])
    }

    fn call(&mut self, world: &mut World<'_>, given: usize) -> Result<(), Stop> {
        world.step()?;
        let word = self.pop();
        let callee = self.callee(word, given)?;
        let is_tail_call = matches!(self.tasks.last(), None | Some(Task::Return { .. }));
        if !is_tail_call {
            world.check_stack(self.depth, self.top + self.values.len() + self.tasks.len())?;
            self.tasks.push(Task::Return { frame: self.frame });
            self.frame = self.top;
            self.depth += 1;
        }
        self.enter(callee);
        Ok(())
    }

    /// Pops the arguments into the current frame, and begins the body.
    fn enter(&mut self, procedure: &'p Procedure) {
        self.top = self.frame + procedure.locals.len();
        if self.locals.len() < self.top {
            self.locals.resize(self.top, 0);
        }
        let first = self.values.len() - procedure.arity;
        self.locals[self.frame..][..procedure.arity].copy_from_slice(&self.values[first..]);
        self.values.truncate(first);
        self.tasks.push(Task::Evaluate(&procedure.body));
    }
}
