//! The transformational compiler (chapter 4 of the MTPS paper): Macro-Free to Simple PreScheme.
//!
//! The paper applies its rules until none applies. Here they are all applied in one walk, which
//! evaluates what it can at compile time and leaves code for the rest:
//!
//! | the paper's rules | here |
//! | --- | --- |
//! | 1, 2: constants and conditionals | [`fold`], [`expressions`] |
//! | 3, 4, 6, 7, 14, 15: `begin`, β and rotations | variables stand for [`values`]; [`builder`] |
//! | 5, 8 to 13: naming, inlining and lifting `lambda` | [`calls`], [`closures`] |
//! | 16, 17: defined constants, unused definitions | only what the walk reaches is emitted |
//!
//! The input must be well typed. The walk always ends: each procedure is compiled once for each
//! shape of its arguments, and inlining and the growth of shapes have limits. Whether a program is
//! accepted depends neither on the target nor on the optimization level.

mod analysis;
mod builder;
mod calls;
mod closures;
mod expressions;
mod fold;
mod naming;
mod values;

use cranelift_entity::{PrimaryMap, SecondaryMap};
use rustc_hash::FxHashMap;

use crate::declarations::{
    Constant, Declarations, Export, ExternalId, GlobalId, Name, Operator, ProcedureId, StringId,
};
use crate::diagnostics::{Diagnostic, Diagnostics};
use crate::limits;
use crate::mfps::references::References;
use crate::mfps::{self, Form};
use crate::scopes::Known;
use crate::simple::{Expr, ExprKind, Procedure, Program};
use crate::source::Span;
use analysis::Analysis;
use builder::Builder;
use calls::{Job, Signature};
use values::{Closure, Environments, Partial, Value};

/// How closely the result follows the source.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Fidelity {
    Free,
    /// Procedures are not inlined just for being simple, and every binding has code.
    Faithful,
}

/// Returns `None` after reporting errors.
pub(crate) fn transform(
    source: &mfps::Program,
    references: &References,
    fidelity: Fidelity,
    diagnostics: &mut Diagnostics,
) -> Option<Program> {
    let analysis =
        Analysis::of(source, references).map_err(|error| diagnostics.report(error)).ok()?;
    let records = source.declarations.records.clone();
    let transformer = Transformer {
        source,
        analysis: &analysis,
        fidelity,
        diagnostics,
        declarations: Declarations { records, ..Declarations::default() },
        procedures: PrimaryMap::new(),
        known_globals: SecondaryMap::new(),
        stored_globals: SecondaryMap::new(),
        strings: SecondaryMap::new(),
        externals: SecondaryMap::new(),
        environments: Environments::default(),
        specialisations: FxHashMap::default(),
        histories: FxHashMap::default(),
        jobs: Vec::new(),
        builder: Builder::default(),
        frame: Frame::default(),
        yielded: Span::default(),
        depth: 0,
        steps: 0,
        size: 0,
    };
    let program = transformer.program().map_err(|error| diagnostics.report(*error)).ok();
    program.filter(|_| !diagnostics.has_errors())
}

/// Fails only when a limit is reached. Other errors are reported, and the walk goes on.
type Limited<T> = Result<T, Box<Diagnostic>>;

/// One activation of a source procedure: inlined, or the body of a procedure being built.
#[derive(Default)]
struct Frame {
    variables: FxHashMap<mfps::LocalId, Value>,
    /// The procedure itself, from which the others of its `letrec` are made.
    this: Option<Closure>,
    inlining: Inlining,
    /// The body that is being walked.
    text: Span,
    /// The expression in hand, with the variables that it has bound so far.
    place: Span,
}

/// The inlining that led to a frame.
#[derive(Clone, Copy, Default)]
struct Inlining {
    depth: usize,
    /// How many of the innermost calls were inlined only for having simple bodies.
    simple_depth: usize,
    /// The outermost call that had to be inlined.
    origin: Option<Span>,
    /// The innermost integrable procedure.
    integrable: Option<usize>,
}

