//! `-g` and `vlispc run --gdb`, with GDB as the judge. The programs are in `emu-tests/debugging`.

mod files;
mod sessions;
mod walks;

use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use emu_tests::emulate::qemu;
use emu_tests::repository;
use emu_tests::tools::{Scratch, output_of};
use vlispc::{Optimization, Options};
use vlispc_targets::Machine;

const LEVELS: [Optimization; 3] = [Optimization::None, Optimization::Speed, Optimization::Size];

fn program(name: &str) -> PathBuf {
    repository("emu-tests/debugging").join(name)
}

fn with_debug_info(machine: Machine, optimization: Optimization) -> Options {
    Options { optimization, debug_info: true, ..machine.into() }
}

/// A process that does not outlive its test.
struct Running(Child);

impl Drop for Running {
    fn drop(&mut self) {
        _ = self.0.kill().and_then(|()| self.0.wait());
    }
}

/// GDB, attached to the emulator at `socket`.
fn attached(executable: &Path, socket: &Path) -> Command {
    let mut gdb = Command::new("timeout");
    gdb.args(["300", "gdb-multiarch", "-nx", "-batch"]).arg(executable);
    gdb.args(["-ex", "set filename-display basename", "-ex"]);
    gdb.arg(format!("target remote {}", socket.display()));
    gdb
}

/// What GDB prints for these commands, and then its complaints.
fn transcript(mut gdb: Command, commands: &[&str]) -> String {
    let output = output_of(gdb.args(commands.iter().flat_map(|command| ["-ex", command])));
    String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned()
}

/// Runs an executable under qemu-user and GDB.
fn debug(machine: Machine, elf: &[u8], commands: &[&str]) -> String {
    let scratch = Scratch::default();
    let (executable, socket) = (scratch.write("debugged.elf", elf), scratch.path("socket"));
    let mut emulator = qemu(&scratch, machine, elf);
    emulator
        .env("QEMU_GDB", &socket)
        .stdin(Stdio::null())
        .stdout(Stdio::null())
        .stderr(Stdio::null());
    let mut emulator = Running(emulator.spawn().expect("qemu-user is installed"));
    while !socket.exists() {
        assert_eq!(emulator.0.try_wait().unwrap(), None, "qemu has ended");
        std::thread::sleep(Duration::from_millis(5));
    }
    transcript(attached(&executable, &socket), commands)
}
