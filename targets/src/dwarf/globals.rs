//! The entries for the variables of the top level.

use std::ops::Range;

use gimli::write::{AttributeValue, Expression, UnitEntryId};
use vlispc_backend::analysis::staleness::{Freshness, Staleness};
use vlispc_backend::optimize::OptLevel;
use vlispc_frontend::declarations::GlobalId;
use vlispc_frontend::scopes::Known;

use super::entries::Entries;
use super::{Anchor, Outline, Point, extend_ranges};

/// The most globals times instructions that are looked into. Further globals are not shown.
const EFFORT: usize = 50_000_000;

impl Entries<'_> {
    pub(super) fn globals(&mut self, functions: &[Outline]) {
        let compiled = self.origin.compiled;
        let staleness = (self.level != OptLevel::None).then(|| Staleness::of(self.program));
        let size: usize = functions.iter().map(|outline| outline.points.len()).sum();
        let mut affordable = 0..EFFORT / size.max(1);
        for (id, name) in &compiled.macro_free.declarations.globals {
            let value = self.program.scopes.globals[id];
            if let Known::Procedure(lambda) = value
                && compiled.types.lambdas[lambda]
                    .as_ref()
                    .is_some_and(|own| own.0.text == name.text)
            {
                continue;
            }
            let entry = self.add(self.root(), gimli::DW_TAG_variable);
            self.declare(entry, name);
            self.set_type(entry, compiled.types.globals[id]);
            match (value, &staleness) {
                (Known::Global(global), None) => self.set_global(entry, global, None),
                (Known::Global(global), Some(staleness)) if affordable.next().is_some() => {
                    let ranges = fresh_ranges(&staleness.of_global(global), functions);
                    self.set_global(entry, global, Some(ranges));
                }
                _ => self.set_known(entry, value),
            }
        }
    }

    /// Places a variable in the memory of `global`: at these addresses, or else everywhere.
    pub(super) fn set_global(
        &mut self,
        entry: UnitEntryId,
        global: GlobalId,
        ranges: Option<Vec<Range<u32>>>,
    ) {
        let Some(offset) = self.statics.offset_of(global) else { return };
        let mut memory = Expression::new();
        memory.op_addr(Anchor::Globals.address(offset));
        match ranges {
            None => self.set(entry, gimli::DW_AT_location, AttributeValue::Exprloc(memory)),
            Some(ranges) => {
                self.set_locations(
                    entry,
                    gimli::DW_AT_location,
                    ranges.into_iter().map(|it| (it, memory.clone())).collect(),
                );
            }
        }
    }
}

fn fresh_ranges(freshness: &Freshness, functions: &[Outline]) -> Vec<Range<u32>> {
    let mut ranges = Vec::new();
    for outline @ Outline { id, extent, .. } in functions {
        let is_fresh = |point: &Point| match point.called {
            Some(called) => freshness.during(*id, called),
            None if point.offset == extent.start => freshness.on_entry(*id),
            None => freshness.throughout(*id),
        };
        let fresh = outline.stretches().filter(|(point, _)| is_fresh(point));
        fresh.for_each(|(_, stretch)| extend_ranges(&mut ranges, stretch));
    }
    ranges
}
