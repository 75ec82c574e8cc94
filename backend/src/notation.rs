//! How the printers of the assembly languages write constants, operators and keys.

use std::fmt::{self, Display, Write};

use vlispc_frontend::declarations::{Constant, Declarations, Operator};

/// A constant as the paper's `'K`.
pub(crate) fn quoted(declarations: &Declarations, constant: Constant) -> impl Display {
    fmt::from_fn(move |f| match constant {
        Constant::Int(word) => write!(f, "'{word}"),
        Constant::Char(byte) if byte.is_ascii_graphic() => write!(f, "'#\\{}", char::from(byte)),
        Constant::Char(byte) => write!(f, "'#\\x{byte:02x}"),
        Constant::Bool(truth) => f.write_str(if truth { "'#t" } else { "'#f" }),
        Constant::String(id) => write!(f, "'{}", string(&declarations.strings[id])),
        Constant::Unspecified => f.write_str("'unspecified"),
    })
}

fn string(bytes: &[u8]) -> impl Display {
    fmt::from_fn(move |f| {
        f.write_char('"')?;
        for &byte in bytes {
            match byte {
                b'"' | b'\\' => write!(f, "\\{}", char::from(byte))?,
                b'\n' => f.write_str("\\n")?,
                b' '..=b'~' => f.write_char(char::from(byte))?,
                _ => write!(f, "\\x{byte:02x};")?,
            }
        }
        f.write_char('"')
    })
}

pub(crate) fn operator(declarations: &Declarations, operator: Operator) -> impl Display {
    let record = |id| &declarations.records[id].name.text;
    let field = |id, index| &declarations.records[id].fields[index as usize];
    fmt::from_fn(move |f| match operator {
        Operator::Primitive(primitive) => f.write_str(primitive.name()),
        Operator::Construct(id) => write!(f, "(construct {})", record(id)),
        Operator::GetField(id, index) => write!(f, "(field {} {})", record(id), field(id, index)),
        Operator::SetField(id, index) => {
            write!(f, "(set-field {} {})", record(id), field(id, index))
        }
        Operator::External(id) => {
            write!(f, "(external {})", string(declarations.externals[id].name.text.as_bytes()))
        }
    })
}

/// The items, each after a space.
pub(crate) fn spaced(items: impl IntoIterator<Item: Display> + Clone) -> impl Display {
    fmt::from_fn(move |f| items.clone().into_iter().try_for_each(|item| write!(f, " {item}")))
}
