//! `vlispc repl`: builds the virtual machine with the Scheme compiler in it, and runs its loop.

use std::fs;
use std::io::{self, IsTerminal};
use std::path::PathBuf;

use clap::Args;
use vlispc_vm::InstructionSet;

use super::job::Job;
use super::shared::PlatformArguments;
use super::{Status, image};
use crate::{Failed, Session};

#[derive(Args)]
#[command(after_help = "Examples:
  vlispc repl --target sparc-elf
  vlispc repl --board virt definitions.scm
  echo '(* 6 7)' | vlispc repl")]
pub(super) struct Arguments {
    /// Scheme files to load first. On a board, these are the only files that can be read
    #[arg(value_name = "FILE")]
    files: Vec<PathBuf>,
    #[command(flatten)]
    platform: PlatformArguments,
    /// The most memory that the heap may take, such as 512K or 1G [default: 64M, or what suits
    /// the board]
    #[arg(long, value_name = "SIZE")]
    heap: Option<String>,
}

pub(super) fn execute(arguments: Arguments, session: &mut Session) -> Result<Status, Failed> {
    let mut options = arguments.platform.options(session)?;
    let built_in = &mut options.built_in;
    built_in.name = "repl".into();
    built_in.arguments.extend((!io::stdin().is_terminal()).then(|| "--quiet".into()));
    for file in arguments.files {
        if options.board.is_some() {
            built_in.files.push((file.clone().into(), session.read(&file)?));
        } else {
            // It is read from the disk, so that it can be loaded again after an edit.
            fs::metadata(&file).map_err(|error| session.cannot("read", &file, &error))?;
        }
        built_in.arguments.push(file.into());
    }
    let source = vlispc_vm::provide_repl(&mut session.sources);
    let image = image::obtain(session, source, InstructionSet::Extended)?;
    Job::scheme(session, image, arguments.heap, options).run(session, None)
}
