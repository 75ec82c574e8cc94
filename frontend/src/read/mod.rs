//! The reader: the text of one file in, its data out.
//!
//! Identifiers are folded to lower case, and `'x` and its kin become lists. A bad token is
//! reported and reading goes on; unbalanced parentheses end it. No datum is deeper than
//! [`limits::NESTING`].

pub(crate) mod atoms;
mod syntax;

pub(crate) use syntax::{Identifier, Literal, Symbols, Syntax, SyntaxKind};

use crate::diagnostics::{Diagnostic, Diagnostics};
use crate::source::{File, Span};
use crate::{Dialect, limits};

/// The data of `file`, or `None` after reporting errors.
pub(crate) fn read(
    file: &File,
    dialect: Dialect,
    symbols: &mut Symbols,
    diagnostics: &mut Diagnostics,
) -> Option<Vec<Syntax>> {
    let mut reader = Reader {
        file,
        dialect,
        symbols,
        diagnostics,
        at: 0,
        depth: 0,
        failed: false,
        outdented: None,
    };
    reader.all().map_err(|error| reader.report(error)).ok().filter(|_| !reader.failed)
}

struct Reader<'a> {
    file: &'a File,
    dialect: Dialect,
    symbols: &'a mut Symbols,
    diagnostics: &'a mut Diagnostics,
    at: usize,
    depth: usize,
    failed: bool,
    /// The first inner list of this top-level datum that begins a line: a parenthesis is
    /// probably missing before it.
    outdented: Option<Span>,
}

fn is_space(c: char) -> bool {
    matches!(c, ' ' | '\t' | '\n' | '\x0b' | '\x0c' | '\u{feff}')
}

fn is_delimiter(c: char) -> bool {
    is_space(c) || "()[]\";'`,".contains(c)
}

impl<'a> Reader<'a> {
    fn report(&mut self, error: Diagnostic) {
        self.failed = true;
        self.diagnostics.report(error);
    }

