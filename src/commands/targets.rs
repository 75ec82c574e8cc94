//! `vlispc targets`: lists the machines and the built-in boards.

use vlispc_targets::Target;

use super::{SUCCESS, Status};
use crate::board::Board;
use crate::{Failed, Session, output};

pub(super) fn execute(session: &mut Session) -> Result<Status, Failed> {
    let mut table = row("TARGET", "BYTE ORDER", "CPUS (the default first)");
    for target in Target::ALL {
        let order = if target.is_big_endian() { "big-endian" } else { "little-endian" };
        let cpus: Vec<_> = target.cpus().iter().map(|cpu| cpu.name()).collect();
        table += &row(&target.to_string(), order, &cpus.join(", "));
    }
    table += &format!("\n{:<12}{:<23}CPUS\n", "BOARD", "TARGETS");
    for name in Board::built_in_names() {
        let board = Board::load(session, name.as_ref())?;
        let (targets, cpus) = (board.targets().join(", "), board.cpus().join(", "));
        table += &format!("{name:<12}{targets:<23}{cpus}\n");
    }
    output::print(session, &table).map(|()| SUCCESS)
}

fn row(target: &str, order: &str, cpus: &str) -> String {
    format!("{target:<12}{order:<15}{cpus}\n")
}
