//! Runs the compiler in this process.

use std::path::Path;

use vlispc::{Form, Optimization, Options, Session};
use vlispc_frontend::with_large_stack;
use vlispc_targets::Machine;

use crate::hazards;

/// The output, or the messages of a failure.
pub fn try_compile(source: &Path, options: &Options, form: Form) -> Result<Vec<u8>, String> {
    let work = || {
        let mut session = Session::default();
        vlispc::compile(&mut session, source, options, form)
            .map_err(|_| session.take_messages(false))
    };
    with_large_stack(work).expect("the compiler's thread starts")
}

#[track_caller]
pub fn compile(source: &Path, options: &Options, form: Form) -> Vec<u8> {
    try_compile(source, options, form).unwrap_or_else(|messages| panic!("{options:?}:\n{messages}"))
}

/// An executable that has passed the hazard check.
#[track_caller]
pub fn executable(source: &Path, options: &Options) -> Vec<u8> {
    let elf = compile(source, options, Form::Exe);
    hazards::forbid(options.machine, &elf);
    elf
}

/// The options for `-O0` and for `-O2`.
pub fn both_levels(machine: Machine) -> [Options; 2] {
    [Optimization::None, Optimization::Speed]
        .map(|optimization| Options { optimization, ..machine.into() })
}