    fn rest(&self) -> &'a str {
        &self.file.text[self.at..]
    }

    fn peek(&self) -> Option<char> {
        self.rest().chars().next()
    }

    fn next(&mut self) -> Option<char> {
        self.peek().inspect(|c| self.at += c.len_utf8())
    }

    fn eat(&mut self, prefix: &str) -> bool {
        let is_there = self.rest().starts_with(prefix);
        self.at += if is_there { prefix.len() } else { 0 };
        is_there
    }

    fn take_until(&mut self, stop: impl Fn(char) -> bool) -> &'a str {
        let rest = self.rest();
        let taken = &rest[..rest.find(stop).unwrap_or(rest.len())];
        self.at += taken.len();
        taken
    }

    fn span(&self, start: usize, end: usize) -> Span {
        Span::new(self.file.start + start as u32, self.file.start + end as u32)
    }

    fn since(&self, start: usize) -> Span {
        self.span(start, self.at)
    }

    fn all(&mut self) -> Result<Vec<Syntax>, Diagnostic> {
        let mut data: Vec<Syntax> = Vec::new();
        while let Some(c) = self.skip_space()? {
            if matches!(c, ')' | ']') {
                let error =
                    Diagnostic::error(self.span(self.at, self.at + 1), format!("unexpected `{c}`"));
                return Err(error.label("there is no open list for this to close"));
            }
            self.outdented = None;
            data.push(self.datum()?);
        }
        Ok(data)
    }

    /// Skips white space and comments, and returns the character after them.
    fn skip_space(&mut self) -> Result<Option<char>, Diagnostic> {
        loop {
            self.take_until(|c| !is_space(c));
            let start = self.at;
            if self.eat(";") {
                self.take_until(|c| c == '\n');
            } else if self.eat("#|") {
                self.block_comment(start)?;
            } else if self.eat("#;") {
                self.datum_after(start)?;
            } else {
                return Ok(self.peek());
            }
        }
    }

    fn block_comment(&mut self, start: usize) -> Result<(), Diagnostic> {
        let mut open = 1;
        while open > 0 {
            if self.eat("|#") {
                open -= 1;
            } else if self.eat("#|") {
                open += 1;
            } else if self.next().is_none() {
                let error = Diagnostic::error(self.span(start, start + 2), "unclosed comment");
                return Err(error.label("no `|#` matches this"));
            }
        }
        Ok(())
    }

    fn nested<T>(
        &mut self,
        opening: Span,
        read: impl FnOnce(&mut Self) -> Result<T, Diagnostic>,
    ) -> Result<T, Diagnostic> {
        if self.depth == limits::NESTING {
            return Err(limits::too_deep(opening));
        }
        self.depth += 1;
        let result = read(self);
        self.depth -= 1;
        result
    }

    /// The datum that must follow the prefix just read, which began at `start`.
    fn datum_after(&mut self, start: usize) -> Result<Syntax, Diagnostic> {
        let (prefix, span) = (&self.file.text[start..self.at], self.since(start));
        self.nested(span, |reader| match reader.skip_space()? {
            None | Some(')' | ']') => {
                Err(Diagnostic::error(span, format!("expected a datum after `{prefix}`")))
            }
            Some(_) => reader.datum(),
        })
    }

    fn datum(&mut self) -> Result<Syntax, Diagnostic> {
        const PREFIXES: [(&str, &str); 4] =
            [("'", "quote"), ("`", "quasiquote"), (",@", "unquote-splicing"), (",", "unquote")];
        let start = self.at;
        if self.eat("(") || self.eat("[") || self.eat("#(") {
            return self.nested(self.since(start), |reader| reader.list(start));
        }
        if let Some((_, keyword)) = PREFIXES.iter().find(|(prefix, _)| self.eat(prefix)) {
            let keyword = SyntaxKind::Identifier(self.symbols.intern(keyword));
            let items = vec![Syntax::new(keyword, self.since(start)), self.datum_after(start)?];
            return Ok(Syntax::list(items, None, self.since(start)));
        }
        let kind = if self.eat("\"") {
            self.string(start)?
        } else {
            self.atom().unwrap_or_else(|error| {
                self.report(error);
                SyntaxKind::Literal(Literal::Integer(0))
            })
        };
        Ok(Syntax::new(kind, self.since(start)))
    }

    /// The rest of the list or vector whose opening bracket began at `start`.
    fn list(&mut self, start: usize) -> Result<Syntax, Diagnostic> {
        let (opener, opening) = (&self.file.text[start..self.at], self.since(start));
        if self.depth > 1 && self.file.text[..start].ends_with('\n') {
            self.outdented.get_or_insert(opening);
        }
        let (mut items, mut tail) = (Vec::new(), None);
        loop {
            let Some(c) = self.skip_space()? else { return Err(self.unclosed(opener, opening)) };
            let at = self.at;
            if matches!(c, ')' | ']') {
                break;
            } else if tail.is_some() {
                self.datum()?;
                return Err(Diagnostic::error(self.since(at), "only one datum may follow a dot"));
            } else if self.is_at_dot() && !items.is_empty() && opener != "#(" {
                self.at += 1;
                tail = Some(self.datum_after(at)?);
            } else {
                items.push(self.datum()?);
            }
        }
        let closer = if opener == "[" { "]" } else { ")" };
        if !self.eat(closer) {
            let error = Diagnostic::error(self.span(self.at, self.at + 1), "mismatched brackets");
            return Err(error.label(format!("expected `{closer}`")).also(opening, "to close this"));
        }
        Ok(match opener {
            "#(" => Syntax::new(SyntaxKind::Vector(items.into()), self.since(start)),
            _ => Syntax::list(items, tail, self.since(start)),
        })
    }

    fn is_at_dot(&self) -> bool {
        self.rest()
            .strip_prefix('.')
            .is_some_and(|rest| rest.chars().next().is_none_or(is_delimiter))
    }

    fn unclosed(&self, opener: &str, opening: Span) -> Diagnostic {
        let what = if opener == "[" { "bracket" } else { "parenthesis" };
        let error =
            Diagnostic::error(opening, format!("unclosed {what}")).label("this is never closed");
        match self.outdented.filter(|later| *later > opening) {
            Some(later) => error.also(later, "perhaps it should be closed before this line"),
            None => error,
        }
    }

    fn string(&mut self, start: usize) -> Result<SyntaxKind, Diagnostic> {
        let mut bytes = Vec::new();
        loop {
            bytes.extend(self.take_until(|c| c == '"' || c == '\\').as_bytes());
            match self.next() {
                Some('"') => return Ok(SyntaxKind::Literal(Literal::String(bytes.into()))),
                Some(_) => bytes.extend(self.escape()),
                None => return Err(self.unclosed_string(start)),
            }
        }
    }

    fn unclosed_string(&self, start: usize) -> Diagnostic {
        let error = Diagnostic::error(self.span(start, start + 1), "unclosed string")
            .label("no `\"` ends this");
        let line = self.file.text[start..].lines().next().unwrap_or_default();
        match line.match_indices(['“', '”']).next() {
            Some((at, quote)) => {
                let span = self.span(start + at, start + at + quote.len());
                error.also(span, "a typographic quote does not end a string")
            }
            None => error,
        }
    }

    fn escape(&mut self) -> Option<u8> {
        let start = self.at - 1;
        let byte = match self.next()? {
            'x' | 'X' => {
                let digits = self.take_until(|c| !c.is_ascii_hexdigit());
                self.eat(";").then(|| atoms::hexadecimal_byte(digits)).flatten()
            }
            letter => {
                atoms::ESCAPES.iter().find(|(known, _)| *known == letter).map(|(_, byte)| *byte)
            }
        };
        if byte.is_none() {
            let error = Diagnostic::error(self.since(start), "unknown escape in a string");
            self.report(error.note(r#"the escapes are `\\`, `\"`, `\n`, `\t`, `\r` and `\xHH;`"#));
        }
        byte
    }

    fn atom(&mut self) -> Result<SyntaxKind, Diagnostic> {
        let start = self.at;
        if self.eat("#\\") {
            if self.next().is_some_and(|first| !is_delimiter(first)) {
                self.take_until(is_delimiter);
            }
            let name = &self.file.text[start + 2..self.at];
            return atoms::character(name, self.since(start)).map(SyntaxKind::Literal);
        }
        let token = self.take_until(is_delimiter);
        if let Some((at, c)) =
            token.char_indices().find(|(_, c)| !atoms::is_identifier_character(*c))
        {
            return Err(atoms::stray_character(
                c,
                self.span(start + at, start + at + c.len_utf8()),
            ));
        }
        if token == "." {
            return Err(Diagnostic::error(self.since(start), "unexpected `.`"));
        }
        let token = token.to_lowercase();
        Ok(match atoms::literal(&token, self.since(start), self.dialect)? {
            Some(literal) => SyntaxKind::Literal(literal),
            None => SyntaxKind::Identifier(self.symbols.intern(&token)),
        })
    }
}
