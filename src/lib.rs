//! The driver of vlispc: its command line, and the pipeline from a source file to any output.
//!
//! [`compile`] is the pipeline. Like all that walks a program, it must run inside
//! [`vlispc_frontend::with_large_stack`].

mod board;
mod built_in;
mod commands;
mod debugger;
mod emulator;
mod linking;
mod output;
mod pipeline;
mod session;

pub use commands::main;
pub use pipeline::{Form, Optimization, Options, compile, compile_all};
pub use session::{Failed, Session};
