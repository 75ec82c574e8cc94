//! Calls: inlining, lambda lifting and specialisation.
//!
//! A call of a known procedure that is not inlined goes to a version of it made for the call's
//! [`Signature`]. That version takes the leaves of the callee, and of each closure among the
//! arguments, as further arguments. For a plain local procedure this is just lambda lifting.

use std::rc::Rc;

use super::analysis::is_simple;
use super::expressions::Operand;
use super::values::{Closure, Partial, Shape, Value};
use super::{Frame, Inlining, Limited, Transformer};
use crate::declarations::{Name, ProcedureId};
use crate::mfps;
use crate::scopes::{Role, Scope};
use crate::simple::{Expr, ExprKind, LocalId};
use crate::source::Span;

/// How many procedures with simple bodies are inlined one within another.
const SIMPLE_DEPTH: usize = 8;

/// A procedure without free variables need not be specialised on, but it turns an indirect call
/// into a direct one. That is done while the versions of the callee are few or small.
const FEW_VERSIONS: usize = 4;
const SMALL_VERSIONS: usize = 2_000;

/// The arguments that wait for a procedure: for `f` in `((f a) b)`, first `a` and then `b`.
pub(super) type Pending = Option<Rc<Application>>;

pub(super) struct Application {
    pub arguments: Vec<(Value, Span)>,
    pub span: Span,
    pub next: Pending,
}

impl Application {
    pub fn operands(&self) -> Vec<Operand> {
        self.arguments.iter().map(|(value, span)| (Partial::Value(value.clone()), *span)).collect()
    }
}

/// All that a version of a procedure may assume about its calls.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Signature {
    callee: Shape,
    /// For the call and each pending application, the arguments: a closure's shape and number of
    /// leaves, or `None` for an ordinary word.
    arguments: Vec<Vec<Option<(Shape, usize)>>>,
}

/// A version that has been called, and is yet to be built.
pub(super) struct Job {
    procedure: ProcedureId,
    signature: Signature,
    /// The names of the leaves: those of the arguments, then those of the callee.
    leaves: Vec<Name>,
    /// Where each list of arguments was first given.
    spans: Vec<Span>,
    inlining: Inlining,
}

