//! The register machine of section 7.2. It runs any program that passes [`super::check`].
//!
//! All procedures share one register bank, and a call runs as the sequence that it prints as, so a
//! register that is wrongly not saved, or wrongly moved, really is lost.

use std::cell::OnceCell;

use cranelift_entity::EntityRef;
use vlispc_frontend::eval::{
    self, Fault, Host, Machine, Outcome, Stop, Word, World, procedure_at, procedure_word,
};
use vlispc_frontend::source::Span;

use super::assign::parallel_assignment;
use super::{Callee, Instruction, Kind, Label, Program, Register, Source};

/// The return address of a thread's first procedure, which is not code.
const HALT: Word = -1;
const RETURN_ADDRESS: Register = Register(-2);

pub fn interpret(program: &Program, host: Host<'_>) -> Outcome {
    let image = Image::new(program);
    eval::run(&program.declarations, Thread::new(&image, image.main), host)
}

/// The program as one sequence, whose indices are code addresses.
#[derive(Default)]
struct Image<'p> {
    code: Vec<Line<'p>>,
    labels: Vec<usize>,
    procedures: Vec<Entry>,
    main: usize,
    register_count: usize,
}

struct Entry {
    address: usize,
    arity: usize,
}

struct Line<'p> {
    instruction: &'p Instruction,
    /// Where the labels of its procedure begin in [`Image::labels`].
    first_label: usize,
    /// For a call, worked out when it first runs.
    sequence: OnceCell<Box<CallingSequence>>,
}

struct CallingSequence {
    saved: Vec<Register>,
    moves: Vec<(Register, Source)>,
}

impl<'p> Image<'p> {
    fn new(program: &'p Program) -> Image<'p> {
        let mut image = Image::default();
        for procedure in program.procedures.values().chain([&program.main]) {
            let first_label = image.labels.len();
            image.labels.resize(first_label + procedure.label_count, 0);
            image.procedures.push(Entry { address: image.code.len(), arity: procedure.arity });
            image.register_count = image.register_count.max(procedure.register_count);
            for instruction in &procedure.code {
                if let Kind::Label(label) = instruction.kind {
                    image.labels[first_label + label.index()] = image.code.len();
                }
                image.code.push(Line { instruction, first_label, sequence: OnceCell::new() });
            }
        }
        image.main = image.procedures.pop().expect("main was added last").address;
        image
    }

    fn address_of(&self, word: Word, given: usize) -> Result<usize, Fault> {
        let index = procedure_at(word, given, |index| Some(self.procedures.get(index)?.arity))?;
        Ok(self.procedures[index].address)
    }
}

impl Line<'_> {
    fn calling_sequence(&self) -> &CallingSequence {
        self.sequence.get_or_init(|| {
            let Kind::Call { arguments, saved, .. } = &self.instruction.kind else {
                unreachable!("only a call has a calling sequence");
            };
            Box::new(CallingSequence {
                saved: saved.to_vec(),
                moves: parallel_assignment(arguments),
            })
        })
    }
}

struct Thread<'p> {
    image: &'p Image<'p>,
    address: usize,
    registers: Vec<Word>,
    /// The control stack. Unlike the paper's, it grows upward.
    stack: Vec<Word>,
    depth: usize,
    operands: Vec<Word>,
}

