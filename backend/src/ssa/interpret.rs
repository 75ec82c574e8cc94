//! The interpreter for SSA, optimized or not, before it is lowered for a machine.
//!
//! A function of the C runtime means what the operator that it stands for means. SSA has no base
//! pointers, so an access need only lie in some live vector unless the program is a checked one.

use cranelift_entity::EntityRef;
use vlispc_frontend::declarations::{Constant, Declarations, Name, Operator};
use vlispc_frontend::eval::{
    self, Fault, Host, Machine, Outcome, Stop, Word, World, procedure_at, procedure_word,
};
use vlispc_frontend::primitives::{self, Primitive};
use vlispc_frontend::source::Span;

use super::{
    Access, BlockId, Call, Callee, Cell, ENTRY, Edge, Exit, Function, FunctionId, MAIN, Op,
    Operand, Program, Runtime, StandardPort, Symbol, Test, Width,
};

/// What `vlisp_poll` returns. The world decides for itself when threads switch.
const POLL_COUNT: Word = 100;

pub fn interpret(program: &Program, host: Host<'_>) -> Outcome {
    let name = |text: &String| Name { text: text.clone(), span: Span::default() };
    let globals = program.globals.values().map(name).collect();
    let declarations =
        Declarations { globals, strings: program.strings.clone(), ..Declarations::default() };
    eval::run(&declarations, Thread::new(program, &program.functions[MAIN], vec![]), host)
}

#[derive(Clone, Copy)]
struct Frame<'p> {
    function: &'p Function,
    block: BlockId,
    /// The instruction in hand. After the last comes the block's exit.
    index: usize,
    /// Where its values begin in [`Thread::values`].
    base: usize,
}

struct Thread<'p> {
    program: &'p Program,
    frame: Frame<'p>,
    callers: Vec<Frame<'p>>,
    values: Vec<Word>,
    /// The arguments of the call or the edge in hand.
    arguments: Vec<Word>,
}

impl Machine for Thread<'_> {
    fn resume(&mut self, world: &mut World<'_>) -> Result<Word, Stop> {
        loop {
            let block = &self.frame.function.blocks[self.frame.block];
            if let Some(inst) = block.insts.get(self.frame.index) {
                self.perform(world, &inst.op)?;
                continue;
            }
            let edge = match &block.exit {
                Exit::Jump => 0,
                Exit::Branch(test) => usize::from(!self.holds(world, test)?),
                Exit::Switch { key, cases } => {
                    let found =
                        cases.binary_search_by_key(&self.operand(world, *key)?, |&(key, _)| key);
                    found.map_or(0, |case| cases[case].1)
                }
                Exit::Table { .. } => return Err(lowered()),
                Exit::Return(result) => {
                    let result = self.operand(world, *result)?;
                    let Some(caller) = self.callers.pop() else { return Ok(result) };
                    self.frame = caller;
                    self.complete(result);
                    continue;
                }
                Exit::TailCall(call) => {
                    self.call(world, call, true)?;
                    continue;
                }
                Exit::Unreachable => return Err(broken("unreachable code is reached").into()),
            };
            self.follow(world, &block.edges[edge])?;
        }
    }

    /// The arguments in hand are those of `vlisp_create_thread`, the first of which is the entry.
    fn spawn(&self, procedure: Word, argument: Word) -> Result<Self, Fault> {
        self.function_at(procedure, 1)?;
        Ok(Thread::new(
            self.program,
            self.function_at(self.arguments[0], 2)?,
            vec![procedure, argument],
        ))
    }

    fn position(&self) -> Span {
        let block = &self.frame.function.blocks[self.frame.block];
        block.insts.get(self.frame.index).map_or(block.span, |inst| inst.span)
    }
}

fn broken(invariant: &str) -> Fault {
    Fault::Reported(format!("internal error: {invariant}"))
}

fn lowered() -> Stop {
    broken("the program has been lowered for a machine").into()
}

fn apply(world: &mut World<'_>, primitive: Primitive, operands: &[Word]) -> Result<Word, Stop> {
    world.operate(Operator::Primitive(primitive), operands)
}

