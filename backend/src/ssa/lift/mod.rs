//! Lifts PAL to SSA. A register becomes a variable, and an operator a few instructions.
//!
//! The checks of `--checked` and the polls of threaded programs go in here as ordinary code, so
//! that nothing later needs to know of them.

mod checks;
mod operators;
mod variables;

use cranelift_entity::EntityRef;
use rustc_hash::FxHashMap;
use vlispc_frontend::declarations::{
    Constant, Declarations, GlobalId, Name, Operator, ProcedureId, StringId,
};
use vlispc_frontend::primitives::Primitive;
use vlispc_frontend::source::{SourceMap, Span};

use super::{
    BinaryOp, BlockId, Builder, Call, Callee, Cell, Condition, Exit, Function, FunctionId, Inst,
    Linkage, Op, Operand, Program, Runtime, Symbol, Test, Value,
};
use crate::pal::{self, Kind, Register, Source};
use variables::Variables;

#[derive(Clone, Copy, Debug, Default)]
pub struct LiftOptions {
    /// Every fault stops the program with a message and a position.
    pub checked: bool,
    /// Each variable of the source lives in the frame. Such code is not for the optimizer.
    pub variables_in_frame: bool,
    /// Note which value each variable of the source is.
    pub notes_variables: bool,
    /// See [`Program::is_library`].
    pub is_library: bool,
}

pub fn lift(program: &pal::Program, sources: &SourceMap, options: LiftOptions) -> Program {
    let declarations = &program.declarations;
    let mut lifter = Lifter {
        declarations,
        sources,
        options,
        threads: None,
        program: Program {
            globals: declarations.globals.values().map(|name| name.text.clone()).collect(),
            strings: declarations.strings.clone(),
            externals: declarations.externals.values().map(|e| e.name.text.clone()).collect(),
            scopes: declarations.scopes.clone(),
            is_library: options.is_library,
            ..Program::default()
        },
        texts: FxHashMap::default(),
        code: Builder::default(),
        registers: Vec::new(),
        variables: Variables::default(),
    };
    if program.procedures.values().chain([&program.main]).any(creates_threads) {
        lifter.threads = Some(Threads {
            countdown: lifter.program.globals.push("calls until poll".to_owned()),
            entry: FunctionId::new(1 + program.procedures.len()),
        });
    }

    lifter.procedure(&program.main, true);
    program.procedures.values().for_each(|procedure| lifter.procedure(procedure, false));
    if lifter.threads.is_some() {
        lifter.thread_entry(program.main.name.span);
    }
    for export in &declarations.exports {
        lifter.export(&export.name, export.procedure, program.procedures[export.procedure].arity);
    }
    lifter.program
}

fn creates_threads(procedure: &pal::Procedure) -> bool {
    let create = Operator::Primitive(Primitive::CreateThread);
    procedure.code.iter().any(|i| matches!(i.kind, Kind::Operate(_, op, _) if op == create))
}

/// The main function comes first, then the procedures.
fn function_of(procedure: ProcedureId) -> Operand {
    FunctionId::new(1 + procedure.index()).into()
}

#[derive(Clone, Copy)]
struct Threads {
    /// Counts down to the next poll.
    countdown: GlobalId,
    /// Where the runtime starts a thread.
    entry: FunctionId,
}

struct Lifter<'a> {
    declarations: &'a Declarations,
    sources: &'a SourceMap,
    options: LiftOptions,
    threads: Option<Threads>,
    program: Program,
    /// The strings that the compiler adds: positions and messages.
    texts: FxHashMap<String, StringId>,
    code: Builder,
    /// The variable for each register of the procedure in hand.
    registers: Vec<Value>,
    variables: Variables,
}

