//! Runs one program many times, under interpreters and emulators, always on the same input.

use std::convert::Infallible;
use std::fs::{self, File, Permissions};
use std::io::{self, Read};
use std::os::unix::fs::PermissionsExt;
use std::os::unix::process::ExitStatusExt;
use std::path::PathBuf;
use std::process::{Child, Command};
use std::time::{Duration, Instant};

use tempfile::TempDir;
use vlispc_frontend::eval::{Host, Outcome, Settings};
use vlispc_frontend::{Compiled, mfps};

use super::behaviour::Behaviour;
use crate::commands::eval::RunArguments;
use crate::emulator::{Emulator, SEED_VARIABLE};
use crate::{Failed, Form, Options, Session};

pub(super) struct Runner<'a> {
    pub session: &'a mut Session,
    arguments: &'a RunArguments,
    program: Compiled,
    /// As much of standard input as any run has asked for.
    input: Vec<u8>,
    input_has_ended: bool,
    scratch: TempDir,
    timeout: Duration,
}

pub(super) struct Executable {
    pub options: Options,
    path: PathBuf,
}

/// Reads what earlier runs have read, and only then waits for more. A program that reads nothing
/// therefore does not wait for its standard input to end.
struct Replay<'a> {
    seen: &'a mut Vec<u8>,
    has_ended: &'a mut bool,
    position: usize,
}

impl Read for Replay<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.position == self.seen.len() && !*self.has_ended {
            let count = io::stdin().read(buffer)?;
            self.seen.extend_from_slice(&buffer[..count]);
            *self.has_ended = count == 0;
        }
        let count = (&self.seen[self.position..]).read(buffer)?;
        self.position += count;
        Ok(count)
    }
}

impl<'a> Runner<'a> {
    pub fn new(
        session: &'a mut Session,
        arguments: &'a RunArguments,
        timeout: Duration,
    ) -> Result<Self, Failed> {
        let program = session.front_end(&arguments.file)?;
        session.print_messages();
        let scratch = TempDir::new()
            .map_err(|error| session.cannot("write in", &std::env::temp_dir(), &error))?;
        Ok(Runner {
            session,
            arguments,
            program,
            input: Vec::new(),
            input_has_ended: false,
            scratch,
            timeout,
        })
    }

    /// Runs an interpreter, unless that refuses the program.
    pub fn interpret<E>(
        &mut self,
        settings: &Settings,
        interpreter: impl FnOnce(&Compiled, Host<'_>) -> Result<Outcome, E>,
    ) -> Result<(Behaviour, Outcome), E> {
        let (mut output, mut error) = (Vec::new(), Vec::new());
        let host = Host {
            settings,
            sources: &self.session.sources,
            input: &mut Replay {
                seen: &mut self.input,
                has_ended: &mut self.input_has_ended,
                position: 0,
            },
            output: &mut output,
            error: &mut error,
            oracle: None,
        };
        let outcome = interpreter(&self.program, host)?;
        Ok((Behaviour { status: Some(outcome.status()), output, error }, outcome))
    }

    pub fn reference(&mut self, settings: &Settings) -> (Behaviour, Outcome) {
        let Ok(run) = self.interpret::<Infallible>(settings, |program, host| {
            Ok(mfps::interpret(&program.macro_free, host))
        });
        run
    }

    /// Replaces the executable that was built for the same machine before.
    pub fn build(&mut self, options: Options) -> Result<Executable, Failed> {
        // Warnings have been shown once already.
        let mut quiet = Session::default();
        let bytes = crate::compile(&mut quiet, &self.arguments.file, &options, Form::Exe)
            .inspect_err(|_| quiet.print_messages())?;
        let path = self.scratch.path().join(options.machine.to_string());
        fs::write(&path, bytes)
            .and_then(|()| fs::set_permissions(&path, Permissions::from_mode(0o700)))
            .map_err(|error| self.session.cannot("write", &path, &error))?;
        Ok(Executable { options, path })
    }

    pub fn emulate(
        &mut self,
        executable: &Executable,
        seed: Option<u32>,
    ) -> Result<Behaviour, Failed> {
        let emulator = Emulator::find(self.session, executable.options.machine.target())?;
        let mut command = emulator.command(&executable.path, &self.arguments.file);
        command.args(&self.arguments.arguments).env_remove(SEED_VARIABLE);
        command.envs(seed.map(|seed| (SEED_VARIABLE, seed.to_string())));
        self.run(&mut command)
            .map_err(|error| self.session.cannot("run", command.get_program().as_ref(), &error))
    }

    fn run(&self, command: &mut Command) -> io::Result<Behaviour> {
        let [input, output, error] =
            ["input", "output", "error"].map(|name| self.scratch.path().join(name));
        fs::write(&input, &self.input)?;
        command
            .stdin(File::open(input)?)
            .stdout(File::create(&output)?)
            .stderr(File::create(&error)?);
        let status = wait(command.spawn()?, self.timeout)?;
        Ok(Behaviour { status, output: fs::read(output)?, error: fs::read(error)? })
    }
}

/// The status as a shell would report it, or none if the process had to be killed.
fn wait(mut child: Child, timeout: Duration) -> io::Result<Option<u8>> {
    let start = Instant::now();
    loop {
        if let Some(status) = child.try_wait()? {
            return Ok(status
                .code()
                .or(status.signal().map(|signal| 128 + signal))
                .map(|code| code as u8));
        }
        if start.elapsed() > timeout {
            child.kill()?;
            return child.wait().map(|_| None);
        }
        std::thread::sleep(Duration::from_millis(2));
    }
}
