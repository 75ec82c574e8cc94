//! `vlispc image`: compiles a Scheme program to an image for the virtual machine, or lists one.

use std::path::{Path, PathBuf};

use clap::{Args, ValueEnum};
use vlispc_frontend::diagnostics::Diagnostic;
use vlispc_vm::InstructionSet;

use super::{SUCCESS, Status};
use crate::output::{self, Contents};
use crate::{Failed, Session};

#[derive(Args)]
pub(super) struct Arguments {
    /// The Scheme source file; with --disassemble, it may be an image
    file: PathBuf,
    /// Where to write, or `-` for standard output [default: FILE's name with .image, in the
    /// current directory; standard output for a listing]
    #[arg(short, long, value_name = "OUT")]
    output: Option<PathBuf>,
    /// How to optimize
    #[arg(short = 'O', value_name = "LEVEL", value_enum, default_value = "2")]
    level: Level,
    /// List the byte code
    #[arg(long)]
    disassemble: bool,
}

#[derive(Clone, Copy, ValueEnum)]
enum Level {
    /// Keep to the instructions of the VLISP paper
    #[value(name = "0")]
    Paper,
    /// Use inline primitives, variables on the stack and short forms
    #[value(name = "2")]
    Extended,
}

pub(super) fn execute(arguments: Arguments, session: &mut Session) -> Result<Status, Failed> {
    let Arguments { file, output, level, disassemble } = arguments;
    let instruction_set = match level {
        Level::Paper => InstructionSet::Paper,
        Level::Extended => InstructionSet::Extended,
    };
    let image = obtain(session, &file, instruction_set)?;
    if disassemble {
        let listing = vlispc_vm::disassemble(&image).map_err(|error| {
            session.fail(Diagnostic::unplaced(format!("cannot list `{}`: {error}", file.display())))
        })?;
        let path = output.unwrap_or_else(|| output::STANDARD_OUTPUT.into());
        output::write(session, &path, listing.as_bytes(), Contents::Text)?;
    } else {
        let path = output.unwrap_or_else(|| output::named_after(&file, "image"));
        output::write(session, &path, &image, Contents::Binary)?;
    }
    Ok(SUCCESS)
}

/// Compiles `file`, unless it is an image already.
pub(super) fn obtain(
    session: &mut Session,
    file: &Path,
    instruction_set: InstructionSet,
) -> Result<Vec<u8>, Failed> {
    // A pipe can be read only once, so it is taken to be source.
    if file.is_file() {
        let bytes = session.read(file)?;
        if vlispc_vm::is_image(&bytes) {
            return Ok(bytes);
        }
    }
    vlispc_vm::compile(file, instruction_set, &mut session.sources, &mut session.diagnostics)
        .ok_or(Failed)
}
