//! The meaning of single tokens: numbers, characters, booleans, escapes and identifiers.

use super::Literal;
use crate::Dialect;
use crate::diagnostics::{Diagnostic, most_similar};
use crate::source::Span;

/// The first name for a byte is the one that is printed.
pub(crate) const CHARACTER_NAMES: &[(&str, u8)] =
    &[("space", b' '), ("newline", b'\n'), ("tab", b'\t'), ("return", b'\r'), ("nul", 0)];

/// The letter after a backslash in a string, and the byte that it stands for.
pub(crate) const ESCAPES: &[(char, u8)] =
    &[('\\', b'\\'), ('"', b'"'), ('n', b'\n'), ('t', b'\t'), ('r', b'\r')];

/// Characters that word processors and web pages put in place of those of Scheme.
const LOOK_ALIKES: &[(&str, &str, &str)] = &[
    ("“”„‟«»″", "a typographic quote", "write the straight quote `\"`"),
    ("‘’‚‛´′", "a typographic quote", "write the straight quote `'`"),
    ("\u{a0}\u{202f}\u{2007}", "a no-break space", "write an ordinary space"),
    ("\u{2002}\u{2003}\u{2009}\u{3000}", "a typographic space", "write an ordinary space"),
    ("\u{200b}\u{200c}\u{200d}\u{2060}", "a zero-width character", "delete it"),
    ("\u{ad}", "a soft hyphen", "delete it"),
    ("‐‑‒–—−", "a typographic dash", "write the hyphen `-`"),
    ("…", "a typographic ellipsis", "write three dots, `...`"),
    ("（）", "a full-width parenthesis", "write `(` or `)`"),
    ("{}", "a brace", "lists are written with parentheses or square brackets"),
    ("\x1b", "a terminal's escape code", "save the text without colours"),
    ("\0", "a zero byte", "check that the file is plain text"),
];

pub(super) fn is_identifier_character(c: char) -> bool {
    c.is_alphanumeric() || "!$%&*/:<=>?^_~+-.@#".contains(c)
}

/// The error for a character that can be no part of a token.
pub(super) fn stray_character(c: char, span: Span) -> Diagnostic {
    let code = u32::from(c);
    match LOOK_ALIKES.iter().find(|(characters, ..)| characters.contains(c)) {
        Some((_, what, fix)) => {
            Diagnostic::error(span, format!("{what} (U+{code:04X}) is not allowed here")).help(*fix)
        }
        None => Diagnostic::error(
            span,
            format!("the character {c:?} (U+{code:04X}) is not allowed here"),
        ),
    }
}

/// The character written `#\name`.
pub(super) fn character(name: &str, span: Span) -> Result<Literal, Diagnostic> {
    let folded = name.to_ascii_lowercase();
    let named = CHARACTER_NAMES.iter().find(|(known, _)| *known == folded).map(|(_, byte)| *byte);
    let byte = match name.as_bytes() {
        [byte] => Some(*byte),
        _ => named.or_else(|| hexadecimal_byte(folded.strip_prefix('x')?)),
    };
    byte.map(Literal::Char).ok_or_else(|| {
        let error = Diagnostic::error(span, format!("`#\\{name}` is not a character"));
        match most_similar(&folded, CHARACTER_NAMES.iter().map(|(name, _)| *name)) {
            Some(similar) => error.help(format!("did you mean `#\\{similar}`?")),
            None => {
                error.note("a character is one byte: an ASCII character, or `#\\x00` to `#\\xff`")
            }
        }
    })
}

pub(super) fn hexadecimal_byte(digits: &str) -> Option<u8> {
    u8::from_str_radix(digits, 16).ok().filter(|_| !digits.starts_with('+'))
}

/// The boolean or number that a token in lower case spells, or `None` for an identifier.
pub(super) fn literal(
    token: &str,
    span: Span,
    dialect: Dialect,
) -> Result<Option<Literal>, Diagnostic> {
    let exact;
    let number = match token {
        "#t" | "#true" => return Ok(Some(Literal::Boolean(true))),
        "#f" | "#false" => return Ok(Some(Literal::Boolean(false))),
        _ if dialect == Dialect::Scheme && token.starts_with('#') => {
            exact = token.replacen("#e", "", 1);
            &exact
        }
        _ => token,
    };
    let (radix, signed) = match number.split_at_checked(2) {
        Some(("#x", rest)) => (16, rest),
        Some(("#o", rest)) => (8, rest),
        Some(("#b", rest)) => (2, rest),
        Some(("#d", rest)) => (10, rest),
        Some(("#e" | "#i", _)) => return Err(not_an_integer(token, span)),
        _ if number.starts_with('#') => {
            return Err(Diagnostic::error(span, format!("unknown syntax `{token}`")));
        }
        _ => (10, number),
    };
    let digits = signed.strip_prefix(['+', '-']).unwrap_or(signed);
    if digits.is_empty() || !digits.chars().all(|digit| digit.is_digit(radix)) {
        let is_number = token.starts_with('#') || is_other_number(signed, digits);
        return if is_number { Err(not_an_integer(token, span)) } else { Ok(None) };
    }
    let is_bit_pattern = radix != 10 && dialect == Dialect::PreScheme;
    let largest = if is_bit_pattern { i64::from(u32::MAX) } else { i64::from(i32::MAX) };
    match i64::from_str_radix(signed, radix) {
        Ok(value) if (i64::from(i32::MIN)..=largest).contains(&value) => {
            Ok(Some(Literal::Integer(value as i32)))
        }
        _ => Err(out_of_range(token, span, dialect)),
    }
}

/// Whether a token is a decimal, a fraction or a complex number, rather than a name like `1+`.
fn is_other_number(signed: &str, unsigned: &str) -> bool {
    let starts_with_digit =
        unsigned.trim_start_matches('.').starts_with(|c: char| c.is_ascii_digit());
    let is_numeric = unsigned.chars().all(|c| c.is_ascii_digit() || ".#/@+-esfdli".contains(c))
        && unsigned.ends_with(|c: char| c.is_ascii_digit() || ".#i".contains(c));
    let is_special = signed != unsigned && matches!(unsigned, "inf.0" | "nan.0");
    starts_with_digit && is_numeric || is_special
}

fn not_an_integer(token: &str, span: Span) -> Diagnostic {
    Diagnostic::error(span, format!("`{token}` is not an integer"))
        .note("the only numbers are integers, in decimal or after `#x`, `#o`, `#b` or `#d`")
}

fn out_of_range(token: &str, span: Span, dialect: Dialect) -> Diagnostic {
    let error = Diagnostic::error(span, format!("the integer `{token}` is out of range"));
    if dialect == Dialect::Scheme {
        return error;
    }
    let error = error.note("an integer lies between -2147483648 and 2147483647");
    match token.parse::<u32>() {
        Ok(pattern) => error.help(format!("for this bit pattern, write `#x{pattern:x}`")),
        Err(_) => error,
    }
}
