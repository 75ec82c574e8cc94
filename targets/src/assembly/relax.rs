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
