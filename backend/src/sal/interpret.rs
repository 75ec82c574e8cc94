//! The stack machine of section 5.3. It runs any program that passes [`super::check`].
//!
//! The stacks of all continuations lie end to end in one vector, so `mkcont` copies nothing. The
//! paper's `join` splices code; here the code after a `bwf` or `pick` waits for the `bra`.

use cranelift_entity::EntityRef;
use vlispc_frontend::declarations::ProcedureId;
use vlispc_frontend::eval::{
    self, Fault, Host, Machine, Outcome, Stop, Word, World, procedure_at, procedure_word,
};
use vlispc_frontend::source::Span;

use super::{Instruction, Kind, Procedure, Program, Slot, Source};

const UNSPECIFIED: Word = 0;

pub fn interpret(program: &Program, host: Host<'_>) -> Outcome {
    eval::run(&program.declarations, Thread::new(program, &program.main, &[]), host)
}

struct Continuation<'p> {
    code: &'p [Instruction],
    /// Its stack is `bottom..top`.
    bottom: usize,
    top: usize,
}

struct Thread<'p> {
    program: &'p Program,
    code: &'p [Instruction],
    value: Word,
    /// The current stack is `bottom..`.
    stack: Vec<Word>,
    bottom: usize,
    continuations: Vec<Continuation<'p>>,
    joins: Vec<&'p [Instruction]>,
    /// The result of the paper's `shuffle`.
    shuffled: Vec<Word>,
}

impl Machine for Thread<'_> {
    fn resume(&mut self, world: &mut World<'_>) -> Result<Word, Stop> {
        loop {
            let (Instruction { kind, .. }, mut next) =
                self.code.split_first().expect("code ends in a transfer");
            match kind {
                Kind::Literal(constant) => self.value = world.constant(*constant),
                Kind::Copy(slot) => self.value = *self.slot(*slot),
                Kind::Fetch(id) => self.value = procedure_word(id.index()),
                Kind::Load(id) => self.value = *world.global(*id),
                Kind::Operate(operator, operands) => {
                    self.shuffle(world, operands);
                    self.value = world.operate(*operator, &self.shuffled)?;
                }
                Kind::MakeContinuation { code, .. } => {
                    world.check_stack(
                        self.continuations.len(),
                        self.stack.len() + self.joins.len(),
                    )?;
                    self.continuations.push(Continuation {
                        code: next,
                        bottom: self.bottom,
                        top: self.stack.len(),
                    });
                    next = code;
                }
                Kind::Reserve(count) => {
                    self.stack.resize(self.stack.len() + *count as usize, UNSPECIFIED)
                }
                Kind::Dispose(count) => self.stack.truncate(self.stack.len() - *count as usize),
                Kind::Variable(..) => {}
                Kind::Ignore => self.value = UNSPECIFIED,
                Kind::Move(slot) => *self.slot(*slot) = self.consume(),
                Kind::Store(id) => *world.global(*id) = self.consume(),
                Kind::If { joins, consequent, alternative } => {
                    self.joins.extend(joins.then_some(next));
                    next = if self.consume() != 0 { consequent } else { alternative };
                }
                Kind::Select { joins, otherwise, clauses } => {
                    self.joins.extend(joins.then_some(next));
                    let key = self.consume();
                    let clause = clauses.iter().find(|clause| clause.keys.contains(&key));
                    next = clause.map_or(otherwise, |clause| &clause.code);
                }
                Kind::Join => next = self.joins.pop().expect("a bra is inside a bwf or a pick"),
                Kind::Call(arguments) => next = &self.call(world, arguments)?.code,
                Kind::Return => {
                    let Some(Continuation { code, bottom, top }) = self.continuations.pop() else {
                        return Ok(self.value);
                    };
                    self.stack.truncate(top);
                    (next, self.bottom) = (code, bottom);
                }
            }
            self.code = next;
        }
    }

    fn spawn(&self, procedure: Word, argument: Word) -> Result<Self, Fault> {
        Ok(Thread::new(self.program, self.callee(procedure, 1)?, &[argument]))
    }

    fn position(&self) -> Span {
        self.code[0].span
    }
}

impl<'p> Thread<'p> {
    fn new(program: &'p Program, procedure: &'p Procedure, arguments: &[Word]) -> Thread<'p> {
        Thread {
            program,
            code: &procedure.code,
            value: UNSPECIFIED,
            stack: arguments.to_vec(),
            bottom: 0,
            continuations: Vec::new(),
            joins: Vec::new(),
            shuffled: Vec::new(),
        }
    }

    fn slot(&mut self, slot: Slot) -> &mut Word {
        &mut self.stack[self.bottom + slot as usize - 1]
    }

    fn consume(&mut self) -> Word {
        std::mem::replace(&mut self.value, UNSPECIFIED)
    }

    fn shuffle(&mut self, world: &World<'_>, sources: &[Source]) {
        self.shuffled.clear();
        for source in sources {
            let word = match *source {
                Source::Slot(slot) => *self.slot(slot),
                Source::Constant(constant) => world.constant(constant),
            };
            self.shuffled.push(word);
        }
    }

    fn callee(&self, word: Word, given: usize) -> Result<&'p Procedure, Fault> {
        let procedures = &self.program.procedures;
        let arity = |index| Some(procedures.get(ProcedureId::new(index))?.parameters.len());
        Ok(&procedures[ProcedureId::new(procedure_at(word, given, arity)?)])
    }

    fn call(&mut self, world: &mut World<'_>, arguments: &[Source]) -> Result<&'p Procedure, Stop> {
        world.step()?;
        let word = self.consume();
        let callee = self.callee(word, arguments.len())?;
        self.shuffle(world, arguments);
        self.bottom = self.continuations.last().map_or(0, |continuation| continuation.top);
        self.stack.truncate(self.bottom);
        self.stack.extend_from_slice(&self.shuffled);
        Ok(callee)
    }
}
