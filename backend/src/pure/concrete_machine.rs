//! The concrete machine (figure 3): untagged words, and one store for the environment and the stack.
//!
//! Two slips of the figure are mended here. `jmp` pops its key, and `tail-call` leaves `sp` at N, not
//! N - 1. As printed, either breaks the storage layout relation.

use vlispc_frontend::eval::{Word, World, procedure_word};

use super::{Address, Control, Kind, Program, select};

/// A location in the store. It is signed because `up` starts at -1.
pub(super) type Location = isize;

#[derive(Clone)]
pub(super) struct ConcreteMachine {
    pub(super) up: Location,
    pub(super) sp: Location,
    store: Vec<Word>,
    pub(super) heap: Vec<Word>,
    /// The locations in the store, and the cell of the heap, that the last step wrote.
    pub(super) written: Vec<Location>,
    pub(super) updated: Option<usize>,
}

impl ConcreteMachine {
    pub(super) fn new(program: &Program) -> ConcreteMachine {
        let (sp, store) =
            (program.environment_top as Location, vec![0; program.environment_top + 1]);
        ConcreteMachine { up: -1, sp, store, heap: Vec::new(), written: Vec::new(), updated: None }
    }

    /// Keeps the ground environment and the heap, and enters a procedure of one argument.
    pub(super) fn start(&mut self, program: &Program, argument: Word) {
        (self.up, self.sp) = (program.ground_top as Location, program.environment_top as Location);
        self.extend(argument);
    }

    pub(super) fn read(&self, location: Location) -> Word {
        self.store[location as usize]
    }

    fn write(&mut self, location: Location, word: Word) {
        if location as usize == self.store.len() {
            self.store.push(0);
        }
        self.store[location as usize] = word;
        self.written.push(location);
    }

    fn push(&mut self, word: Word) {
        self.sp += 1;
        self.write(self.sp, word);
    }

    fn pop(&mut self) -> Word {
        self.sp -= 1;
        self.read(self.sp + 1)
    }

    fn extend(&mut self, word: Word) {
        self.up += 1;
        self.write(self.up, word);
    }

    /// The paper's `copy`, from the top of the stack to the top of the environment.
    fn copy(&mut self, count: usize) {
        for _ in 0..count {
            let word = self.pop();
            self.extend(word);
        }
    }

    fn lookup(&self, index: usize) -> Word {
        self.read(self.up - index as Location)
    }

    /// The top `count` words of the stack.
    pub(super) fn top(&self, count: usize) -> &[Word] {
        &self.store[self.sp as usize + 1 - count..self.sp as usize + 1]
    }

    /// Runs the instruction at `address`, which the abstract machine has run without error.
    pub(super) fn step(
        &mut self,
        program: &Program,
        address: Address,
        world: &World<'_>,
        answer: Word,
    ) -> Control {
        self.written.clear();
        self.updated = None;
        let mut next = address + 1;
        match program.code[address].kind {
            Kind::Constant(constant) => self.push(world.constant(constant)),
            Kind::FetchLocal { index } => self.push(self.lookup(index)),
            Kind::FetchGlobal { index } => self.push(self.heap[self.lookup(index) as usize]),
            Kind::Goto(target) => next = target,
            Kind::Label => {}
            Kind::Jump(ref cases) => next = select(cases, self.pop()).unwrap_or(next),
            Kind::SaveEnvironment => self.push(self.up as Word),
            Kind::RestoreEnvironment { ignore } => {
                let value = (!ignore).then(|| self.pop());
                self.up = self.pop() as Location;
                value.into_iter().for_each(|word| self.push(word));
            }
            Kind::UpdateStore { index, ignore } => {
                let cell = self.lookup(index) as usize;
                self.heap[cell] = self.pop();
                self.updated = Some(cell);
                self.push_unless(ignore, 0);
            }
            Kind::ApplyPrimitive { count, ignore, .. } => {
                self.sp -= count as Location;
                self.push_unless(ignore, answer);
            }
            Kind::BranchIfFalse(target) => next = if self.pop() == 0 { target } else { next },
            Kind::AddToEnvironment => self.copy(1),
            Kind::TailCall(count) => {
                next = answer as Address;
                (self.up, self.sp) = (program.ground_top as Location, self.sp - 1);
                self.copy(count);
                self.sp = program.environment_top as Location;
            }
            Kind::Halt => return Control::Halted(self.pop()),
            Kind::AddGlobal => {
                let (cell, word) = (self.heap.len(), self.pop());
                self.heap.push(word);
                self.updated = Some(cell);
                self.extend(cell as Word);
            }
            Kind::CloseProcedures => (0..program.procedures.len())
                .rev()
                .for_each(|index| self.extend(procedure_word(index))),
        }
        Control::At(next)
    }

    fn push_unless(&mut self, ignore: bool, word: Word) {
        if !ignore {
            self.push(word);
        }
    }
}
