//! Making closures, and the errors for those that cannot be removed.

use super::values::{Closure, Value};
use super::{Limited, Transformer};
use crate::diagnostics::Diagnostic;
use crate::limits;
use crate::mfps::Lambda;
use crate::source::Span;

const NO_CLOSURES: &str = "no closure exists at run time, so a procedure with free variables can\n\
                           only be called, or passed to a known procedure that only calls it";

impl Transformer<'_> {
    pub(super) fn closure(&mut self, lambda: &Lambda) -> Limited<Closure> {
        let captures = &self.analysis.captures[self.analysis.lambda(lambda.index).group];
        let values: Vec<_> = captures.iter().map(|(local, _)| self.variable(*local)).collect();
        self.steps += values.iter().map(|value| 1 + value.leaves().len()).sum::<usize>();
        let closure = self.environments.close(lambda.index, &values);
        let depth = self.environments.depth(closure.shape);
        if depth == 0 {
            return Ok(closure);
        }
        let history = self.histories.entry(lambda.index).or_default();
        history.times_deepened += usize::from(depth > history.deepest_environment);
        history.deepest_environment = history.deepest_environment.max(depth);
        if history.times_deepened <= limits::CLOSURE_NESTING
            && closure.leaves.len() <= self.analysis.size + limits::NESTING
        {
            return Ok(closure);
        }
        let depth_of = |value: &Value| match value {
            Value::Closure(inner) => Some(self.environments.depth(inner.shape)),
            _ => None,
        };
        let deepest = captures.iter().zip(&values).max_by_key(|(_, value)| depth_of(value));
        let (&(local, used_at), _) = deepest.expect("a closure with depth has captured another");
        let name = &self.source.locals[local].text;
        Err(Diagnostic::error(
            lambda.name.span,
            format!(
                "{} captures `{name}` in a chain of closures that does not end",
                subject(lambda)
            ),
        )
        .also(used_at, "at each turn of the recursion, this is the closure from the turn before")
        .note(NO_CLOSURES)
        .help("keep the pending work on a stack of your own, in a vector")
        .into())
    }

    /// Reports that `closure`, which has leaves, is needed as a word at `span`.
    pub(super) fn report_escape(&mut self, closure: &Closure, span: Span) {
        if self.diagnostics.is_full() {
            return;
        }
        let facts = self.analysis.lambda(closure.shape.lambda);
        let captured =
            self.analysis.captures[facts.group].iter().zip(self.environments.open(closure));
        let culprits: Vec<_> = captured.filter(|(_, value)| !value.is_static()).collect();
        let mut names: Vec<_> = culprits
            .iter()
            .map(|((local, _), _)| format!("`{}`", self.source.locals[*local].text))
            .collect();
        const MOST_NAMED: usize = 4;
        if names.len() > MOST_NAMED {
            names.splice(MOST_NAMED - 1.., ["others".to_owned()]);
        }
        let last = names.pop().unwrap_or_default();
        let names =
            if names.is_empty() { last } else { format!("{} and {last}", names.join(", ")) };
        let mut error = Diagnostic::error(
            facts.lambda.name.span,
            format!("{} captures {names}, and escapes", subject(facts.lambda)),
        );
        for ((_, used_at), value) in culprits.iter().take(MOST_NAMED - 1) {
            error = error.also(
                *used_at,
                match value {
                    Value::Closure(inner) => format!(
                        "captured here, and itself captures `{}`",
                        self.builder.locals[inner.leaves[0]].text
                    ),
                    _ => "captured here".to_owned(),
                },
            );
        }
        let error = error.also(span, "it is needed as a value here").note(NO_CLOSURES);
        self.diagnostics
            .report(error.help(
                "pass what it captures as an argument, or keep that in a top-level variable",
            ));
    }
}

fn subject(lambda: &Lambda) -> String {
    if lambda.is_anonymous() {
        "this `lambda`".to_owned()
    } else {
        format!("`{}`", lambda.name.text)
    }
}
