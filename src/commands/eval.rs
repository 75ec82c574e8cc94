//! `vlispc eval`: interprets a program on the host, at one level of the compiler.

use std::ffi::OsString;
use std::io::{self, BufWriter, Write};
use std::os::unix::ffi::OsStrExt;
use std::path::PathBuf;

use clap::Args;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use vlispc_backend::Level;
use vlispc_frontend::eval::{Host, OracleEntry, Settings};
use vlispc_targets::Target;

use super::Status;
use crate::{Failed, Session};

#[derive(Args)]
pub(super) struct Arguments {
    #[command(flatten)]
    run: RunArguments,
    /// The language to compile the program down to
    #[arg(long, value_parser = level_parser(), default_value_t = Level::MacroFree)]
    level: Level,
    /// The target whose byte order memory has
    #[arg(long, default_value_t)]
    target: Target,
    /// Print each input, output and interthread action on standard error
    #[arg(long)]
    oracle: bool,
}

/// A program, and how to interpret it.
#[derive(Args)]
pub(super) struct RunArguments {
    /// The PreScheme source file
    pub file: PathBuf,
    /// Switch threads irregularly, in the way that this seed picks
    #[arg(long, value_name = "N")]
    seed: Option<u32>,
    /// Stop an interpreter after this many calls and turns of loops
    #[arg(long, value_name = "N")]
    max_steps: Option<u64>,
    /// The program's own arguments
    #[arg(last = true, value_name = "ARGS")]
    pub arguments: Vec<OsString>,
}

impl RunArguments {
    pub fn settings(&self) -> Settings {
        let words = std::iter::once(self.file.as_os_str())
            .chain(self.arguments.iter().map(OsString::as_os_str));
        let arguments = words.map(|word| word.as_bytes().to_vec()).collect();
        Settings { arguments, seed: self.seed, max_steps: self.max_steps, ..Settings::default() }
    }
}

fn level_parser() -> impl TypedValueParser<Value = Level> {
    let named = |name: String| {
        Level::ALL.iter().copied().find(|level| level.name() == name).ok_or("no such level")
    };
    PossibleValuesParser::new(Level::ALL.iter().map(|level| level.name())).try_map(named)
}

pub(super) fn execute(arguments: &Arguments, session: &mut Session) -> Result<Status, Failed> {
    let program = session.front_end(&arguments.run.file)?;
    session.print_messages();
    // A trace that cannot be written must not change what the program does.
    let mut trace = |entry: OracleEntry| _ = writeln!(BufWriter::new(io::stderr()), "{entry}");
    let host = Host {
        settings: &Settings {
            little_endian: !arguments.target.is_big_endian(),
            ..arguments.run.settings()
        },
        sources: &session.sources,
        input: &mut io::stdin(),
        output: &mut io::stdout(),
        error: &mut io::stderr(),
        oracle: if arguments.oracle { Some(&mut trace) } else { None },
    };
    let outcome =
        arguments.level.interpret(&program, host).map_err(|refusal| session.fail(*refusal))?;
    Ok(outcome.status())
}
