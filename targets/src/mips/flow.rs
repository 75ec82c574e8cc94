//! How each MIPS instruction moves words.

use super::inst::{Alu, AluImmediate, Inst};
use crate::machine::Label;
use crate::machine::flow::{Flow, Sum, Traced};
use crate::machine::risc::{Immediate, ZERO};

impl Traced for Inst {
    const RETURN_ADDRESS: u8 = 31;

    fn flows(&self) -> Vec<Flow> {
        Vec::from_iter(match *self {
            Inst::Alu(Alu::Addu, to, a, b) | Inst::Alu(Alu::Or, to, a, b @ ZERO) => {
                Some(Flow::Add(to, Sum::pair(a, b)))
            }
            Inst::AluImmediate(op, to, from, Immediate::Number(number)) => match op {
                AluImmediate::Addiu => Some(Flow::Add(to, Sum::offset(from, number))),
                AluImmediate::Lui => Some(Flow::Add(to, Sum::number(number << 16))),
                AluImmediate::Ori => Some(Flow::Or(to, from, number)),
                _ => None,
            },
            Inst::Load(to, ref from) => from.load(to),
            Inst::Store(ref to, from) => to.store(from),
            _ => None,
        })
    }

    fn callee(&self) -> Option<&Label> {
        if let Inst::Jal(label) = self { Some(label) } else { None }
    }
}