/// What has been made of one `lambda` so far.
#[derive(Clone, Copy, Default)]
struct History {
    versions: usize,
    deepest_environment: usize,
    times_deepened: usize,
}

struct Transformer<'a> {
    source: &'a mfps::Program,
    analysis: &'a Analysis<'a>,
    fidelity: Fidelity,
    diagnostics: &'a mut Diagnostics,
    declarations: Declarations,
    /// Each is `None` until its job is done.
    procedures: PrimaryMap<ProcedureId, Option<Procedure>>,
    known_globals: SecondaryMap<GlobalId, Option<Value>>,
    /// The result's number for each variable, string and C function of the source that it needs.
    stored_globals: SecondaryMap<GlobalId, Option<GlobalId>>,
    strings: SecondaryMap<StringId, Option<StringId>>,
    externals: SecondaryMap<ExternalId, Option<ExternalId>>,
    environments: Environments,
    specialisations: FxHashMap<Signature, ProcedureId>,
    histories: FxHashMap<usize, History>,
    jobs: Vec<Job>,
    builder: Builder,
    frame: Frame,
    /// The expression that gave the latest result.
    yielded: Span,
    depth: usize,
    steps: usize,
    size: usize,
}

impl<'a> Transformer<'a> {
    fn program(mut self) -> Limited<Program> {
        let (source, start) = (self.source, self.builder.mark());
        for form in &source.forms {
            self.enter(form.expr());
            match form {
                Form::Define(global, value) => self.definition(*global, value)?,
                Form::Expression(expr) => self.statement(expr)?,
            }
        }
        self.enter(&source.result);
        let result = self.block(&source.result, &None)?;
        let body = self.builder.wrap(start, result);
        let span = opening(&body).within(Default::default());
        let main = self.finish(Name { text: "main".to_owned(), span }, 0, body)?;
        source.exports.iter().for_each(|&global| self.export(global));
        while let Some(job) = self.jobs.pop() {
            self.run_job(job)?;
        }
        for global in source.declarations.globals.keys() {
            self.declarations.scopes.globals[global] = match &self.known_globals[global] {
                Some(value) => self.known(value),
                None => self.stored_globals[global].map_or(Known::Nothing, Known::Global),
            };
        }
        let procedures =
            self.procedures.into_iter().filter_map(|(_, procedure)| procedure).collect();
        Ok(Program { declarations: self.declarations, procedures, main })
    }

    fn definition(&mut self, global: GlobalId, value: &'a mfps::Expr) -> Limited<()> {
        let (mark, span) = (self.builder.mark(), value.span);
        let result = self.evaluate(value, &None)?;
        if let Partial::Value(value) = &result
            && value.is_static()
            && !self.source.declarations.globals[global].is_mutable()
        {
            self.known_globals[global] = Some(value.clone());
            if self.stored_globals[global].is_none() {
                self.builder.end_scope(mark, span);
                return Ok(());
            }
        }
        let result = self.residual(result, span);
        let value = self.builder.wrap(mark, result).into();
        let initialisation = ExprKind::Set(self.stored(global), value);
        self.builder.run(Expr { kind: initialisation, span });
        Ok(())
    }

    fn export(&mut self, global: GlobalId) {
        let name = self.source.declarations.globals[global].clone();
        if let Some(Value::Closure(closure)) = self.known_globals[global].clone() {
            let procedure = self.procedure_value(&closure);
            self.declarations.exports.push(Export { name, procedure });
        } else {
            self.diagnostics.report(
                Diagnostic::error(
                    name.span,
                    format!("the procedure for `{}` is not known at compile time", name.text),
                )
                .help("export a `lambda` that calls it"),
            );
        }
    }

    /// Takes the procedure that has been built.
    fn finish(&mut self, name: Name, arity: usize, body: Expr) -> Limited<Procedure> {
        match too_deep_in(&body, limits::NESTING) {
            Some(span) => Err(limits::too_deep(span).label("once procedures are inlined").into()),
            None => Ok(Procedure {
                name,
                locals: std::mem::take(&mut self.builder).locals,
                arity,
                body,
            }),
        }
    }

