//! Lengthens branches until each reaches its label.

use rustc_hash::FxHashMap;

use super::Item;
use crate::machine::code::Line;
use crate::machine::{Instruction, Label, Reach};

/// The offset of each label in the code.
pub(super) fn offsets<I: Instruction>(items: &[Item<I>]) -> FxHashMap<Label, u32> {
    let mut offsets = FxHashMap::default();
    let mut offset = 0;
    for item in items {
        if let Item::Label(label) = item {
            offsets.insert(label.clone(), offset);
        }
        offset += item.size();
    }
    offsets
}

/// Nothing ever shrinks, so this ends.
pub(super) fn run<I: Instruction>(items: &mut Vec<Item<I>>) {
    let mut detours = 0;
    let mut changed = true;
    while std::mem::take(&mut changed) {
        let offsets = offsets(items);
        let mut offset = 0;
        let mut rest = std::mem::take(items).into_iter();
        while let Some(mut item) = rest.next() {
            let (start, mut detour) = (offset, Vec::new());
            offset += item.size();
            if let Item::Line(line) = &mut item
                && let Some(&target) = line.inst.target().and_then(|label| offsets.get(label))
            {
                match line.inst.reach(target.wrapping_sub(start) as i32) {
                    Reach::Fits => {}
                    Reach::Grew => changed = true,
                    Reach::TooFar => {
                        let slot = line.inst.idle_slot().and_then(|_| rest.next());
                        offset += slot.as_ref().map_or(0, Item::size);
                        detour.extend(slot.into_iter().chain(divert(line, &mut detours)));
                        changed = true;
                    }
                }
            }
            items.push(item);
            items.extend(detour);
        }
    }
}

/// Sends a branch to a far jump that stands just after it, and returns that code.
fn divert<I: Instruction>(branch: &mut Line<I>, detours: &mut u32) -> Vec<Item<I>> {
    let (detour, past) = (Label::Detour(*detours), Label::Detour(*detours + 1));
    *detours += 2;
    let target = branch.inst.target().expect("a branch that is too far has a target");
    let target = std::mem::replace(target, detour.clone());
    let with_slots = |insts: Vec<I>| {
        let insts = insts
            .into_iter()
            .flat_map(|inst| [inst.idle_slot(), Some(inst)].into_iter().rev().flatten());
        insts.map(|inst| Item::Line(Line::new(inst, branch.span)))
    };
    with_slots(vec![I::jump(past.clone())])
        .chain([Item::Label(detour)])
        .chain(with_slots(I::far_jump(target)))
        .chain([Item::Label(past)])
        .collect()
}

#[cfg(test)]
mod tests {
    use std::fmt;

    use super::*;
    use crate::assembly::Encoder;
    use crate::machine::{Effects, Isa, Reg, Role};
    use crate::mips::Mips;
    use crate::sparc::Sparc;

    /// An instruction that takes the room of any number of them.
    #[derive(Clone, PartialEq)]
    struct Stretched<I>(I, u32);

    impl<I: Instruction> From<I> for Stretched<I> {
        fn from(inst: I) -> Self {
            Stretched(inst.clone(), inst.size())
        }
    }

    impl<I: Instruction> fmt::Display for Stretched<I> {
        fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
            if self.1 == self.0.size() { self.0.fmt(f) } else { write!(f, "...") }
        }
    }

    impl<I: Instruction> Instruction for Stretched<I> {
        fn registers(&mut self, visit: &mut dyn FnMut(&mut Reg, Role)) {
            self.0.registers(visit);
        }
        fn effects(&self) -> Effects {
            self.0.effects()
        }
        fn as_copy(&self) -> Option<(Reg, Reg)> {
            self.0.as_copy()
        }
        fn size(&self) -> u32 {
            self.1
        }
        fn encode(&self, out: &mut Encoder) {
            self.0.encode(out);
        }
        fn target(&mut self) -> Option<&mut Label> {
            self.0.target()
        }
        fn reach(&mut self, distance: i32) -> Reach {
            self.0.reach(distance)
        }
        fn invert(&mut self) -> bool {
            self.0.invert()
        }
        fn jump(to: Label) -> Self {
            I::jump(to).into()
        }
        fn far_jump(to: Label) -> Vec<Self> {
            I::far_jump(to).into_iter().map(Self::from).collect()
        }
        fn idle_slot(&self) -> Option<Self> {
            self.0.idle_slot().map(Self::from)
        }
    }

    /// The text of a jump to a label that lies `distance` bytes from it, once it reaches.
    fn relaxed<M: Isa>(distance: i32) -> String {
        let target = Label::External("far".into());
        let jump = M::Inst::jump(target.clone());
        let nop = jump.idle_slot().unwrap();
        let line = |inst: Stretched<M::Inst>| Item::Line(Line::new(inst, Default::default()));
        let gap = |bytes: i32| line(Stretched(nop.clone(), bytes as u32));
        let (jump, slot, target) =
            (line(jump.into()), line(nop.clone().into()), Item::Label(target));
        let mut items = match distance {
            0.. => vec![jump, slot, gap(distance - 8), target],
            _ => vec![target, gap(-distance), jump, slot],
        };
        run(&mut items);
        let text = items.iter().map(|item| match item {
            Item::Line(line) => format!("{};", line.inst).replace('\t', " "),
            Item::Label(label) => format!("{label}:"),
            _ => unreachable!(),
        });
        text.collect::<Vec<_>>().join(" ")
    }

    #[test]
    fn a_mips_jump_becomes_absolute_just_beyond_its_reach() {
        assert_eq!(relaxed::<Mips>(1 << 17), "b far; nop; ...; far:");
        assert_eq!(relaxed::<Mips>((1 << 17) + 4), "j far; nop; ...; far:");
        assert_eq!(relaxed::<Mips>(4 - (1 << 17)), "far: ...; b far; nop;");
        assert_eq!(relaxed::<Mips>(-1 << 17), "far: ...; j far; nop;");
    }

    #[test]
    fn a_sparc_jump_takes_a_detour_just_beyond_its_reach() {
        let detour = "ba .Ldetour0; nop; ba .Ldetour1; nop; \
                      .Ldetour0: sethi %hi(far), %g1; jmp %g1+%lo(far); nop; .Ldetour1:";
        assert_eq!(relaxed::<Sparc>((1 << 23) - 4), "ba far; nop; ...; far:");
        assert_eq!(relaxed::<Sparc>(1 << 23), format!("{detour} ...; far:"));
        assert_eq!(relaxed::<Sparc>(-1 << 23), "far: ...; ba far; nop;");
        assert_eq!(relaxed::<Sparc>((-1 << 23) - 4), format!("far: ...; {detour}"));
    }
}
