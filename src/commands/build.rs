//! `vlispc FILE`: compiles a program to a file.

use std::path::{self, Path, PathBuf};

use clap::Args;

use super::shared::{BuildArguments, bad_usage};
use super::{SUCCESS, Status};
use crate::output::{self, Contents, Output, STANDARD_OUTPUT};
use crate::{Failed, Form, Session, pipeline};

#[derive(Args)]
pub(super) struct Arguments {
    #[command(flatten)]
    build: BuildArguments,
    /// Where to write, or `-` for standard output [default: FILE's name with .elf, .bin, .srec, .o
    /// or .s, in the current directory; standard output for other text]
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
    /// Also write the address and size of every section and symbol to this file
    #[arg(long, value_name = "OUT")]
    map: Option<PathBuf>,
    /// Print how much of the board's ROM and RAM the program takes
    #[arg(long, requires = "board")]
    size_report: bool,
    /// Print the most stack that the program can use, with the calls or the recursion behind it
    #[arg(long)]
    stack_report: bool,
}

pub(super) fn execute(arguments: Arguments, session: &mut Session) -> Result<Status, Failed> {
    let form = match arguments {
        Arguments { object: true, .. } => Form::Obj,
        Arguments { assembly: true, .. } => Form::Asm,
        Arguments { emit, .. } => emit.unwrap_or(Form::Exe),
    };
    let (usual_path, contents) = usual_output(arguments.build.file(), form);
    let mut wanted = vec![(form, arguments.output.unwrap_or(usual_path), contents)];
    wanted.extend(arguments.map.map(|path| (Form::Map, path, Contents::Text)));
    wanted.extend(
        arguments.size_report.then(|| (Form::SizeReport, STANDARD_OUTPUT.into(), Contents::Text)),
    );
    wanted.extend(
        arguments.stack_report.then(|| (Form::StackReport, STANDARD_OUTPUT.into(), Contents::Text)),
    );
    check_usage(&arguments.build, &wanted);

    let job = arguments.build.job(session)?;
    if matches!(form, Form::Bin | Form::Srec) && job.options.board.is_none() {
        bad_usage("only a board has a memory image: add `--board`");
    }
    let forms: Vec<_> = wanted.iter().map(|&(form, ..)| form).collect();
    let results = pipeline::compile_each(session, &job.source, &job.options, &forms)?;
    let outputs = wanted.iter().zip(&results);
    let outputs =
        outputs.map(|((_, path, contents), bytes)| Output { path, bytes, contents: *contents });
    output::write_all(session, &Vec::from_iter(outputs)).map(|()| SUCCESS)
}

/// `wanted` has the main output first.
fn check_usage(build: &BuildArguments, wanted: &[(Form, PathBuf, Contents)]) {
    let (form, main_path, _) = &wanted[0];
    if !matches!(form, Form::Exe | Form::Bin | Form::Srec) {
        if let Some(unused) = build.for_the_linker() {
            bad_usage(format!("`{}` would not be used, since nothing is linked", unused.display()));
        }
        if wanted.len() > 1 {
            bad_usage("there is no map and no report, since nothing is linked");
        }
    }
    let is_main = |other| path::absolute(other).ok() == path::absolute(main_path).ok();
    if wanted[1..].iter().any(|(_, other, _)| is_main(other)) {
        bad_usage(format!("two outputs would go to `{}`", main_path.display()));
    }
}

fn usual_output(source: &Path, form: Form) -> (PathBuf, Contents) {
    match form {
        Form::Exe => (output::named_after(source, "elf"), Contents::Executable),
        Form::Bin => (output::named_after(source, "bin"), Contents::Binary),
        Form::Srec => (output::named_after(source, "srec"), Contents::Text),
        Form::Obj => (output::named_after(source, "o"), Contents::Binary),
        Form::Asm => (output::named_after(source, "s"), Contents::Text),
        _ => (STANDARD_OUTPUT.into(), Contents::Text),
    }
}