impl Transformer<'_> {
    pub(super) fn residuals(&mut self, operands: Vec<Operand>) -> Vec<Expr> {
        operands.into_iter().map(|(operand, span)| self.residual(operand, span)).collect()
    }

    pub(super) fn apply_pending(
        &mut self,
        callee: Partial,
        span: Span,
        pending: &Pending,
    ) -> Limited<Partial> {
        match pending {
            None => Ok(callee),
            Some(first) => {
                self.apply((callee, span), first.operands(), first.span, &first.next, false)
            }
        }
    }

    /// Whether `local` is a parameter of the integrable procedure being inlined, called just once.
    /// A `lambda` passed for it is inlined too, and so sees the constants that it is given.
    pub(super) fn is_sole_call_of_argument(&self, local: mfps::LocalId) -> bool {
        let lambda =
            self.frame.this.as_ref().map(|this| self.analysis.lambda(this.shape.lambda).lambda);
        self.analysis.locals[local].calls == 1
            && lambda.is_some_and(|it| it.is_integrable && it.parameters.contains(&local))
    }

    pub(super) fn apply(
        &mut self,
        (callee, at): Operand,
        arguments: Vec<Operand>,
        span: Span,
        pending: &Pending,
        is_sole_call: bool,
    ) -> Limited<Partial> {
        let Partial::Value(Value::Closure(closure)) = callee else {
            let (arguments, callee) = (self.residuals(arguments), self.residual(callee, at).into());
            let result = self.code(ExprKind::Call { callee, arguments }, span);
            return self.apply_pending(result, span, pending);
        };
        let (facts, outer) = (self.analysis.lambda(closure.shape.lambda), self.frame.inlining);
        let lambda = facts.lambda;
        let is_wanted =
            facts.returns_closure && pending.is_none() || is_sole_call && lambda.is_anonymous();
        let is_closure =
            |(argument, _): &Operand| matches!(argument, Partial::Value(Value::Closure(_)));
        let stays_a_call = self.is_faithful() && !arguments.iter().any(is_closure);
        let inlining = if lambda.is_integrable || is_wanted && !facts.is_recursive {
            let integrable = lambda.is_integrable.then_some(lambda.index).or(outer.integrable);
            Inlining {
                depth: outer.depth + 1,
                simple_depth: 0,
                origin: outer.origin.or(Some(span)),
                integrable,
            }
        } else if !facts.is_recursive
            && !stays_a_call
            && outer.simple_depth < SIMPLE_DEPTH
            && is_simple(&lambda.body)
        {
            Inlining { simple_depth: outer.simple_depth + 1, ..outer }
        } else {
            return Ok(self.call_version(&closure, arguments, span, pending));
        };
        let caller = self.open_frame(closure, inlining, Some(span));
        self.define_all(&lambda.parameters, Role::Parameter, arguments);
        let result = self.evaluate(&lambda.body, pending);
        self.frame = caller;
        result
    }

    /// Begins a procedure, in place of `call` if there is one. Returns the frame that was in hand.
    fn open_frame(&mut self, closure: Closure, inlining: Inlining, call: Option<Span>) -> Frame {
        let (lambda, analysis) = (closure.shape.lambda, self.analysis);
        let facts = analysis.lambda(lambda);
        let values = self.environments.open(&closure);
        self.steps += values.iter().map(|value| 1 + value.leaves().len()).sum::<usize>();
        let frame = Frame { this: Some(closure), inlining, ..Frame::default() };
        let caller = std::mem::replace(&mut self.frame, frame);
        self.frame.place.scope =
            self.declarations.scopes.all.push(Scope::Procedure { lambda, call });
        self.enter(&facts.lambda.body);
        for (&(local, _), value) in analysis.captures[facts.group].iter().zip(values) {
            self.declare(local, Role::Captured, Some(value));
        }
        caller
    }

    fn call_version(
        &mut self,
        callee: &Closure,
        arguments: Vec<Operand>,
        span: Span,
        pending: &Pending,
    ) -> Partial {
        let facts = self.analysis.lambda(callee.shape.lambda);
        let versions =
            self.histories.get(&callee.shape.lambda).map_or(0, |history| history.versions);
        let has_room = versions < FEW_VERSIONS || versions * facts.size < SMALL_VERSIONS;
        let later =
            std::iter::successors(pending.as_deref(), |application| application.next.as_deref());
        let lists =
            std::iter::once((arguments, span)).chain(later.map(|it| (it.operands(), it.span)));
        let (mut shapes, mut spans, mut operands, mut leaves) =
            (Vec::new(), Vec::new(), Vec::new(), Vec::new());
        let pass = |leaf: &LocalId| Expr { kind: ExprKind::Local(*leaf), span };
        for (list, at) in lists {
            let parameters =
                if shapes.is_empty() { facts.lambda.parameters.as_slice() } else { &[] };
            let mut list_shapes = Vec::new();
            for (index, (argument, at)) in list.into_iter().enumerate() {
                let uses = parameters.get(index).map(|&parameter| self.analysis.locals[parameter]);
                let is_worthwhile =
                    has_room && uses.is_none_or(|uses| uses.calls > 0 || uses.is_passed);
                match argument {
                    Partial::Value(Value::Closure(closure))
                        if is_worthwhile || !closure.leaves.is_empty() =>
                    {
                        list_shapes.push(Some((closure.shape, closure.leaves.len())));
                        operands.extend(closure.leaves.iter().map(pass));
                        leaves.extend(closure.leaves.iter());
                    }
                    _ => {
                        list_shapes.push(None);
                        operands.push(self.residual(argument, at));
                    }
                }
            }
            shapes.push(list_shapes);
            spans.push(at);
        }
        operands.extend(callee.leaves.iter().map(pass));
        leaves.extend(callee.leaves.iter());
        self.steps += operands.len() + shapes.len();
        self.size += leaves.len() / 4;
        let procedure =
            self.version(Signature { callee: callee.shape, arguments: shapes }, &leaves, spans);
        let callee = Expr { kind: ExprKind::Procedure(procedure), span }.into();
        self.code(ExprKind::Call { callee, arguments: operands }, span)
    }

    /// The run-time value of a closure without leaves: its version that assumes nothing.
    pub(super) fn procedure_value(&mut self, closure: &Closure) -> ProcedureId {
        let lambda = self.analysis.lambda(closure.shape.lambda).lambda;
        let arguments = vec![vec![None; lambda.parameters.len()]];
        self.version(Signature { callee: closure.shape, arguments }, &[], vec![lambda.name.span])
    }

    fn version(
        &mut self,
        signature: Signature,
        leaves: &[LocalId],
        spans: Vec<Span>,
    ) -> ProcedureId {
        if let Some(&procedure) = self.specialisations.get(&signature) {
            return procedure;
        }
        let procedure = self.procedures.push(None);
        self.specialisations.insert(signature.clone(), procedure);
        self.histories.entry(signature.callee.lambda).or_default().versions += 1;
        let leaves = leaves.iter().map(|&leaf| self.builder.locals[leaf].clone()).collect();
        // An unrolling can go on through the loops within an integrable procedure, but not through
        // a procedure that has captured none of its constants.
        let is_closed =
            self.analysis.captures[self.analysis.lambda(signature.callee.lambda).group].is_empty();
        let inlining = if is_closed {
            Inlining::default()
        } else {
            Inlining { simple_depth: 0, ..self.frame.inlining }
        };
        self.jobs.push(Job { procedure, signature, leaves, spans, inlining });
        procedure
    }

    pub(super) fn run_job(
        &mut self,
        Job { procedure, signature, leaves, spans, inlining }: Job,
    ) -> Limited<()> {
        let lambda = self.analysis.lambda(signature.callee.lambda).lambda;
        let (mut names, span) = (leaves.iter(), lambda.name.span);
        let mut lists = Vec::new();
        for (shapes, &at) in signature.arguments.iter().zip(&spans) {
            let argument = |shape: &Option<(Shape, usize)>| match *shape {
                Some((shape, count)) => {
                    Value::Closure(self.receive(shape, names.by_ref().take(count)))
                }
                None => Value::Local(self.builder.local(None, span)),
            };
            lists.push((shapes.iter().map(argument).collect(), at));
        }
        let callee = self.receive(signature.callee, names);
        let arity = self.builder.locals.len();
        self.open_frame(callee, inlining, None);
        let chain = |next, (values, at): (Vec<Value>, Span)| {
            let span = at.within(self.frame.place.scope);
            let arguments = values.into_iter().map(|value| (value, span)).collect();
            Some(Rc::new(Application { arguments, span, next }))
        };
        let first =
            lists.into_iter().rfold(None, chain).expect("a signature has the call's own arguments");
        self.define_all(&lambda.parameters, Role::Parameter, first.operands());
        let name =
            Name { text: lambda.name.text.clone(), span: span.within(self.frame.place.scope) };
        let body = self.block(&lambda.body, &first.next)?;
        self.procedures[procedure] = Some(self.finish(name, arity, body)?);
        Ok(())
    }

    /// A closure whose leaves are new parameters.
    fn receive<'n>(&mut self, shape: Shape, names: impl Iterator<Item = &'n Name>) -> Closure {
        Closure {
            shape,
            leaves: names.map(|name| self.builder.local(Some(name), name.span)).collect(),
        }
    }
}
