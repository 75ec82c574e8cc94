//! `vlispc FILE`: compiles a program to a file.

use std::path::{Path, PathBuf};

use clap::Args;

use super::shared::{BuildArguments, bad_usage};
use super::{SUCCESS, Status};
use crate::output::{self, Contents};
use crate::{Failed, Form, Session};

#[derive(Args)]
pub(super) struct Arguments {
    #[command(flatten)]
    build: BuildArguments,
    /// Where to write, or `-` for standard output [default: FILE's name with .elf, .o or .s, in
    /// the current directory; standard output for other text]
    #[arg(short, long, value_name = "OUT")]
    output: Option<PathBuf>,
    /// Write an object file, and do not link (--emit obj)
    #[arg(short = 'c', group = "form")]
    object: bool,
    /// Write assembler text (--emit asm)
    #[arg(short = 'S', group = "form")]
    assembly: bool,
    /// What to write [default: exe]
    #[arg(long, value_name = "FORM", value_enum, group = "form")]
    emit: Option<Form>,
}

pub(super) fn execute(arguments: Arguments, session: &mut Session) -> Result<Status, Failed> {
    let form = match arguments {
        Arguments { object: true, .. } => Form::Obj,
        Arguments { assembly: true, .. } => Form::Asm,
        Arguments { emit, .. } => emit.unwrap_or(Form::Exe),
    };
    let (file, options) = arguments.build.into_parts();

    if let Some(object) = options.objects.first().filter(|_| form != Form::Exe) {
        bad_usage(format!("`{}` would not be used, since nothing is linked", object.display()));
    }
    let (usual_path, contents) = usual_output(&file, form);
    let bytes = crate::compile(session, &file, &options, form)?;
    output::write(session, &arguments.output.unwrap_or(usual_path), &bytes, contents)?;
    Ok(SUCCESS)
}

fn usual_output(source: &Path, form: Form) -> (PathBuf, Contents) {
    match form {
        Form::Exe => (output::named_after(source, "elf"), Contents::Executable),
        Form::Obj => (output::named_after(source, "o"), Contents::Binary),
        Form::Asm => (output::named_after(source, "s"), Contents::Text),
        _ => (output::STANDARD_OUTPUT.into(), Contents::Text),
    }
}
