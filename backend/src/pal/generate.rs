//! The code generator of chapter 8: stack-safe SAL in, PAL out.
//!
//! Stack slot R becomes register R, and the value register becomes register 0. An instruction that
//! produces a value is fused with a `move` after it, and a `copy` with the instruction that
//! consumes it. Unlike the paper, a call's frame is pushed after its arguments have been computed,
//! which lets the whole calling sequence be one instruction.

use cranelift_entity::EntityRef;
use vlispc_frontend::declarations::{Constant, Name, Operator};
use vlispc_frontend::primitives::Primitive;
use vlispc_frontend::source::Span;

use super::assign::parallel_assignment;
use super::liveness::save_live_registers;
use super::{
    Callee, Instruction, Kind, Label, Procedure, Program, Register, RegisterSet, Source, Variable,
};
use crate::sal::{self, Kind as Sal};

const UNSPECIFIED: Source = Source::Constant(Constant::Unspecified);

pub fn generate(program: &sal::Program) -> Program {
    Program {
        declarations: program.declarations.clone(),
        procedures: program.procedures.values().map(procedure).collect(),
        main: procedure(&program.main),
    }
}

fn procedure(procedure: &sal::Procedure) -> Procedure {
    let arity = procedure.parameters.len();
    let mut generator = Generator { size: arity as u32, ..Generator::default() };
    for (position, name) in procedure.parameters.iter().enumerate() {
        generator.open_scope(Register::argument(position), name);
    }
    generator.code(&procedure.code, Context { returns_here: false, value_is_live: false });
    generator.close_scopes(0);
    let Generator { mut code, label_count, variables, .. } = generator;
    save_live_registers(&mut code);
    let written = code.iter().filter_map(|instruction| instruction.kind.written());
    let register_count = written.fold(Register(arity as i32), Register::max).index() + 1;
    Procedure { name: procedure.name.clone(), arity, code, register_count, label_count, variables }
}

/// What follows a piece of SAL code.
#[derive(Clone, Copy)]
struct Context {
    /// The code is that of a `mkcont`.
    returns_here: bool,
    /// The code after its join point reads the value register.
    value_is_live: bool,
}

#[derive(Default)]
struct Generator {
    code: Vec<Instruction>,
    label_count: usize,
    variables: Vec<Variable>,
    /// The variables in scope, as indices into `variables`, innermost last.
    in_scope: Vec<usize>,
    /// The size of the SAL stack.
    size: u32,
    span: Span,
}

impl Generator {
    fn emit(&mut self, kind: Kind) {
        self.code.push(Instruction { kind, span: self.span });
    }

    fn new_label(&mut self) -> Label {
        self.label_count += 1;
        Label::new(self.label_count - 1)
    }

    fn open_scope(&mut self, register: Register, name: &Name) {
        self.in_scope.push(self.variables.len());
        let scope = self.code.len()..self.code.len();
        self.variables.push(Variable { name: name.clone(), register, scope });
    }

    /// Shrinks the stack to `size`, which ends the scope of the variables above it.
    fn close_scopes(&mut self, size: u32) {
        self.size = size;
        while let Some(index) =
            self.in_scope.pop_if(|index| self.variables[*index].register > slot(size))
        {
            self.variables[index].scope.end = self.code.len();
        }
    }

    fn code(&mut self, mut code: &[sal::Instruction], context: Context) {
        let size = self.size;
        while let [first, rest @ ..] = code {
            code = match (&first.kind, rest) {
                (Sal::Fetch(id), [sal::Instruction { kind: Sal::Call(arguments), span }]) => {
                    self.span = *span;
                    self.call(Callee::Known(*id), arguments, context);
                    &[]
                }
                (Sal::Copy(source), [user, rest @ ..])
                    if matches!(user.kind, Sal::Store(_) | Sal::If { .. } | Sal::Select { .. }) =>
                {
                    self.instruction(user, slot(*source), rest, context)
                }
                _ => self.instruction(first, Register::VALUE, rest, context),
            };
        }
        self.close_scopes(size);
    }

