//! The table from addresses to lines of the source.

use gimli::LineEncoding;
use gimli::write::{FileId, LineProgram, LineString};
use vlispc_frontend::source::Location;

use super::tree::Tree;
use super::{ENCODING, Origin, Outline, code_address};

/// A name as DWARF can hold it.
pub(super) fn bytes_of(name: &str) -> Vec<u8> {
    name.replace('\0', "\\0").into_bytes()
}

pub(super) fn program(origin: Origin, main_file: &str) -> LineProgram {
    let string = |name: &str| LineString::String(bytes_of(name));
    let directory = string(&origin.directory.to_string_lossy());
    LineProgram::new(ENCODING, LineEncoding::default(), directory, None, string(main_file), None)
}

pub(super) fn file(program: &mut LineProgram, location: Location) -> FileId {
    program.add_file(LineString::String(bytes_of(location.file)), program.default_directory(), None)
}

/// Adds a row wherever the line or the procedure changes, and where a procedure is ready to be
/// stopped in.
pub(super) fn add(program: &mut LineProgram, origin: Origin, outline: &Outline, tree: &Tree) {
    let (mut start, mut previous) = (0, None);
    for (point, &(span, node)) in outline.points.iter().zip(&tree.points) {
        // A backtrace had better give no line for a call than the wrong one.
        if point.span.is_none() && point.called.is_some() {
            program.end_sequence((point.offset - start).into());
            continue;
        }
        if !program.in_sequence() {
            (start, previous) = (point.offset, None);
            program.begin_sequence(Some(code_address(start)));
        }
        let (location, procedure) = (origin.sources.locate(span), tree.nodes[node].procedure);
        let is_root = tree.nodes[procedure].parent.is_none();
        let begins_guest = is_root && point.offset == tree.nodes[procedure].entry.1;
        let prologue_end =
            point.offset == outline.body || begins_guest && point.offset > outline.body;
        let place = Some((location.file, location.line, procedure));
        if std::mem::replace(&mut previous, place) != place || prologue_end {
            let file = file(program, location);
            let row = program.row();
            row.address_offset = (point.offset - start).into();
            (row.file, row.line, row.column) = (file, location.line.into(), location.column.into());
            row.prologue_end = prologue_end;
            program.generate_row();
        }
    }
    if program.in_sequence() {
        program.end_sequence((outline.extent.end - start).into());
    }
}