impl Lifter<'_> {
    fn procedure(&mut self, procedure: &pal::Procedure, is_main: bool) {
        let (name, linkage) = match is_main {
            true if self.program.is_library => ("vlisp_start_driver".to_owned(), Linkage::Exported),
            true => ("vlisp_main".to_owned(), Linkage::Exported),
            false => (procedure.name.text.clone(), Linkage::Internal),
        };
        // No expression has an empty span, so this tells the function's own code from its body.
        let span = Span { end: procedure.name.span.start, ..procedure.name.span };
        self.code = Builder::new(Function::new(name, span, linkage, procedure.arity));
        let function = &mut self.code.function;
        self.registers = (0..procedure.register_count).map(|_| function.new_value()).collect();
        self.variables = Variables::new(procedure);
        for (position, param) in self.code.params().into_iter().enumerate() {
            self.write(Register::argument(position), param);
        }
        self.update_variables(procedure, 0);
        if is_main {
            self.register_strings();
        } else if procedure
            .code
            .iter()
            .any(|i| matches!(i.kind, Kind::Jump { .. } | Kind::Call { .. }))
        {
            self.poll();
        }

        let labels: Vec<_> = (0..procedure.label_count).map(|_| self.code.new_block()).collect();
        let mut falls_through = true;
        for (position, instruction) in procedure.code.iter().enumerate() {
            self.update_variables(procedure, position);
            // The way out of an arm belongs to the arm.
            if let (Kind::Label(label) | Kind::Branch(label), true) =
                (&instruction.kind, falls_through)
            {
                self.code.end(Exit::Jump, &[labels[label.index()]]);
            }
            self.code.span = instruction.span;
            self.instruction(&instruction.kind, &labels, is_main);
            falls_through = instruction.kind.falls_through();
        }
        self.finish_function();
    }

    fn instruction(&mut self, kind: &Kind, labels: &[BlockId], is_main: bool) {
        match kind {
            Kind::Label(label) => {
                self.code.block = labels[label.index()];
                self.variables.join();
            }
            Kind::Move(to, source) => {
                let known = match *source {
                    Source::Register(from) => self.variables.value_of(from),
                    Source::Constant(_) => None,
                };
                let value = self.source(source);
                self.write(*to, value);
                self.variables.write(*to, known.unwrap_or(value));
            }
            Kind::LoadAddress(to, procedure) => self.write(*to, function_of(*procedure)),
            Kind::Load(to, global) => {
                let value = self.code.compute(Op::Get(Cell::Global(*global)));
                self.write(*to, value);
            }
            Kind::Store(from, global) => {
                let value = self.read(*from);
                self.code.perform(Op::Set(Cell::Global(*global), value));
            }
            Kind::Operate(to, operator, sources) => {
                let operands = self.sources(sources);
                let value = self.operate(*operator, &operands);
                self.write(*to, value);
            }
            Kind::Branch(_) => {}
            Kind::BranchIfFalse(test, label) => {
                let test = Test::new(Condition::NotEqual, self.read(*test), 0);
                let next = self.code.new_block();
                self.code.end(Exit::Branch(test), &[next, labels[label.index()]]);
                self.code.block = next;
            }
            Kind::Select(key, cases) => self.select(*key, cases, labels),
            Kind::Jump { callee, arguments } => {
                let arguments =
                    (0..*arguments).map(|at| self.read(Register::argument(at))).collect();
                let call = self.call(*callee, arguments);
                if is_main {
                    let status = self.code.compute(Op::Call(call));
                    self.exit(status);
                } else {
                    self.code.end(Exit::TailCall(call), &[]);
                }
            }
            Kind::Call { callee, arguments, .. } => {
                let arguments = self.sources(arguments);
                let call = self.call(*callee, arguments);
                self.check(Runtime::CheckStack, &[]);
                let result = self.code.compute(Op::Call(call));
                self.write(Register::VALUE, result);
            }
            Kind::Return if is_main => self.exit(self.held(Register::VALUE)),
            Kind::Return => self.code.end(Exit::Return(self.held(Register::VALUE)), &[]),
        }
    }

    fn select(&mut self, key: Register, cases: &[(i32, pal::Label)], labels: &[BlockId]) {
        let key = self.read(key);
        let mut targets = vec![self.code.new_block()];
        let mut edge_of = FxHashMap::default();
        let cases = cases.iter().map(|&(case, label)| {
            let edge = edge_of.entry(label).or_insert_with(|| {
                targets.push(labels[label.index()]);
                targets.len() - 1
            });
            (case, *edge)
        });
        let exit = Exit::Switch { key, cases: cases.collect() };
        self.code.end(exit, &targets);
        self.code.block = targets[0];
    }

    fn call(&mut self, callee: pal::Callee, arguments: Vec<Operand>) -> Call {
        let callee = match callee {
            pal::Callee::Known(procedure) => function_of(procedure),
            pal::Callee::Value => self.checked_procedure(self.held(Register::VALUE)),
        };
        Call { callee: Callee::Procedure(callee), arguments }
    }

    /// A program's main function never returns, so it need not save its caller's registers.
    fn exit(&mut self, status: Operand) {
        if self.program.is_library {
            self.code.end(Exit::Return(status), &[]);
        } else {
            self.code.runtime(Runtime::Exit, &[status]);
        }
    }

    /// Lets another thread run, once in a while.
    fn poll(&mut self) {
        let Some(Threads { countdown, .. }) = self.threads else { return };
        let cell = Cell::Global(countdown);
        let before = self.code.compute(Op::Get(cell));
        let after = self.code.binary(BinaryOp::Add, before, -1);
        let poll = |code: &mut Builder| code.runtime(Runtime::Poll, &[]);
        let next = self.code.choose(Test::new(Condition::LessOrEqual, after, 0), poll, |_| after);
        self.code.perform(Op::Set(cell, next));
    }

    fn thread_entry(&mut self, span: Span) {
        let entry = Function::new("thread entry".to_owned(), span, Linkage::Callback, 2);
        self.code = Builder::new(entry);
        let params = self.code.params();
        self.forward(params[0], vec![params[1]]);
    }

    fn export(&mut self, name: &Name, procedure: ProcedureId, arity: usize) {
        let entry = Function::new(name.text.clone(), name.span, Linkage::Exported, arity);
        self.code = Builder::new(entry);
        self.forward(function_of(procedure), self.code.params());
    }

    /// Ends a function that C calls with a call of a procedure.
    fn forward(&mut self, procedure: Operand, arguments: Vec<Operand>) {
        let call = Call { callee: Callee::Procedure(procedure), arguments };
        let result = self.code.compute(Op::Call(call));
        self.code.end(Exit::Return(result), &[]);
        self.finish_function();
    }

    fn finish_function(&mut self) {
        let mut function = std::mem::take(&mut self.code.function);
        function.rebuild();
        crate::optimize::propagate_copies(&mut function);
        self.program.functions.push(function);
    }

    fn read(&mut self, register: Register) -> Operand {
        match self.variables.cell_of(register) {
            Some(cell) => self.code.compute(Op::Get(cell)),
            None => self.held(register),
        }
    }

    /// The value of a register that is no variable of the source.
    fn held(&self, register: Register) -> Operand {
        self.registers[register.index()].into()
    }

    fn write(&mut self, register: Register, value: Operand) {
        self.variables.write(register, value);
        let result = Some(self.registers[register.index()]);
        self.code.push(Inst { result, op: Op::Copy(value), span: self.code.span });
    }

    fn sources(&mut self, sources: &[Source]) -> Vec<Operand> {
        sources.iter().map(|source| self.source(source)).collect()
    }

    fn source(&mut self, source: &Source) -> Operand {
        match *source {
            Source::Register(register) => self.read(register),
            Source::Constant(Constant::Int(n)) => n.into(),
            Source::Constant(Constant::Char(c)) => i32::from(c).into(),
            Source::Constant(Constant::Bool(b)) => i32::from(b).into(),
            Source::Constant(Constant::String(id)) => Operand::Symbol(Symbol::String(id)),
            Source::Constant(Constant::Unspecified) => Operand::ZERO,
        }
    }

    fn text(&mut self, text: String) -> Operand {
        let add = |text: &String| self.program.strings.push(text.clone().into_bytes());
        Operand::Symbol(Symbol::String(*self.texts.entry(text).or_insert_with_key(add)))
    }

    /// The string "FILE:LINE:COLUMN" for the instruction in hand.
    fn position(&mut self) -> Operand {
        self.text(self.sources.locate(self.code.span).to_string())
    }
}
