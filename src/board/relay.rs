//! Runs an image with the board's `run` command, and stands at the other end of its console.
//!
//! A serial line has no end of file, no second stream and no exit status, and an emulator's drops
//! or stalls on input that comes unasked. So an image that is built to be run here sends escapes
//! (runtime-c/board/console.c), each of which starts with the byte 0xff:
//!
//! | then | meaning |
//! | --- | --- |
//! | 0xff | that byte itself |
//! | `1`, `2` | what follows is standard output, or standard error |
//! | `r`, n | asks for at most n bytes; the answer is a count and the bytes, and 0 is the end |
//! | `x`, n | the program has ended with the status n |

use std::ffi::OsString;
use std::fs::File;
use std::io::{self, BufReader, ErrorKind, Read, Seek, Write};
use std::os::fd::AsFd;
use std::path::Path;
use std::process::{Child, ChildStdin, ChildStdout, Command, Stdio};
use std::time::Duration;

use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::io::{Errno, retry_on_intr};
use rustix::process::{Pid, Signal, kill_process};
use vlispc_frontend::diagnostics::Diagnostic;
use vlispc_targets::Machine;

use super::Board;
use crate::{Failed, Session};

/// What may stand between braces in a word of `run`. The files come first.
pub(super) const PLACEHOLDERS: [&str; 5] = ["elf", "bin", "srec", "architecture", "qemu-cpu"];

const ESCAPE: u8 = 0xff;

/// What a shell reports of a program that wrote to a closed pipe.
const BROKEN_PIPE: u8 = 141;

/// A program that has waited this long for input is waiting for a person.
const PATIENCE: Duration = Duration::from_millis(100);

/// The board's command for an image that is in three files: ELF, binary and S-records.
pub(crate) fn command(
    session: &mut Session,
    board: &Board,
    machine: Machine,
    [elf, bin, srec]: [&Path; 3],
) -> Result<Command, Failed> {
    let Some(words) = &board.run else {
        let problem = Diagnostic::unplaced(format!("`{}` does not say how to run it", board.name))
            .help(
                "add a line like `run = [\"emulator\", \"{bin}\"]`, or build the image and load it",
            );
        return Err(session.fail(problem));
    };
    let [elf, bin, srec] = [elf, bin, srec].map(Path::to_string_lossy);
    let values =
        [&elf, &bin, &srec, machine.target().architecture_name(), machine.cpu().qemu_model()];
    let mut words = words.iter().map(|word| {
        let fill = |word: String, (name, value)| word.replace(&format!("{{{name}}}"), value);
        OsString::from(PLACEHOLDERS.into_iter().zip(values).fold(word.value.clone(), fill))
    });
    let mut command = Command::new(words.next().expect("`run` is not empty"));
    command.args(words);
    Ok(command)
}

/// Passes on the streams of the program that `command` boots, and returns its status. Unless it
/// `is_debugged`, the emulator is paused while it waits for a person, so that it burns no time.
pub(crate) fn run(
    session: &mut Session,
    mut command: Command,
    is_debugged: bool,
) -> Result<u8, Failed> {
    let program = Path::new(command.get_program()).to_owned();
    let (mut emulator, mut complaints) = start(&mut command).map_err(|error| {
        let problem = Session::failure_to("start", &program, &error);
        session.fail(installation_advice(&program).into_iter().fold(problem, Diagnostic::help))
    })?;
    let ending = Relay::new(&mut emulator, !is_debugged).serve();
    if matches!(ending, Ok(Some(_)) | Err(_)) {
        _ = emulator.kill();
    }
    let emulators_status =
        emulator.wait().map_err(|error| session.cannot("wait for", &program, &error))?;
    match ending {
        Ok(Some(status)) => Ok(status),
        Err(error) if error.kind() == ErrorKind::BrokenPipe => Ok(BROKEN_PIPE),
        Err(error) => Err(session.cannot("relay the console of", &program, &error)),
        Ok(None) => {
            let message = format!(
                "`{}` ended before the program did ({emulators_status})",
                program.display()
            );
            let mut said = Vec::new();
            _ = complaints.rewind().and_then(|()| complaints.take(4096).read_to_end(&mut said));
            let said = String::from_utf8_lossy(&said);
            let notes = said.lines().take(5).filter(|line| !line.is_empty());
            Err(session.fail(notes.fold(Diagnostic::unplaced(message), Diagnostic::note)))
        }
    }
}

/// Also returns the file that takes the emulator's standard error.
fn start(command: &mut Command) -> io::Result<(Child, File)> {
    let complaints = tempfile::tempfile()?;
    command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(complaints.try_clone()?);
    end_with_this_process(command);
    Ok((command.spawn()?, complaints))
}

