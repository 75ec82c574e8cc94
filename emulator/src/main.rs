//! The `vlisp-emu` command.

use std::ffi::OsString;
use std::fs::File;
use std::io::{self, IsTerminal, Read, Write};
use std::os::fd::AsFd;
use std::path::Path;
use std::process::ExitCode;

use clap::Parser;
use vlisp_emu::{Counts, Executable, Options, Profile, Streams};

/// Runs a static Linux executable for MIPS, SPARC or the 680x0.
///
/// The program gets this command's streams, and the environment variables whose names begin with
/// VLISP_. It is not confined: it can read and write any file that you can.
#[derive(Parser)]
#[command(name = "vlisp-emu", version, after_long_help = STATUSES)]
struct Arguments {
    /// Print counts of instructions, loads, stores, multiplies and divides, and the depth of the stack,
    /// on standard error
    #[arg(long)]
    stats: bool,
    /// Print those counts for each procedure
    #[arg(long)]
    profile: bool,
    /// Stop the program rather than execute more than N instructions
    #[arg(long, value_name = "N")]
    max_instructions: Option<u64>,
    /// What to tell the program that its name is [default: ELF]
    #[arg(long, allow_hyphen_values = true)]
    name: Option<OsString>,
    /// The executable, and the arguments to give it
    #[arg(required = true, trailing_var_arg = true, value_names = ["ELF", "ARGS"], num_args = 1..)]
    command: Vec<OsString>,
}

const STATUSES: &str = "The exit status is the program's own; 128 plus a signal's number if it \
faults; 124 at the limit of instructions; 1 if it cannot be loaded; and 2 for bad usage.";

const LARGEST_FILE: u64 = 1 << 30;

fn main() -> ExitCode {
    let arguments = Arguments::parse();
    emulate(&arguments).map_or_else(
        |error| {
            report(&format!("vlisp-emu: {}: {error}\n", arguments.command[0].display()));
            ExitCode::FAILURE
        },
        ExitCode::from,
    )
}

fn emulate(arguments: &Arguments) -> Result<u8, Box<dyn std::error::Error>> {
    let bytes = read_executable(Path::new(&arguments.command[0]))?;
    let executable = Executable::parse(&bytes)?;
    let is_ours = |(name, _): &(OsString, OsString)| name.as_encoded_bytes().starts_with(b"VLISP_");
    let name = arguments.name.as_ref().unwrap_or(&arguments.command[0]);
    let options = Options {
        arguments: [std::slice::from_ref(name), &arguments.command[1..]].concat(),
        environment: std::env::vars_os().filter(is_ours).collect(),
        terminal: io::stdout().is_terminal(),
        max_instructions: arguments.max_instructions,
        profile: arguments.stats || arguments.profile,
        ..Options::default()
    };
    let streams = Streams {
        input: &mut unbuffered(io::stdin())?,
        output: &mut unbuffered(io::stdout())?,
        error: &mut unbuffered(io::stderr())?,
    };
    let outcome = vlisp_emu::run(&executable, &options, streams)?;
    if let Err(fault) = &outcome.status
        && !fault.is_broken_pipe()
    {
        report(&format!("vlisp-emu: {fault}\n"));
    }
    if let Some(profile) = &outcome.profile {
        if arguments.profile {
            report(&profile_table(profile));
        }
        if arguments.stats {
            report(
                &columns(profile.total).map(|(name, count)| format!("{name}: {count}\n")).concat(),
            );
            report(&format!("stack bytes: {}\n", profile.stack_bytes));
        }
    }
    Ok(outcome.status.unwrap_or_else(|fault| fault.status()))
}

fn read_executable(path: &Path) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    File::open(path)?.take(LARGEST_FILE).read_to_end(&mut bytes)?;
    Ok(bytes)
}

/// The guest does its own buffering, and must not have input read ahead of it.
fn unbuffered(stream: impl AsFd) -> io::Result<File> {
    Ok(stream.as_fd().try_clone_to_owned()?.into())
}

fn report(text: &str) {
    // If standard error is gone, the exit status must speak alone.
    let _ = io::stderr().write_all(text.as_bytes());
}

fn columns(counts: Counts) -> [(&'static str, u64); 5] {
    [
        ("instructions", counts.instructions),
        ("loads", counts.loads),
        ("stores", counts.stores),
        ("multiplies", counts.multiplies),
        ("divides", counts.divides),
    ]
}

fn profile_table(profile: &Profile) -> String {
    let headings = columns(profile.total).map(|(name, _)| format!("{name:>13}")).concat();
    let mut table = format!(" share{headings}  procedure\n");
    for (name, counts) in &profile.procedures {
        let share = 100.0 * counts.instructions as f64 / profile.total.instructions as f64;
        let cells = columns(*counts).map(|(_, count)| format!("{count:>13}")).concat();
        table += &format!("{share:>5.1}%{cells}  {name}\n");
    }
    table
}
