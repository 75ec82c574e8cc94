//! What each MIPS instruction reads, writes, reaches and must not be followed by.

use super::inst::{Alu, AluImmediate, Branch, Inst, MulDiv, RA};
use crate::assembly::Encoder;
use crate::machine::delays::{Delayed, Hazard};
use crate::machine::risc::{Immediate, Memory, ZERO};
use crate::machine::{Effects, Instruction, Label, Reach, Reg, RegSet, Role};

/// `hi` and `lo`, which are only ever written together.
pub(super) const HI_LO: RegSet = RegSet::of(&[32]);

impl Instruction for Inst {
    fn registers(&mut self, visit: &mut dyn FnMut(&mut Reg, Role)) {
        let (to, a, b) = match self {
            Inst::Nop | Inst::Jump { .. } | Inst::Jal(_) => (None, None, None),
            Inst::Alu(_, to, a, b) | Inst::Mul(to, a, b) | Inst::Move(_, to, a, b) => {
                (Some(to), Some(a), Some(b))
            }
            Inst::AluImmediate(_, to, a, _)
            | Inst::Shift(_, to, a, _)
            | Inst::Load(to, Memory { base: a, .. }) => (Some(to), Some(a), None),
            Inst::MulDiv(_, a, b)
            | Inst::Branch(_, a, b, _)
            | Inst::Store(Memory { base: a, .. }, b) => (None, Some(a), Some(b)),
            Inst::Product(_, to) => (Some(to), None, None),
            Inst::Jr(a) | Inst::Jalr(a) => (None, Some(a), None),
        };
        a.into_iter().chain(b).for_each(|reg| visit(reg, Role::Use));
        to.into_iter().for_each(|reg| visit(reg, Role::Def));
    }

    fn effects(&self) -> Effects {
        let none = Effects::default();
        match self {
            Inst::MulDiv(..) | Inst::Mul(..) => Effects { writes: HI_LO, ..none },
            Inst::Move(_, to, ..) => Effects { reads: (*to).into(), ..none },
            Inst::Product(..) => Effects { reads: HI_LO, ..none },
            Inst::Load(_, from) => from.effects(false),
            Inst::Store(to, _) => to.effects(true),
            Inst::Jal(_) | Inst::Jalr(_) => Effects { writes: RA.into(), ..none },
            _ => none,
        }
    }

    fn as_copy(&self) -> Option<(Reg, Reg)> {
        if let Inst::Alu(Alu::Or, to, from, ZERO) = *self { Some((to, from)) } else { None }
    }

    fn size(&self) -> u32 {
        4
    }

    fn encode(&self, out: &mut Encoder) {
        let word = super::encode::encode(self, out);
        out.word(word);
    }

    fn target(&mut self) -> Option<&mut Label> {
        match self {
            Inst::Branch(.., to) | Inst::Jump { to, far: false } => Some(to),
            _ => None,
        }
    }

    fn reach(&mut self, distance: i32) -> Reach {
        match self {
            _ if i16::try_from((distance - 4) >> 2).is_ok() => Reach::Fits,
            Inst::Jump { far, .. } => {
                *far = true;
                Reach::Fits
            }
            _ => Reach::TooFar,
        }
    }

    fn invert(&mut self) -> bool {
        let Inst::Branch(op, ..) = self else { return false };
        *op = match op {
            Branch::Beq => Branch::Bne,
            Branch::Bne => Branch::Beq,
            Branch::Blez => Branch::Bgtz,
            Branch::Bgtz => Branch::Blez,
            Branch::Bltz => Branch::Bgez,
            Branch::Bgez => Branch::Bltz,
        };
        true
    }

    fn jump(to: Label) -> Inst {
        Inst::Jump { to, far: false }
    }

    fn idle_slot(&self) -> Option<Inst> {
        let transfers = matches!(
            self,
            Inst::Branch(..) | Inst::Jump { .. } | Inst::Jal(_) | Inst::Jr(_) | Inst::Jalr(_)
        );
        transfers.then_some(Inst::Nop)
    }
}

impl Delayed for Inst {
    fn nop() -> Inst {
        Inst::Nop
    }

    fn hazard(&self) -> Hazard {
        match *self {
            Inst::Load(to, _) => Hazard { unreadable: to.into(), unwritable: to.into(), length: 1 },
            // An interrupt in the next two instructions would restart this one too late.
            Inst::Product(..) => Hazard { unwritable: HI_LO, length: 2, ..Hazard::default() },
            _ => Hazard::default(),
        }
    }

    /// Those of the R3000, and for `mul` that of the 4K.
    fn latency(&self) -> u32 {
        match self {
            Inst::Load(..) | Inst::Mul(..) => 2,
            Inst::MulDiv(MulDiv::Mult | MulDiv::Multu, ..) => 12,
            Inst::MulDiv(..) => 35,
            _ => 1,
        }
    }

    fn fits_slot(&self) -> bool {
        self.idle_slot().is_none() && *self != Inst::Nop
    }

    fn step(&self) -> Option<(Reg, i32)> {
        match *self {
            Inst::AluImmediate(AluImmediate::Addiu, to, from, Immediate::Number(bytes))
                if to == from =>
            {
                Some((to, bytes))
            }
            _ => None,
        }
    }

    fn displace(&mut self, bytes: i32) {
        if let Inst::Load(_, memory) | Inst::Store(memory, _) = self {
            memory.displace(bytes);
        }
    }
}
