//! How the printers of the assembly languages write constants, operators and keys.

use std::fmt::{self, Display};

use vlispc_frontend::declarations::{Constant, Declarations, Operator};

/// A constant as the paper's `'K`.
pub(crate) fn quoted(declarations: &Declarations, constant: Constant) -> impl Display {
    fmt::from_fn(move |f| match constant {
        Constant::Unspecified => f.write_str("'unspecified"),
        _ => write!(f, "'{}", declarations.spelling(constant)),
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
            write!(f, "(external {:?})", declarations.externals[id].name.text)
        }
    })
}

/// The items, each after a space.
pub(crate) fn spaced(items: impl IntoIterator<Item: Display> + Clone) -> impl Display {
    fmt::from_fn(move |f| items.clone().into_iter().try_for_each(|item| write!(f, " {item}")))
}
