//! The byte-code compiler: a core tree in, basic byte code out.
//!
//! An expression leaves its result in the value register, and the stack and the environment as it
//! found them, unless it returns.

mod bindings;
mod calls;
mod conditionals;

use std::mem;

use rustc_hash::FxHashMap;
use vlispc_frontend::expand::tree::{Datum, Expr, ExprKind, Form, Lambda, LocalId, VariableId};
use vlispc_frontend::source::{SourceMap, Span};

use crate::InstructionSet;
use crate::analysis::{Analysis, formals};
use crate::code::{Basic, Entry, Instruction, Label, Node, Origin, Procedure, Shared};
use crate::opcodes::Opcode::{self, *};
use bindings::{LoopHead, Place};

/// The machine's reserve allows this many values to be pushed without a test for room.
const UNCHECKED_PUSHES: u32 = 64;

/// What becomes of an expression's result.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Then {
    Return,
    Use,
    Discard,
}

/// How much is on the argument stack, and how long the chain of environments is.
#[derive(Clone, Copy, Default)]
struct Extent {
    depth: u32,
    level: u32,
}

pub(crate) struct Compiler<'a> {
    analysis: &'a Analysis<'a>,
    sources: &'a SourceMap,
    instruction_set: InstructionSet,
    places: FxHashMap<LocalId, Place>,
    loops: FxHashMap<LocalId, LoopHead<'a>>,
    labels: Label,
    origin: Origin<'a>,
    extent: Extent,
    code: Vec<Basic<'a>>,
}

impl<'a> Compiler<'a> {
    pub fn new(analysis: &'a Analysis, sources: &'a SourceMap, set: InstructionSet) -> Self {
        Compiler {
            analysis,
            sources,
            instruction_set: set,
            places: FxHashMap::default(),
            loops: FxHashMap::default(),
            labels: 0,
            origin: Origin { name: None, file: None },
            extent: Extent::default(),
            code: Vec::new(),
        }
    }

