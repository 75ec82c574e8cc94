//! The abstract machine (figure 1): tagged values, and an environment that is a chain of frames.
//!
//! Type inference has already told integers, characters and the rest apart, so they share one tag.

use std::rc::Rc;

use vlispc_frontend::eval::{Word, World, procedure_word};

use super::{Address, Control, Kind, Program, select};

#[derive(Clone)]
pub(super) enum Value {
    Immediate(Word),
    /// By its position in `closerecs`. All are closed in the ground environment.
    Procedure(usize),
    HeapPointer(usize),
    Environment(Display),
}

/// The frames above the ground environment, newest first.
#[derive(Clone, Default)]
pub(super) struct Display(Option<Rc<Frame>>);

struct Frame {
    /// Oldest first.
    values: Vec<Value>,
    outer: Display,
    /// How many values the outer frames hold.
    start: usize,
}

impl Display {
    pub(super) fn len(&self) -> usize {
        self.0.as_ref().map_or(0, |frame| frame.start + frame.values.len())
    }

    fn frames(&self) -> impl Iterator<Item = &Frame> {
        std::iter::successors(self.0.as_deref(), |frame| frame.outer.0.as_deref())
    }

    fn extended(self, values: Vec<Value>) -> Display {
        Display(Some(Rc::new(Frame { values, start: self.len(), outer: self })))
    }
}

impl Value {
    /// What a primitive sees of it. Only these two kinds are expressible.
    pub(super) fn word(&self) -> Option<Word> {
        match *self {
            Value::Immediate(word) => Some(word),
            Value::Procedure(index) => Some(procedure_word(index)),
            Value::HeapPointer(_) | Value::Environment(_) => None,
        }
    }
}

#[derive(Clone, Default)]
pub(super) struct AbstractMachine {
    /// The paper's u0, oldest first.
    pub(super) ground: Rc<Vec<Value>>,
    pub(super) display: Display,
    pub(super) stack: Vec<Value>,
    pub(super) heap: Vec<Value>,
}

impl AbstractMachine {
    /// Keeps the ground environment and the heap, and enters a procedure of one argument.
    pub(super) fn start(&mut self, argument: Word) {
        self.display = Display::default().extended(vec![Value::Immediate(argument)]);
        self.stack.clear();
    }

    pub(super) fn lookup(&self, index: usize) -> Option<&Value> {
        let Some(position) = self.display.len().checked_sub(index + 1) else {
            return self.ground.iter().nth_back(index - self.display.len());
        };
        let frame = self.display.frames().find(|frame| frame.start <= position)?;
        frame.values.get(position - frame.start)
    }

    fn cell(&mut self, index: usize) -> Option<&mut Value> {
        let Value::HeapPointer(location) = *self.lookup(index)? else { return None };
        self.heap.get_mut(location)
    }

    /// The top `count` values, topmost first.
    fn take(&mut self, count: usize) -> Option<Vec<Value>> {
        let first = self.stack.len().checked_sub(count)?;
        Some(self.stack.drain(first..).rev().collect())
    }

    /// Runs the instruction at `address`, for which the world has given `answer`: the result of a
    /// primitive, or the entry of a procedure. Gives nothing in the paper's error state.
    pub(super) fn step(
        &mut self,
        program: &Program,
        address: Address,
        world: &World<'_>,
        answer: Word,
    ) -> Option<Control> {
        let mut next = address + 1;
        match program.code[address].kind {
            Kind::Constant(constant) => self.stack.push(Value::Immediate(world.constant(constant))),
            Kind::FetchLocal { index } => self.stack.push(self.lookup(index)?.clone()),
            Kind::FetchGlobal { index } => {
                let value = self.cell(index)?.clone();
                self.stack.push(value);
            }
            Kind::Goto(target) => next = target,
            Kind::Label => {}
            Kind::Jump(ref cases) => {
                next = select(cases, self.stack.pop()?.word()?).unwrap_or(next)
            }
            Kind::SaveEnvironment => self.stack.push(Value::Environment(self.display.clone())),
            Kind::RestoreEnvironment { ignore } => {
                let value = if ignore { None } else { Some(self.stack.pop()?) };
                let Value::Environment(saved) = self.stack.pop()? else { return None };
                self.display = saved;
                self.stack.extend(value);
            }
            Kind::UpdateStore { index, ignore } => {
                *self.cell(index)? = self.stack.pop()?;
                self.stack.extend((!ignore).then_some(Value::Immediate(0)));
            }
            Kind::ApplyPrimitive { count, ignore, .. } => {
                (0..count).try_for_each(|_| self.stack.pop()?.word().map(drop))?;
                self.stack.extend((!ignore).then_some(Value::Immediate(answer)));
            }
            Kind::BranchIfFalse(target) => {
                next = if self.stack.pop()?.word()? == 0 { target } else { next }
            }
            Kind::AddToEnvironment => self.display = self.display.clone().extended(self.take(1)?),
            Kind::TailCall(count) => {
                next = match self.stack.pop()? {
                    Value::Procedure(index) => program.procedures[index].entry,
                    // A procedure that has been in a vector has lost its tag.
                    Value::Immediate(_) => answer as Address,
                    Value::HeapPointer(_) | Value::Environment(_) => return None,
                };
                self.display = Display::default().extended(self.take(count)?);
                self.stack.clear();
            }
            Kind::Halt => return Some(Control::Halted(self.stack.pop()?.word()?)),
            Kind::AddGlobal => {
                Rc::make_mut(&mut self.ground).push(Value::HeapPointer(self.heap.len()));
                self.heap.push(self.stack.pop()?);
            }
            Kind::CloseProcedures => {
                Rc::make_mut(&mut self.ground)
                    .extend((0..program.procedures.len()).rev().map(Value::Procedure));
            }
        }
        Some(Control::At(next))
    }
}
