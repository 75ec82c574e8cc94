//! Users' text as C identifiers, string literals and comments, in which it stays text.

use rustc_hash::{FxHashMap, FxHashSet};

const LONGEST_STEM: usize = 32;

/// Makes identifiers that differ from each other and from the reserved ones.
pub(super) struct Identifiers {
    taken: FxHashSet<String>,
    /// How often each stem has been wanted.
    uses: FxHashMap<String, usize>,
}

impl Identifiers {
    pub fn new(reserved: impl Iterator<Item = String>) -> Identifiers {
        Identifiers { taken: reserved.collect(), uses: FxHashMap::default() }
    }

    /// The prefix keeps the identifier apart from C's keywords and from the runtime's names.
    pub fn make(&mut self, prefix: &str, text: &[u8]) -> String {
        let parts =
            text.split(|byte| !byte.is_ascii_alphanumeric()).filter(|part| !part.is_empty());
        let parts: Vec<_> = parts.map(String::from_utf8_lossy).collect();
        let stem = format!("{prefix}_{:.LONGEST_STEM$}", parts.join("_"));
        let uses = self.uses.entry(stem.clone()).or_default();
        loop {
            *uses += 1;
            let identifier = if *uses == 1 { stem.clone() } else { format!("{stem}_{uses}") };
            if self.taken.insert(identifier.clone()) {
                return identifier;
            }
        }
    }
}

/// Text for a string literal or a `//` comment: one line of ASCII without trigraphs.
pub(super) fn escaped(bytes: &[u8]) -> String {
    let mut text = String::new();
    for &byte in bytes {
        match byte {
            b'\n' => text += "\\n",
            b'\t' => text += "\\t",
            b'?' if text.ends_with('?') => text += "\\?",
            b'"' | b'\\' => text.extend(['\\', byte.into()]),
            b' '..=b'~' => text.push(byte.into()),
            _ => text += &format!("\\{byte:03o}"),
        }
    }
    text
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn identifiers_differ() {
        let mut identifiers = Identifiers::new(["p_a_b_3".to_owned()].into_iter());
        let made = ["a-b", "a->b!", "a-b-2", "*a/b*", "λ"];
        let made = made.map(|name| identifiers.make("p", name.as_bytes()));
        assert_eq!(made, ["p_a_b", "p_a_b_2", "p_a_b_2_2", "p_a_b_4", "p_"]);
    }

    #[test]
    fn text_stays_text() {
        assert_eq!(escaped(b"???/\"\\\n\x001\xff"), r#"?\?\?/\"\\\n\0001\377"#);
    }
}
