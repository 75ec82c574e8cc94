//! The options that several commands take.

use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use clap::builder::{PathBufValueParser, TypedValueParser};
use clap::error::ErrorKind;
use clap::{Args, CommandFactory};
use vlispc_backend::optimize::PASSES;
use vlispc_targets::{Machine, Target};
use vlispc_vm::InstructionSet;

use super::job::Job;
use super::{CommandLine, image};
use crate::board::Board;
use crate::{Failed, Optimization, Options, Session};

/// Exits with status 2, as clap does for the mistakes that it finds by itself.
pub(super) fn bad_usage(message: impl std::fmt::Display) -> ! {
    CommandLine::command().error(ErrorKind::InvalidValue, message).exit()
}

#[derive(Args)]
pub(super) struct MachineArguments {
    /// mips-elf, mipsel-elf, sparc-elf or m68k-elf, or a longer triple for one of them [default:
    /// mips-elf]
    #[arg(long)]
    target: Option<Target>,
    /// One of the target's CPUs, as `vlispc targets` lists them [default: the first]
    #[arg(long)]
    cpu: Option<String>,
}

impl MachineArguments {
    pub fn machine(&self) -> Machine {
        let target = self.target.unwrap_or_default();
        let named = |name| Machine::with_cpu(target, name).unwrap_or_else(|error| bad_usage(error));
        self.cpu.as_deref().map_or(target.into(), named)
    }
}

/// A machine, and Linux or a board.
#[derive(Args)]
pub(super) struct PlatformArguments {
    #[command(flatten)]
    machine: MachineArguments,
    /// Build for a board with no operating system: malta, leon3, virt, or your own FILE.toml. It
    /// implies its target
    #[arg(long, value_parser = PathBufValueParser::new().try_map(Board::parse_name))]
    board: Option<PathBuf>,
}

impl PlatformArguments {
    pub fn options(&self, session: &mut Session) -> Result<Options, Failed> {
        let Some(name) = &self.board else { return Ok(self.machine.machine().into()) };
        let board = Board::load(session, name)?;
        let machine = board.machine(self.machine.target, self.machine.cpu.as_deref());
        Ok(Options {
            board: Some(board),
            ..machine.unwrap_or_else(|error| bad_usage(error)).into()
        })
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
    platform: PlatformArguments,
    /// How to optimize
    #[arg(short = 'O', value_name = "LEVEL", value_enum, default_value_t)]
    optimization: Optimization,
    /// Stop at each fault, such as an index out of range, with its source position and status 70
    #[arg(long)]
    checked: bool,
    /// Add debug information, which does not change the code
    #[arg(short = 'g')]
    debug_info: bool,
    /// Leave out these passes of the optimizer, to find which one is at fault
    #[arg(long, value_name = "PASS,...", value_delimiter = ',', value_parser = PASSES, hide_short_help = true)]
    skip_pass: Vec<String>,
    /// Put a file into the executable, where open-input-file finds it by NAME, or else by FILE
    #[arg(long, value_name = "[NAME=]FILE")]
    embed: Vec<OsString>,
    /// FILE is R5RS Scheme, or an image: build the virtual machine, with that program in it
    #[arg(long)]
    scheme: bool,
    /// The most memory that the Scheme heap may take, such as 512K or 1G [default: 64M, or what
    /// suits the board]
    #[arg(long, value_name = "SIZE", requires = "scheme")]
    heap: Option<String>,
    /// Make the Scheme machine echo and edit what is typed, for a serial line with a bare terminal
    #[arg(long, requires = "scheme")]
    raw_console: bool,
    /// The program's own arguments, which are built into the executable
    #[arg(last = true, value_name = "ARGS")]
    arguments: Vec<OsString>,
}

impl BuildArguments {
    pub fn file(&self) -> &Path {
        self.file.as_deref().expect("only a subcommand lifts the need for a file")
    }

    /// One of the arguments that only linking would use.
    pub fn for_the_linker(&self) -> Option<&OsStr> {
        let objects = self.objects.iter().map(|path| path.as_os_str());
        let built_in = self.embed.iter().chain(&self.arguments).map(OsString::as_os_str);
        objects.chain(built_in).chain(self.scheme.then_some(self.file().as_os_str())).next()
    }

    pub fn job(&self, session: &mut Session) -> Result<Job, Failed> {
        self.check_files();
        let mut options = Options {
            optimization: self.optimization,
            checked: self.checked,
            debug_info: self.debug_info,
            skipped_passes: self.skip_pass.clone(),
            objects: self.objects.clone(),
            ..self.platform.options(session)?
        };
        options.built_in.name = self.file().into();
        options.built_in.arguments.clone_from(&self.arguments);
        for (name, path) in self.embed.iter().map(|argument| name_and_path(argument)) {
            if options.built_in.files.iter().any(|(earlier, _)| earlier == name) {
                bad_usage(format!("two files would be embedded as `{}`", name.display()));
            }
            options.built_in.files.push((name.to_owned(), session.read(path)?));
        }
        if !self.scheme {
            return Ok(Job { source: self.file().to_owned(), options });
        }
        let image = image::obtain(session, self.file(), InstructionSet::Extended)?;
        let mut job = Job::scheme(session, image, self.heap.clone(), options);
        job.options
            .built_in
            .arguments
            .splice(..0, self.raw_console.then(|| "--raw-console".into()));
        Ok(job)
    }

    fn check_files(&self) {
        let file = self.file();
        if !file.exists() && CommandLine::command().find_subcommand(file).is_some() {
            bad_usage(format!("the command `{}` must come before its options", file.display()));
        }
        let is_source =
            |path: &&PathBuf| path.extension().is_some_and(|e| e == "pps" || e == "scm");
        if let Some(second) = self.objects.iter().find(is_source) {
            bad_usage(format!("a program has one source file, which can (include {second:?})"));
        }
    }
}

/// Splits an argument of `--embed` at its first `=`.
fn name_and_path(argument: &OsStr) -> (&OsStr, &Path) {
    let bytes = argument.as_bytes();
    let (name, path) = match bytes.iter().position(|&byte| byte == b'=') {
        Some(at) => (&bytes[..at], &bytes[at + 1..]),
        None => (bytes, bytes),
    };
    (OsStr::from_bytes(name), OsStr::from_bytes(path).as_ref())
}