impl Machine for Thread<'_> {
    fn resume(&mut self, world: &mut World<'_>) -> Result<Word, Stop> {
        let image = self.image;
        loop {
            let line = &image.code[self.address];
            let goto = |label: Label| image.labels[line.first_label + label.index()];
            let mut next = self.address + 1;
            match &line.instruction.kind {
                Kind::Label(_) => {}
                Kind::Move(to, from) => self.set(*to, self.source(world, *from)),
                Kind::LoadAddress(to, id) => self.set(*to, procedure_word(id.index())),
                Kind::Load(to, id) => self.set(*to, *world.global(*id)),
                Kind::Store(from, id) => *world.global(*id) = self.get(*from),
                Kind::Operate(to, operator, operands) => {
                    self.operands.clear();
                    for &operand in operands {
                        self.operands.push(self.source(world, operand));
                    }
                    self.set(*to, world.operate(*operator, &self.operands)?);
                }
                Kind::Branch(label) => next = goto(*label),
                Kind::BranchIfFalse(test, label) if self.get(*test) == 0 => next = goto(*label),
                Kind::BranchIfFalse(..) => {}
                Kind::Select(key, cases) => {
                    if let Ok(case) = cases.binary_search_by_key(&self.get(*key), |&(key, _)| key) {
                        next = goto(cases[case].1);
                    }
                }
                Kind::Jump { callee, arguments } => {
                    next = self.target(world, *callee, *arguments)?
                }
                Kind::Call { callee, arguments, .. } => {
                    next = self.target(world, *callee, arguments.len())?;
                    self.push_frame(world, line.calling_sequence())?;
                }
                Kind::Return if self.get(RETURN_ADDRESS) == HALT => {
                    return Ok(self.get(Register::VALUE));
                }
                Kind::Return => {
                    let call = self.get(RETURN_ADDRESS) as usize;
                    self.pop_frame(image.code[call].calling_sequence());
                    next = call + 1;
                }
            }
            self.address = next;
        }
    }

    fn spawn(&self, procedure: Word, argument: Word) -> Result<Self, Fault> {
        let mut thread = Thread::new(self.image, self.image.address_of(procedure, 1)?);
        thread.set(Register::argument(0), argument);
        Ok(thread)
    }

    fn position(&self) -> Span {
        self.image.code[self.address].instruction.span
    }
}

impl<'p> Thread<'p> {
    fn new(image: &'p Image<'p>, address: usize) -> Thread<'p> {
        let registers = vec![0; image.register_count];
        let mut thread =
            Thread { image, address, registers, stack: Vec::new(), depth: 0, operands: Vec::new() };
        thread.set(RETURN_ADDRESS, HALT);
        thread
    }

    fn get(&self, register: Register) -> Word {
        self.registers[register.index()]
    }

    fn set(&mut self, register: Register, word: Word) {
        self.registers[register.index()] = word;
    }

    fn source(&self, world: &World<'_>, source: Source) -> Word {
        match source {
            Source::Register(register) => self.get(register),
            Source::Constant(constant) => world.constant(constant),
        }
    }

    fn target(&self, world: &mut World<'_>, callee: Callee, given: usize) -> Result<usize, Stop> {
        world.step()?;
        match callee {
            Callee::Known(id) => Ok(self.image.procedures[id.index()].address),
            Callee::Value => Ok(self.image.address_of(self.get(Register::VALUE), given)?),
        }
    }

    /// `put`, `lc` and `psh`, a `put` for each saved register, and the moves of the arguments.
    fn push_frame(&mut self, world: &World<'_>, sequence: &CallingSequence) -> Result<(), Fault> {
        world.check_stack(self.depth, self.stack.len())?;
        self.depth += 1;
        self.stack.push(self.get(RETURN_ADDRESS));
        self.set(RETURN_ADDRESS, self.address as Word);
        self.stack.extend(sequence.saved.iter().map(|register| self.registers[register.index()]));
        for &(to, from) in &sequence.moves {
            self.set(to, self.source(world, from));
        }
        Ok(())
    }

    /// A `get` for each saved register, `pop`, and the `get` of the return address.
    fn pop_frame(&mut self, sequence: &CallingSequence) {
        self.depth -= 1;
        let frame = self.stack.len() - sequence.saved.len() - 1;
        for (&register, word) in
            [&RETURN_ADDRESS].into_iter().chain(&sequence.saved).zip(self.stack.drain(frame..))
        {
            self.registers[register.index()] = word;
        }
    }
}
