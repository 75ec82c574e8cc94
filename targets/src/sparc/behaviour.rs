//! What each SPARC instruction reads, writes, reaches and must not be followed by.

use super::inst::{Alu, G1, Inst, O7, Source, When};
use crate::assembly::Encoder;
use crate::machine::delays::{Delayed, Hazard};
use crate::machine::risc::{Immediate, ZERO};
use crate::machine::{Address, Effects, Instruction, Label, Reach, Reg, RegSet, Role};

/// The integer condition codes.
pub(super) const CODES: RegSet = RegSet::of(&[32]);
/// The upper word of a product or a dividend.
pub(super) const Y: RegSet = RegSet::of(&[33]);

impl Source {
    fn register(&mut self) -> Option<&mut Reg> {
        if let Source::Register(reg) = self { Some(reg) } else { None }
    }
}

impl When {
    fn negated(self) -> Option<When> {
        use When::*;
        let pairs = [(E, Ne), (Le, G), (L, Ge), (Leu, Gu), (Lu, Geu), (Neg, Pos)];
        let mut both_ways = pairs.into_iter().flat_map(|(a, b)| [(a, b), (b, a)]);
        both_ways.find(|pair| pair.0 == self).map(|pair| pair.1)
    }
}

impl Alu {
    fn effects(self) -> Effects {
        let none = Effects::default();
        match self {
            Alu::Addx | Alu::Subx => Effects { reads: CODES, ..none },
            Alu::Umul | Alu::Smul => Effects { writes: Y, ..none },
            // The architecture does not promise that a division keeps %y.
            Alu::Udiv | Alu::Sdiv => Effects { reads: Y, writes: Y, traps: true, ..none },
            _ => none,
        }
    }
}

impl Instruction for Inst {
    const ANNULS: bool = true;

    /// Leaves out `%g0`, which carries nothing from one instruction to another.
    fn registers(&mut self, visit: &mut dyn FnMut(&mut Reg, Role)) {
        let role = if matches!(self, Inst::MoveIf { .. }) { Role::Reuse } else { Role::Def };
        let (to, uses) = match self {
            Inst::Nop | Inst::Branch { .. } | Inst::Call(_) => (None, [None, None, None]),
            Inst::Alu(_, to, a, b) | Inst::AluCc(_, to, a, b) => {
                (Some(to), [Some(a), b.register(), None])
            }
            Inst::Sethi(to, _) | Inst::ReadY(to) => (Some(to), [None, None, None]),
            Inst::WriteY(a) | Inst::CallThrough(a) => (None, [Some(a), None, None]),
            Inst::Load(to, from) => (Some(to), [Some(&mut from.base), from.index.as_mut(), None]),
            Inst::Store(to, from) => (None, [Some(&mut to.base), to.index.as_mut(), Some(from)]),
            Inst::MoveIf { to, from, otherwise, .. } => {
                (Some(to), [from.register(), Some(otherwise), None])
            }
            Inst::Jump(a, b) => (None, [Some(a), b.register(), None]),
        };
        let uses = uses.into_iter().flatten().map(|reg| (reg, Role::Use));
        let all = uses.chain(to.map(|reg| (reg, role)));
        all.filter(|(reg, _)| **reg != ZERO).for_each(|(reg, role)| visit(reg, role));
    }

    fn effects(&self) -> Effects {
        let none = Effects::default();
        match self {
            Inst::Alu(op, ..) => op.effects(),
            Inst::AluCc(op, ..) => Effects { writes: op.effects().writes | CODES, ..op.effects() },
            Inst::ReadY(_) => Effects { reads: Y, ..none },
            Inst::WriteY(_) => Effects { writes: Y, ..none },
            Inst::Load(_, from) => from.effects(false),
            Inst::Store(to, _) => to.effects(true),
            Inst::Call(_) | Inst::CallThrough(_) => Effects { writes: O7.into(), ..none },
            Inst::Nop | Inst::Sethi(..) | Inst::Jump(..) | Inst::Branch { when: When::A, .. } => {
                none
            }
            Inst::Branch { .. } | Inst::MoveIf { .. } => Effects { reads: CODES, ..none },
        }
    }

    fn as_copy(&self) -> Option<(Reg, Reg)> {
        match *self {
            Inst::Alu(Alu::Or, to, ZERO, Source::Register(from)) => Some((to, from)),
            _ => None,
        }
    }

    fn size(&self) -> u32 {
        if matches!(self, Inst::MoveIf { .. }) { 8 } else { 4 }
    }

    fn encode(&self, out: &mut Encoder) {
        super::encode::encode(self, out);
    }

    fn target(&mut self) -> Option<&mut Label> {
        if let Inst::Branch { to, .. } = self { Some(to) } else { None }
    }

    fn reach(&mut self, distance: i32) -> Reach {
        if (-1 << 23..1 << 23).contains(&distance) { Reach::Fits } else { Reach::TooFar }
    }

    fn invert(&mut self) -> bool {
        let Inst::Branch { when, .. } = self else { return false };
        when.negated().map(|negated| *when = negated).is_some()
    }

    fn jump(to: Label) -> Inst {
        Inst::Branch { when: When::A, annuls: false, to }
    }

    fn far_jump(to: Label) -> Vec<Inst> {
        let to = Address::from(to);
        let low = Source::Immediate(Immediate::Low(to.clone()));
        vec![Inst::Sethi(G1, Immediate::High(to)), Inst::Jump(G1, low)]
    }

    fn idle_slot(&self) -> Option<Inst> {
        match self {
            Inst::Branch { when: When::A, annuls: true, .. } => None,
            _ => self.transfers().then_some(Inst::Nop),
        }
    }
}

impl Inst {
    fn transfers(&self) -> bool {
        matches!(self, Inst::Branch { .. } | Inst::Call(_) | Inst::CallThrough(_) | Inst::Jump(..))
    }
}

impl Delayed for Inst {
    fn nop() -> Inst {
        Inst::Nop
    }

    fn hazard(&self) -> Hazard {
        match self {
            // The write may take effect as late as after the third instruction.
            Inst::WriteY(_) => Hazard { unreadable: Y, unwritable: Y, length: 3 },
            _ => Hazard::default(),
        }
    }

    /// Those of the LEON3.
    fn latency(&self) -> u32 {
        match self {
            Inst::Load(..) => 2,
            Inst::WriteY(_) | Inst::Alu(Alu::Umul | Alu::Smul, ..) => 4,
            Inst::Alu(Alu::Udiv | Alu::Sdiv, ..) => 35,
            _ => 1,
        }
    }

    fn fits_slot(&self) -> bool {
        !self.transfers() && !matches!(self, Inst::Nop | Inst::MoveIf { .. })
    }

    fn step(&self) -> Option<(Reg, i32)> {
        match *self {
            Inst::Alu(Alu::Add, to, from, Source::Immediate(Immediate::Number(bytes))) => {
                (to == from).then_some((to, bytes))
            }
            _ => None,
        }
    }

    fn displace(&mut self, bytes: i32) {
        if let Inst::Load(_, memory) | Inst::Store(memory, _) = self {
            memory.displace(bytes);
        }
    }

    fn annulled(&self) -> Option<Inst> {
        let Inst::Branch { when, to, .. } = self else { return None };
        Some(Inst::Branch { when: *when, annuls: true, to: to.clone() })
    }
}
