//! Where the functions, instructions and ends of blocks lie in the finished code, for the stack report.

use super::{Item, Unit, relax};
use crate::machine::code::Exit;
use crate::machine::{Instruction, Label};
use crate::stack::notes::Positions;

pub(super) fn positions<I: Instruction>(unit: &Unit<I>) -> Positions {
    let labels = relax::offsets(&unit.items);
    let tables: rustc_hash::FxHashMap<_, _> =
        unit.tables.iter().map(|(name, entries)| (name, entries)).collect();
    let (mut positions, mut offset) = (Positions::default(), 0);
    for item in &unit.items {
        match item {
            Item::Begin(id) => positions.functions.push((offset, *id)),
            Item::Line(line) => positions.spans.push((offset, line.span)),
            Item::Exit(_, Exit::Leave) => positions.dead_ends.push(offset),
            Item::Exit(function, Exit::Table(number)) => {
                let entries = tables[&Label::Table(*function, *number as u32)];
                positions
                    .tables
                    .insert(offset, entries.iter().map(|entry| labels[entry]).collect());
            }
            _ => {}
        }
        offset += item.size();
    }
    positions
}
