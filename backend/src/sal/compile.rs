//! The syntax-directed compiler of chapter 6: Simple PreScheme in, stack-safe SAL out.
//!
//! The paper passes along the code that is to follow an expression. Here code is appended in order,
//! and a [`Destination`] says all that the compiler asks about what follows.

use cranelift_entity::SecondaryMap;
use vlispc_frontend::declarations::Operator;
use vlispc_frontend::simple::{self, Expr, ExprKind, LocalId};
use vlispc_frontend::source::Span;

use super::{Clause, Code, Instruction, Kind, Procedure, Program, Slot, Source};

pub fn compile(program: &simple::Program) -> Program {
    Program {
        declarations: program.declarations.clone(),
        procedures: program.procedures.values().map(procedure).collect(),
        main: procedure(&program.main),
    }
}

fn procedure(source: &simple::Procedure) -> Procedure {
    let mut compiler = Compiler { source, slots: SecondaryMap::new(), size: 0, code: Code::new() };
    let mut parameters = Vec::new();
    for (local, name) in source.locals.iter().take(source.arity) {
        compiler.size += 1;
        compiler.slots[local] = compiler.size;
        parameters.push(name.clone());
    }
    compiler.expression(&source.body, Destination::Return);
    Procedure { name: source.name.clone(), parameters, code: compiler.code }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Destination {
    Value,
    Slot(Slot),
    Return,
}

struct Compiler<'a> {
    source: &'a simple::Procedure,
    /// The compile-time environment.
    slots: SecondaryMap<LocalId, Slot>,
    /// How many slots are in use or reserved.
    size: u32,
    code: Code,
}

