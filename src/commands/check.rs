//! `vlispc check`: runs the front end, which alone decides whether a program is accepted.

use std::path::PathBuf;

use clap::Args;

use super::{SUCCESS, Status};
use crate::{Failed, Session};

#[derive(Args)]
pub(super) struct Arguments {
    /// The PreScheme source file
    file: PathBuf,
}

pub(super) fn execute(arguments: &Arguments, session: &mut Session) -> Result<Status, Failed> {
    session.front_end(&arguments.file).map(|_| SUCCESS)
}
