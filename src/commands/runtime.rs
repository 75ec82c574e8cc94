//! `vlispc runtime`: writes out the embedded runtime.

use std::path::PathBuf;

use clap::Args;

use super::shared::MachineArguments;
use super::{SUCCESS, Status};
use crate::output::{self, Contents};
use crate::{Failed, Session, linking};

#[derive(Args)]
#[command(after_help = "Example:
  vlispc -c hello.pps && vlispc runtime
  mips-linux-gnu-ld --gc-sections -o hello.elf hello.o libvlisp.a")]
pub(super) struct Arguments {
    #[command(flatten)]
    machine: MachineArguments,
    /// Where to write the archive
    #[arg(short, long, value_name = "OUT", default_value = "libvlisp.a")]
    output: PathBuf,
}

pub(super) fn execute(arguments: &Arguments, session: &mut Session) -> Result<Status, Failed> {
    let archive = linking::linux_runtime(arguments.machine.machine());
    output::write(session, &arguments.output, archive, Contents::Binary).map(|()| SUCCESS)
}
