//! The machine-independent back end of vlispc: SAL, PAL, SSA and the optimizer.

mod notation;
pub mod pal;
pub mod sal;
mod well_formed;

pub use well_formed::Malformed;