impl<'p> Thread<'p> {
    fn new(program: &'p Program, function: &'p Function, arguments: Vec<Word>) -> Thread<'p> {
        let frame = Frame { function, block: ENTRY, index: 0, base: 0 };
        let mut thread =
            Thread { program, frame, callers: Vec::new(), values: Vec::new(), arguments };
        thread.enter(function, 0);
        thread
    }

    #[inline]
    fn operand(&self, world: &mut World<'_>, operand: Operand) -> Result<Word, Stop> {
        Ok(match operand {
            Operand::Value(value) => self.values[self.frame.base + value.index()],
            Operand::Constant(word) => word,
            Operand::Symbol(Symbol::Function(id)) => procedure_word(id.index()),
            Operand::Symbol(Symbol::String(id)) => world.constant(Constant::String(id)),
            Operand::Symbol(Symbol::Table(_)) => return Err(lowered()),
            Operand::Symbol(Symbol::Port(port)) => apply(world, port_operator(port), &[])?,
        })
    }

    fn holds(&self, world: &mut World<'_>, test: &Test) -> Result<bool, Stop> {
        Ok(test.condition.holds(self.operand(world, test.left)?, self.operand(world, test.right)?))
    }

    fn gather(&mut self, world: &mut World<'_>, arguments: &[Operand]) -> Result<(), Stop> {
        self.arguments.clear();
        for &argument in arguments {
            self.arguments.push(self.operand(world, argument)?);
        }
        Ok(())
    }

    /// Gives the instruction in hand its result, and moves on.
    fn complete(&mut self, result: Word) {
        let Frame { function, block, index, base } = self.frame;
        if let Some(value) = function.blocks[block].insts[index].result {
            self.values[base + value.index()] = result;
        }
        self.frame.index += 1;
    }

    fn perform(&mut self, world: &mut World<'_>, op: &Op) -> Result<(), Stop> {
        let result = match op {
            Op::Copy(operand) => self.operand(world, *operand)?,
            Op::Binary(op, a, b) => {
                let (a, b) = (self.operand(world, *a)?, self.operand(world, *b)?);
                let fault = if b == 0 {
                    primitives::Fault::DivisionByZero
                } else {
                    primitives::Fault::DivisionOverflow
                };
                op.apply(a, b).ok_or_else(|| Stop::from(Fault::Arithmetic(fault)))?
            }
            Op::Compare(test) => self.holds(world, test)?.into(),
            Op::Load(access) => self.access(world, access, None)?,
            Op::Store(access, value) => self.access(world, access, Some(*value))?,
            Op::Get(Cell::Global(id)) => *world.global(*id),
            Op::Set(Cell::Global(id), value) => {
                *world.global(*id) = self.operand(world, *value)?;
                0
            }
            Op::Get(_) | Op::Set(..) => return Err(lowered()),
            Op::Call(call) => return self.call(world, call, false),
        };
        self.complete(result);
        Ok(())
    }

    /// Loads, or stores `value`.
    fn access(
        &self,
        world: &mut World<'_>,
        access: &Access,
        value: Option<Operand>,
    ) -> Result<Word, Stop> {
        let address = self.operand(world, access.base)?.wrapping_add(access.offset);
        let shared = if access.volatile { world.vector_around(address) } else { None };
        let (load, store, base, index) = match (access.width, access.volatile, shared) {
            (Width::Word, false, _) => (Primitive::VectorRef, Primitive::VectorSet, address, 0),
            (Width::Byte, false, _) => {
                (Primitive::VectorByteRef, Primitive::VectorByteSet, address, 0)
            }
            (Width::Word, true, Some(vector)) => {
                (Primitive::SharedVectorAccess, Primitive::SharedVectorModify, vector, address)
            }
            _ => return Err(Fault::Unsupported("reach a device register".to_owned()).into()),
        };
        match value.map(|value| self.operand(world, value)).transpose()? {
            None => apply(world, load, &[base, index]),
            Some(word) => apply(world, store, &[base, index, word]),
        }
    }

    fn follow(&mut self, world: &mut World<'_>, edge: &Edge) -> Result<(), Stop> {
        // Whatever the order of the blocks, every loop has such an edge.
        if edge.to <= self.frame.block {
            world.step()?;
        }
        self.gather(world, &edge.arguments)?;
        self.begin_block(edge.to);
        Ok(())
    }

    fn begin_block(&mut self, block: BlockId) {
        (self.frame.block, self.frame.index) = (block, 0);
        for (param, &word) in self.frame.function.blocks[block].params.iter().zip(&self.arguments) {
            self.values[self.frame.base + param.index()] = word;
        }
    }

    fn enter(&mut self, function: &'p Function, base: usize) {
        (self.frame.function, self.frame.base) = (function, base);
        self.values.resize(self.values.len().max(base + function.value_count()), 0);
        self.begin_block(ENTRY);
    }

    fn function_at(&self, word: Word, given: usize) -> Result<&'p Function, Fault> {
        let functions = &self.program.functions;
        let index = procedure_at(word, given, |index| {
            Some(functions.get(FunctionId::new(index))?.params().len())
        })?;
        Ok(&functions[FunctionId::new(index)])
    }

    fn call(&mut self, world: &mut World<'_>, call: &Call, is_tail_call: bool) -> Result<(), Stop> {
        self.gather(world, &call.arguments)?;
        let callee = match call.callee {
            Callee::Procedure(callee) => {
                self.function_at(self.operand(world, callee)?, call.arguments.len())?
            }
            Callee::Runtime(function) => {
                return runtime(world, function, &self.arguments).map(|it| self.complete(it));
            }
            Callee::External(id) => {
                return Err(Fault::cannot_call(&self.program.externals[id]).into());
            }
        };
        world.step()?;
        let mut base = self.frame.base;
        if !is_tail_call {
            base += self.frame.function.value_count();
            world.check_stack(self.callers.len(), base)?;
            self.callers.push(self.frame);
        }
        self.enter(callee, base);
        Ok(())
    }
}

