//! Reading the main file, and `include`.

use std::io;
use std::path::{Path, PathBuf};

use rustc_hash::FxHashMap;

use super::{Expander, Expansion, Use};
use crate::diagnostics::Diagnostic;
use crate::limits;
use crate::read::{Syntax, read};
use crate::source::Span;

/// For each file read, by its first position: its real path, and the `include` that named it.
#[derive(Default)]
pub(super) struct Includes(FxHashMap<u32, (PathBuf, Option<Span>)>);

fn real_path(path: &Path) -> PathBuf {
    path.canonicalize().unwrap_or_else(|_| path.to_owned())
}

impl Expander<'_> {
    /// The data of a file. If it cannot be read there are none, and expansion ends.
    pub(super) fn read_file(&mut self, path: &Path, included_at: Option<Span>) -> Vec<Syntax> {
        let data = match self.sources.load(path) {
            Ok(span) => {
                self.includes.0.insert(span.start, (real_path(path), included_at));
                read(self.sources.file(span), self.dialect, &mut self.symbols, self.diagnostics)
            }
            Err(cause) => {
                self.report(unreadable(path, &cause, included_at));
                None
            }
        };
        self.has_given_up |= data.is_none();
        data.unwrap_or_default()
    }

    pub(super) fn include(&mut self, form: Use<'_>) -> Expansion<Vec<Syntax>> {
        let [name] = form.operands else { return Err(form.malformed()) };
        let text = name.as_string().and_then(|bytes| str::from_utf8(bytes).ok());
        let text = text.ok_or_else(|| form.malformed_at(name.span, "expected a file's name"))?;
        let path = self.sources.file(name.span).path.with_file_name("").join(text);
        if self.is_being_included(&real_path(&path), name.span) {
            let error =
                Diagnostic::error(name.span, format!("`{}` includes itself", path.display()));
            return Err(self.give_up(error));
        }
        if self.includes.0.len() > limits::INCLUDES {
            let error = Diagnostic::error(name.span, "too many files are included");
            return Err(self.give_up(error.note(format!("the limit is {}", limits::INCLUDES))));
        }
        Ok(self.read_file(&path, Some(name.span)))
    }

    /// Whether `path` is the file that holds `span`, or one of those that include it.
    fn is_being_included(&self, path: &Path, span: Span) -> bool {
        let file_of = |span| self.includes.0.get(&self.sources.file(span).start);
        std::iter::successors(file_of(span), |(_, included_at)| file_of((*included_at)?))
            .any(|(including, _)| including.as_os_str() == path.as_os_str())
    }
}

fn unreadable(path: &Path, cause: &io::Error, included_at: Option<Span>) -> Diagnostic {
    let cause = match cause.kind() {
        io::ErrorKind::NotFound => "there is no such file".to_owned(),
        io::ErrorKind::IsADirectory => "it is a directory".to_owned(),
        _ => cause.to_string(),
    };
    let message = format!("cannot read `{}`: {cause}", path.display());
    match included_at {
        Some(span) => {
            Diagnostic::error(span, message).note("the name is relative to the including file")
        }
        None => Diagnostic::unplaced(message),
    }
}