/// An emulator would run for ever after a signal had killed us.
#[cfg(target_os = "linux")]
#[allow(unsafe_code, reason = "only the child can ask for this, between fork and exec")]
pub(crate) fn end_with_this_process(command: &mut Command) {
    let ask = || Ok(rustix::process::set_parent_process_death_signal(Some(Signal::KILL))?);
    // SAFETY: the closure makes one system call, and neither allocates nor locks.
    unsafe { std::os::unix::process::CommandExt::pre_exec(command, ask) };
}

#[cfg(not(target_os = "linux"))]
pub(crate) fn end_with_this_process(_: &mut Command) {}

fn installation_advice(program: &Path) -> Option<String> {
    let package = match program.to_str()?.strip_prefix("qemu-system-")? {
        "mips" | "mipsel" => "mips",
        "sparc" => "sparc",
        _ => "misc",
    };
    Some(format!("install it, for instance with `apt-get install qemu-system-{package}`"))
}

struct Relay {
    from_board: BufReader<ChildStdout>,
    to_board: ChildStdin,
    /// The emulator, if it may be paused.
    pausable: Option<Pid>,
    /// Output that is yet to be written, all for one stream.
    pending: Vec<u8>,
    is_error: bool,
}

impl Relay {
    fn new(emulator: &mut Child, may_pause: bool) -> Relay {
        Relay {
            from_board: BufReader::new(emulator.stdout.take().expect("it is piped")),
            to_board: emulator.stdin.take().expect("it is piped"),
            pausable: may_pause.then(|| Pid::from_child(emulator)),
            pending: Vec::new(),
            is_error: false,
        }
    }

    /// Returns the program's status, or `None` if the console closes first.
    fn serve(mut self) -> io::Result<Option<u8>> {
        loop {
            match self.step() {
                Ok(None) => {}
                Err(error) if error.kind() == ErrorKind::UnexpectedEof => return Ok(None),
                ending => return ending,
            }
        }
    }

    fn step(&mut self) -> io::Result<Option<u8>> {
        let byte = self.receive()?;
        if byte != ESCAPE {
            self.pending.push(byte);
            return Ok(None);
        }
        match self.receive()? {
            stream @ (b'1' | b'2') => {
                self.flush()?;
                self.is_error = stream == b'2';
            }
            b'r' => {
                let most = self.receive()?;
                self.flush()?;
                self.answer(most)?;
            }
            b'x' => {
                let status = self.receive()?;
                return self.flush().map(|()| Some(status));
            }
            ESCAPE => self.pending.push(ESCAPE),
            // The program has written to the UART by itself.
            other => self.pending.extend([ESCAPE, other]),
        }
        Ok(None)
    }

    fn receive(&mut self) -> io::Result<u8> {
        if self.from_board.buffer().is_empty() {
            self.flush()?;
        }
        let mut byte = [0];
        self.from_board.read_exact(&mut byte).map(|()| byte[0])
    }

    fn flush(&mut self) -> io::Result<()> {
        let pending = std::mem::take(&mut self.pending);
        if self.is_error {
            // As under Linux, there is nowhere to report a failure.
            _ = io::stderr().write_all(&pending);
            return Ok(());
        }
        io::stdout().write_all(&pending).and_then(|()| io::stdout().flush())
    }

    fn answer(&mut self, most: u8) -> io::Result<()> {
        if !self.await_input(Some(PATIENCE))? {
            self.signal(Signal::STOP);
            let waited = self.await_input(None);
            self.signal(Signal::CONT);
            waited?;
        }
        let mut answer = vec![0; 1 + usize::from(most)];
        // Reading past `io::stdin`'s buffer takes no more than the program has asked for.
        let count = retry_on_intr(|| rustix::io::read(io::stdin(), &mut answer[1..]))?;
        answer[0] = count as u8;
        self.to_board.write_all(&answer[..=count]).map_err(|_| ErrorKind::UnexpectedEof.into())
    }

    /// Whether input came in time. It is an error if the console closes first.
    fn await_input(&self, limit: Option<Duration>) -> io::Result<bool> {
        let limit = limit.map(|limit| Timespec::try_from(limit).expect("it is short"));
        let (input, console) = (io::stdin(), self.from_board.get_ref().as_fd());
        let mut watched =
            [PollFd::new(&input, PollFlags::IN), PollFd::new(&console, PollFlags::empty())];
        retry_on_intr(|| -> Result<_, Errno> { poll(&mut watched, limit.as_ref()) })?;
        if !watched[1].revents().is_empty() {
            return Err(ErrorKind::UnexpectedEof.into());
        }
        Ok(!watched[0].revents().is_empty())
    }

    fn signal(&self, signal: Signal) {
        // If the emulator has gone, its console will tell.
        _ = self.pausable.map(|emulator| kill_process(emulator, signal));
    }
}
