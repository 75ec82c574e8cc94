//! The interpreter for Simple PreScheme.

use cranelift_entity::EntityRef;

use super::{Expr, ExprKind, LocalId, Procedure, Program};
use crate::declarations::ProcedureId;
use crate::eval::walk::{Level, Shape, Walk, common_forms};
use crate::eval::{self, Fault, Host, Outcome, Word, World, procedure_at, procedure_word};
use crate::source::Span;

pub fn interpret(program: &Program, host: Host<'_>) -> Outcome {
    let mut frames = Frames::new(program);
    let body = frames.enter(&program.main, std::iter::empty());
    eval::run(&program.declarations, Walk::new(frames, body), host)
}

struct Frames<'p> {
    program: &'p Program,
    /// The variables of every pending call. Those of the running procedure are `frame..top`.
    locals: Vec<Word>,
    frame: usize,
    top: usize,
    callers: Vec<usize>,
}

impl<'p> Frames<'p> {
    fn new(program: &'p Program) -> Frames<'p> {
        Frames { program, locals: Vec::new(), frame: 0, top: 0, callers: Vec::new() }
    }
}

impl<'p> Level<'p> for Frames<'p> {
    type Expr = Expr;
    type Bindings = &'p [(LocalId, Expr)];
    type Local = LocalId;
    type Value = Word;
    type Callee = &'p Procedure;

    common_forms!();

    #[inline]
    fn atom(&self, expr: &Expr, world: &mut World<'_>) -> Option<Word> {
        match expr.kind {
            ExprKind::Constant(constant) => Some(world.constant(constant)),
            ExprKind::Local(local) => Some(self.locals[self.frame + local.index()]),
            ExprKind::Global(global) => Some(*world.global(global)),
            ExprKind::Procedure(id) => Some(procedure_word(id.index())),
            _ => None,
        }
    }

    fn word(&self, value: &Word) -> Word {
        *value
    }

    fn next_binding(
        &mut self,
        bindings: Self::Bindings,
    ) -> Option<(LocalId, &'p Expr, Self::Bindings)> {
        bindings.split_first().map(|((local, value), rest)| (*local, value, rest))
    }

    fn assign(&mut self, local: LocalId, value: Word) {
        self.locals[self.frame + local.index()] = value;
    }

    fn callee(&self, word: Word, given: usize) -> Result<&'p Procedure, Fault> {
        let procedures = &self.program.procedures;
        let index = procedure_at(word, given, |index| {
            Some(procedures.get(ProcedureId::new(index))?.arity)
        })?;
        Ok(&procedures[ProcedureId::new(index)])
    }

    fn depth(&self) -> (usize, usize) {
        (self.callers.len(), self.top)
    }

    fn push_frame(&mut self) {
        self.callers.push(std::mem::replace(&mut self.frame, self.top));
    }

    fn pop_frame(&mut self) {
        (self.frame, self.top) = (self.callers.pop().expect("a return has a caller"), self.frame);
    }

    fn enter(&mut self, callee: &'p Procedure, arguments: impl Iterator<Item = Word>) -> &'p Expr {
        self.top = self.frame + callee.locals.len();
        self.locals.resize(self.top.max(self.locals.len()), 0);
        self.locals[self.frame..].iter_mut().zip(arguments).for_each(|(local, word)| *local = word);
        &callee.body
    }

    fn fresh(&self) -> Self {
        Frames::new(self.program)
    }
}
