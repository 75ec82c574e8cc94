//! `vlispc sources`: writes out the sources that the program carries within itself.

use std::fs::{self, Permissions};
use std::io;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

use clap::Args;
use vlispc_frontend::diagnostics::Diagnostic;
use vlispc_frontend::source::SourceMap;

use super::{SUCCESS, Status};
use crate::board::Board;
use crate::{Failed, Session};

#[derive(Args)]
#[command(after_help = "Example:
  vlispc sources && vlispc --target sparc-elf vlispc-sources/vm.pps")]
pub(super) struct Arguments {
    /// The folder to make
    #[arg(short, long, value_name = "FOLDER", default_value = "vlispc-sources")]
    output: PathBuf,
}

pub(super) fn execute(
    Arguments { output }: &Arguments,
    session: &mut Session,
) -> Result<Status, Failed> {
    if output.symlink_metadata().is_ok() {
        let problem = Diagnostic::unplaced(format!("`{}` exists already", output.display()));
        return Err(session.fail(problem.help("name a new folder with `-o`")));
    }
    let mut sources = SourceMap::default();
    vlispc_vm::provide_machine(&mut sources);
    Board::provide_built_in(&mut sources);
    write_folder(output, &sources).map_err(|error| session.cannot("write", output, &error))?;
    Ok(SUCCESS)
}

/// Whole or not at all.
fn write_folder(folder: &Path, sources: &SourceMap) -> io::Result<()> {
    let parent = std::path::absolute(folder)?.with_file_name("");
    fs::metadata(&parent)?;
    let mut builder = tempfile::Builder::new();
    let draft =
        builder.prefix(".vlispc-").permissions(Permissions::from_mode(0o777)).tempdir_in(parent)?;
    for (name, text) in sources.provided() {
        // The first part of the name only says that the file is built in.
        let path = draft.path().join(PathBuf::from_iter(name.iter().skip(1)));
        fs::create_dir_all(path.with_file_name(""))?;
        fs::write(path, text)?;
    }
    fs::rename(draft.path(), folder)
}
