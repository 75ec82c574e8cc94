//! The code generators and the linker of vlispc.

pub mod link;
mod target;

pub use target::{Cpu, Machine, Target, UnknownMachine};
