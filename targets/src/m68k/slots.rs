//! Rearranges the words of the frame to suit pushes and `movem`: the first to be stored lies
//! highest, and those that are stored together lie in the order of their registers.

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;

use super::inst::{Inst, Memory, SP};
use super::multiple::leading_group;
use crate::machine::Aliasing;
use crate::machine::code::Code;

/// The offset of the word of the frame that this is a part of.
fn word(memory: &Memory) -> Option<i32> {
    let is_own = memory.base == Some(SP) && memory.aliasing == Aliasing::Private;
    is_own.then_some(memory.offset & !3)
}

pub(super) fn run(code: &mut Code<Inst>) {
    let mut blocks = code.order.clone();
    blocks.sort_by_key(|&id| code.blocks[id].is_cold);
    let (mut stored, mut loaded) = (Vec::new(), BTreeSet::new());
    for lines in blocks.iter().map(|&id| &code.blocks[id].lines) {
        let mut position = 0;
        while let Some(line) = lines.get(position) {
            let mut group = leading_group(&lines[position..]);
            position += group.len().max(1);
            group.sort_by_key(|each| std::cmp::Reverse(each.register));
            let mut note = |memory: &Memory, stores: bool| match stores {
                true => stored.extend(word(memory)),
                false => loaded.extend(word(memory)),
            };
            group.iter().for_each(|each| note(each.memory, each.stores));
            if group.is_empty() {
                let mut inst = line.inst.clone();
                let accesses: Vec<_> = inst.accesses().collect();
                let stores = line.effects.memory.is_some_and(|memory| memory.stores);
                for (index, (memory, _)) in accesses.iter().rev().enumerate() {
                    note(memory, stores && index == 0);
                }
            }
        }
    }
    // Arguments for C are only stored, and those from C only loaded. Neither may move.
    stored.retain(|word| loaded.remove(word));
    let places: BTreeSet<_> = stored.iter().copied().collect();
    let moved: FxHashMap<_, _> = stored.into_iter().zip(places.into_iter().rev()).collect();
    for line in code.blocks.values_mut().flat_map(|block| &mut block.lines) {
        let mut inst = line.inst.clone();
        for (memory, _) in inst.accesses() {
            if let Some(to) = word(memory).and_then(|from| moved.get(&from)) {
                memory.offset = to | memory.offset & 3;
            }
        }
        *line = line.with(inst);
    }
}
