//! `vlispc run`: builds a program, and runs it under an emulator.

use clap::Args;

use super::Status;
use super::shared::BuildArguments;
use crate::{Failed, Session};

#[derive(Args)]
pub(super) struct Arguments {
    #[command(flatten)]
    build: BuildArguments,
    /// Switch threads irregularly, in the way that this seed picks
    #[arg(long, value_name = "N")]
    seed: Option<u32>,
    /// Build with -g, run under qemu, and wait for a debugger to attach
    #[arg(long)]
    gdb: bool,
}

pub(super) fn execute(arguments: Arguments, session: &mut Session) -> Result<Status, Failed> {
    let job = arguments.build.job(session)?;
    if arguments.gdb {
        job.debug(session, arguments.seed)
    } else {
        job.run(session, arguments.seed)
    }
}
