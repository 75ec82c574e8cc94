//! S-expressions laid out in lines, as a Scheme programmer would.

use std::fmt::{self, Write};

const LINE_WIDTH: usize = 100;

/// Lines are indented no further, so that the text grows only as fast as the program.
const DEEPEST_INDENT: usize = 64;

/// Merging a long chain of forms one by one would take quadratic time.
const MOST_MERGED: usize = 500;

pub(crate) enum Doc {
    Atom(String),
    List {
        items: Vec<Doc>,
        style: Style,
        /// Its width on one line, or more than any line's if it must be broken.
        width: usize,
    },
}

/// Where a list that is too long for its line puts its items.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Style {
    /// Each under the first.
    Column,
    /// As many on each line as fit.
    Filled,
    /// The operands under the first operand.
    Call,
    /// This many on the first line, and the rest indented by two.
    Body(usize),
}

impl Doc {
    pub fn atom(text: impl ToString) -> Doc {
        Doc::Atom(text.to_string())
    }

    pub fn list(style: Style, items: impl IntoIterator<Item = Doc>) -> Doc {
        let items: Vec<_> = items.into_iter().collect();
        let width = 1 + items.iter().map(|item| item.width() + 1).sum::<usize>();
        Doc::List { items, style, width: width.min(LINE_WIDTH + 1) }
    }

    /// A list that begins with a keyword or an operator.
    pub fn form(head: &str, style: Style, rest: impl IntoIterator<Item = Doc>) -> Doc {
        Doc::list(style, std::iter::once(Doc::atom(head)).chain(rest))
    }

    /// The same list, never on one line.
    pub fn broken(mut self) -> Doc {
        if let Doc::List { width, .. } = &mut self {
            *width = LINE_WIDTH + 1;
        }
        self
    }

    /// Breaks the list if it is wider than is easily read on one line.
    pub fn broken_if_long(self) -> Doc {
        if self.width() > LINE_WIDTH / 2 { self.broken() } else { self }
    }

    /// Whether this is a `keyword` form that is short enough to be merged into another.
    pub fn is_form(&self, keyword: &str) -> bool {
        let Doc::List { items, .. } = self else { return false };
        (1..=MOST_MERGED).contains(&items.len()) && items[0].is(keyword)
    }

    /// The operands of a `keyword` form, or else just this.
    pub fn operands_of(self, keyword: &str) -> Vec<Doc> {
        match (self.is_form(keyword), self) {
            (true, Doc::List { mut items, .. }) => items.split_off(1),
            (_, other) => vec![other],
        }
    }

    pub fn is(&self, text: &str) -> bool {
        matches!(self, Doc::Atom(atom) if atom == text)
    }

    fn is_one_line(&self) -> bool {
        self.width() <= LINE_WIDTH
    }

    fn width(&self) -> usize {
        match self {
            Doc::Atom(text) => text.len(),
            Doc::List { width, .. } => *width,
        }
    }

    /// Writes from `column` on, and returns the column after the last character.
    fn write(&self, out: &mut fmt::Formatter<'_>, column: usize) -> Result<usize, fmt::Error> {
        let (items, style) = match self {
            Doc::Atom(text) => return out.write_str(text).map(|()| column + text.len()),
            Doc::List { items, style, .. } => (items, *style),
        };
        let fits = column.min(DEEPEST_INDENT) + self.width() <= LINE_WIDTH;
        let (on_first_line, indent) = match (style, items.first()) {
            (Style::Body(count), _) => (count, column + 2),
            (Style::Call, Some(Doc::Atom(head))) => (2, column + 2 + head.len()),
            _ => (1, column + 1),
        };
        out.write_char('(')?;
        let mut at = column + 1;
        for (index, item) in items.iter().enumerate() {
            if index > 0 {
                let has_room = style == Style::Filled && at + item.width() < LINE_WIDTH;
                if fits || index < on_first_line || has_room {
                    at += 1;
                    out.write_char(' ')?;
                } else {
                    at = indent.min(DEEPEST_INDENT);
                    write!(out, "\n{:at$}", "")?;
                }
            }
            at = item.write(out, at)?;
        }
        out.write_char(')').map(|()| at + 1)
    }
}

/// Writes top-level forms, with a blank line around each that takes several lines.
pub(crate) fn write_forms(
    out: &mut fmt::Formatter<'_>,
    forms: impl IntoIterator<Item = Doc>,
) -> fmt::Result {
    let mut previous_is_one_line = None;
    for form in forms {
        if previous_is_one_line
            .replace(form.is_one_line())
            .is_some_and(|previous| !previous || !form.is_one_line())
        {
            writeln!(out)?;
        }
        form.write(out, 0)?;
        writeln!(out)?;
    }
    Ok(())
}
