//! Runs an executable under either emulator, in a directory of its own.

use std::ffi::{OsStr, OsString};
use std::fs::{self, File};
use std::os::unix::fs::PermissionsExt;
use std::os::unix::process::ExitStatusExt;
use std::process::{Command, Output};

use vlisp_emu::{Executable, Options, Streams};
use vlispc_targets::Machine;

use crate::tools::{Scratch, output_of};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Emulator {
    /// `vlisp-emu`. A process has one Unicorn at a time, so its library would make tests wait.
    Unicorn,
    Qemu,
}

/// Far more than any test needs. They turn an endless loop into a failure.
pub const MOST_INSTRUCTIONS: u64 = 4_000_000_000;
const MOST_SECONDS: &str = "120";

/// What a program is given.
#[derive(Clone, Copy, Debug, Default)]
pub struct Invocation<'a> {
    pub input: &'a [u8],
    pub arguments: &'a [&'a str],
    pub schedule_seed: Option<u32>,
}

/// What a program did.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Behaviour {
    /// As a shell would report it.
    pub status: u8,
    pub output: Vec<u8>,
    /// Standard error, with the emulator's own report of a fault.
    pub error: String,
}

impl Behaviour {
    /// Requires this status and standard output.
    #[track_caller]
    pub fn expect(&self, status: u8, output: impl AsRef<[u8]>, context: impl std::fmt::Debug) {
        let show = |bytes: &[u8]| bytes.escape_ascii().to_string();
        let (found, wanted) = ((self.status, show(&self.output)), (status, show(output.as_ref())));
        assert_eq!(found, wanted, "{context:?}, with standard error:\n{}", self.error);
    }

    /// Requires this status, and this text somewhere on standard error.
    #[track_caller]
    pub fn expect_error(&self, status: u8, text: &str) {
        let found = (self.status, &self.error);
        assert!(
            self.status == status && self.error.contains(text),
            "wanted {status}, {text:?}; found {found:?}"
        );
    }
}

impl From<Output> for Behaviour {
    fn from(Output { status, stdout, stderr }: Output) -> Self {
        let status = status.code().or(status.signal().map(|signal| 128 + signal)).unwrap_or(-1);
        Behaviour {
            status: status as u8,
            output: stdout,
            error: String::from_utf8_lossy(&stderr).into_owned(),
        }
    }
}

impl Emulator {
    pub const BOTH: [Emulator; 2] = [Emulator::Unicorn, Emulator::Qemu];

    pub fn run(self, machine: impl Into<Machine>, elf: &[u8], invocation: Invocation) -> Behaviour {
        let scratch = Scratch::default();
        let mut command = match self {
            Emulator::Unicorn => vlisp_emu(&scratch, elf),
            Emulator::Qemu => qemu(&scratch, machine, elf),
        };
        let input =
            File::open(scratch.write("input", invocation.input)).expect("it was just written");
        command.args(invocation.arguments).envs(invocation.environment()).stdin(input);
        output_of(&mut command).into()
    }
}

impl Invocation<'_> {
    fn environment(&self) -> impl Iterator<Item = (OsString, OsString)> {
        let variable = |seed: u32| ("VLISP_SCHEDULE_SEED".into(), seed.to_string().into());
        self.schedule_seed.map(variable).into_iter()
    }
}

/// Runs under Unicorn in this process, and also gives the depth that the stack reached if that is to be `measured`.
pub fn unicorn(
    instructions: u64,
    elf: &[u8],
    invocation: Invocation,
    measured: bool,
) -> (Behaviour, Option<u32>) {
    let scratch = Scratch::default();
    let options = Options {
        arguments: ["program.elf"].iter().chain(invocation.arguments).map(Into::into).collect(),
        environment: invocation.environment().collect(),
        directory: scratch.root().to_owned(),
        max_instructions: Some(instructions),
        profile: measured,
        ..Options::default()
    };
    let (mut input, mut output, mut error) = (invocation.input, Vec::new(), Vec::new());
    let streams = Streams { input: &mut input, output: &mut output, error: &mut error };
    let executable = Executable::parse(elf).expect("the executable loads");
    let outcome = vlisp_emu::run(&executable, &options, streams).expect("the emulator works");
    let mut error = String::from_utf8_lossy(&error).into_owned();
    let status = outcome.status.unwrap_or_else(|fault| {
        error += &fault.to_string();
        fault.status()
    });
    (Behaviour { status, output, error }, outcome.profile.map(|profile| profile.stack_bytes))
}

/// A command that runs `elf` under qemu-user in `scratch`, with a time limit. Its CPU has as
/// few instructions beyond the machine's as qemu allows.
pub fn qemu(scratch: &Scratch, machine: impl Into<Machine>, elf: &[u8]) -> Command {
    let machine = machine.into();
    let qemu = format!("qemu-{}", machine.target().architecture_name());
    emulating(scratch, &[&qemu, "-cpu", machine.cpu().qemu_model()], elf)
}

/// Cargo puts a package's programs in the folder above its tests.
fn vlisp_emu(scratch: &Scratch, elf: &[u8]) -> Command {
    let test = std::env::current_exe().expect("a test knows its own path");
    emulating(scratch, &[test.with_file_name("../vlisp-emu-under-test")], elf)
}

fn emulating(scratch: &Scratch, emulator: &[impl AsRef<OsStr>], elf: &[u8]) -> Command {
    let program = scratch.write("program.elf", elf);
    fs::set_permissions(program, fs::Permissions::from_mode(0o755)).expect("it was just written");
    let mut command = scratch.command("timeout");
    command.arg(MOST_SECONDS).args(emulator).arg("program.elf").env_remove("VLISP_SCHEDULE_SEED");
    command
}
