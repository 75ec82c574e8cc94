//! Typed access to the values of a TOML file. Every complaint points at its place.

use std::ops::Range;

use toml::Spanned;
use toml::de::{DeTable, DeValue};
use vlispc_frontend::diagnostics::{Diagnostic, most_similar};
use vlispc_frontend::source::Span;

use super::Located;

pub(super) type Value<'a> = Spanned<DeValue<'a>>;

/// A method that returns `None` has added to `problems`.
pub(super) struct Reader {
    pub file: Span,
    pub problems: Vec<Diagnostic>,
}

/// A table, with the place and the name that messages give it.
pub(super) struct Table<'t, 'a> {
    pub entries: &'t DeTable<'a>,
    pub span: Span,
    pub name: &'t str,
}

impl Reader {
    pub fn span(&self, bytes: Range<usize>) -> Span {
        let mut span = self.file;
        (span.start, span.end) = (span.start + bytes.start as u32, span.start + bytes.end as u32);
        span
    }

    pub fn refuse<T>(&mut self, problem: Diagnostic) -> Option<T> {
        self.problems.push(problem);
        None
    }

    fn mismatch<T>(&mut self, value: &Value, expected: &str, example: &str) -> Option<T> {
        let found = value.get_ref().type_str();
        let article = if found.starts_with(['a', 'i']) { "an" } else { "a" };
        let message = format!("expected {expected}, found {article} {found}");
        let problem = Diagnostic::error(self.span(value.span()), message);
        self.refuse(problem.help(format!("write it like `{example}`")))
    }

    /// Complains of each key that is not `known`. Those of `outer` belong to the enclosing table.
    pub fn check_keys(&mut self, table: &Table, known: &[&str], outer: &[&str]) {
        for key in table.entries.keys().filter(|key| !known.contains(&key.get_ref().as_ref())) {
            let name = key.get_ref().escape_debug().to_string();
            let message = format!("{} has no key `{name}`", table.name);
            let problem = Diagnostic::error(self.span(key.span()), message);
            let similar = most_similar(&name, known.iter().copied())
                .or(known.iter().copied().find(|key| key.eq_ignore_ascii_case(&name)));
            self.problems.push(if outer.contains(&name.as_str()) {
                problem.help("it belongs to the board itself, so move it above the first `[table]`")
            } else if similar.is_some() {
                problem.suggest(similar)
            } else {
                problem.note(format!("the keys are {}", known.join(", ")))
            });
        }
    }

    pub fn required<'t, 'a>(
        &mut self,
        table: &Table<'t, 'a>,
        key: &str,
        example: &str,
    ) -> Option<&'t Value<'a>> {
        table.entries.get(key).or_else(|| {
            let problem = Diagnostic::error(table.span, format!("{} lacks `{key}`", table.name));
            self.refuse(problem.help(format!("add it, as in `{key} = {example}`")))
        })
    }

    pub fn table<'t, 'a>(
        &mut self,
        value: &'t Value<'a>,
        name: &'t str,
        example: &str,
    ) -> Option<Table<'t, 'a>> {
        match value.get_ref() {
            DeValue::Table(entries) => Some(Table { entries, span: self.span(value.span()), name }),
            _ => self.mismatch(value, "a table", example),
        }
    }

    pub fn string(&mut self, value: &Value, example: &str) -> Option<Located<String>> {
        match value.get_ref().as_str() {
            Some(text) => Some(Located { value: text.to_owned(), span: self.span(value.span()) }),
            None => self.mismatch(value, "a string", example),
        }
    }

    /// An array of at least one string.
    pub fn array(&mut self, value: &Value, example: &str) -> Option<Vec<Located<String>>> {
        let Some(items) = value.get_ref().as_array() else {
            return self.mismatch(value, "an array of strings", &format!("[{example}]"));
        };
        if items.is_empty() {
            return self.refuse(Diagnostic::error(self.span(value.span()), "this array is empty"));
        }
        let strings: Vec<_> = items.iter().map(|item| self.string(item, example)).collect();
        strings.into_iter().collect()
    }

    /// A string, or an array of them.
    pub fn strings(&mut self, value: &Value, example: &str) -> Option<Vec<Located<String>>> {
        if value.get_ref().is_array() {
            self.array(value, example)
        } else {
            self.string(value, example).map(|one| vec![one])
        }
    }

    pub fn address(&mut self, value: &Value) -> Option<Located<u64>> {
        let Some(number) = integer(value) else {
            return self.mismatch(value, "an address", "0x4000_0000");
        };
        self.within(value, number, 0..=u32::MAX.into(), "an address is from 0 to 0xffff_ffff")
    }

    /// A number of bytes, or a string that gives one in KiB, MiB or GiB.
    pub fn size(&mut self, value: &Value) -> Option<Located<u64>> {
        let number = match value.get_ref().as_str().map(scaled) {
            Some(Some(number)) => number,
            Some(None) => {
                let problem = Diagnostic::error(self.span(value.span()), "this is not a size");
                let forms =
                    "write `65536`, `0x1_0000`, or a whole number with K, M or G: `\"64K\"`";
                return self.refuse(problem.help(forms));
            }
            None => integer(value).or_else(|| self.mismatch(value, "a size", "\"64K\""))?,
        };
        self.within(value, number, 1..=1 << 32, "a size is from 1 byte to 4G")
    }

    fn within(
        &mut self,
        value: &Value,
        number: i128,
        range: std::ops::RangeInclusive<i128>,
        rule: &str,
    ) -> Option<Located<u64>> {
        let span = self.span(value.span());
        if !range.contains(&number) {
            return self.refuse(Diagnostic::error(span, "this number is out of range").note(rule));
        }
        Some(Located { value: number as u64, span })
    }
}

/// One with too many digits is out of every range.
fn integer(value: &Value) -> Option<i128> {
    let integer = value.get_ref().as_integer()?;
    Some(i128::from_str_radix(integer.as_str(), integer.radix()).unwrap_or(i128::MAX))
}

fn scaled(text: &str) -> Option<i128> {
    let (digits, unit) =
        text.split_at(text.find(|c: char| !c.is_ascii_digit()).unwrap_or(text.len()));
    let shift = match unit.trim_start().to_ascii_uppercase().as_str() {
        "" => 0,
        "K" | "KIB" => 10,
        "M" | "MIB" => 20,
        "G" | "GIB" => 30,
        _ => return None,
    };
    (!digits.is_empty()).then(|| digits.parse().map_or(i128::MAX, |n: u64| i128::from(n) << shift))
}
