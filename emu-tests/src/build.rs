//! Runs the compiler in this process.

use std::path::Path;

use vlispc::{Form, Optimization, Options, Session};
use vlispc_frontend::with_large_stack;
use vlispc_targets::Machine;

use crate::hazards;

/// The outputs, or the messages of a failure.
fn try_compile_all<const N: usize>(
    source: &Path,
    options: &Options,
    forms: [Form; N],
) -> Result<[Vec<u8>; N], String> {
    let work = || {
        let mut session = Session::default();
        vlispc::compile_all(&mut session, source, options, forms)
            .map_err(|_| session.take_messages(false))
    };
    with_large_stack(work).expect("the compiler's thread starts")
}

pub fn try_compile(source: &Path, options: &Options, form: Form) -> Result<Vec<u8>, String> {
    try_compile_all(source, options, [form]).map(|[output]| output)
}

#[track_caller]
pub fn compile_all<const N: usize>(
    source: &Path,
    options: &Options,
    forms: [Form; N],
) -> [Vec<u8>; N] {
    try_compile_all(source, options, forms)
        .unwrap_or_else(|messages| panic!("{options:?}:\n{messages}"))
}

#[track_caller]
pub fn compile(source: &Path, options: &Options, form: Form) -> Vec<u8> {
    let [output] = compile_all(source, options, [form]);
    output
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
