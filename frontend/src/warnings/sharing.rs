//! The warning for an unshared vector or record that a thread other than its maker can reach.
//!
//! A new thread gets a copy of each defined variable, but not of what the variable points to. One
//! flow analysis of the whole program finds the values that may be unshared allocations. Such a
//! value is reported when it is in a variable that a thread reads without allocating its own, when
//! it is a thread's argument, and when it is put in a shared vector. To raise few false alarms,
//! the analysis does not follow values through vectors or integer arithmetic.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::declarations::{GlobalId, Operator, ProcedureId, RecordId};
use crate::diagnostics::{Diagnostic, Diagnostics};
use crate::primitives::Primitive;
use crate::simple::{Expr, ExprKind, LocalId, Program};
use crate::source::Span;

/// How many different thread procedures are followed, each of which costs a walk of the program.
const MOST_ENTRIES: usize = 100;

/// Code that can be called.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Code {
    Main,
    Procedure(ProcedureId),
    /// Any procedure of this arity that is used as a value.
    Unknown(usize),
}

/// A place that a value can flow through.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Place {
    Allocation(Span),
    Global(GlobalId),
    Local(Code, LocalId),
    Result(Code),
    Field(RecordId, u32),
    /// The value that some code assigns to a variable.
    Assigned(Code, GlobalId),
    /// The value that is handed to other threads here.
    Published(Span),
}

#[derive(Default)]
struct Summary {
    callees: Vec<Code>,
    reads: Vec<(GlobalId, Span)>,
    writes: Vec<GlobalId>,
}

#[derive(Default)]
struct Analysis {
    flows: FxHashMap<Place, Vec<Place>>,
    summaries: FxHashMap<Code, Summary>,
    allocations: Vec<Span>,
    publications: Vec<Span>,
    /// What each `create-thread` starts.
    entries: Vec<(Code, Span)>,
}

pub(super) fn warn(program: &Program, diagnostics: &mut Diagnostics) {
    if !program.procedures.values().chain([&program.main]).any(|it| creates_thread(&it.body)) {
        return;
    }
    let mut analysis = Analysis::default();
    let procedures =
        program.procedures.iter().map(|(id, procedure)| (Code::Procedure(id), procedure));
    procedures.chain([(Code::Main, &program.main)]).for_each(|(code, procedure)| {
        analysis.walk(program, code, &procedure.body, Some(Place::Result(code)))
    });
    let makers = analysis.makers();
    let warning = |span, message: String, maker| {
        Diagnostic::warning(span, message)
            .also(maker, "it is made here")
            .note("only accesses to a shared vector are kept in order between threads")
            .help("use `make-shared-vector`, or let each thread make its own")
    };
    let (mut followed, mut reported) = (FxHashSet::default(), FxHashSet::default());
    for &(entry, created_at) in
        analysis.entries.iter().filter(|(entry, _)| followed.insert(*entry)).take(MOST_ENTRIES)
    {
        for (global, span, maker) in analysis.inherited(entry, &makers) {
            if reported.insert(global) {
                let name = &program.declarations.globals[global].text;
                let message = format!(
                    "`{name}` lets a thread reach unshared memory that another thread made"
                );
                diagnostics.report(
                    warning(span, message, maker).also(created_at, "the thread starts here"),
                );
            }
        }
    }
    for &span in &analysis.publications {
        if let Some(&maker) = makers.get(&Place::Published(span)) {
            diagnostics.report(warning(
                span,
                "this hands unshared memory to another thread".to_owned(),
                maker,
            ));
        }
    }
}

fn creates_thread(expr: &Expr) -> bool {
    let mut found = matches!(
        expr.kind,
        ExprKind::Operate { operator: Operator::Primitive(Primitive::CreateThread), .. }
    );
    expr.for_each_part(|part| found = found || creates_thread(part));
    found
}

fn parameter(code: Code, index: usize) -> Place {
    Place::Local(code, LocalId::from_u32(index as u32))
}

impl Analysis {
    fn flow(&mut self, from: Place, to: Option<Place>) {
        if let Some(to) = to {
            self.flows.entry(from).or_default().push(to);
        }
    }

    fn summary(&mut self, code: Code) -> &mut Summary {
        self.summaries.entry(code).or_default()
    }