fn port_operator(port: StandardPort) -> Primitive {
    match port {
        StandardPort::Input => Primitive::CurrentInputPort,
        StandardPort::Output => Primitive::CurrentOutputPort,
        StandardPort::Error => Primitive::CurrentErrorPort,
    }
}

fn runtime(world: &mut World<'_>, function: Runtime, arguments: &[Word]) -> Result<Word, Stop> {
    use Runtime::*;
    let primitive = match function {
        MakeVector | CheckedMakeVector => Primitive::MakeVector,
        Deallocate | CheckedDeallocate => Primitive::Deallocate,
        StringLength => Primitive::StringLength,
        OpenInputFile => Primitive::OpenInputFile,
        OpenOutputFile => Primitive::OpenOutputFile,
        ClosePort if world.check_port(arguments[0], true).is_ok() => Primitive::CloseInputPort,
        ClosePort => Primitive::CloseOutputPort,
        ReadChar => Primitive::ReadChar,
        PeekChar => Primitive::PeekChar,
        WriteChar => Primitive::WriteChar,
        WriteInt => Primitive::WriteInt,
        WriteString => Primitive::Write,
        ForceOutput => Primitive::ForceOutput,
        ReadImage => Primitive::ReadImage,
        WriteImage => Primitive::WriteImage,
        CommandLineCount => Primitive::CommandLineCount,
        CommandLineRef => Primitive::CommandLineRef,
        Exit => Primitive::Exit,
        Err => Primitive::Err,
        JoinThread => Primitive::JoinThread,
        ExitThread => Primitive::ExitThread,
        CreateThread => return apply(world, Primitive::CreateThread, &arguments[1..]),
        Poll => return Ok(POLL_COUNT),
        Multiply | Divide | DivideUnsigned | Remainder | RemainderUnsigned => {
            unreachable!("only lowering calls {function:?}")
        }
        Fault => {
            let message = String::from_utf8_lossy(world.string(arguments[0])?).into_owned();
            return Result::Err(eval::Fault::Reported(message).into());
        }
        CheckAccess if arguments[2] == Width::Word as Word => Primitive::VectorAccess,
        CheckAccess => {
            return apply(
                world,
                Primitive::VectorByteRef,
                &[arguments[0], arguments[1].wrapping_sub(arguments[0])],
            );
        }
        CheckInputPort | CheckOutputPort => {
            return Ok(world.check_port(arguments[0], function == CheckInputPort).map(|()| 0)?);
        }
        // The world makes these checks as part of the operations that they precede.
        CheckWords | CheckString | CheckArgumentIndex | CheckStack | CheckThread
        | RegisterBlock => return Ok(0),
    };
    // Any further argument is a position.
    apply(world, primitive, &arguments[..primitive.operands().len()])
}
