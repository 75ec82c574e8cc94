//! How instructions move whole words about, which is what debug information follows.

use super::{Label, Reg};

/// Up to two registers and a number, added up.
#[derive(Clone, Copy)]
pub(crate) struct Sum {
    pub registers: [Option<Reg>; 2],
    pub number: i32,
}

impl Sum {
    pub fn number(number: i32) -> Sum {
        Sum { registers: [None; 2], number }
    }

    pub fn offset(register: Reg, number: i32) -> Sum {
        Sum { registers: [Some(register), None], number }
    }

    pub fn pair(a: Reg, b: Reg) -> Sum {
        Sum { registers: [Some(a), Some(b)], number: 0 }
    }
}

/// The destination comes first.
#[derive(Clone, Copy)]
pub(crate) enum Flow {
    Add(Reg, Sum),
    Or(Reg, Reg, i32),
    Load(Reg, Sum),
    /// With `None`, something other than a register goes into the word, or into a part of it.
    Store(Sum, Option<Reg>),
}

pub(crate) trait Traced {
    /// The number by which DWARF knows the return address. Registers go by their own numbers.
    const RETURN_ADDRESS: u8;

    /// Registers of the caller that need rules of their own, each with what a return adds to the
    /// return address for it.
    const COUNTERS: &[(u16, u64)] = &[];

    /// In order. It must show all that it may do to the stack pointer and to the frame, other than
    /// by calling. Any other register that it writes is taken to hold nothing known.
    fn flows(&self) -> Vec<Flow>;

    /// The label that a call names.
    fn callee(&self) -> Option<&Label>;

    /// Whether it runs its delay slot only when it branches.
    fn annuls(&self) -> bool {
        false
    }
}
