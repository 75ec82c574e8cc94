//! Errors and warnings, and their rendering in the manner of rustc.

use std::fmt;

use annotate_snippets::{AnnotationKind, Group, Level, Renderer, Snippet};

use crate::limits;
use crate::source::{SourceMap, Span};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Severity {
    Error,
    Warning,
}

/// One error or warning.
#[derive(Clone, Debug, PartialEq, Eq)]
#[must_use]
pub struct Diagnostic {
    severity: Severity,
    message: String,
    /// The place of the trouble, then the places that explain it.
    labels: Vec<(Span, String)>,
    notes: Vec<String>,
    helps: Vec<String>,
}

impl Diagnostic {
    pub fn error(span: Span, message: impl Into<String>) -> Self {
        Diagnostic { labels: vec![(span, String::new())], ..Diagnostic::unplaced(message) }
    }

    pub fn warning(span: Span, message: impl Into<String>) -> Self {
        Diagnostic { severity: Severity::Warning, ..Diagnostic::error(span, message) }
    }

    /// An error that has no place in the source.
    pub fn unplaced(message: impl Into<String>) -> Self {
        let (labels, notes, helps) = Default::default();
        Diagnostic { severity: Severity::Error, message: message.into(), labels, notes, helps }
    }

    /// Writes `text` under the place of the trouble.
    pub fn label(mut self, text: impl Into<String>) -> Self {
        if let Some((_, label)) = self.labels.first_mut() {
            *label = text.into();
        }
        self
    }

    /// Marks another place that explains the trouble.
    pub fn also(mut self, span: Span, text: impl Into<String>) -> Self {
        if self.labels.iter().all(|(marked, _)| *marked != span) {
            self.labels.push((span, text.into()));
        }
        self
    }

    pub fn note(mut self, text: impl Into<String>) -> Self {
        self.notes.push(text.into());
        self
    }

    /// Offers a fix.
    pub fn help(mut self, text: impl Into<String>) -> Self {
        self.helps.push(text.into());
        self
    }

    pub fn suggest(self, similar: Option<&str>) -> Self {
        match similar {
            Some(name) => self.help(format!("did you mean `{name}`?")),
            None => self,
        }
    }

    fn span(&self) -> Option<Span> {
        self.labels.first().map(|(span, _)| *span)
    }

    /// The message with its source lines, ending in a newline.
    pub fn render(&self, sources: &SourceMap, color: bool) -> String {
        let level = match self.severity {
            Severity::Error => Level::ERROR,
            Severity::Warning => Level::WARNING,
        };
        let mut files: Vec<u32> = Vec::new();
        let mut group = Group::with_title(level.primary_title(&self.message));
        for (span, _) in &self.labels {
            let file = sources.file(*span).start;
            if !files.contains(&file) {
                files.push(file);
                group = group.element(self.snippet(sources, *span));
            }
        }
        let group = group
            .elements(self.notes.iter().map(|note| Level::NOTE.message(note)))
            .elements(self.helps.iter().map(|help| Level::HELP.message(help)));
        let renderer = if color { Renderer::styled() } else { Renderer::plain() };
        renderer.render(&[group]) + "\n"
    }

    /// The labels that lie in the same file as `within`. Each marks at most one line.
    fn snippet<'a>(
        &'a self,
        sources: &'a SourceMap,
        within: Span,
    ) -> Snippet<'a, annotate_snippets::Annotation<'a>> {
        let file = sources.file(within);
        let labels =
            || self.labels.iter().filter(|(span, _)| sources.file(*span).start == file.start);
        let offset = |position: u32| (position - file.start) as usize;
        let line_end = |position: u32| {
            let rest = &file.text[offset(position)..];
            offset(position) + rest.find('\n').unwrap_or(rest.len())
        };
        let starts = || labels().map(|(span, _)| span.start);
        let (line, from) = file.line(starts().fold(within.start, u32::min));
        let to = line_end(starts().fold(within.start, u32::max));
        let annotations = labels().map(|(span, text)| {
            let is_primary = Some(*span) == self.span();
            let kind = if is_primary { AnnotationKind::Primary } else { AnnotationKind::Context };
            let end = offset(span.end).min(line_end(span.start));
            let label = (!text.is_empty()).then_some(text.as_str());
            kind.span(offset(span.start) - from..end - from).label(label)
        });
        Snippet::source(&file.text[from..to])
            .path(&file.name)
            .line_start(line)
            .annotations(annotations)
    }
}

/// The errors and warnings of one compilation.
#[derive(Debug, Default)]
pub struct Diagnostics {
    errors: Vec<Diagnostic>,
    warnings: Vec<Diagnostic>,
    /// Whether more were reported than are kept.
    overflowed: bool,
}

impl Diagnostics {
    pub fn report(&mut self, diagnostic: Diagnostic) {
        let kept = match diagnostic.severity {
            Severity::Error => &mut self.errors,
            Severity::Warning => &mut self.warnings,
        };
        // Macros and inlining can lead to one mistake many times.
        if kept
            .iter()
            .any(|old| old.span() == diagnostic.span() && old.message == diagnostic.message)
        {
            return;
        }
        if kept.len() < limits::DIAGNOSTICS {
            kept.push(diagnostic);
        } else {
            self.overflowed = true;
        }
    }

    pub fn has_errors(&self) -> bool {
        !self.errors.is_empty()
    }

    /// Whether further errors would go unseen, and so are not worth preparing.
    pub(crate) fn is_full(&self) -> bool {
        self.overflowed && self.errors.len() == limits::DIAGNOSTICS
    }

    /// The errors and then the warnings, each in source order. Empty if there are none.
    pub fn render(&self, sources: &SourceMap, color: bool) -> String {
        let mut all: Vec<_> = self.errors.iter().chain(&self.warnings).collect();
        all.sort_by_key(|diagnostic| (diagnostic.severity == Severity::Warning, diagnostic.span()));
        let mut parts: Vec<_> = all.iter().map(|each| each.render(sources, color)).collect();
        if self.overflowed {
            parts.push(format!("note: only the first {} are shown\n", limits::DIAGNOSTICS));
        }
        parts.join("\n")
    }
}

/// A number with its noun, as in "1 argument" and "2 arguments".
pub(crate) struct Count(pub usize, pub &'static str);

impl fmt::Display for Count {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {}{}", self.0, self.1, if self.0 == 1 { "" } else { "s" })
    }
}

/// The candidate that `name` is most likely a misspelling of.
pub fn most_similar<'a>(name: &str, candidates: impl Iterator<Item = &'a str>) -> Option<&'a str> {
    const LONGEST: usize = 100;
    if name.len() > LONGEST {
        return None;
    }
    let tolerance = name.len() / 3;
    let distance = |candidate: &str| {
        if candidate.trim_matches('*') == name.trim_matches('*') {
            Some(0)
        } else {
            (candidate.len().abs_diff(name.len()) <= tolerance)
                .then(|| strsim::osa_distance(name, candidate))
        }
    };
    let scored =
        candidates.filter(|candidate| *candidate != name).filter_map(|c| Some((distance(c)?, c)));
    scored.min().filter(|(distance, _)| *distance <= tolerance).map(|(_, candidate)| candidate)
}

#[cfg(test)]
mod tests {
    use super::most_similar;

    #[test]
    fn only_near_names_are_suggested() {
        let suggest = |name| most_similar(name, ["height", "width", "*n*", "y"].into_iter());
        assert_eq!(suggest("heigth"), Some("height"));
        assert_eq!(suggest("n"), Some("*n*"));
        assert_eq!(suggest("x"), None);
        assert_eq!(suggest("volume"), None);
    }
}
