//! Tests of the Scheme virtual machine on the targets, with its compiler and library.

mod bootstrap;
mod commands;
mod errors;
mod generated;
mod images;
mod limits;
mod programs;
mod repl;
mod syntax_errors;

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::{Arc, Mutex, OnceLock};

use emu_tests::emulate::{Behaviour, Emulator, qemu};
use emu_tests::tools::{Scratch, output_of};
use emu_tests::{hazards, repository};
use vlispc::{Form, Options, Session};
use vlispc_frontend::with_large_stack;
use vlispc_targets::{Machine, Target};
use vlispc_vm::InstructionSet;

const VLISP_EMU: &str = env!("CARGO_BIN_EXE_vlisp-emu-under-test");

const BOTH_SETS: [InstructionSet; 2] = [InstructionSet::Extended, InstructionSet::Paper];

/// An executable of the machine.
struct Vm {
    machine: Machine,
    elf: Vec<u8>,
}

fn compile_prescheme(source: &Path, options: &Options, form: Form) -> Vec<u8> {
    let work = || {
        let mut session = Session::default();
        let output = vlispc::compile(&mut session, source, options, form);
        assert_eq!(session.take_messages(false), "");
        output.unwrap()
    };
    with_large_stack(work).unwrap()
}

impl Vm {
    fn build(source: &Path, options: &Options) -> Vm {
        let elf = compile_prescheme(source, options, Form::Exe);
        hazards::forbid(options.machine, &elf);
        Vm { machine: options.machine, elf }
    }

    fn on(target: Target) -> &'static Vm {
        static VMS: [OnceLock<Vm>; Target::ALL.len()] = [const { OnceLock::new() }; _];
        let build = || Vm::build(&repository("vm/vm.pps"), &Machine::from(target).into());
        VMS[target as usize].get_or_init(build)
    }

    fn run_in(&self, scratch: &Scratch, emulator: Emulator, arguments: &[&str]) -> Behaviour {
        let mut command = match emulator {
            Emulator::Qemu => qemu(scratch, self.machine, &self.elf),
            Emulator::Unicorn => {
                let mut command = scratch.command("timeout");
                command.args(["120", VLISP_EMU]);
                command.arg(scratch.write("vm.elf", &self.elf));
                command
            }
        };
        output_of(command.args(arguments)).into()
    }

    fn run_under(&self, emulator: Emulator, options: &[&str], image: &[u8]) -> Behaviour {
        let scratch = Scratch::default();
        scratch.write("test.image", image);
        self.run_in(&scratch, emulator, &[options, &["test.image"]].concat())
    }

    /// Runs under qemu, which is the quicker.
    fn run(&self, options: &[&str], image: &[u8]) -> Behaviour {
        self.run_under(Emulator::Qemu, options, image)
    }
}

/// Compiles a file, whose text is given unless it is on disk.
fn compile_scheme(path: &Path, text: Option<&str>, set: InstructionSet) -> Vec<u8> {
    let work = || {
        let mut session = Session::default();
        if let Some(text) = text {
            session.sources.provide(path, text.to_owned());
        }
        vlispc_vm::compile(path, set, &mut session.sources, &mut session.diagnostics)
            .unwrap_or_else(|| panic!("{}", session.take_messages(false)))
    };
    with_large_stack(work).unwrap()
}

/// The same for a program that never changes. It is compiled once, however many machines run it.
fn shared_image(path: &Path, text: Option<&str>, set: InstructionSet) -> Vec<u8> {
    static IMAGES: Mutex<BTreeMap<String, Arc<OnceLock<Vec<u8>>>>> = Mutex::new(BTreeMap::new());
    let key = format!("{path:?} {text:?} {set:?}");
    let image = IMAGES.lock().unwrap().entry(key).or_default().clone();
    image.get_or_init(|| compile_scheme(path, text, set)).clone()
}

fn image_of(program: &str, set: InstructionSet) -> Vec<u8> {
    shared_image("test.scm".as_ref(), Some(program), set)
}

/// Runs a program on the default target.
fn run(options: &[&str], program: &str) -> Behaviour {
    Vm::on(Target::default()).run(options, &image_of(program, InstructionSet::Extended))
}
