//! The limits that keep every compilation short and its recursion within the stack.
//!
//! docs/language.md states each of them.

use crate::diagnostics::Diagnostic;
use crate::source::Span;

/// The total size of a program's files.
pub(crate) const SOURCE_BYTES: usize = 32 << 20;

/// How many times a program may `include`.
pub(crate) const INCLUDES: usize = 10_000;

/// How deep data and expressions may nest, at every level down to Simple PreScheme.
pub(crate) const NESTING: usize = 30_000;

/// How deep a macro may be used. It is below [`NESTING`] so that an endless macro gets the blame.
pub(crate) const MACRO_NESTING: usize = 25_000;

/// The pieces of syntax that all macro uses together may match and build.
pub(crate) const MACRO_STEPS: usize = 20_000_000;

/// The expressions and quoted data in a program whose macros are expanded.
pub(crate) const EXPRESSIONS: usize = 3_000_000;

/// The parts of types that inference may visit and copy.
pub(crate) const TYPE_STEPS: usize = 40_000_000;

/// How many calls may be in the course of being inlined, one within another.
pub(crate) const INLINING_DEPTH: usize = 10_000;

/// The expressions that the transformations may evaluate.
pub(crate) const TRANSFORMATION_STEPS: usize = 20_000_000;

/// The expressions that inlining and closure removal may add to a program.
pub(crate) const GROWTH: usize = 500_000;

/// How many times over a procedure may capture another that the same `lambda` made.
pub(crate) const CLOSURE_NESTING: usize = 200;

/// The errors, and the warnings, that one run shows.
pub(crate) const DIAGNOSTICS: usize = 30;

/// Enough stack for any pass over a program within the limits. Only the part in use is touched.
const STACK_BYTES: usize = 1 << 30;

pub(crate) fn too_deep(span: Span) -> Diagnostic {
    Diagnostic::error(span, "this is nested too deeply")
        .note(format!("the limit is {NESTING} levels; each clause of a `cond` counts as one"))
}

/// Runs `work` on a stack on which no program within the limits can overflow.
///
/// Programs are trees that are also dropped recursively, so `work` should not return one.
///
/// # Errors
/// If the system cannot start the thread.
pub fn with_large_stack<T: Send>(work: impl FnOnce() -> T + Send) -> std::io::Result<T> {
    std::thread::scope(|scope| {
        let thread =
            std::thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, work)?;
        Ok(thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
    })
}
