//! Hindley-Milner type inference for Macro-Free PreScheme, with the value restriction.
//!
//! It runs before any transformation, so that errors speak of the user's own code. The type that
//! a context expects is pushed inward, so that a clash is reported at the smallest expression.
//! Every value is one word, so only a debugger needs the types afterwards.

mod inferred;
mod messages;
mod signatures;
mod store;

use cranelift_entity::{EntityRef, PrimaryMap, SecondaryMap};

use crate::declarations::{Constant, GlobalId, Name, Operator, RecordId};
use crate::diagnostics::{Diagnostic, Diagnostics};
use crate::graph::components;
use crate::lower::Spellings;
use crate::mfps::references::References;
use crate::mfps::{Binding, Clause, Expr, ExprKind, Form, Lambda, LocalId, Program};
use crate::primitives::Primitive;
use crate::source::Span;
pub use inferred::Types;
use messages::Reason;
pub use store::{Head, Type};
use store::{Level, Store};

/// Reports the type errors of `program`.
pub(crate) fn infer(
    program: &Program,
    references: &References,
    spellings: &Spellings,
    diagnostics: &mut Diagnostics,
) -> Types {
    let mut store = Store::default();
    let records = program.declarations.records.values();
    let fields =
        records.map(|record| record.fields.iter().map(|_| store.variable(0)).collect()).collect();
    let mut inference = Inference {
        program,
        spellings,
        diagnostics,
        store,
        fields,
        globals: SecondaryMap::new(),
        locals: SecondaryMap::new(),
        lambdas: Vec::new(),
        level: 0,
        has_given_up: false,
    };
    inference.top_level(references);
    inference.exports();
    let Inference { store, fields, globals, locals, lambdas, .. } = inference;
    Types { store, fields, globals: types_in(&globals), locals: types_in(&locals), lambdas }
}

fn types_in<K: EntityRef>(
    schemes: &SecondaryMap<K, Option<Scheme>>,
) -> SecondaryMap<K, Option<Type>> {
    schemes.iter().map(|(key, scheme)| (key, scheme.map(|scheme| scheme.ty))).collect()
}

#[derive(Clone, Copy)]
struct Scheme {
    ty: Type,
    is_generic: bool,
}

struct Inference<'a> {
    program: &'a Program,
    spellings: &'a Spellings,
    diagnostics: &'a mut Diagnostics,
    store: Store,
    fields: PrimaryMap<RecordId, Vec<Type>>,
    globals: SecondaryMap<GlobalId, Option<Scheme>>,
    /// Unset only for a variable that is used too early, which has been reported.
    locals: SecondaryMap<LocalId, Option<Scheme>>,
    lambdas: Vec<Option<(Name, Type)>>,
    level: Level,
    has_given_up: bool,
}

/// Whether evaluating `expr` can make no cell, so that its type may be generalised.
fn is_value(expr: &Expr) -> bool {
    matches!(
        expr.kind,
        ExprKind::Constant(_)
            | ExprKind::Local(_)
            | ExprKind::Global(_)
            | ExprKind::Lambda(_)
            | ExprKind::Operate { operator: Operator::Primitive(Primitive::NullPointer), .. }
    )
}

fn monomorphic(ty: Type) -> Option<Scheme> {
    Some(Scheme { ty, is_generic: false })
}

impl<'a> Inference<'a> {
    fn top_level(&mut self, references: &References) {
        let program = self.program;
        let generalisable = |form: usize| match program.forms.get(form) {
            Some(Form::Define(global, value))
                if is_value(value) && !program.declarations.globals[*global].is_mutable() =>
            {
                Some((*global, value))
            }
            _ => None,
        };
        for global in program.declarations.globals.keys() {
            self.globals[global] = monomorphic(self.fresh());
        }
        // A clash is best blamed on the later place, so forms are checked as they were written, and
        // definitions before their uses. Only for a polymorphic definition is that required.
        let mut written: Vec<_> = (0..references.graph.len()).collect();
        written
            .sort_by_key(|&form| program.forms.get(form).map_or(&program.result, Form::expr).span);
        let preferred = components(&references.graph, written).into_iter().flatten();
        let required = |edges: &Vec<usize>| {
            edges.iter().copied().filter(|&to| generalisable(to).is_some()).collect()
        };
        let graph: Vec<Vec<usize>> = references.graph.iter().map(required).collect();
        for component in components(&graph, preferred) {
            match program.forms.get(component[0]) {
                _ if generalisable(component[0]).is_some() => {
                    self.definitions(
                        &component.into_iter().filter_map(generalisable).collect::<Vec<_>>(),
                    );
                }
                Some(Form::Define(global, value)) => self.assignment(*global, value),
                Some(Form::Expression(expr)) => _ = self.infer(expr),
                None => {
                    let status = self.base(Head::Int, program.result.span);
                    self.check(&program.result, status, Reason::Status);
                }
            }
        }
    }

