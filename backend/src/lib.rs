//! The machine-independent back end of vlispc: SAL, PAL, SSA and the optimizer.

mod level;
mod notation;
pub mod pal;
pub mod pure;
pub mod sal;
mod well_formed;

pub use level::Level;
pub use well_formed::Malformed;
