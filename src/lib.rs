//! The driver of vlispc: its command line, and the pipeline from a source file to any output.
//!
//! The command line is the interface: these items are public only for `main` and the tests.
//! [`compile`] is the pipeline. Like all that walks a program, it must run inside
//! [`vlispc_frontend::with_large_stack`].

#![doc(hidden)]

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
