//! Other programs that the tests run, above all the GNU cross tools.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};

use tempfile::TempDir;
use vlispc_targets::{Machine, Target};

/// A directory that lasts as long as one test.
pub struct Scratch(TempDir);

impl Default for Scratch {
    fn default() -> Self {
        Scratch(TempDir::new().expect("a temporary directory can be made"))
    }
}

impl Scratch {
    pub fn root(&self) -> &Path {
        self.0.path()
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.root().join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) -> PathBuf {
        fs::write(self.path(name), contents).unwrap_or_else(|error| panic!("{name}: {error}"));
        self.path(name)
    }

    pub fn read(&self, name: &str) -> Vec<u8> {
        fs::read(self.path(name)).unwrap_or_else(|error| panic!("{name}: {error}"))
    }

    /// A command that will run in this directory.
    pub fn command(&self, program: impl AsRef<std::ffi::OsStr>) -> Command {
        let mut command = Command::new(program);
        command.current_dir(self.root());
        command
    }

    /// One of the GNU cross tools, such as `ld`.
    pub fn gnu(&self, target: Target, tool: &str) -> Command {
        let mut command = self.command(target.gnu_prefix() + tool);
        match (target, tool) {
            (Target::Sparc, "ld") => command.args(["-m", "elf32_sparc"]),
            _ => &mut command,
        };
        command
    }

    /// Compiles C or assembler text as our messages advise, with more flags at the end.
    pub fn compile(&self, machine: Machine, source: &Path, flags: &[&str]) -> Vec<u8> {
        let advice = machine.gcc_command();
        let mut words = advice.split(' ');
        let mut gcc = self.command(words.next().expect("the command begins with GCC"));
        gcc.args(words)
            .args(["-O2", "-Wall", "-Werror", "-I"])
            .arg(crate::repository("runtime-c/core"));
        succeed(gcc.args(flags).args(["-c", "-o", "compiled.o"]).arg(source));
        self.read("compiled.o")
    }

    /// Requires that `readelf` find nothing amiss.
    pub fn check_with_readelf(&self, target: Target, elf: &[u8]) {
        self.write("examined.elf", elf);
        succeed(self.gnu(target, "readelf").args(["-a", "examined.elf"]));
    }
}

pub fn output_of(command: &mut Command) -> Output {
    let hint = "scripts/test installs what the tests need";
    command.output().unwrap_or_else(|error| panic!("cannot run {command:?}: {error}; {hint}"))
}

/// Runs a command that must succeed without a warning, and returns its standard output.
pub fn succeed(command: &mut Command) -> String {
    let output = output_of(command);
    let complaints = String::from_utf8_lossy(&output.stderr);
    assert!(
        output.status.success() && complaints.is_empty(),
        "{command:?}: {}\n{complaints}",
        output.status
    );
    String::from_utf8_lossy(&output.stdout).into_owned()
}
