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
}

pub(super) fn execute(arguments: Arguments, session: &mut Session) -> Result<Status, Failed> {
    arguments.build.job(session)?.run(session, arguments.seed)
}
