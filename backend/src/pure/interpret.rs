//! Runs the abstract and the concrete machine in step, and holds them to the storage layout
//! relation (definition 1).
//!
//! The relation is checked by induction, as the paper proves it: after each step, the bounds and
//! every part that either machine has changed are compared. The machines share their code and the
//! heap's third component, the [`World`], so conditions on those hold by construction.

use vlispc_frontend::eval::{self, Fault, Host, Machine, Outcome, Stop, Word, World, procedure_at};
use vlispc_frontend::source::Span;

use super::abstract_machine::{AbstractMachine, Display, Value};
use super::concrete_machine::{ConcreteMachine, Location};
use super::{Address, Control, Kind, Program};

pub fn interpret(program: &Program, host: Host<'_>) -> Outcome {
    let concrete = ConcreteMachine::new(program);
    eval::run(
        &program.declarations,
        Thread { program, address: 0, ideal: AbstractMachine::default(), concrete },
        host,
    )
}

#[derive(Clone)]
struct Thread<'p> {
    program: &'p Program,
    address: Address,
    ideal: AbstractMachine,
    concrete: ConcreteMachine,
}

impl Machine for Thread<'_> {
    fn resume(&mut self, world: &mut World<'_>) -> Result<Word, Stop> {
        loop {
            let answer = match self.program.code[self.address].kind {
                Kind::ApplyPrimitive { count, operator, .. } => {
                    world.operate(operator, self.concrete.top(count))?
                }
                Kind::TailCall(count) => {
                    world.step()?;
                    self.entry(self.concrete.read(self.concrete.sp), count)? as Word
                }
                _ => 0,
            };
            match self.step(world, answer).map_err(|broken| self.mismatch(broken))? {
                Control::At(address) => self.address = address,
                Control::Halted(answer) => return Ok(answer),
            }
        }
    }

    fn spawn(&self, procedure: Word, argument: Word) -> Result<Self, Fault> {
        let mut thread = Thread { address: self.entry(procedure, 1)?, ..self.clone() };
        thread.ideal.start(argument);
        thread.concrete.start(self.program, argument);
        Ok(thread)
    }

    fn position(&self) -> Span {
        self.program.code[self.address].span
    }
}

/// `Ok` if the condition holds, else which part of the relation is broken.
fn holds(condition: bool, part: &'static str) -> Result<(), &'static str> {
    if condition { Ok(()) } else { Err(part) }
}

impl Thread<'_> {
    fn entry(&self, word: Word, given: usize) -> Result<Address, Fault> {
        let procedures = &self.program.procedures;
        Ok(procedures[procedure_at(word, given, |index| Some(procedures.get(index)?.arity))?].entry)
    }

    fn mismatch(&self, broken: &str) -> Fault {
        Fault::Reported(format!(
            "internal error: at byte code {}, the storage layout relation fails for {broken}",
            self.address
        ))
    }

    fn step(&mut self, world: &World<'_>, answer: Word) -> Result<Control, &'static str> {
        let control =
            self.ideal.step(self.program, self.address, world, answer).ok_or("an error state")?;
        holds(
            self.concrete.step(self.program, self.address, world, answer) == control,
            "the code",
        )?;
        self.check_bounds()?;
        self.check_changes()?;
        Ok(control)
    }

    /// Condition 5, and the sizes that conditions 2, 3, 4 and 6 imply.
    fn check_bounds(&self) -> Result<(), &'static str> {
        let Thread { program, ideal, concrete, .. } = self;
        let top = program.environment_top as Location;
        let in_preamble = ideal.ground.len() == ideal.heap.len();
        holds(
            in_preamble || ideal.ground.len() == program.ground_top + 1,
            "the ground environment",
        )?;
        holds(concrete.up <= top && top <= concrete.sp, "the bounds N0 <= up <= N <= sp")?;
        holds(concrete.up == self.last_location(&ideal.display), "the environment")?;
        holds(concrete.sp - top == ideal.stack.len() as Location, "the stack")?;
        holds(concrete.heap.len() == ideal.heap.len(), "the heap")
    }

    /// Conditions 2, 3, 4 and 6, wherever the last step may have changed them.
    fn check_changes(&self) -> Result<(), &'static str> {
        let Thread { ideal, concrete, .. } = self;
        let stored = |location| {
            self.value_at(location).is_some_and(|it| self.represents(concrete.read(location), it))
        };
        holds(concrete.written.iter().copied().all(stored), "a location that was written")?;
        holds(ideal.stack.is_empty() || stored(concrete.sp), "the stack")?;
        let added = match self.program.code[self.address].kind {
            Kind::AddToEnvironment => 1,
            Kind::TailCall(count) => count as Location,
            _ => 0,
        };
        holds((0..added).all(|back| stored(concrete.up - back)), "the environment")?;
        holds(
            concrete
                .updated
                .is_none_or(|cell| self.represents(concrete.heap[cell], &ideal.heap[cell])),
            "the heap",
        )
    }

    fn last_location(&self, display: &Display) -> Location {
        (self.ideal.ground.len() + display.len()) as Location - 1
    }

    /// The abstract value that a location of the store stands for.
    fn value_at(&self, location: Location) -> Option<&Value> {
        match (location as usize).checked_sub(self.program.environment_top + 1) {
            Some(height) => self.ideal.stack.get(height),
            None => self.ideal.lookup(usize::try_from(self.concrete.up - location).ok()?),
        }
    }

    /// The relation on stackable values (section 3.2.2).
    fn represents(&self, word: Word, value: &Value) -> bool {
        match value {
            Value::Immediate(_) | Value::Procedure(_) => value.word() == Some(word),
            Value::HeapPointer(cell) => word as usize == *cell,
            // Such a pointer does not dangle, and what it points to has been checked already.
            Value::Environment(saved) => {
                word as Location == self.last_location(saved)
                    && word as Location <= self.concrete.up
            }
        }
    }
}
