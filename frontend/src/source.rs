//! Source files and positions in them.

use std::fmt;

/// A range of bytes in the concatenation of all files of a [`SourceMap`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Span {
    pub start: u32,
    pub end: u32,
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
struct File {
    name: String,
    text: String,
    start: u32,
    line_starts: Vec<u32>,
}

/// Every file that a compilation has read.
#[derive(Debug, Default)]
pub struct SourceMap {
    files: Vec<File>,
}

impl SourceMap {
    /// Adds a file and returns the span of all its text.
    pub fn add(&mut self, name: String, text: String) -> Span {
        // The gap of one byte keeps a file's end apart from the next file's start.
        let start = self.files.last().map_or(0, |last| last.start + last.text.len() as u32 + 1);
        let end = start + text.len() as u32;
        let after_newlines = text.match_indices('\n').map(|(at, _)| at as u32 + 1);
        let line_starts = std::iter::once(0).chain(after_newlines).collect();
        self.files.push(File { name, text, start, line_starts });
        Span { start, end }
    }

    /// Where `span` begins.
    pub fn locate(&self, span: Span) -> Location<'_> {
        let file = &self.files[self.files.partition_point(|file| file.start <= span.start) - 1];
        let offset = span.start - file.start;
        let line = file.line_starts.partition_point(|&start| start <= offset);
        let before = &file.text[file.line_starts[line - 1] as usize..offset as usize];
        Location { file: &file.name, line: line as u32, column: before.chars().count() as u32 + 1 }
    }
}
