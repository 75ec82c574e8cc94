//! The machine-independent back end of vlispc: SAL, PAL, SSA and the optimizer.
//!
//! Its items are public only for the other crates of vlispc.

#![doc(hidden)]

pub mod analysis;
pub mod c;
mod level;
pub mod lower;
mod notation;
pub mod optimize;
pub mod pal;
mod processor;
pub mod pure;
mod residence;
pub mod sal;
pub mod ssa;
mod well_formed;

pub use level::{Level, interpret_optimized};
pub use processor::{Indexing, Processor};
pub use well_formed::Malformed;
