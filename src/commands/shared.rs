//! The options that several commands take.

use std::path::PathBuf;

use clap::error::ErrorKind;
use clap::{Args, CommandFactory};
use vlispc_backend::optimize::PASSES;
use vlispc_targets::{Machine, Target};

use super::CommandLine;
use crate::{Optimization, Options};

/// Exits with status 2, as clap does for the mistakes that it finds by itself.
pub(super) fn bad_usage(message: impl std::fmt::Display) -> ! {
    CommandLine::command().error(ErrorKind::InvalidValue, message).exit()
}

#[derive(Args)]
pub(super) struct MachineArguments {
    /// mips-elf, mipsel-elf, sparc-elf or m68k-elf, or a longer triple for one of them
    #[arg(long, default_value_t)]
    target: Target,
    /// One of the target's CPUs, as `vlispc targets` lists them [default: the first]
    #[arg(long)]
    cpu: Option<String>,
}

impl MachineArguments {
    pub fn machine(&self) -> Machine {
        let named =
            |name| Machine::with_cpu(self.target, name).unwrap_or_else(|error| bad_usage(error));
        self.cpu.as_deref().map_or(self.target.into(), named)
    }
}

/// A program, and how to build it.
#[derive(Args)]
pub(super) struct BuildArguments {
    /// The PreScheme source file
    #[arg(required = true)]
    file: Option<PathBuf>,
    /// C objects and archives to link with it
    #[arg(value_name = "OBJECT")]
    objects: Vec<PathBuf>,
    #[command(flatten)]
    machine: MachineArguments,
    /// How to optimize
    #[arg(short = 'O', value_name = "LEVEL", value_enum, default_value_t)]
    optimization: Optimization,
    /// Stop at each fault, such as an index out of range, with its source position and status 70
    #[arg(long)]
    checked: bool,
    /// Leave out these passes of the optimizer, to find which one is at fault
    #[arg(long, value_name = "PASS,...", value_delimiter = ',', value_parser = PASSES, hide_short_help = true)]
    skip_pass: Vec<String>,
}

impl BuildArguments {
    pub fn into_parts(self) -> (PathBuf, Options) {
        let BuildArguments { file, objects, machine, optimization, checked, skip_pass } = self;
        let file = file.expect("only a subcommand lifts the need for a file");
        if !file.exists() && CommandLine::command().find_subcommand(&file).is_some() {
            bad_usage(format!("the command `{}` must come before its options", file.display()));
        }
        let is_source =
            |path: &&PathBuf| path.extension().is_some_and(|e| e == "pps" || e == "scm");
        if let Some(second) = objects.iter().find(is_source) {
            bad_usage(format!("a program has one source file, which can (include {second:?})"));
        }

        (
            file,
            Options {
                machine: machine.machine(),
                optimization,
                checked,
                skipped_passes: skip_pass,
                objects,
            },
        )
    }
}