    /// Infers and generalises top-level definitions that refer to each other.
    fn definitions(&mut self, group: &[(GlobalId, &'a Expr)]) {
        self.level += 1;
        let outline = |(global, value): &(GlobalId, &Expr)| {
            let ty = match &value.kind {
                ExprKind::Lambda(lambda) => self.outline(lambda),
                _ => self.fresh(),
            };
            self.globals[*global] = monomorphic(ty);
            ty
        };
        let types: Vec<_> = group.iter().map(outline).collect();
        group.iter().zip(&types).for_each(|((_, value), &ty)| self.check(value, ty, Reason::Use));
        self.level -= 1;
        for ((global, value), ty) in group.iter().zip(types) {
            self.globals[*global] = self.generalise(ty, value.span);
        }
    }

    fn exports(&mut self) {
        for &global in &self.program.exports {
            let span = self.program.declarations.globals[global].span;
            let ty = self.instantiate(self.globals[global], span);
            if self.store.view(ty).is_some_and(|(head, _)| head != Head::Procedure) {
                self.diagnostics
                    .report(Diagnostic::error(span, "only a procedure can be exported"));
            }
        }
    }

    fn fresh(&mut self) -> Type {
        self.store.variable(self.level)
    }

    fn generalise(&mut self, ty: Type, span: Span) -> Option<Scheme> {
        let is_generic =
            self.store.generalise(ty, self.level).map_err(|_| self.report_too_large(span)).ok()?;
        Some(Scheme { ty, is_generic })
    }

    fn instantiate(&mut self, scheme: Option<Scheme>, span: Span) -> Type {
        match scheme {
            Some(Scheme { ty, is_generic: false }) => ty,
            Some(Scheme { ty, .. }) => {
                self.store.instantiate(ty, self.level).unwrap_or_else(|_| {
                    self.report_too_large(span);
                    self.fresh()
                })
            }
            None => self.fresh(),
        }
    }

    fn expect(&mut self, expected: Type, found: Type, span: Span, reason: Reason<'a>) {
        if let Err(clash) = self.store.unify(expected, found) {
            self.report_clash(&clash, expected, found, span, reason);
        }
    }

    fn infer(&mut self, expr: &'a Expr) -> Type {
        let ty = self.fresh();
        self.check(expr, ty, Reason::Use);
        ty
    }

    fn check(&mut self, expr: &'a Expr, expected: Type, reason: Reason<'a>) {
        let span = expr.span;
        let found = match &expr.kind {
            _ if self.has_given_up => return,
            ExprKind::Constant(constant) => self.constant_type(*constant, span),
            ExprKind::Local(local) => self.instantiate(self.locals[*local], span),
            ExprKind::Global(global) => self.instantiate(self.globals[*global], span),
            ExprKind::Set(global, value) => return self.assignment(*global, value),
            ExprKind::Lambda(lambda) => return self.lambda(lambda, expected, span, reason),
            ExprKind::Call { callee, arguments } => self.call(callee, arguments, span),
            ExprKind::Operate { operator, operands } => {
                let (types, result) = self.signature(*operator, operands, span);
                for (operand, ty) in operands.iter().zip(types) {
                    self.check(operand, ty, Reason::Operand(*operator, operand.span));
                }
                result
            }
            ExprKind::Let { bindings, body } => {
                bindings.iter().for_each(|binding| self.binding(binding));
                return self.check(body, expected, reason);
            }
            ExprKind::Begin(steps) => {
                let Some((last, before)) = steps.split_last() else { return };
                before.iter().for_each(|step| _ = self.infer(step));
                return self.check(last, expected, reason);
            }
            ExprKind::If { test, consequent, alternative } => {
                return self.conditional(test, [consequent, alternative], expected, span, reason);
            }
            ExprKind::Case { key, clauses, otherwise } => {
                self.keys(key, clauses);
                let branches = clauses.iter().map(|clause| &clause.body).chain([&**otherwise]);
                return self.branches(branches, expected, reason);
            }
        };
        self.expect(expected, found, span, reason);
    }

    fn assignment(&mut self, global: GlobalId, value: &'a Expr) {
        let ty = self.instantiate(self.globals[global], value.span);
        self.check(value, ty, Reason::Assignment(global));
    }

    /// A procedure type about which nothing is known but its number of parameters.
    fn procedure(&mut self, arity: usize, origin: Span) -> (Type, Vec<Type>) {
        let parts: Vec<_> = (0..=arity).map(|_| self.fresh()).collect();
        (self.store.known(Head::Procedure, parts.as_slice(), origin), parts)
    }

    fn outline(&mut self, lambda: &Lambda) -> Type {
        self.procedure(lambda.parameters.len(), lambda.name.span).0
    }

    fn lambda(&mut self, lambda: &'a Lambda, expected: Type, span: Span, reason: Reason<'a>) {
        let (ty, parts) = self.procedure(lambda.parameters.len(), lambda.name.span);
        self.expect(expected, ty, span, reason);
        self.lambdas.resize(self.lambdas.len().max(lambda.index + 1), None);
        self.lambdas[lambda.index] = Some((lambda.name.clone(), ty));
        for (&parameter, &ty) in lambda.parameters.iter().zip(&parts) {
            self.locals[parameter] = monomorphic(ty);
        }
        self.check(&lambda.body, parts[lambda.parameters.len()], Reason::Result(&lambda.name.text));
    }

    fn call(&mut self, callee: &'a Expr, arguments: &'a [Expr], span: Span) -> Type {
        let found = self.infer(callee);
        let (needed, parts) = self.procedure(arguments.len(), span);
        match self.store.unify(found, needed) {
            Ok(()) => {}
            Err(store::Clash::TooLarge) => self.report_too_large(span),
            Err(_) => self.report_bad_call(callee, found, arguments.len(), span),
        }
        for (index, (argument, &ty)) in arguments.iter().zip(&parts).enumerate() {
            self.check(argument, ty, Reason::Argument(callee, index));
        }
        parts[arguments.len()]
    }

    fn binding(&mut self, binding: &'a Binding) {
        match binding {
            Binding::Value(local, value) if is_value(value) => {
                self.level += 1;
                let ty = self.infer(value);
                self.level -= 1;
                self.locals[*local] = self.generalise(ty, value.span);
            }
            Binding::Value(local, value) => self.locals[*local] = monomorphic(self.infer(value)),
            Binding::Recursive(group) => {
                self.level += 1;
                let types: Vec<_> = group.iter().map(|(_, lambda)| self.outline(lambda)).collect();
                let members = || group.iter().zip(types.iter().copied());
                members().for_each(|((local, _), ty)| self.locals[*local] = monomorphic(ty));
                members().for_each(|((_, lambda), ty)| {
                    self.lambda(lambda, ty, lambda.name.span, Reason::Use)
                });
                self.level -= 1;
                members().for_each(|((local, lambda), ty)| {
                    self.locals[*local] = self.generalise(ty, lambda.name.span)
                });
            }
        }
    }

    fn conditional(
        &mut self,
        test: &'a Expr,
        branches: [&'a Expr; 2],
        expected: Type,
        span: Span,
        reason: Reason<'a>,
    ) {
        // `and` and `or` are conditionals with a branch that the user did not write.
        let is_implied = |branch: &Expr| {
            branch.span == span && matches!(branch.kind, ExprKind::Constant(Constant::Bool(_)))
        };
        let is_connective = branches.into_iter().any(is_implied);
        let boolean = self.base(Head::Bool, test.span);
        self.check(test, boolean, if is_connective { Reason::Connective } else { Reason::Test });
        if !is_connective {
            return self.branches(branches.into_iter(), expected, reason);
        }
        for branch in branches {
            let boolean = self.base(Head::Bool, branch.span);
            self.check(branch, boolean, Reason::Connective);
        }
        let result = self.base(Head::Bool, span);
        self.expect(expected, result, span, reason);
    }

    fn branches(
        &mut self,
        branches: impl Iterator<Item = &'a Expr>,
        expected: Type,
        reason: Reason<'a>,
    ) {
        let reason = if self.store.origin(expected).is_some() { reason } else { Reason::Branch };
        branches.for_each(|branch| self.check(branch, expected, reason));
    }

    fn keys(&mut self, key: &'a Expr, clauses: &'a [Clause]) {
        let found = self.infer(key);
        for &constant in clauses.iter().flat_map(|clause| &clause.keys) {
            let expected = self.constant_type(constant, key.span);
            self.expect(expected, found, key.span, Reason::Key);
        }
    }
}
