//! Tests of all that surrounds the compiler proper: runtime, linker, emulator and command line.

mod addresses;
mod boards;
mod calling_c;
mod checking;
mod command_line;
mod debugging;
mod embedding;
mod emit_c;
mod emulator;
mod examples;
mod frames;
mod hazards;
mod linker;
mod m68k;
mod manual;
mod packaging;
mod regressions;
mod runtime;
mod saved_files;
mod secd;
mod stack;
mod threads;

use std::sync::OnceLock;

use emu_tests::emulate::{Behaviour, Emulator, Invocation};
use emu_tests::repository;
use emu_tests::tools::Scratch;
use vlispc_targets::Machine;
use vlispc_targets::link::{Input, Layout, LinkError};

const VLISPC: &str = env!("CARGO_BIN_EXE_vlispc-under-test");
const VLISP_EMU: &str = env!("CARGO_BIN_EXE_vlisp-emu-under-test");

/// Links objects and archives, named `1.o`, `2.o` and so on, with the runtime.
fn link(machine: Machine, objects: &[&[u8]]) -> Result<Vec<u8>, LinkError> {
    link_at(machine, objects, &Layout::linux(machine.target()))
}

fn link_at(machine: Machine, objects: &[&[u8]], layout: &Layout) -> Result<Vec<u8>, LinkError> {
    let names: Vec<_> = (1..=objects.len()).map(|number| format!("{number}.o")).collect();
    let mut inputs: Vec<_> =
        names.iter().zip(objects).map(|(name, bytes)| Input { name, bytes }).collect();
    let bytes = vlispc_runtime::archive(&machine.to_string()).expect("each machine has a runtime");
    inputs.push(Input { name: "runtime", bytes });
    vlispc_targets::link::link(machine, &inputs, layout).map(|linked| linked.elf)
}

fn compile_c(machine: Machine, text: &str, flags: &[&str]) -> Vec<u8> {
    let scratch = Scratch::default();
    scratch.compile(machine, &scratch.write("source.c", text), flags)
}

fn assemble(machine: Machine, text: &str) -> Vec<u8> {
    let scratch = Scratch::default();
    scratch.compile(machine, &scratch.write("source.s", format!("{text}\n")), &[])
}

/// `c/runtime.c`, built for each machine.
fn scenario_programs() -> &'static [(Machine, Vec<u8>)] {
    static PROGRAMS: OnceLock<Vec<(Machine, Vec<u8>)>> = OnceLock::new();
    PROGRAMS.get_or_init(|| {
        let build = |machine: Machine| {
            let flat = (machine.target() == vlispc_targets::Target::Sparc).then_some("-mflat");
            let source = repository("emu-tests/c/runtime.c");
            let object = Scratch::default().compile(machine, &source, flat.as_slice());
            (machine, link(machine, &[&object]).unwrap())
        };
        Machine::all().map(build).collect()
    })
}

/// Runs a scenario of `c/runtime.c` on each machine under each emulator.
fn everywhere(invocation: Invocation, check: impl Fn(Behaviour, (Machine, Emulator))) {
    for (machine, elf) in scenario_programs() {
        for emulator in Emulator::BOTH {
            check(emulator.run(*machine, elf, invocation), (*machine, emulator));
        }
    }
}
