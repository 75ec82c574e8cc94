//! `vlispc run`: builds a program, and becomes the emulator that runs it.
//!
//! The executable is an open file with no name, so nothing is left behind however the run ends,
//! and signals and the exit status need no passing on.

use std::ffi::OsString;
use std::fs::Permissions;
use std::io::{self, Seek, Write};
use std::os::fd::{AsRawFd, OwnedFd};
use std::os::unix::fs::PermissionsExt;
use std::os::unix::process::CommandExt;
use std::path::Path;

use clap::Args;

use super::Status;
use super::shared::BuildArguments;
use crate::emulator::{Emulator, SEED_VARIABLE};
use crate::{Failed, Form, Session};

#[derive(Args)]
pub(super) struct Arguments {
    #[command(flatten)]
    build: BuildArguments,
    /// Switch threads irregularly, in the way that this seed picks
    #[arg(long, value_name = "N")]
    seed: Option<u32>,
    /// The program's own arguments
    #[arg(last = true, value_name = "ARGS")]
    arguments: Vec<OsString>,
}

pub(super) fn execute(arguments: Arguments, session: &mut Session) -> Result<Status, Failed> {
    let (file, options) = arguments.build.into_parts();
    let executable = crate::compile(session, &file, &options, Form::Exe)?;
    let emulator = Emulator::find(session, options.machine.target())?;
    let stored = store(&executable)
        .map_err(|error| session.cannot("write in", &std::env::temp_dir(), &error))?;
    session.print_messages();
    let mut command =
        emulator.command(Path::new(&format!("/dev/fd/{}", stored.as_raw_fd())), &file);
    command
        .args(&arguments.arguments)
        .envs(arguments.seed.map(|seed| (SEED_VARIABLE, seed.to_string())));
    let error = command.exec();
    Err(session.cannot("start", Path::new(command.get_program()), &error))
}

/// Returns a descriptor of a file that holds `executable`, which stays open across `exec`.
fn store(executable: &[u8]) -> io::Result<OwnedFd> {
    let mut file = tempfile::tempfile()?;
    file.write_all(executable)?;
    file.rewind()?;
    file.set_permissions(Permissions::from_mode(0o500))?;
    Ok(rustix::io::dup(&file)?)
}
