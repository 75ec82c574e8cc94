//! Source files and positions in them.

use std::borrow::Cow;
use std::cmp::Ordering;
use std::fmt;
use std::fs;
use std::hash::{Hash, Hasher};
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use crate::decode::decode;
use crate::limits;
use crate::scopes::ScopeId;

/// A range of bytes in the concatenation of all files of a [`SourceMap`].
#[derive(Clone, Copy, Debug, Default, Eq)]
pub struct Span {
    pub start: u32,
    pub end: u32,
    /// Set from Simple PreScheme on. Spans of the same text are equal whatever their scopes.
    pub scope: ScopeId,
}

impl Span {
    pub(crate) fn new(start: u32, end: u32) -> Span {
        Span { start, end, scope: ScopeId::default() }
    }

    pub fn within(self, scope: ScopeId) -> Span {
        Span { scope, ..self }
    }

    pub(crate) fn contains(self, other: Span) -> bool {
        self.start <= other.start && other.end <= self.end
    }
}

impl Ord for Span {
    fn cmp(&self, other: &Span) -> Ordering {
        (self.start, self.end).cmp(&(other.start, other.end))
    }
}

impl PartialOrd for Span {
    fn partial_cmp(&self, other: &Span) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Span {
    fn eq(&self, other: &Span) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Hash for Span {
    fn hash<H: Hasher>(&self, state: &mut H) {
        (self.start, self.end).hash(state);
    }
}

/// A position as people write it. Lines and columns count from 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Location<'a> {
    pub file: &'a str,
    pub line: u32,
    pub column: u32,
}

impl fmt::Display for Location<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}:{}", self.file, self.line, self.column)
    }
}

#[derive(Debug)]
pub(crate) struct File {
    pub name: String,
    pub path: PathBuf,
    pub text: String,
    /// The position of the file's first byte.
    pub start: u32,
    line_starts: Vec<u32>,
    is_ascii: bool,
}

impl File {
    /// The number of the line that holds `position`, and the offset in `text` where it begins.
    pub fn line(&self, position: u32) -> (usize, usize) {
        let line = self.line_starts.partition_point(|&start| start <= position - self.start);
        (line, self.line_starts[line - 1] as usize)
    }
}

/// Every file that a compilation has read.
#[derive(Debug, Default)]
pub struct SourceMap {
    files: Vec<File>,
    provided: Vec<(PathBuf, Cow<'static, str>)>,
}

impl SourceMap {
    /// Makes `path` read as `text`, whatever the file system holds.
    pub fn provide(&mut self, path: impl Into<PathBuf>, text: impl Into<Cow<'static, str>>) {
        self.provided.push((path.into(), text.into()));
    }

    pub fn provided(&self) -> impl Iterator<Item = (&Path, &str)> {
        self.provided.iter().map(|(path, text)| (path.as_path(), text.as_ref()))
    }

    /// The path of each file read so far.
    pub fn paths(&self) -> impl Iterator<Item = &Path> {
        self.files.iter().map(|file| file.path.as_path())
    }

    /// Reads and decodes a file, and returns the span of all its text.
    pub fn load(&mut self, path: &Path) -> io::Result<Span> {
        let room = limits::SOURCE_BYTES.saturating_sub(self.end() as usize);
        let mut bytes = Vec::new();
        match self.provided.iter().find(|(provided, _)| provided == path) {
            Some((_, text)) => bytes.extend(text.as_bytes()),
            None => _ = fs::File::open(path)?.take(room as u64 + 1).read_to_end(&mut bytes)?,
        }
        if bytes.len() > room {
            let limit = limits::SOURCE_BYTES >> 20;
            return Err(io::Error::other(format!(
                "a program's files may total at most {limit} MiB"
            )));
        }
        let text = decode(&bytes).map_err(io::Error::other)?;
        Ok(self.insert(path.to_owned(), text))
    }

    /// Adds a file and returns the span of all its text.
    pub fn add(&mut self, name: String, text: String) -> Span {
        self.insert(name.into(), text)
    }

    fn insert(&mut self, path: PathBuf, text: String) -> Span {
        let start = self.end();
        let end = start + text.len() as u32;
        let after_newlines = text.match_indices('\n').map(|(at, _)| at as u32 + 1);
        let line_starts = std::iter::once(0).chain(after_newlines).collect();
        let (name, is_ascii) = (path.display().to_string(), text.is_ascii());
        self.files.push(File { name, path, text, start, line_starts, is_ascii });
        Span::new(start, end)
    }

    fn end(&self) -> u32 {
        // The gap of one byte keeps a file's end apart from the next file's start.
        self.files.last().map_or(0, |last| last.start + last.text.len() as u32 + 1)
    }

    pub(crate) fn file(&self, span: Span) -> &File {
        &self.files[self.files.partition_point(|file| file.start <= span.start) - 1]
    }

    pub fn text(&self, span: Span) -> &str {
        let file = self.file(span);
        &file.text[(span.start - file.start) as usize..(span.end - file.start) as usize]
    }

    /// Where `span` begins.
    pub fn locate(&self, span: Span) -> Location<'_> {
        let file = self.file(span);
        let (line, line_start) = file.line(span.start);
        let before = &file.text[line_start..(span.start - file.start) as usize];
        let width = if file.is_ascii { before.len() } else { before.chars().count() };
        Location { file: &file.name, line: line as u32, column: width as u32 + 1 }
    }
}
