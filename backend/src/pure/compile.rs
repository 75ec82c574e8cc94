//! Simple PreScheme in, byte code out, with every call that is not a tail call inlined.
//!
//! A callee may loop, and only a top-level procedure can. So to inline a call is to make the rest of
//! the caller a procedure, and to copy the callee, with all that it tail-calls, so that it ends by
//! calling that. The copies carry the caller's environment along as extra parameters.

use std::ptr;

use cranelift_entity::{EntityRef, EntitySet, SecondaryMap};
use rustc_hash::FxHashMap;
use vlispc_frontend::declarations::{Constant, GlobalId, ProcedureId};
use vlispc_frontend::diagnostics::Diagnostic;
use vlispc_frontend::simple::{self, Expr, ExprKind, LocalId};
use vlispc_frontend::source::Span;

use super::{Address, Instruction, Kind, Procedure, Program};

/// Inlining can grow a program exponentially.
const MAX_INSTRUCTIONS: usize = 4_000_000;

type Compiled<T = ()> = Result<T, Box<Diagnostic>>;

/// Fails, saying why, if the program cannot be made to have only tail calls.
pub fn compile(source: &simple::Program) -> Compiled<Program> {
    let mut compiler = Compiler::new(source);
    let main = compiler.declare("main", 0);
    compiler.preamble(main);
    compiler.body(&source.main, main, Continuation::HALT)?;
    while let Some(copy) = compiler.pending.pop().or_else(|| compiler.roots.pop()) {
        compiler.enter(&copy)?;
        compiler.body(&source.procedures[copy.of], copy.index, copy.continuation)?;
    }
    let Compiler { mut code, procedures, deepest, .. } = compiler;
    // The globals lie beyond the procedures, whose number is only now known.
    for instruction in &mut code {
        if let Kind::FetchGlobal { index } | Kind::UpdateStore { index, .. } = &mut instruction.kind
        {
            *index += procedures.len();
        }
    }
    let ground_top = source.declarations.globals.len() + procedures.len() - 1;
    let declarations = source.declarations.clone();
    Ok(Program {
        declarations,
        code,
        procedures,
        ground_top,
        environment_top: ground_top + deepest,
    })
}

/// What is to be done with a value.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Continuation {
    /// The procedure to call, or none to halt.
    procedure: Option<usize>,
    /// How many of the oldest local values it needs.
    kept: usize,
    ignores_value: bool,
}

impl Continuation {
    const HALT: Continuation = Continuation { procedure: None, kept: 0, ignores_value: false };
}

/// A copy of a procedure that has yet to be compiled.
struct PendingCopy {
    of: ProcedureId,
    continuation: Continuation,
    index: usize,
    /// How many procedures are on the path of calls that leads to it.
    callers: usize,
    call: Span,
}

struct Compiler<'a> {
    source: &'a simple::Program,
    code: Vec<Instruction>,
    procedures: Vec<Procedure>,
    copies: FxHashMap<(ProcedureId, Continuation), usize>,
    /// Copies are compiled depth first, so that `path` is right for each.
    pending: Vec<PendingCopy>,
    /// The copies that halt. No call waits for one, so the path to it starts afresh.
    roots: Vec<PendingCopy>,
    /// The path of calls to the procedure in hand, and the same as a set.
    path: Vec<ProcedureId>,
    on_path: EntitySet<ProcedureId>,
    has_call: FxHashMap<*const Expr, bool>,
    /// The position of each variable among the local values, oldest first.
    positions: SecondaryMap<LocalId, usize>,
    /// How many local values the environment has, now and at most.
    depth: usize,
    deepest: usize,
    name: &'a str,
    span: Span,
}

