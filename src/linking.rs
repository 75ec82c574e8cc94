//! Links a compiled program with all that it needs, for Linux or for a board.

use std::path::Path;

use vlispc_frontend::diagnostics::Diagnostic;
use vlispc_targets::Machine;
use vlispc_targets::link::{self, Definitions, Input, Layout, LinkError, Linked};

use crate::board::{self, Board};
use crate::pipeline::Generated;
use crate::{Failed, Options, Session, pipeline};

pub(crate) fn linux_runtime(machine: Machine) -> &'static [u8] {
    vlispc_runtime::archive(&machine.to_string()).expect("every machine has a runtime")
}

fn board_runtime(machine: Machine) -> &'static [u8] {
    vlispc_runtime::board_archive(&machine.to_string()).expect("every machine has a runtime")
}

/// Also gives the board's driver, if that was compiled here, with its position among the inputs.
pub(crate) fn link_program(
    session: &mut Session,
    program: Input,
    options: &Options,
) -> Result<(Linked, Option<(usize, Generated)>), Failed> {
    let Options { machine, board, built_in, .. } = options;
    let (mut objects, mut compiled_driver) = (Vec::new(), None);
    for path in &options.objects {
        objects.push((path.display().to_string(), session.read(path)?));
    }
    let mut definitions = Definitions::new(*machine);
    built_in.define(&mut definitions);
    let (runtime, layout) = match board {
        None => (linux_runtime(*machine), Layout::linux(machine.target())),
        Some(board) => {
            if let Some(path) = &board.driver {
                let (object, code) = driver(session, path, options)?;
                objects.push((path.display().to_string(), object));
                compiled_driver = code.map(|code| (objects.len(), code));
            }
            board::image::define(board, built_in.is_relayed, &mut definitions);
            (board_runtime(*machine), board::image::layout(board))
        }
    };
    objects.push(("vlispc".to_owned(), definitions.finish()));

    let mut inputs = vec![program];
    inputs.extend(objects.iter().map(|(name, bytes)| Input { name, bytes }));
    inputs.push(Input { name: "the runtime", bytes: runtime });
    let linked = link::link(*machine, &inputs, &layout)
        .map_err(|error| session.fail(explain(&error, board.as_ref())))?;
    let overflows = board.iter().flat_map(|board| board::sizes::overflows(board, linked.sizes));
    session.fail_if_any(overflows.collect()).map(|()| (linked, compiled_driver))
}

/// The object of a board's driver.
fn driver(
    session: &mut Session,
    path: &Path,
    options: &Options,
) -> Result<(Vec<u8>, Option<Generated>), Failed> {
    match path.extension() {
        Some(extension) if extension == "o" || extension == "a" => Ok((session.read(path)?, None)),
        _ => pipeline::compile_driver(session, path, options)
            .map(|code| (code.assembly.object(), Some(code))),
    }
}

fn explain(error: &LinkError, board: Option<&Board>) -> Diagnostic {
    let routines = [("board_put", "write to"), ("board_get", "read from")];
    let lacking = routines.into_iter().find(|(routine, _)| error.lacks(routine));
    if let Some((board, (routine, action))) = board.zip(lacking) {
        let message = format!("the board `{}` has no way to {action} its console", board.name);
        let place = match &board.driver {
            Some(path) => format!("`{}`", path.display()),
            None => "a driver, which the board names: `driver = \"uart.pps\"`".to_owned(),
        };
        return Diagnostic::unplaced(message)
            .help(format!("define `{routine}` in {place}"))
            .note(format!("in PreScheme, that is `(define-export \"{routine}\" PROCEDURE)`"));
    }
    error.help().into_iter().fold(Diagnostic::unplaced(error.to_string()), Diagnostic::help)
}
