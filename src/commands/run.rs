//! `vlispc run`: builds a program, and becomes the emulator that runs it.
//!
//! The executable, and a Scheme program's image, are open files with no name, so nothing is left
//! behind however the run ends, and signals and the exit status need no passing on.

use std::ffi::OsString;
use std::fs::Permissions;
use std::io::{self, Seek, Write};
use std::os::fd::{AsRawFd, OwnedFd};
use std::os::unix::fs::PermissionsExt;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};

use clap::Args;
use vlispc_vm::InstructionSet;

use super::shared::BuildArguments;
use super::{Status, image};
use crate::emulator::{Emulator, SEED_VARIABLE};
use crate::{Failed, Form, Session};

#[derive(Args)]
pub(super) struct Arguments {
    #[command(flatten)]
    build: BuildArguments,
    /// FILE is R5RS Scheme, or an image: build the virtual machine, and run FILE on it
    #[arg(long)]
    scheme: bool,
    /// The most memory that the Scheme heap may take, such as 512K or 1G [default: 64M]
    #[arg(long, value_name = "SIZE", requires = "scheme")]
    heap: Option<String>,
    /// Switch threads irregularly, in the way that this seed picks
    #[arg(long, value_name = "N")]
    seed: Option<u32>,
    /// The program's own arguments
    #[arg(last = true, value_name = "ARGS")]
    arguments: Vec<OsString>,
}

pub(super) fn execute(arguments: Arguments, session: &mut Session) -> Result<Status, Failed> {
    let (file, options) = arguments.build.into_parts();
    let (source, image) = if arguments.scheme {
        let image = image::obtain(session, &file, InstructionSet::Extended)?;
        (vlispc_vm::provide_machine(&mut session.sources), Some(store(session, &image)?))
    } else {
        (file.as_path(), None)
    };
    let executable = crate::compile(session, source, &options, Form::Exe)?;
    let emulator = Emulator::find(session, options.machine.target())?;
    let stored = store(session, &executable)?;
    session.print_messages();
    let mut command = emulator.command(&path_of(&stored), &file);
    if let Some(image) = &image {
        command.args(arguments.heap.iter().flat_map(|size| ["--heap", size]));
        command.arg("--name").arg(&file).arg(path_of(image));
    }
    command
        .args(&arguments.arguments)
        .envs(arguments.seed.map(|seed| (SEED_VARIABLE, seed.to_string())));
    let error = command.exec();
    Err(session.cannot("start", Path::new(command.get_program()), &error))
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
