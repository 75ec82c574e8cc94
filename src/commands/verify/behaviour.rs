//! What one run of a program did, and how that differs from another.

/// How much of a line is quoted on each side of a difference.
const CONTEXT: usize = 30;

#[derive(Clone, PartialEq, Eq)]
pub(super) struct Behaviour {
    /// None if the run was given up on.
    pub status: Option<u8>,
    pub output: Vec<u8>,
    pub error: Vec<u8>,
}

impl Behaviour {
    /// The status and the size of the output, for the table.
    pub fn summary(&self) -> [String; 2] {
        let size = if self.output.len() == 1 {
            "1 byte".to_owned()
        } else {
            format!("{} bytes", self.output.len())
        };
        [self.status.map_or("none".to_owned(), |status| status.to_string()), size]
    }

    pub fn difference_from(&self, expected: &Behaviour, compare_errors: bool) -> Option<String> {
        let Some(status) = self.status else { return Some("it did not end in time".to_owned()) };
        let statuses = || format!("the exit status is {status}, not {}", expected.summary()[0]);
        stream_difference("standard output", &self.output, &expected.output)
            .or_else(|| {
                stream_difference("standard error", &self.error, &expected.error)
                    .filter(|_| compare_errors)
            })
            .or_else(|| (self.status != expected.status).then(statuses))
    }
}

fn stream_difference(stream: &str, found: &[u8], expected: &[u8]) -> Option<String> {
    if found == expected {
        return None;
    }
    let common = found.iter().zip(expected).take_while(|(a, b)| a == b).count();
    let lines: Vec<_> = found[..common].split(|&byte| byte == b'\n').collect();
    let start = common - lines.last().map_or(0, |line| line.len()).min(CONTEXT);
    let quote = |text: &[u8]| {
        let line = text[start..].split_inclusive(|&byte| byte == b'\n').next().unwrap_or_default();
        line[..line.len().min(2 * CONTEXT)].escape_ascii().to_string()
    };
    Some(format!(
        "line {} of {stream} has \"{}\", not \"{}\"",
        lines.len(),
        quote(found),
        quote(expected)
    ))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn difference(status: Option<u8>, output: &str, error: &str) -> Option<String> {
        let expected =
            Behaviour { status: Some(0), output: b"one\ntwo\n".to_vec(), error: Vec::new() };
        Behaviour { status, output: output.into(), error: error.into() }
            .difference_from(&expected, true)
    }

    #[test]
    fn the_first_difference_is_described() {
        assert_eq!(difference(Some(0), "one\ntwo\n", ""), None);
        assert_eq!(difference(Some(3), "one\ntwo\n", "").unwrap(), "the exit status is 3, not 0");
        assert_eq!(difference(None, "", "").unwrap(), "it did not end in time");
        assert_eq!(
            difference(Some(3), "one\nt", "").unwrap(),
            r#"line 2 of standard output has "t", not "two\n""#
        );
        assert_eq!(
            difference(Some(0), "one\ntwo\n", "!").unwrap(),
            r#"line 1 of standard error has "!", not """#
        );
    }
}
