//! What the passes need to know about a function or the whole program. Nothing here changes code.

pub(crate) mod bounds;
pub mod calls;
pub mod cfg;
pub(crate) mod effects;
pub(crate) mod facts;
pub mod frequency;
pub mod heat;
pub mod liveness;
pub(crate) mod loops;
pub mod results;
pub mod staleness;
pub(crate) mod sums;
