//! Debug information: finished machine code in, the sections of DWARF 4 out.
//!
//! It only reads the code, so `-g` cannot change that. Spans say where each instruction came from,
//! and [`tree`] arranges their scopes as procedures and blocks. What is in the registers and the
//! frame comes from following the instructions themselves ([`state`], [`trace`]), so it holds at
//! every address whatever the passes before have done.

mod entries;
mod frames;
mod globals;
mod lines;
mod locations;
mod sections;
mod state;
mod trace;
mod tree;
mod types;

use std::ops::Range;
use std::path::Path;

use gimli::write::{Address, DwarfUnit, FrameTable};
use gimli::{Encoding, Format};
use vlispc_backend::analysis::staleness::Called;
use vlispc_backend::optimize::OptLevel;
use vlispc_backend::ssa::{FunctionId, MAIN, Program};
use vlispc_frontend::Compiled;
use vlispc_frontend::source::{SourceMap, Span};

use crate::assembly::{Item, Unit};
use crate::machine::code::Code;
use crate::machine::flow::Traced;
use crate::machine::{Convention, Instruction};
use entries::Entries;
use frames::Unwinding;
use locations::Locations;
pub(crate) use sections::{Anchor, Section};

const ENCODING: Encoding = Encoding { format: Format::Dwarf32, version: 4, address_size: 4 };

/// What a program was compiled from.
#[derive(Clone, Copy)]
pub struct Origin<'a> {
    pub compiled: &'a Compiled,
    pub sources: &'a SourceMap,
    pub main_file: &'a Path,
    /// Where the names of the files start from.
    pub directory: &'a Path,
}

/// A function's code, as far as the entries and the lines need to know it.
struct Outline {
    id: FunctionId,
    /// Offsets here and elsewhere are from the start of the program's code.
    extent: Range<u32>,
    /// In order of address, without gaps.
    points: Vec<Point>,
    /// Where its variables are ready for a breakpoint on its name.
    body: u32,
}

/// An instruction, or the last byte of a call, which is where a debugger looks up a caller.
#[derive(Clone, Copy)]
struct Point {
    offset: u32,
    /// `None` if it stands for several places of the source.
    span: Option<Span>,
    /// A block comes later in this order than those that every path to it goes through.
    rank: usize,
    /// For the last byte of a call.
    called: Option<Called>,
}

impl Outline {
    fn stretches(&self) -> impl Iterator<Item = (&Point, Range<u32>)> {
        let ends = self.points.iter().skip(1).map(|point| point.offset).chain([self.extent.end]);
        self.points.iter().zip(ends).map(|(point, end)| (point, point.offset..end))
    }
}

/// `functions` are those whose instructions are the items of `unit`, in the same order.
pub(crate) fn describe<I: Instruction + Traced>(
    unit: &Unit<I>,
    functions: &[Code<I>],
    convention: &Convention,
    (program, level): (&Program, OptLevel),
    origin: Origin,
) -> Vec<Section> {
    let mut frames = FrameTable::default();
    let mut described = Vec::new();
    let mut offset = 0;
    let items = unit.items.split_inclusive(|item| matches!(item, Item::End(_)));
    for (code, items) in functions.iter().zip(items) {
        let extent = offset..offset + items.iter().map(Item::size).sum::<u32>();
        offset = extent.end;
        let mut unwinding = Unwinding::new::<I>(
            program.functions[code.id].linkage,
            is_main(program, code.id),
            convention,
        );
        let mut locations = Locations::new(&code.notes, convention, extent.clone());
        let mut points = Vec::new();
        trace::run(code, items, convention, extent.start, |point, state| {
            unwinding.note(point.offset - extent.start, state);
            locations.note(&point, state);
            points.push(point);
        });
        unwinding.finish(&mut frames, &extent);
        let is_body =
            |point: &&Point| level != OptLevel::None || point.span != Some(code.notes.span);
        let body = points.iter().find(is_body).map_or(extent.start, |point| point.offset);
        described.push((Outline { id: code.id, extent, points, body }, locations));
    }

    let mut dwarf = DwarfUnit::new(ENCODING);
    let mut entries = Entries::new(&mut dwarf, origin, program, &unit.statics, level, offset);
    entries.functions(&described);
    entries.globals(&described.into_iter().map(|(outline, _)| outline).collect::<Vec<_>>());
    sections::write(dwarf, &frames, unit.machine.target())
}

fn is_main(program: &Program, function: FunctionId) -> bool {
    function == MAIN && !program.is_library
}

fn code_address(offset: u32) -> Address {
    Anchor::Code.address(offset)
}

/// Adds a range to a list that is in order, joining it to the last if they touch.
fn extend_ranges(ranges: &mut Vec<Range<u32>>, range: Range<u32>) {
    match ranges.last_mut() {
        Some(last) if last.end == range.start => last.end = range.end,
        _ => ranges.push(range),
    }
}
