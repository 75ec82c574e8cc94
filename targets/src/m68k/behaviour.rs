//! What each 680x0 instruction reads, writes and reaches.

use vlispc_backend::ssa::Width;

use super::forms::Form;
use super::inst::{Binary, Double, Ea, FLAGS, Inst, Length, Memory, Transfer};
use crate::assembly::Encoder;
use crate::machine::{Effects, Instruction, Label, MemoryUse, Reach, Reg, RegSet, Role};

type Visit<'a> = dyn FnMut(&mut Reg, Role) + 'a;

impl Memory {
    fn registers(&mut self, visit: &mut Visit) {
        self.index.iter_mut().for_each(|index| visit(&mut index.0, Role::Use));
        if let Some(base) = &mut self.base {
            visit(base, Role::Use);
            self.step.iter().for_each(|_| visit(base, Role::Reuse));
        }
    }

    fn used(&self, stores: bool) -> MemoryUse {
        let is_plain = self.index.is_none() && self.step.is_none();
        let based = self.base.filter(|_| is_plain).map(|base| (base, self.offset));
        MemoryUse { stores, aliasing: self.aliasing, based }
    }
}

impl Ea {
    /// With `Role::Reuse`, the operand is read and then written.
    fn registers(&mut self, role: Role, visit: &mut Visit) {
        match self {
            Ea::Reg(reg) => {
                if role == Role::Reuse {
                    visit(reg, Role::Use);
                }
                visit(reg, role);
            }
            Ea::Tied(old, new) => {
                visit(old, Role::Use);
                visit(new, Role::Reuse);
                // Allocation has made one register of the two.
                if old == new {
                    *self = Ea::Reg(*new);
                }
            }
            Ea::Memory(memory) => memory.registers(visit),
            Ea::Number(_) | Ea::Address(_) => {}
        }
    }
}

impl Instruction for Inst {
    fn registers(&mut self, visit: &mut Visit) {
        match self {
            Inst::Move(_, from, to) => {
                from.registers(Role::Use, visit);
                to.registers(Role::Def, visit);
            }
            Inst::Binary(_, _, from, to) => {
                from.registers(Role::Use, visit);
                to.registers(Role::Reuse, visit);
            }
            Inst::Unary(_, _, ea) => ea.registers(Role::Reuse, visit),
            Inst::Double(_, from, high, low) => {
                from.registers(Role::Use, visit);
                low.registers(Role::Reuse, visit);
                visit(high, Role::Def);
            }
            Inst::Lea(from, to) => {
                from.registers(visit);
                visit(to, Role::Def);
            }
            Inst::Cmp(_, a, b) => [a, b].into_iter().for_each(|ea| ea.registers(Role::Use, visit)),
            Inst::Tst(_, ea) | Inst::Btst(_, ea) => ea.registers(Role::Use, visit),
            Inst::Set(_, to) => visit(to, Role::Def),
            Inst::LoadMany(memory, _) | Inst::StoreMany(_, memory) => memory.registers(visit),
            Inst::Jmp(to) | Inst::Jsr(to) => visit(to, Role::Use),
            Inst::Branch(..) | Inst::Rts => {}
        }
    }

    fn effects(&self) -> Effects {
        let none = Effects::default();
        let load = |ea: &Ea| ea.memory().map(|memory| memory.used(false));
        let store = |ea: &Ea| ea.memory().map(|memory| memory.used(true));
        // The flags do not follow what is written to an address register.
        let flags = |to: &Ea| if to.is_address() { RegSet::EMPTY } else { FLAGS };
        match self {
            Inst::Move(_, from, to) | Inst::Binary(_, _, from, to) => Effects {
                writes: flags(to),
                memory: store(to).or(load(from)),
                traps: matches!(self, Inst::Binary(Binary::Divs | Binary::Divu, ..)),
                ..none
            },
            Inst::Unary(_, _, ea) => Effects { writes: FLAGS, memory: store(ea), ..none },
            Inst::Double(op, from, ..) => {
                let traps = matches!(op, Double::Divsl | Double::Divul);
                Effects { writes: FLAGS, memory: load(from), traps, ..none }
            }
            Inst::Cmp(_, a, b) => Effects { writes: FLAGS, memory: load(a).or(load(b)), ..none },
            Inst::Tst(_, ea) | Inst::Btst(_, ea) => {
                Effects { writes: FLAGS, memory: load(ea), ..none }
            }
            Inst::LoadMany(from, set) => {
                Effects { writes: *set, memory: Some(from.used(false)), ..none }
            }
            Inst::StoreMany(set, to) => {
                Effects { reads: *set, memory: Some(to.used(true)), ..none }
            }
            Inst::Set(..) | Inst::Branch(Transfer::If(..), ..) => Effects { reads: FLAGS, ..none },
            Inst::Lea(..) | Inst::Branch(..) | Inst::Jmp(_) | Inst::Jsr(_) | Inst::Rts => none,
        }
    }

    fn as_copy(&self) -> Option<(Reg, Reg)> {
        let Inst::Move(Width::Word, Ea::Reg(from), Ea::Reg(to)) = *self else { return None };
        Some((to, from))
    }

    fn size(&self) -> u32 {
        Form::of(self).size()
    }

    fn encode(&self, out: &mut Encoder) {
        Form::of(self).encode(out);
    }

    fn target(&mut self) -> Option<&mut Label> {
        if let Inst::Branch(_, to, _) = self { Some(to) } else { None }
    }

    fn reach(&mut self, distance: i32) -> Reach {
        let Inst::Branch(transfer, _, length) = self else { return Reach::Fits };
        // In the short form, a displacement of zero announces the longer one.
        let needed = match distance - 2 {
            -128..0 | 1..128 => Length::Short,
            -32768..32768 => Length::Word,
            _ => Length::Long,
        };
        match *transfer {
            _ if needed <= *length => Reach::Fits,
            Transfer::If(_, longest) if needed > longest => Reach::TooFar,
            _ => {
                *length = needed;
                Reach::Grew
            }
        }
    }

    fn invert(&mut self) -> bool {
        let Inst::Branch(Transfer::If(cc, _), ..) = self else { return false };
        *cc = cc.negated();
        true
    }

    fn jump(to: Label) -> Inst {
        Inst::Branch(Transfer::Jump, to, Length::Short)
    }
}
