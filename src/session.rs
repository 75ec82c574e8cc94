//! What one command has read, and what it has to say about it.

use std::fs::File;
use std::io::{self, IsTerminal, Read, Write};
use std::path::{Path, PathBuf};

use vlispc_frontend::Compiled;
use vlispc_frontend::diagnostics::{Diagnostic, Diagnostics};
use vlispc_frontend::source::SourceMap;

/// Far more than any object or image for these machines. It keeps `/dev/zero` from filling memory.
const LARGEST_BINARY_INPUT: u64 = 256 << 20;

#[derive(Debug, Default)]
pub struct Session {
    pub sources: SourceMap,
    pub diagnostics: Diagnostics,
    binary_inputs: Vec<PathBuf>,
}

/// A failure whose cause is among the session's diagnostics.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Failed;

impl Session {
    pub(crate) fn fail(&mut self, diagnostic: Diagnostic) -> Failed {
        self.diagnostics.report(diagnostic);
        Failed
    }

    pub(crate) fn fail_with_all(&mut self, errors: Vec<Diagnostic>) -> Failed {
        errors.into_iter().for_each(|error| self.diagnostics.report(error));
        Failed
    }

    pub(crate) fn fail_if_any(&mut self, errors: Vec<Diagnostic>) -> Result<(), Failed> {
        if errors.is_empty() { Ok(()) } else { Err(self.fail_with_all(errors)) }
    }

    pub(crate) fn cannot(&mut self, action: &str, path: &Path, error: &io::Error) -> Failed {
        self.fail(Session::failure_to(action, path, error))
    }

    /// "cannot ACTION `PATH`: ERROR"
    pub(crate) fn failure_to(action: &str, path: &Path, error: &io::Error) -> Diagnostic {
        let cause = error.to_string();
        let cause = cause.split(" (os error").next().unwrap_or_default();
        Diagnostic::unplaced(format!("cannot {action} `{}`: {cause}", path.display()))
    }

    /// Runs the front end on a PreScheme file.
    pub fn front_end(&mut self, path: &Path) -> Result<Compiled, Failed> {
        vlispc_frontend::compile(path, &mut self.sources, &mut self.diagnostics).ok_or(Failed)
    }

    /// Reads an input that is not source text.
    pub(crate) fn read(&mut self, path: &Path) -> Result<Vec<u8>, Failed> {
        self.binary_inputs.push(path.to_owned());
        let mut bytes = Vec::new();
        let read = File::open(path)
            .and_then(|file| file.take(LARGEST_BINARY_INPUT).read_to_end(&mut bytes));
        match read {
            Ok(length) if (length as u64) < LARGEST_BINARY_INPUT => Ok(bytes),
            Ok(_) => Err(self.cannot("read", path, &io::Error::other("it has 256 MiB or more"))),
            Err(error) => Err(self.cannot("read", path, &error)),
        }
    }

    /// Every file that has been read.
    pub(crate) fn inputs(&self) -> impl Iterator<Item = &Path> {
        self.sources.paths().chain(self.binary_inputs.iter().map(PathBuf::as_path))
    }

    /// Takes the diagnostics so far, as text.
    pub fn take_messages(&mut self, color: bool) -> String {
        std::mem::take(&mut self.diagnostics).render(&self.sources, color)
    }

    /// Moves the diagnostics so far to standard error.
    pub(crate) fn print_messages(&mut self) {
        let forbidden = std::env::var_os("NO_COLOR").is_some_and(|value| !value.is_empty());
        let messages = self.take_messages(io::stderr().is_terminal() && !forbidden);
        // If standard error is gone, the exit status must speak alone.
        _ = io::stderr().write_all(messages.as_bytes());
    }
}