    /// Translates an instruction that finds the value in `value`. Returns what is left of `rest`.
    fn instruction<'a>(
        &mut self,
        instruction: &sal::Instruction,
        value: Register,
        rest: &'a [sal::Instruction],
        context: Context,
    ) -> &'a [sal::Instruction] {
        self.span = instruction.span;
        let joined = || Context { value_is_live: reads_value(rest, context), ..context };
        match &instruction.kind {
            Sal::Literal(constant) => {
                return self
                    .produce(rest, context, |to| Kind::Move(to, Source::Constant(*constant)));
            }
            Sal::Copy(from) => {
                return self
                    .produce(rest, context, |to| Kind::Move(to, Source::Register(slot(*from))));
            }
            Sal::Fetch(id) => return self.produce(rest, context, |to| Kind::LoadAddress(to, *id)),
            Sal::Load(id) => return self.produce(rest, context, |to| Kind::Load(to, *id)),
            Sal::Operate(operator, operands) => {
                return self.produce(rest, context, |to| operate(to, *operator, operands));
            }
            Sal::Store(id) => {
                self.emit(Kind::Store(value, *id));
                if reads_value(rest, context) {
                    return self.produce(rest, context, |to| Kind::Move(to, UNSPECIFIED));
                }
            }
            Sal::Move(to) => {
                self.emit(Kind::Move(slot(*to), Source::Register(value)));
                self.clear_value(rest, context);
            }
            Sal::MakeContinuation { code, .. } => {
                self.code(code, Context { returns_here: true, ..context })
            }
            Sal::If { joins, consequent, alternative } => {
                let label = self.new_label();
                self.emit(Kind::BranchIfFalse(value, label));
                self.arms(*joins, consequent, [(label, alternative)], joined());
            }
            Sal::Select { joins, otherwise, clauses } => {
                let labels = self.select(value, clauses);
                let arms = labels.into_iter().zip(clauses.iter().map(|clause| &clause.code));
                self.arms(*joins, otherwise, arms, joined());
            }
            Sal::Call(arguments) => self.call(Callee::Value, arguments, context),
            Sal::Return => self.emit(Kind::Return),
            Sal::Reserve(count) => self.size += count,
            Sal::Dispose(count) => self.close_scopes(self.size - count),
            Sal::Variable(place, name) => self.open_scope(slot(*place), name),
            Sal::Ignore | Sal::Join => {}
        }
        rest
    }

    /// Emits an instruction that computes a value, straight into the slot of a `move` that follows.
    fn produce<'a>(
        &mut self,
        rest: &'a [sal::Instruction],
        context: Context,
        instruction: impl FnOnce(Register) -> Kind,
    ) -> &'a [sal::Instruction] {
        let [sal::Instruction { kind: Sal::Move(to), .. }, rest @ ..] = rest else {
            self.emit(instruction(Register::VALUE));
            return rest;
        };
        self.emit(instruction(slot(*to)));
        self.clear_value(rest, context);
        rest
    }

    /// The paper's GU: a `move` leaves the value register unspecified.
    fn clear_value(&mut self, rest: &[sal::Instruction], context: Context) {
        if reads_value(rest, context) {
            self.emit(Kind::Move(Register::VALUE, UNSPECIFIED));
        }
    }

    /// Emits a `sel`, and returns the label of each clause.
    fn select(&mut self, key: Register, clauses: &[sal::Clause]) -> Vec<Label> {
        let labels: Vec<_> = clauses.iter().map(|_| self.new_label()).collect();
        let mut cases = Vec::new();
        for (clause, &label) in clauses.iter().zip(&labels) {
            cases.extend(clause.keys.iter().map(|&key| (key, label)));
        }
        cases.sort_unstable();
        self.emit(Kind::Select(key, cases));
        labels
    }

    /// Lays out the arms of a conditional: the one that control falls into, then the labelled ones.
    fn arms<'a>(
        &mut self,
        joins: bool,
        first: &sal::Code,
        others: impl IntoIterator<Item = (Label, &'a sal::Code)>,
        context: Context,
    ) {
        let span = self.span;
        let mut join = None;
        self.code(first, context);
        for (label, code) in others {
            self.span = span;
            if joins {
                let join = *join.get_or_insert_with(|| self.new_label());
                self.emit(Kind::Branch(join));
            }
            self.emit(Kind::Label(label));
            self.code(code, context);
        }
        if let Some(join) = join {
            self.span = span;
            self.emit(Kind::Label(join));
        }
    }

    fn call(&mut self, callee: Callee, arguments: &[sal::Source], context: Context) {
        let arguments = sources(arguments);
        if context.returns_here {
            return self.emit(Kind::Call { callee, arguments, saved: RegisterSet::default() });
        }
        for (to, from) in parallel_assignment(&arguments) {
            self.emit(Kind::Move(to, from));
        }
        self.emit(Kind::Jump { callee, arguments: arguments.len() });
    }
}

/// Whether `code` uses what the value register holds as it begins.
fn reads_value(code: &[sal::Instruction], context: Context) -> bool {
    let keeps_value = |kind: &&Sal| matches!(kind, Sal::Dispose(_) | Sal::Variable(..) | Sal::Join);
    match code.iter().map(|instruction| &instruction.kind).find(|kind| !keeps_value(kind)) {
        Some(kind) => !matches!(kind, Sal::Ignore),
        None => context.value_is_live,
    }
}

/// As in figure 8.2, subtracting a constant is adding its negation: MIPS has no other way.
fn operate(to: Register, operator: Operator, operands: &[sal::Source]) -> Kind {
    match (operator, &sources(operands)[..]) {
        (
            Operator::Primitive(Primitive::Subtract),
            &[from, Source::Constant(Constant::Int(amount))],
        ) => {
            let negated = Source::Constant(Constant::Int(amount.wrapping_neg()));
            Kind::Operate(to, Operator::Primitive(Primitive::Add), vec![negated, from])
        }
        (_, operands) => Kind::Operate(to, operator, operands.to_vec()),
    }
}

fn slot(slot: sal::Slot) -> Register {
    Register(slot as i32)
}

fn sources(sources: &[sal::Source]) -> Vec<Source> {
    let convert = |source: &sal::Source| match *source {
        sal::Source::Slot(place) => Source::Register(slot(place)),
        sal::Source::Constant(constant) => Source::Constant(constant),
    };
    sources.iter().map(convert).collect()
}