    /// The program's top level, whose answer is that of its last form.
    pub fn program(mut self, file: &'a str) -> Procedure<'a> {
        self.origin.file = Some(file);
        self.within_continuation(|this| {
            let start = this.analysis.library_variable("start");
            this.refer(Global, Shared::Location(start), None);
            this.emit(Call, &[0]);
        });
        let forms = &self.analysis.program.program;
        for (index, form) in forms.iter().enumerate() {
            match form {
                Form::Define(variable, value) => self.store_global(*variable, value),
                Form::Expression(expr) if index + 1 == forms.len() => self.compile(expr, Then::Use),
                Form::Expression(expr) => self.compile(expr, Then::Discard),
            }
        }
        self.emit(Return, &[]);
        Procedure { origin: self.origin, code: self.code }
    }

    pub fn library_procedure(mut self, lambda: &'a Lambda, span: Span) -> Procedure<'a> {
        self.origin.name = lambda.name.as_ref().map(|name| name.text.as_str());
        self.procedure(lambda, span)
    }

    fn procedure(&mut self, lambda: &'a Lambda, span: Span) -> Procedure<'a> {
        // Within the library, an inner procedure goes by the name of the one that users know.
        let origin = match self.origin.file {
            None => self.origin,
            Some(_) => Origin {
                name: lambda.name.as_ref().map(|name| name.text.as_str()),
                file: Some(self.sources.locate(span).file),
            },
        };
        let outer = (mem::replace(&mut self.origin, origin), self.extent);
        let code = self.gather(|this| {
            let required = lambda.parameters.len() as u32;
            this.extent.depth = required;
            if lambda.rest.is_some() {
                this.emit_at(CheckArgsAtLeast, &[required], span);
                this.emit(MakeRestList, &[required]);
                this.push();
            } else {
                this.emit_at(CheckArgsEqual, &[required], span);
            }
            this.bind(&formals(lambda));
            this.compile(&lambda.body, Then::Return);
        });
        (self.origin, self.extent) = outer;
        Procedure { origin, code }
    }

    fn compile(&mut self, expr: &'a Expr, then: Then) {
        if then != Then::Return && self.needs_continuation(expr) {
            return self.within_continuation(|this| this.compile(expr, Then::Return));
        }
        match &expr.kind {
            ExprKind::Call { callee, arguments } => {
                return self.call(callee, arguments, expr.span, then);
            }
            ExprKind::Let { bindings, body } => return self.let_form(expr, bindings, body, then),
            ExprKind::Letrec { bindings, body } => return self.letrec(expr, bindings, body, then),
            ExprKind::If { test, consequent, alternative } => {
                return self.conditional(test, consequent, alternative, then);
            }
            ExprKind::Case { key, clauses, otherwise } => {
                return self.case(key, clauses, otherwise, then);
            }
            ExprKind::Begin(steps) => {
                for (index, step) in steps.iter().enumerate() {
                    self.compile(step, if index + 1 == steps.len() { then } else { Then::Discard });
                }
                return;
            }
            ExprKind::Constant(_) | ExprKind::Unspecified if then == Then::Discard => {}
            ExprKind::Constant(datum) => self.refer(Literal, Shared::Constant(datum), None),
            ExprKind::Unspecified => self.emit(Unspecified, &[]),
            ExprKind::Local(local) => self.fetch(self.places[local], expr.span),
            ExprKind::Global(variable) => self.fetch_global(*variable, expr.span),
            ExprKind::SetLocal(local, value) => self.store_local(*local, value),
            ExprKind::SetGlobal(variable, value) => {
                if !self.analysis.globals[*variable].is_defined {
                    // `set-global!` would define it, but fetching it is the right error.
                    self.fetch_global(*variable, expr.span);
                }
                self.store_global(*variable, value);
            }
            ExprKind::Lambda(lambda) => {
                let procedure = Entry::Procedure(self.procedure(lambda, expr.span));
                self.code.push(Node::Reference(Instruction::new(Closure, &[], None), procedure));
            }
        }
        self.finish(then);
    }

    fn finish(&mut self, then: Then) {
        if then == Then::Return {
            self.emit(Return, &[]);
        }
    }

    /// An integer that the library names needs no location.
    fn fetch_global(&mut self, variable: VariableId, span: Span) {
        let global = &self.analysis.globals[variable];
        if let Some((_, definition)) = global.standard.filter(|_| !global.changes)
            && let ExprKind::Constant(integer @ Datum::Integer(_)) = &definition.kind
        {
            return self.refer(Literal, Shared::Constant(integer), None);
        }
        self.refer(Global, Shared::Location(self.analysis.resolve(variable)), self.line(span));
    }

    fn store_global(&mut self, variable: VariableId, value: &'a Expr) {
        self.compile(value, Then::Use);
        self.refer(SetGlobal, Shared::Location(variable), None);
    }

    fn is_extended(&self) -> bool {
        self.instruction_set == InstructionSet::Extended
    }

    /// The paper's instructions can empty the stack, or leave an environment, only by returning.
    fn needs_continuation(&self, expr: &Expr) -> bool {
        use ExprKind::{Call, Case, Let, Letrec};
        !self.is_extended()
            && matches!(expr.kind, Call { .. } | Let { .. } | Letrec { .. } | Case { .. })
    }

    fn within_continuation(&mut self, body: impl FnOnce(&mut Self)) {
        let outer = self.extent;
        self.block(|this, end| {
            this.emit(MakeCont, &[end, outer.depth]);
            this.extent.depth = 0;
            body(this);
        });
        self.extent = outer;
    }

    fn push(&mut self) {
        self.extent.depth += 1;
        let may_skip_test =
            self.is_extended() && !self.extent.depth.is_multiple_of(UNCHECKED_PUSHES);
        self.emit(if may_skip_test { QuickPush } else { Push }, &[]);
    }

    fn push_all(&mut self, exprs: impl IntoIterator<Item = &'a Expr>) {
        for expr in exprs {
            self.compile(expr, Then::Use);
            self.push();
        }
    }

    /// The line of `span`, or 0 if it is not in the procedure's file.
    fn line(&self, span: Span) -> Option<u32> {
        let (file, location) = (self.origin.file?, self.sources.locate(span));
        Some(if location.file == file { location.line } else { 0 })
    }

    fn emit(&mut self, opcode: Opcode, operands: &[u32]) {
        self.code.push(Node::Instruction(Instruction::new(opcode, operands, None)));
    }

    /// Emits an instruction that can fail.
    fn emit_at(&mut self, opcode: Opcode, operands: &[u32], span: Span) {
        self.code.push(Node::Instruction(Instruction::new(opcode, operands, self.line(span))));
    }

    fn refer(&mut self, opcode: Opcode, shared: Shared<'a>, line: Option<u32>) {
        self.code.push(Node::Reference(Instruction::new(opcode, &[], line), Entry::Shared(shared)));
    }

    fn label(&mut self) -> Label {
        self.labels += 1;
        self.labels
    }

    /// The code that `body` emits.
    fn gather(&mut self, body: impl FnOnce(&mut Self)) -> Vec<Basic<'a>> {
        let outer = mem::take(&mut self.code);
        body(self);
        mem::replace(&mut self.code, outer)
    }

    /// `body` is given the label of its own end.
    fn block(&mut self, body: impl FnOnce(&mut Self, Label)) {
        let end = self.label();
        let code = self.gather(|this| body(this, end));
        self.code.push(Node::Block(end, code));
    }
}
