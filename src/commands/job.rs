//! A program with all its options, ready to be built or run.
//!
//! To be run, the executable is an open file with no name, so nothing is left behind however the
//! run ends. For Linux we become the emulator, so signals and the exit status need no passing on.

use std::ffi::OsString;
use std::fs::Permissions;
use std::io::{self, Seek, Write};
use std::os::fd::{AsRawFd, OwnedFd};
use std::os::unix::fs::PermissionsExt;
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::path::{Path, PathBuf};
use std::process::Command;

use vlispc_frontend::diagnostics::Diagnostic;

use super::Status;
use crate::board::{Board, relay};
use crate::debugger::Meeting;
use crate::emulator::{Emulator, SEED_VARIABLE};
use crate::{Failed, Form, Options, Session};

/// The name of the embedded file that holds a Scheme program.
const IMAGE: &str = "<image>";

pub(super) struct Job {
    pub source: PathBuf,
    pub options: Options,
}

impl Job {
    /// The virtual machine with `image` in it. The program takes the name and the arguments that
    /// `options` has built in.
    pub fn scheme(
        session: &mut Session,
        image: Vec<u8>,
        heap: Option<String>,
        mut options: Options,
    ) -> Job {
        let heap = heap.or_else(|| scheme_heap(&options, &image));
        let built_in = &mut options.built_in;
        let mut words: Vec<OsString> =
            heap.into_iter().flat_map(|size| ["--heap".into(), size.into()]).collect();
        words.extend(["--name".into(), built_in.name.clone(), IMAGE.into()]);
        built_in.arguments.splice(..0, words);
        built_in.files.push((IMAGE.into(), image));
        Job { source: vlispc_vm::provide_machine(&mut session.sources).to_owned(), options }
    }

    /// Builds the program and runs it, with our streams. `seed` picks the threads' schedule.
    pub fn run(self, session: &mut Session, seed: Option<u32>) -> Result<Status, Failed> {
        let Some(board) = self.options.board.clone() else {
            return self.run_on_linux(session, seed);
        };
        let boot = self.boot(session, &board, seed)?;
        session.print_messages();
        relay::run(session, boot.command, false)
    }

    /// The same with debug information, under a qemu that first waits for a debugger.
    pub fn debug(mut self, session: &mut Session, seed: Option<u32>) -> Result<Status, Failed> {
        self.options.debug_info = true;
        let Some(board) = self.options.board.clone() else {
            return self.debug_on_linux(session, seed);
        };
        let mut boot = self.boot(session, &board, seed)?;
        let program = Path::new(boot.command.get_program());
        if !program
            .file_name()
            .is_some_and(|name| name.to_string_lossy().starts_with("qemu-system-"))
        {
            let message = format!(
                "`--gdb` needs qemu-system, but `{}` runs `{}`",
                board.name,
                program.display()
            );
            let help = "build with `-g`, and start the emulator's own debugger stub";
            return Err(session.fail(Diagnostic::unplaced(message).help(help)));
        }
        let meeting = Meeting::new(session, &boot.elf)?;
        let stub = format!("unix:{},server=on,wait=off", meeting.socket().display());
        boot.command.args(["-S", "-gdb", &stub]);
        session.print_messages();
        meeting.announce();
        relay::run(session, boot.command, true)
    }

    fn boot(
        mut self,
        session: &mut Session,
        board: &Board,
        seed: Option<u32>,
    ) -> Result<Boot, Failed> {
        self.options.built_in.seed = seed;
        self.options.built_in.is_relayed = true;
        let forms = [Form::Exe, Form::Bin, Form::Srec];
        let [elf, bin, srec] = crate::compile_all(session, &self.source, &self.options, forms)?;
        let stored = [store(session, &elf)?, store(session, &bin)?, store(session, &srec)?];
        let paths = stored.each_ref().map(path_of);
        let paths = paths.each_ref().map(PathBuf::as_path);
        let command = relay::command(session, board, self.options.machine, paths)?;
        Ok(Boot { command, elf, _files: stored })
    }

    fn run_on_linux(self, session: &mut Session, seed: Option<u32>) -> Result<Status, Failed> {
        let executable = crate::compile(session, &self.source, &self.options, Form::Exe)?;
        let emulator = Emulator::find(session, self.options.machine.target())?;
        let stored = store(session, &executable)?;
        session.print_messages();
        let mut command = emulator.command(&path_of(&stored), self.options.built_in.name.as_ref());
        command.envs(seed.map(|seed| (SEED_VARIABLE, seed.to_string())));
        let error = command.exec();
        Err(session.cannot("start", Path::new(command.get_program()), &error))
    }

    fn debug_on_linux(self, session: &mut Session, seed: Option<u32>) -> Result<Status, Failed> {
        let executable = crate::compile(session, &self.source, &self.options, Form::Exe)?;
        let emulator = Emulator::with_debugger_stub(session, self.options.machine.target())?;
        let meeting = Meeting::new(session, &executable)?;
        session.print_messages();
        let mut command =
            emulator.command(&meeting.executable(), self.options.built_in.name.as_ref());
        command.env("QEMU_GDB", meeting.socket());
        command.envs(seed.map(|seed| (SEED_VARIABLE, seed.to_string())));
        relay::end_with_this_process(&mut command);
        meeting.announce();
        let status = command
            .status()
            .map_err(|error| session.cannot("start", Path::new(command.get_program()), &error))?;
        Ok(status.code().or(status.signal().map(|signal| 128 + signal)).unwrap_or(1) as Status)
    }
}

/// What starts a board's emulator.
struct Boot {
    command: Command,
    elf: Vec<u8>,
    /// Those that the command names.
    _files: [OwnedFd; 3],
}

/// A limit under which the machine reports a full heap before the board runs out of memory. While
/// the heap grows, the spaces that it has left behind may take as much again.
fn scheme_heap(options: &Options, image: &[u8]) -> Option<String> {
    const LIMITS: std::ops::RangeInclusive<u64> = 16 << 10..=64 << 20;
    /// More than the machine takes, even when it is checked and not optimized.
    const CODE_BYTES: usize = 192 << 10;
    const VARIABLE_BYTES: usize = 8 << 10;
    let board = options.board.as_ref()?;
    let files: usize = options.built_in.files.iter().map(|(_, contents)| contents.len()).sum();
    let loaded = if board.has_rom() { 0 } else { CODE_BYTES + files + image.len() };
    let free =
        board.ram_below_stack().saturating_sub((loaded + VARIABLE_BYTES + image.len()) as u64);
    Some((free / 2).clamp(*LIMITS.start(), *LIMITS.end()).to_string())
}

/// Returns a descriptor of a file that holds `bytes`, which stays open across `exec`.
fn store(session: &mut Session, bytes: &[u8]) -> Result<OwnedFd, Failed> {
    let write = || -> io::Result<OwnedFd> {
        let mut file = tempfile::tempfile()?;
        file.write_all(bytes)?;
        file.rewind()?;
        file.set_permissions(Permissions::from_mode(0o500))?;
        Ok(rustix::io::dup(&file)?)
    };
    write().map_err(|error| session.cannot("write in", &std::env::temp_dir(), &error))
}

fn path_of(descriptor: &OwnedFd) -> PathBuf {
    format!("/dev/fd/{}", descriptor.as_raw_fd()).into()
}