    /// Walks an expression of `code` whose value goes to `target`.
    fn walk(&mut self, program: &Program, code: Code, expr: &Expr, target: Option<Place>) {
        match &expr.kind {
            ExprKind::Constant(_) => {}
            ExprKind::Local(local) => self.flow(Place::Local(code, *local), target),
            ExprKind::Global(global) => {
                self.summary(code).reads.push((*global, expr.span));
                self.flow(Place::Global(*global), target);
            }
            // Values are not followed through an unknown callee, which would mix them all up.
            ExprKind::Procedure(id) => {
                self.summary(Code::Unknown(program.procedures[*id].arity))
                    .callees
                    .push(Code::Procedure(*id));
            }
            ExprKind::Set(global, value) => {
                self.summary(code).writes.push(*global);
                self.flow(Place::Assigned(code, *global), Some(Place::Global(*global)));
                self.walk(program, code, value, Some(Place::Assigned(code, *global)));
            }
            ExprKind::Call { callee, arguments } => {
                let callee = self.callee(program, code, callee, arguments.len());
                self.summary(code).callees.push(callee);
                self.flow(Place::Result(callee), target);
                for (index, argument) in arguments.iter().enumerate() {
                    self.walk(program, code, argument, Some(parameter(callee, index)));
                }
            }
            ExprKind::Operate { operator, operands } => {
                self.operation(program, code, (*operator, operands, expr.span), target)
            }
            ExprKind::Let { bindings, body } => {
                for (local, value) in bindings {
                    self.walk(program, code, value, Some(Place::Local(code, *local)));
                }
                self.walk(program, code, body, target);
            }
            ExprKind::Begin(steps) => {
                for (index, step) in steps.iter().enumerate() {
                    self.walk(program, code, step, target.filter(|_| index + 1 == steps.len()));
                }
            }
            ExprKind::If { test, .. } | ExprKind::Case { key: test, .. } => {
                expr.for_each_part(|part| {
                    self.walk(program, code, part, target.filter(|_| !std::ptr::eq(part, &**test)))
                });
            }
        }
    }

    fn callee(&mut self, program: &Program, code: Code, callee: &Expr, arity: usize) -> Code {
        if let ExprKind::Procedure(id) = callee.kind {
            return Code::Procedure(id);
        }
        self.walk(program, code, callee, None);
        Code::Unknown(arity)
    }

    fn operation(
        &mut self,
        program: &Program,
        code: Code,
        (operator, operands, span): (Operator, &[Expr], Span),
        target: Option<Place>,
    ) {
        use Primitive::*;
        if let Operator::Primitive(MakeVector) | Operator::Construct(_) = operator {
            self.allocations.push(span);
            self.flow(Place::Allocation(span), target);
        }
        if let Operator::GetField(record, field) = operator {
            self.flow(Place::Field(record, field), target);
        }
        for (index, operand) in operands.iter().enumerate() {
            let goes_to = match (operator, index) {
                (Operator::Primitive(CreateThread), 0) => {
                    let entry = self.callee(program, code, operand, 1);
                    self.entries.push((entry, span));
                    continue;
                }
                (Operator::Primitive(CreateThread | MakeSharedVector), 1)
                | (Operator::Primitive(SharedVectorSet | SharedVectorModify), 2) => {
                    self.publications.push(operand.span);
                    Some(Place::Published(operand.span))
                }
                (
                    Operator::Primitive(
                        AddrAdd | VectorToAddr | AddrToInteger | IntegerToAddr | AddrToString
                        | StringToAddr,
                    ),
                    0,
                ) => target,
                (Operator::Construct(record), _) => Some(Place::Field(record, index as u32)),
                (Operator::SetField(record, field), 1) => Some(Place::Field(record, field)),
                _ => None,
            };
            self.walk(program, code, operand, goes_to);
        }
    }

    /// For each place that may hold unshared memory, one place where that is allocated.
    fn makers(&self) -> FxHashMap<Place, Span> {
        let mut makers = FxHashMap::default();
        for &span in &self.allocations {
            let mut pending = vec![Place::Allocation(span)];
            while let Some(place) = pending.pop() {
                makers.entry(place).or_insert_with(|| {
                    pending.extend(self.flows.get(&place).into_iter().flatten());
                    span
                });
            }
        }
        makers
    }

    /// The reads, by a thread that starts at `entry`, of variables that may hold unshared memory
    /// and that the thread does not set to memory of its own. Each comes with the allocation.
    fn inherited(
        &self,
        entry: Code,
        makers: &FxHashMap<Place, Span>,
    ) -> Vec<(GlobalId, Span, Span)> {
        let (mut pending, mut seen) = (vec![entry], FxHashSet::default());
        let (mut reads, mut owned) =
            (Vec::<(GlobalId, Span)>::new(), FxHashSet::<GlobalId>::default());
        while let Some(code) = pending.pop() {
            if let (true, Some(summary)) = (seen.insert(code), self.summaries.get(&code)) {
                pending.extend(summary.callees.iter().rev());
                reads.extend(&summary.reads);
                owned.extend(
                    summary
                        .writes
                        .iter()
                        .filter(|&&global| makers.contains_key(&Place::Assigned(code, global))),
                );
            }
        }
        let foreign = reads.into_iter().filter(|(global, _)| !owned.contains(global));
        foreign
            .filter_map(|(global, span)| Some((global, span, *makers.get(&Place::Global(global))?)))
            .collect()
    }
}