impl Compiler<'_> {
    fn emit(&mut self, kind: Kind, span: Span) {
        self.code.push(Instruction { kind, span });
    }

    /// Emits an instruction that leaves a value, and sends that to its destination.
    fn produce(&mut self, kind: Kind, span: Span, destination: Destination) {
        self.emit(kind, span);
        match destination {
            Destination::Value => {}
            Destination::Slot(slot) => self.emit(Kind::Move(slot), span),
            Destination::Return => self.emit(Kind::Return, span),
        }
    }

    /// The code that `compile` emits, apart from the code so far.
    fn nested(&mut self, compile: impl FnOnce(&mut Self)) -> Code {
        let outer = std::mem::take(&mut self.code);
        compile(self);
        std::mem::replace(&mut self.code, outer)
    }

    fn expression(&mut self, expr: &Expr, destination: Destination) {
        let span = expr.span;
        match &expr.kind {
            ExprKind::Constant(constant) => {
                self.produce(Kind::Literal(*constant), span, destination)
            }
            ExprKind::Local(local) => {
                self.produce(Kind::Copy(self.slots[*local]), span, destination)
            }
            ExprKind::Global(global) => self.produce(Kind::Load(*global), span, destination),
            ExprKind::Procedure(id) => self.produce(Kind::Fetch(*id), span, destination),
            ExprKind::Set(global, value) => {
                self.expression(value, Destination::Value);
                self.produce(Kind::Store(*global), span, destination);
            }
            ExprKind::Call { callee, arguments } => self.call(callee, arguments, span, destination),
            ExprKind::Operate { operator, operands } => {
                let reserved = self.operate(*operator, operands, span, destination);
                self.dispose(reserved, span, destination);
            }
            ExprKind::Let { bindings, body } => self.bind(bindings, body, span, destination),
            ExprKind::Begin(sequence) => {
                let (last, effects) = sequence.split_last().expect("a begin is never empty");
                for effect in effects {
                    self.expression(effect, Destination::Value);
                    self.emit(Kind::Ignore, effect.span);
                }
                self.expression(last, destination);
            }
            ExprKind::If { test, consequent, alternative } => {
                self.conditional(test, [consequent, alternative], span, destination);
            }
            ExprKind::Case { key, clauses, otherwise } => {
                self.case(key, clauses, otherwise, span, destination)
            }
        }
    }

    /// Returns the first of the new slots.
    fn reserve(&mut self, count: u32, span: Span) -> Slot {
        if count > 0 {
            self.emit(Kind::Reserve(count), span);
        }
        self.size += count;
        self.size - count + 1
    }

    fn dispose(&mut self, count: u32, span: Span, destination: Destination) {
        self.size -= count;
        if count > 0 && destination != Destination::Return {
            self.emit(Kind::Dispose(count), span);
        }
    }

    fn initialise(&mut self, slot: Slot, value: &Expr) {
        self.expression(value, Destination::Slot(slot));
        self.emit(Kind::Ignore, value.span);
    }

    fn bind(
        &mut self,
        bindings: &[(LocalId, Expr)],
        body: &Expr,
        span: Span,
        destination: Destination,
    ) {
        let first = self.reserve(bindings.len() as u32, span);
        for (slot, (local, value)) in (first..).zip(bindings) {
            self.initialise(slot, value);
            self.slots[*local] = slot;
            self.emit(Kind::Variable(slot, self.source.locals[*local].clone()), value.span);
        }
        self.expression(body, destination);
        self.dispose(bindings.len() as u32, span, destination);
    }

    fn source(&self, expr: &Expr) -> Option<Source> {
        match expr.kind {
            ExprKind::Constant(constant) => Some(Source::Constant(constant)),
            ExprKind::Local(local) => Some(Source::Slot(self.slots[local])),
            _ => None,
        }
    }

    /// Computes each operand that is not a variable or a constant into a new slot. Returns where
    /// all the operands are, and how many slots the caller must dispose of.
    fn operands(&mut self, operands: &[Expr], span: Span) -> (Vec<Source>, u32) {
        let reserved =
            operands.iter().filter(|operand| self.source(operand).is_none()).count() as u32;
        let mut next = self.reserve(reserved, span);
        let place = |operand| {
            self.source(operand).unwrap_or_else(|| {
                self.initialise(next, operand);
                next += 1;
                Source::Slot(next - 1)
            })
        };
        (operands.iter().map(place).collect(), reserved)
    }

    /// Returns how many slots the caller must dispose of.
    fn operate(
        &mut self,
        operator: Operator,
        operands: &[Expr],
        span: Span,
        destination: Destination,
    ) -> u32 {
        let (sources, reserved) = self.operands(operands, span);
        self.produce(Kind::Operate(operator, sources), span, destination);
        reserved
    }

    fn call(&mut self, callee: &Expr, arguments: &[Expr], span: Span, destination: Destination) {
        if destination != Destination::Return {
            let code = self.nested(|this| this.call(callee, arguments, span, Destination::Return));
            return self.produce(
                Kind::MakeContinuation { size: self.size, code },
                span,
                destination,
            );
        }
        let (sources, reserved) = self.operands(arguments, span);
        self.expression(callee, Destination::Value);
        self.emit(Kind::Call(sources), span);
        self.dispose(reserved, span, destination);
    }

    fn arm(&mut self, body: &Expr, destination: Destination) -> Code {
        self.nested(|this| {
            this.expression(body, destination);
            if destination != Destination::Return {
                this.emit(Kind::Join, body.span);
            }
        })
    }

    fn conditional(&mut self, test: &Expr, arms: [&Expr; 2], span: Span, destination: Destination) {
        // A comparison's operands outlive the conditional, so that the branch follows it at once.
        let reserved = if let ExprKind::Operate { operator, operands } = &test.kind {
            self.operate(*operator, operands, test.span, Destination::Value)
        } else {
            self.expression(test, Destination::Value);
            0
        };
        let [consequent, alternative] = arms.map(|arm| self.arm(arm, destination));
        let joins = destination != Destination::Return;
        self.emit(Kind::If { joins, consequent, alternative }, span);
        self.dispose(reserved, span, destination);
    }

    fn case(
        &mut self,
        key: &Expr,
        clauses: &[simple::Clause],
        otherwise: &Expr,
        span: Span,
        destination: Destination,
    ) {
        self.expression(key, Destination::Value);
        let otherwise = self.arm(otherwise, destination);
        let clause = |clause: &simple::Clause| Clause {
            keys: clause.key_words().collect(),
            code: self.arm(&clause.body, destination),
        };
        let clauses = clauses.iter().filter(|clause| !clause.keys.is_empty()).map(clause).collect();
        let joins = destination != Destination::Return;
        self.emit(Kind::Select { joins, otherwise, clauses }, span);
    }
}
