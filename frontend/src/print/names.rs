//! Distinct names for printing, as close as may be to those that the user wrote.

use rustc_hash::FxHashMap;

use crate::expand::keywords::Keyword;
use crate::lower::standard_names;

/// The names in use, each with the last number that was tried to tell another from it.
#[derive(Default)]
pub(crate) struct Names<'a> {
    outer: Option<&'a Names<'a>>,
    taken: FxHashMap<String, usize>,
}

impl<'a> Names<'a> {
    /// The top level, where no keyword or standard operator may be hidden.
    pub fn top_level() -> Self {
        let reserved = Keyword::ALL.iter().map(|keyword| keyword.name()).chain(standard_names());
        Names { outer: None, taken: reserved.map(|name| (name.to_owned(), 1)).collect() }
    }

    /// A scope that hides no name of this one.
    pub fn inner(&'a self) -> Self {
        Names { outer: Some(self), taken: FxHashMap::default() }
    }

    fn is_taken(&self, name: &str) -> bool {
        self.taken.contains_key(name) || self.outer.is_some_and(|outer| outer.is_taken(name))
    }

    /// A new name like `wanted`. It is of the form `*like-this*` just if that is.
    pub fn fresh(&mut self, wanted: &str) -> String {
        let wanted = wanted.to_lowercase();
        let (stem, star) = match wanted.strip_suffix('*') {
            Some(stem) if stem.len() >= 2 && stem.starts_with('*') => (stem, "*"),
            _ => (wanted.as_str(), ""),
        };
        // With a hyphen, a name such as `1+` would look like a number.
        let joint =
            if stem.trim_start_matches('*').starts_with(char::is_alphabetic) { '-' } else { '_' };
        let (mut name, mut number) =
            (wanted.clone(), self.taken.get(&wanted).copied().unwrap_or(1));
        while self.is_taken(&name) {
            number += 1;
            name = format!("{stem}{joint}{number}{star}");
        }
        self.taken.insert(name.clone(), 1);
        self.taken.insert(wanted, number);
        name
    }
}
