//! How each SPARC instruction moves words.

use super::inst::{Alu, Inst, Source};
use crate::machine::Label;
use crate::machine::flow::{Flow, Sum, Traced};
use crate::machine::risc::{Immediate, ZERO};

impl Traced for Inst {
    const RETURN_ADDRESS: u8 = 15;

    /// `%pc` and `%npc`. GDB works them out by itself only while the address is in a register.
    const COUNTERS: &[(u16, u64)] = &[(68, 8), (69, 12)];

    fn flows(&self) -> Vec<Flow> {
        Vec::from_iter(match *self {
            Inst::Alu(_, ZERO, ..) | Inst::Load(ZERO, _) => None,
            Inst::Alu(Alu::Add, to, a, Source::Register(b))
            | Inst::Alu(Alu::Or, to, a @ ZERO, Source::Register(b)) => {
                Some(Flow::Add(to, Sum::pair(a, b)))
            }
            Inst::Alu(op, to, from, Source::Immediate(Immediate::Number(number))) => match op {
                Alu::Add => Some(Flow::Add(to, Sum::offset(from, number))),
                Alu::Or => Some(Flow::Or(to, from, number)),
                _ => None,
            },
            Inst::Sethi(to, Immediate::Number(number)) => Some(Flow::Add(to, Sum::number(number))),
            Inst::Load(to, ref from) => from.load(to),
            Inst::Store(ref to, from) => to.store(from),
            _ => None,
        })
    }

    fn callee(&self) -> Option<&Label> {
        if let Inst::Call(label) = self { Some(label) } else { None }
    }

    fn annuls(&self) -> bool {
        matches!(self, Inst::Branch { annuls: true, .. })
    }
}
