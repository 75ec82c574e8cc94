//! Where each variable of a function is, address by address.

use std::collections::BTreeMap;
use std::ops::Range;

use gimli::Register;
use gimli::write::Expression;
use vlispc_backend::analysis::staleness::Called;
use vlispc_backend::ssa::{Value, Variables};

use super::Point;
use super::state::{Base, Holder, State};
use crate::machine::Convention;
use crate::machine::code::Notes;

/// A holder of a value, which has had this much added to it.
type Whereabouts = (Holder, i32);

pub(super) struct Locations<'a> {
    notes: &'a Notes,
    stack: Register,
    /// The offsets at which the stack pointer has moved, each with how far it has in all.
    stack_offsets: Vec<(u32, i32)>,
    end: u32,
    /// For each value that has a variable, the offsets at which its whereabouts change.
    histories: BTreeMap<Base, Vec<(u32, Option<Whereabouts>)>>,
    /// Those that were somewhere at the last point.
    present: BTreeMap<Base, Whereabouts>,
}

impl<'a> Locations<'a> {
    pub fn new(notes: &'a Notes, convention: &Convention, extent: Range<u32>) -> Locations<'a> {
        let values = notes.variables.values.iter().chain(&notes.variables.on_entry);
        let values = values.filter_map(|note| note.1.value());
        Locations {
            notes,
            stack: Register(convention.stack.number().into()),
            stack_offsets: Vec::new(),
            end: extent.end,
            histories: values.map(|value| (base_of(notes, value), Vec::new())).collect(),
            present: BTreeMap::new(),
        }
    }

    pub fn variables(&self) -> &'a Variables {
        &self.notes.variables
    }

    pub fn note(&mut self, point: &Point, state: &State) {
        if self.stack_offsets.last().is_none_or(|last| last.1 != state.stack_offset()) {
            self.stack_offsets.push((point.offset, state.stack_offset()));
        }
        // C may save a register without telling a debugger where.
        let is_in_c = matches!(point.called, Some(Called::C));
        let mut present = BTreeMap::<Base, Whereabouts>::new();
        for (holder, word) in state.words().filter(|it| self.histories.contains_key(&it.1.base)) {
            if !(is_in_c && matches!(holder, Holder::Register(_))) {
                let best = present.entry(word.base).or_insert((holder, word.plus));
                *best = if best.1 != 0 && word.plus == 0 { (holder, 0) } else { *best };
            }
        }
        let lost = self.present.keys().filter(|base| !present.contains_key(base));
        let moved = present.iter().filter(|&(base, now)| self.present.get(base) != Some(now));
        for base in lost.chain(moved.map(|(base, _)| base)) {
            self.histories
                .entry(*base)
                .or_default()
                .push((point.offset, present.get(base).copied()));
        }
        self.present = present;
    }

    /// What holds from each change to the next.
    fn stretches<T: Copy>(&self, changes: &[(u32, T)]) -> impl Iterator<Item = (Range<u32>, T)> {
        let ends = changes.iter().skip(1).map(|change| change.0).chain([self.end]);
        changes.iter().zip(ends).map(|(&(start, what), end)| (start..end, what))
    }

    /// Where the stack pointer was at the entry. The address that unwinding finds would not do,
    /// since GDB has none for the outermost frame.
    pub fn of_frame(&self) -> Vec<(Range<u32>, Expression)> {
        let base = |(range, moved): (_, i32)| {
            let mut expression = Expression::new();
            expression.op_breg(self.stack, (-moved).into());
            (range, expression)
        };
        self.stretches(&self.stack_offsets).map(base).collect()
    }

    pub fn of_value(&self, value: Value) -> Vec<(Range<u32>, Expression)> {
        let history = self.stretches(&self.histories[&base_of(self.notes, value)]);
        history.filter_map(|(range, place)| Some((range, self.expression(place?)))).collect()
    }

    pub fn of_cell(&self, cell: u32) -> Expression {
        self.expression((Holder::Frame(self.notes.first_cell + 4 * cell as i32), 0))
    }

    fn expression(&self, (holder, added): Whereabouts) -> Expression {
        let mut expression = Expression::new();
        match holder {
            Holder::Register(number) if added == 0 => expression.op_reg(Register(number.into())),
            Holder::Register(number) => expression.op_breg(Register(number.into()), 0),
            Holder::Frame(offset) => expression.op_fbreg(offset.into()),
        }
        if added != 0 {
            if let Holder::Frame(_) = holder {
                expression.op_deref();
            }
            expression.op_consts(added.into());
            expression.op(gimli::DW_OP_minus);
            expression.op(gimli::DW_OP_stack_value);
        }
        expression
    }
}

fn base_of(notes: &Notes, value: Value) -> Base {
    let parameter = notes.parameters.iter().find(|parameter| parameter.0 == value);
    parameter.map_or(Base::Value(value), |parameter| Base::Entry(parameter.1))
}
