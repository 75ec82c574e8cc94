//! Reads a board's TOML file. Each value is checked by itself here, and against the others in
//! [`super::check`].

use std::path::{Path, PathBuf};

use toml::de::DeTable;
use vlispc_frontend::diagnostics::Diagnostic;
use vlispc_frontend::source::Span;
use vlispc_targets::{Machine, Target};

use super::fields::{Reader, Table, Value};
use super::{Board, Located, Region};

const KEYS: [&str; 8] = ["target", "cpu", "rom", "ram", "stack", "vectors", "driver", "run"];
const REGION: &str = "{ start = 0x4000_0000, size = \"64K\" }";

/// `file` is the span of `text`, and paths in it are relative to `folder`.
pub(super) fn read(
    name: String,
    folder: &Path,
    text: &str,
    file: Span,
) -> Result<Board, Vec<Diagnostic>> {
    let mut reader = Reader { file, problems: Vec::new() };
    let entries = DeTable::parse(text).map_err(|error| {
        let span = reader.span(error.span().unwrap_or(0..0));
        vec![Diagnostic::error(span, format!("this is not TOML: {}", error.message()))]
    })?;
    let table = Table { entries: entries.get_ref(), span: reader.span(0..0), name: "the board" };
    match board(&mut reader, &table, name, folder) {
        Some(board) if reader.problems.is_empty() => Ok(board),
        _ => Err(reader.problems),
    }
}

fn board(reader: &mut Reader, table: &Table, name: String, folder: &Path) -> Option<Board> {
    reader.check_keys(table, &KEYS, &[]);
    let optional = |key| table.entries.get(key);
    let machines = machines(reader, table);
    let rom = optional("rom").and_then(|value| region(reader, value, "`rom`"));
    let ram =
        reader.required(table, "ram", REGION).and_then(|value| region(reader, value, "`ram`"));
    let stack = reader.required(table, "stack", "\"4K\"").and_then(|value| reader.size(value));
    let vectors = optional("vectors").and_then(|value| reader.address(value));
    let driver = optional("driver").and_then(|value| driver(reader, value, folder));
    let run = optional("run").and_then(|value| reader.array(value, "\"emulator\", \"{bin}\""));
    Some(Board { name, machines: machines?, rom, ram: ram?, stack: stack?, vectors, driver, run })
}

/// Each of the targets with each of the CPUs.
fn machines(reader: &mut Reader, table: &Table) -> Option<Vec<Machine>> {
    const TARGET: &str = "\"m68k-elf\"";
    let targets = reader.required(table, "target", TARGET).and_then(|v| reader.strings(v, TARGET));
    let cpus = match table.entries.get("cpu") {
        Some(value) => Some(reader.strings(value, "\"68000\"")?),
        None => None,
    };
    let mut machines: Vec<Machine> = Vec::new();
    for Located { value, span } in targets? {
        let target = match value.parse::<Target>() {
            Ok(target) => target,
            Err(error) => return reader.refuse(Diagnostic::error(span, error.to_string())),
        };
        if let Some(other) = machines.first().filter(|m| m.target().cpus() != target.cpus()) {
            let message = format!("one board cannot be both {} and {target}", other.target());
            return reader.refuse(Diagnostic::error(span, message));
        }
        machines.extend(cpus.is_none().then_some(Machine::from(target)));
        for cpu in cpus.iter().flatten() {
            match Machine::with_cpu(target, &cpu.value) {
                Ok(machine) => machines.push(machine),
                Err(error) => return reader.refuse(Diagnostic::error(cpu.span, error.to_string())),
            }
        }
    }
    Some(machines)
}

fn region(reader: &mut Reader, value: &Value, name: &str) -> Option<Region> {
    let table = reader.table(value, name, REGION)?;
    reader.check_keys(&table, &["start", "size"], &KEYS);
    let start = reader.required(&table, "start", "0x4000_0000").and_then(|v| reader.address(v));
    let size = reader.required(&table, "size", "\"64K\"").and_then(|v| reader.size(v));
    Some(Region { start: start?, size: size? })
}

fn driver(reader: &mut Reader, value: &Value, folder: &Path) -> Option<PathBuf> {
    let Located { value, span } = reader.string(value, "\"uart.pps\"")?;
    let path = folder.join(value);
    if path.extension().is_some_and(|extension| extension == "c") {
        let problem = Diagnostic::error(span, "vlispc does not compile C")
            .help("compile it with `gcc -c` for this CPU, and name the object here");
        return reader.refuse(problem);
    }
    if !folder.starts_with(super::BUILT_IN_FOLDER) && !path.is_file() {
        let problem = Diagnostic::error(span, format!("there is no file `{}`", path.display()));
        return reader.refuse(problem.note("the path starts from the folder of the board's file"));
    }
    Some(path)
}