impl<'a> Compiler<'a> {
    fn new(source: &'a simple::Program) -> Compiler<'a> {
        Compiler {
            source,
            code: Vec::new(),
            procedures: Vec::new(),
            copies: FxHashMap::default(),
            pending: Vec::new(),
            roots: Vec::new(),
            path: Vec::new(),
            on_path: EntitySet::new(),
            has_call: FxHashMap::default(),
            positions: SecondaryMap::new(),
            depth: 0,
            deepest: 0,
            name: "",
            span: source.main.body.span,
        }
    }

    fn emit(&mut self, kind: Kind) -> Address {
        self.code.push(Instruction { kind, span: self.span });
        self.code.len() - 1
    }

    fn set_depth(&mut self, depth: usize) {
        self.depth = depth;
        self.deepest = self.deepest.max(depth);
    }

    fn declare(&mut self, name: &str, arity: usize) -> usize {
        self.procedures.push(Procedure { name: name.to_owned(), arity, entry: 0 });
        self.procedures.len() - 1
    }

    fn begin_procedure(&mut self, index: usize) {
        self.procedures[index].entry = self.code.len();
        self.set_depth(self.procedures[index].arity);
    }

    fn preamble(&mut self, main: usize) {
        for _ in self.source.declarations.globals.keys() {
            self.emit(Kind::Constant(Constant::Unspecified));
            self.emit(Kind::AddGlobal);
        }
        self.emit(Kind::CloseProcedures);
        self.jump(main, 0);
    }

    fn body(
        &mut self,
        procedure: &'a simple::Procedure,
        index: usize,
        continuation: Continuation,
    ) -> Compiled {
        self.begin_procedure(index);
        self.name = &procedure.name.text;
        for (parameter, local) in procedure.locals.keys().take(procedure.arity).enumerate() {
            self.positions[local] = self.depth - 1 - parameter;
        }
        self.tail(&procedure.body, continuation)
    }

    /// Extends the path of calls to a copy. Meeting a procedure there again, with another
    /// continuation, means that copying would never end.
    fn enter(&mut self, copy: &PendingCopy) -> Compiled {
        for left in self.path.drain(copy.callers..) {
            self.on_path.remove(left);
        }
        if self.on_path.insert(copy.of) {
            self.path.push(copy.of);
            return Ok(());
        }
        let cycle = self.path.iter().skip_while(|&&id| id != copy.of).chain([&copy.of]);
        let names: Vec<_> =
            cycle.map(|&id| format!("`{}`", self.source.procedures[id].name.text)).collect();
        let error = Diagnostic::error(
            copy.call,
            format!("{} is truly recursive, so this is not Pure PreScheme", names[0]),
        );
        Err(Box::new(
            error.note(format!(
                "not every call in this cycle is a tail call: {}",
                names.join(" -> ")
            )),
        ))
    }

    fn copy(&mut self, of: ProcedureId, continuation: Continuation) -> usize {
        if let Some(&index) = self.copies.get(&(of, continuation)) {
            return index;
        }
        let procedure = &self.source.procedures[of];
        let index = self.declare(&procedure.name.text, continuation.kept + procedure.arity);
        self.copies.insert((of, continuation), index);
        let pending =
            PendingCopy { of, continuation, index, callers: self.path.len(), call: self.span };
        if continuation == Continuation::HALT {
            self.roots.push(PendingCopy { callers: 0, ..pending });
        } else {
            self.pending.push(pending);
        }
        index
    }

    fn has_call(&mut self, expr: &Expr) -> bool {
        if let Some(&known) = self.has_call.get(&ptr::from_ref(expr)) {
            return known;
        }
        let mut found = matches!(expr.kind, ExprKind::Call { .. });
        expr.for_each_part(|part| found = found || self.has_call(part));
        self.has_call.insert(expr, found);
        found
    }

    fn fetch(&mut self, position: usize) {
        self.emit(Kind::FetchLocal { index: self.depth - 1 - position });
    }

    fn global_index(&self, global: GlobalId) -> usize {
        self.depth + self.source.declarations.globals.len() - 1 - global.index()
    }

    /// Calls a procedure with the arguments on the stack and the `kept` oldest local values.
    fn jump(&mut self, procedure: usize, kept: usize) {
        (0..kept).rev().for_each(|position| self.fetch(position));
        self.emit(Kind::FetchLocal { index: self.depth + procedure });
        self.emit(Kind::TailCall(self.procedures[procedure].arity));
    }

    fn finish(&mut self, continuation: Continuation) {
        match continuation.procedure {
            Some(procedure) => self.jump(procedure, continuation.kept),
            None => _ = self.emit(Kind::Halt),
        }
    }

    /// Compiles an expression, with the stack empty, to code that ends by using its continuation.
    fn tail(&mut self, expr: &'a Expr, continuation: Continuation) -> Compiled {
        if self.code.len() > MAX_INSTRUCTIONS {
            let message = format!(
                "inlining its calls makes this program longer than {MAX_INSTRUCTIONS} byte codes"
            );
            return Err(Box::new(Diagnostic::error(expr.span, message)));
        }
        match &expr.kind {
            ExprKind::Call { callee, arguments } => {
                return self.call(callee, arguments, expr.span, continuation);
            }
            ExprKind::Let { bindings, body } => {
                self.bind(bindings)?;
                return self.tail(body, continuation);
            }
            ExprKind::Begin(sequence) => {
                let (last, effects) = sequence.split_last().expect("a begin is never empty");
                effects.iter().try_for_each(|effect| self.settle(effect, true))?;
                return self.tail(last, continuation);
            }
            ExprKind::If { .. } | ExprKind::Case { .. } => {
                return self.conditional(expr, &mut |this, arm| this.tail(arm, continuation));
            }
            _ => self.simple(expr, continuation.ignores_value)?,
        }
        self.finish(continuation);
        Ok(())
    }

    fn call(
        &mut self,
        callee: &'a Expr,
        arguments: &'a [Expr],
        span: Span,
        continuation: Continuation,
    ) -> Compiled {
        if let ExprKind::Procedure(id) = callee.kind {
            self.push_all(arguments)?;
            self.span = span;
            let copy = self.copy(id, continuation);
            self.jump(copy, continuation.kept);
        } else if continuation == Continuation::HALT {
            self.push_all(arguments.iter().chain([callee]))?;
            self.span = span;
            self.emit(Kind::TailCall(arguments.len()));
        } else {
            let error = Diagnostic::error(
                span,
                "a call through a procedure value cannot be inlined, so this is not Pure PreScheme",
            );
            return Err(Box::new(
                error.note("it is not a tail call, or it is reached from a call that is not"),
            ));
        }
        Ok(())
    }

    /// Evaluates an expression, and adds its value to the environment unless it is ignored. If the
    /// expression has a call, the stack must be empty, and the code goes on in a new procedure.
    fn settle(&mut self, expr: &'a Expr, ignore: bool) -> Compiled {
        let (kept, added) = (self.depth, usize::from(!ignore));
        if self.has_call(expr) {
            let rest = self.declare(&format!("{}-rest", self.name), kept + added);
            self.tail(expr, Continuation { procedure: Some(rest), kept, ignores_value: ignore })?;
            self.begin_procedure(rest);
            return Ok(());
        }
        self.simple(expr, ignore)?;
        if !ignore {
            self.emit(Kind::AddToEnvironment);
        }
        self.set_depth(kept + added);
        Ok(())
    }

    fn bind(&mut self, bindings: &'a [(LocalId, Expr)]) -> Compiled {
        for (local, value) in bindings {
            self.settle(value, false)?;
            self.positions[*local] = self.depth - 1;
        }
        Ok(())
    }

    /// Pushes the values of expressions in order. A tail call empties the stack, so those up to the
    /// last with a call wait in the environment.
    fn push_all(&mut self, exprs: impl IntoIterator<Item = &'a Expr>) -> Compiled {
        let exprs: Vec<_> = exprs.into_iter().collect();
        let waiting = exprs.iter().rposition(|expr| self.has_call(expr)).map_or(0, |last| last + 1);
        let first = self.depth;
        exprs[..waiting].iter().try_for_each(|expr| self.settle(expr, false))?;
        (first..first + waiting).for_each(|position| self.fetch(position));
        exprs[waiting..].iter().try_for_each(|expr| self.simple(expr, false))
    }

    /// Pushes the value of an expression, unless it is ignored. Only the operands of an operator or
    /// a `set!` may have a call, and only in tail position.
    fn simple(&mut self, expr: &'a Expr, ignore: bool) -> Compiled {
        self.span = expr.span;
        let kind = match &expr.kind {
            ExprKind::Constant(_)
            | ExprKind::Local(_)
            | ExprKind::Global(_)
            | ExprKind::Procedure(_)
                if ignore =>
            {
                return Ok(());
            }
            ExprKind::Constant(constant) => Kind::Constant(*constant),
            ExprKind::Local(local) => {
                Kind::FetchLocal { index: self.depth - 1 - self.positions[*local] }
            }
            ExprKind::Global(global) => Kind::FetchGlobal { index: self.global_index(*global) },
            ExprKind::Procedure(id) => {
                Kind::FetchLocal { index: self.depth + self.copy(*id, Continuation::HALT) }
            }
            ExprKind::Set(global, value) => {
                self.push_all([&**value])?;
                Kind::UpdateStore { index: self.global_index(*global), ignore }
            }
            ExprKind::Operate { operator, operands } => {
                self.push_all(operands)?;
                Kind::ApplyPrimitive { count: operands.len(), operator: *operator, ignore }
            }
            ExprKind::Let { bindings, body } => {
                let depth = self.depth;
                self.emit(Kind::SaveEnvironment);
                self.bind(bindings)?;
                self.simple(body, ignore)?;
                self.depth = depth;
                Kind::RestoreEnvironment { ignore }
            }
            ExprKind::Begin(sequence) => {
                let mut parts = sequence.iter().enumerate();
                return parts.try_for_each(|(at, part)| {
                    self.simple(part, ignore || at + 1 < sequence.len())
                });
            }
            ExprKind::If { .. } | ExprKind::Case { .. } => {
                return self.joining_conditional(expr, ignore);
            }
            ExprKind::Call { .. } => unreachable!("a call is compiled in tail position"),
        };
        self.span = expr.span;
        self.emit(kind);
        Ok(())
    }

    fn joining_conditional(&mut self, expr: &'a Expr, ignore: bool) -> Compiled {
        let mut exits = Vec::new();
        self.conditional(expr, &mut |this, arm| {
            this.simple(arm, ignore)?;
            exits.push(this.emit(Kind::Goto(0)));
            Ok(())
        })?;
        let join = self.emit(Kind::Label);
        exits.into_iter().for_each(|exit| self.code[exit].kind = Kind::Goto(join));
        Ok(())
    }

    /// Compiles an `if` or a `case`. The code that `arm` emits must not fall through.
    fn conditional(
        &mut self,
        expr: &'a Expr,
        arm: &mut dyn FnMut(&mut Self, &'a Expr) -> Compiled,
    ) -> Compiled {
        let (chooser, first, others): (&Expr, &Expr, Vec<&Expr>) = match &expr.kind {
            ExprKind::If { test, consequent, alternative } => (test, consequent, vec![alternative]),
            ExprKind::Case { key, clauses, otherwise } => {
                (key, otherwise, clauses.iter().map(|it| &it.body).collect())
            }
            _ => unreachable!("nothing else is a conditional"),
        };
        self.push_all([chooser])?;
        let (branch, depth) = (self.emit(Kind::Halt), self.depth);
        arm(self, first)?;
        let mut labels = Vec::new();
        for other in others {
            self.depth = depth;
            labels.push(self.emit(Kind::Label));
            arm(self, other)?;
        }
        self.code[branch].kind = match &expr.kind {
            ExprKind::Case { clauses, .. } => {
                let labelled = clauses.iter().zip(labels);
                let mut cases: Vec<_> = labelled
                    .flat_map(|(it, label)| it.key_words().map(move |key| (key, label)))
                    .collect();
                cases.sort_unstable();
                Kind::Jump(cases)
            }
            _ => Kind::BranchIfFalse(labels[0]),
        };
        Ok(())
    }
}
