//! SAL, PAL, the Pure PreScheme machines and the interpreters, tested from source text.

mod faults;
mod malformed;
mod notation;
mod running;
mod threads;

use std::path::Path;

use vlispc_backend::Level;
use vlispc_frontend::diagnostics::Diagnostics;
use vlispc_frontend::eval::{Host, OracleEntry, Settings};
use vlispc_frontend::source::SourceMap;
use vlispc_frontend::{Compiled, with_large_stack};

struct Source {
    compiled: Compiled,
    sources: SourceMap,
}

#[derive(Debug, PartialEq, Eq)]
struct Run {
    status: u8,
    output: String,
    error: String,
    oracle: Vec<OracleEntry>,
}

fn with_source<T: Send>(text: &str, test: impl FnOnce(&Source) -> T + Send) -> T {
    let work = || {
        let (mut sources, mut diagnostics) = (SourceMap::default(), Diagnostics::default());
        sources.provide("test.pps", text.to_owned());
        let compiled =
            vlispc_frontend::compile(Path::new("test.pps"), &mut sources, &mut diagnostics);
        let compiled =
            compiled.unwrap_or_else(|| panic!("{}", diagnostics.render(&sources, false)));
        test(&Source { compiled, sources })
    };
    with_large_stack(work).unwrap()
}

impl Source {
    /// Gives the rendered refusal if the program has no form at this level.
    fn run(&self, level: Level, settings: &Settings) -> Result<Run, String> {
        let (mut output, mut error, mut oracle) = (Vec::new(), Vec::new(), Vec::new());
        let host = Host {
            settings,
            sources: &self.sources,
            input: &mut &b"input"[..],
            output: &mut output,
            error: &mut error,
            oracle: Some(&mut |entry| oracle.push(entry)),
        };
        let outcome = level
            .interpret(&self.compiled, host)
            .map_err(|refusal| refusal.render(&self.sources, false))?;
        let [output, error] = [output, error].map(|bytes| String::from_utf8(bytes).unwrap());
        Ok(Run { status: outcome.status(), output, error, oracle })
    }

    /// The runs at every level that can express the program.
    fn runs(&self, settings: &Settings) -> impl Iterator<Item = (Level, Run)> {
        Level::ALL.iter().filter_map(|&level| Some((level, self.run(level, settings).ok()?)))
    }
}

/// Asserts that the program ends so at every level.
fn assert_ends(text: &str, settings: &Settings, status: u8, output: &str) {
    with_source(text, |source| {
        for (level, run) in source.runs(settings) {
            assert_eq!(
                (run.status, run.output.as_str()),
                (status, output),
                "at {level}: {}",
                run.error
            );
        }
    });
}
