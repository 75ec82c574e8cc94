//! The command line. Each subcommand is a file, with its `Arguments` and its `execute`.

mod build;
mod check;
mod eval;
mod image;
mod job;
mod manual;
mod repl;
mod run;
mod runtime;
mod shared;
mod sources;
mod targets;
mod verify;

use std::io::{self, Write};
use std::panic::{self, PanicHookInfo};
use std::process::ExitCode;

use clap::{Parser, Subcommand};
use vlispc_frontend::with_large_stack;

use crate::{Failed, Session};

/// An optimizing PreScheme cross-compiler for MIPS, SPARC and the 68020.
///
/// Without a command, compiles FILE and links it into a static ELF executable, for Linux or
/// for a bare board.
#[derive(Parser)]
#[command(name = "vlispc", version, after_help = EXAMPLES)]
#[command(args_conflicts_with_subcommands = true, subcommand_negates_reqs = true)]
#[command(arg_required_else_help = true, args_override_self = true)]
struct CommandLine {
    #[command(subcommand)]
    command: Option<Command>,
    #[command(flatten)]
    build: build::Arguments,
}

#[derive(Subcommand)]
enum Command {
    /// Build a program and run it under an emulator
    Run(run::Arguments),
    /// Report a program's errors and warnings, and build nothing
    Check(check::Arguments),
    /// Run a Scheme read-eval-print loop on the virtual machine, under an emulator
    Repl(repl::Arguments),
    /// Compile a Scheme program to an image for the virtual machine
    Image(image::Arguments),
    /// Interpret a program on this machine, and stop at any fault
    Eval(eval::Arguments),
    /// Run a program at every level and on every target, and compare the results
    Verify(verify::Arguments),
    /// List the targets, their CPUs and the built-in boards
    Targets,
    /// Write out the C runtime, for linking with GNU ld
    Runtime(runtime::Arguments),
    /// Write out the sources of the virtual machine, its Scheme library and the built-in boards
    Sources(sources::Arguments),
    /// Print the manual page, for man
    Manual,
    /// Print a script that completes commands and options in a shell
    Completions(manual::CompletionArguments),
}

const EXAMPLES: &str = "\
Examples:
  vlispc run hello.pps                   build for MIPS, and run
  vlispc --target m68k-elf hello.pps     write hello.elf
  vlispc run --checked hello.pps -- a b  run with arguments, and stop at any fault
  vlispc run prog.scm --scheme           run Scheme on the virtual machine
  vlispc repl --target sparc-elf         type Scheme at a SPARC
  vlispc run --board leon3 hello.pps     boot it with no operating system
  vlispc -S -o - hello.pps               print the assembler text

The exit status is 0, or 1 for an error in the program or its files, or 2 for bad usage.
A command that runs a program passes on that program's status.";

/// The status of a command that has done its work.
type Status = u8;
const SUCCESS: Status = 0;
const FAILURE: Status = 1;
const INTERNAL_ERROR: Status = 101;

/// Does what the process's arguments say.
pub fn main() -> ExitCode {
    let command_line = CommandLine::parse();
    panic::set_hook(Box::new(report_internal_error));
    let work = || {
        let mut session = Session::default();
        let status = execute(command_line, &mut session);
        session.print_messages();
        status.unwrap_or(FAILURE)
    };
    ExitCode::from(match panic::catch_unwind(|| with_large_stack(work)) {
        Ok(Ok(status)) => status,
        Ok(Err(error)) => {
            _ = writeln!(io::stderr(), "error: cannot reserve the compiler's stack: {error}");
            FAILURE
        }
        Err(_) => INTERNAL_ERROR,
    })
}

fn execute(command_line: CommandLine, session: &mut Session) -> Result<Status, Failed> {
    match command_line.command {
        None => build::execute(command_line.build, session),
        Some(Command::Run(arguments)) => run::execute(arguments, session),
        Some(Command::Check(arguments)) => check::execute(&arguments, session),
        Some(Command::Repl(arguments)) => repl::execute(arguments, session),
        Some(Command::Image(arguments)) => image::execute(arguments, session),
        Some(Command::Eval(arguments)) => eval::execute(&arguments, session),
        Some(Command::Verify(arguments)) => verify::execute(&arguments, session),
        Some(Command::Targets) => targets::execute(session),
        Some(Command::Runtime(arguments)) => runtime::execute(&arguments, session),
        Some(Command::Sources(arguments)) => sources::execute(&arguments, session),
        Some(Command::Manual) => manual::manual(session),
        Some(Command::Completions(arguments)) => manual::completions(&arguments, session),
    }
}

fn report_internal_error(panic: &PanicHookInfo) {
    let command: Vec<_> = std::env::args_os().map(|word| format!("{word:?}")).collect();
    let backtrace = std::backtrace::Backtrace::capture();
    let mut message = format!(
        "internal error: {}\n\
         This is a bug in vlispc, not in your program. Please send us this message, with the \
         program and the files that it includes.\n  \
         version: {}\n  command: {}\n  place:   {}\n",
        panic.payload_as_str().unwrap_or("a panic"),
        env!("CARGO_PKG_VERSION"),
        command.join(" "),
        panic.location().map(ToString::to_string).unwrap_or_default(),
    );
    if backtrace.status() == std::backtrace::BacktraceStatus::Captured {
        message += &backtrace.to_string();
    }
    _ = io::stderr().write_all(message.as_bytes());
}
