//! Random programs, and the comparison of what each stage of the compiler makes of them.
//!
//! [`generate`] turns a seed into a program. [`first_disagreement`] runs it through every [`Stage`],
//! with the Macro-Free interpreter as the reference, and [`shrink`] cuts a failing one down. All of
//! this happens in one process, and must be called inside `with_large_stack`.

mod binders;
mod compare;
mod generator;
mod grammar;
mod loops;
mod program;
mod shrink;

pub use compare::{Disagreement, INPUT, Stage, first_disagreement, stack_bound, still_fails};
pub use program::generate;
pub use shrink::shrink;