    fn stored(&mut self, global: GlobalId) -> GlobalId {
        let name = &self.source.declarations.globals[global];
        *self.stored_globals[global]
            .get_or_insert_with(|| self.declarations.globals.push(name.clone()))
    }

    fn code(&mut self, kind: ExprKind, span: Span) -> Partial {
        self.size += 1;
        Partial::Code(Expr { kind, span })
    }

    /// The code that yields `partial` at run time.
    fn residual(&mut self, partial: Partial, span: Span) -> Expr {
        let kind = match partial {
            Partial::Code(expr) => return expr,
            Partial::Value(Value::Constant(Constant::String(string))) => {
                let bytes = &self.source.declarations.strings[string];
                let string = self.strings[string]
                    .get_or_insert_with(|| self.declarations.strings.push(bytes.clone()));
                ExprKind::Constant(Constant::String(*string))
            }
            Partial::Value(Value::Constant(constant)) => ExprKind::Constant(constant),
            Partial::Value(Value::Standard(primitive)) => {
                ExprKind::Operate { operator: Operator::Primitive(primitive), operands: Vec::new() }
            }
            Partial::Value(Value::Global(global)) => ExprKind::Global(self.stored(global)),
            Partial::Value(Value::Local(local)) => ExprKind::Local(local),
            Partial::Value(Value::Closure(closure)) if closure.leaves.is_empty() => {
                ExprKind::Procedure(self.procedure_value(&closure))
            }
            Partial::Value(Value::Closure(closure)) => {
                self.report_escape(&closure, span);
                ExprKind::Constant(Constant::Unspecified)
            }
        };
        self.size += 1;
        Expr { kind, span }
    }

    /// Accounts for the evaluation of one more expression.
    fn step(&mut self, span: Span) -> Limited<()> {
        // A level of the source is at most a few levels of Macro-Free PreScheme.
        const DEEPEST: usize = 4 * limits::NESTING;
        self.steps += 1;
        let is_too_deep =
            self.depth > DEEPEST || self.frame.inlining.depth > limits::INLINING_DEPTH;
        let is_too_large = self.steps > limits::TRANSFORMATION_STEPS
            || self.size > limits::GROWTH + 2 * self.analysis.size;
        if is_too_deep || is_too_large {
            Err(self.limit_error(is_too_deep, span).into())
        } else {
            Ok(())
        }
    }

    #[cold]
    fn limit_error(&self, is_too_deep: bool, span: Span) -> Diagnostic {
        let Inlining { origin, integrable, .. } = self.frame.inlining;
        let span = origin.unwrap_or(span);
        let too_large = |cause: &str| {
            let (growth, steps) = (limits::GROWTH, limits::TRANSFORMATION_STEPS);
            Diagnostic::error(span, format!("{cause} makes the program too large"))
                .note(format!("it may add {growth} expressions, and take {steps} steps"))
        };
        let Some(name) = integrable.map(|index| &self.analysis.lambda(index).lambda.name) else {
            return if is_too_deep {
                limits::too_deep(span)
            } else {
                too_large("removing closures")
            };
        };
        let error = if is_too_deep {
            let calls = limits::INLINING_DEPTH;
            Diagnostic::error(span, format!("inlining `{}` does not end", name.text))
                .note(format!("constant arguments must end its recursion within {calls} calls"))
        } else {
            too_large(&format!("inlining `{}`", name.text))
        };
        error
            .also(name.span, "every call of this is inlined")
            .help("define it with `define` instead")
    }
}

/// The span of the first step or binding.
fn opening(expr: &Expr) -> Span {
    match &expr.kind {
        ExprKind::Begin(steps) => opening(&steps[0]),
        ExprKind::Let { bindings, .. } => opening(&bindings[0].1),
        _ => expr.span,
    }
}

/// An expression that lies more than `room` levels within `expr`.
fn too_deep_in(expr: &Expr, room: usize) -> Option<Span> {
    let Some(room) = room.checked_sub(1) else { return Some(expr.span) };
    let mut found = None;
    expr.for_each_part(|part| found = found.or_else(|| too_deep_in(part, room)));
    found
}
