//! What the well-formedness checks of SAL and PAL have in common.

use std::fmt;

use vlispc_frontend::declarations::{Declarations, Name, Operator};

/// A broken invariant of an intermediate language: a bug in the pass that produced the program.
#[derive(Debug, PartialEq, Eq)]
pub struct Malformed {
    procedure: String,
    problem: String,
}

impl Malformed {
    pub(crate) fn new(procedure: &Name, problem: String) -> Malformed {
        Malformed { procedure: procedure.text.clone(), problem }
    }
}

impl fmt::Display for Malformed {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "in `{}`: {}", self.procedure, self.problem)
    }
}

impl std::error::Error for Malformed {}

/// Returns the formatted problem from the enclosing function unless the condition holds.
macro_rules! require {
    ($condition:expr, $($problem:tt)*) => {
        if !$condition {
            return Err(format!($($problem)*));
        }
    };
}
pub(crate) use require;

pub(crate) fn operand_count(
    declarations: &Declarations,
    operator: Operator,
    count: usize,
) -> Result<(), String> {
    let expected = declarations.arity(operator);
    require!(expected == Some(count), "{operator:?} cannot take {count} operands");
    Ok(())
}
