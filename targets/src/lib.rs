//! The code generators and the linker of vlispc.

mod target;

pub use target::{Cpu, Machine, Target, UnknownMachine};
