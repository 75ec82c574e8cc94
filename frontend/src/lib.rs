//! The front end of vlispc: source text to Simple PreScheme.

pub mod declarations;
mod decode;
pub mod diagnostics;
pub mod eval;
pub mod expand;
mod limits;
pub mod mfps;
pub mod primitives;
mod read;
pub mod simple;
pub mod source;

pub use limits::with_large_stack;

/// The two languages that share the reader and the expander.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Dialect {
    PreScheme,
    Scheme,
}
