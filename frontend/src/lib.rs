//! The front end of vlispc: source text to Simple PreScheme.

pub mod declarations;
pub mod eval;
pub mod primitives;
pub mod simple;
pub mod source;
