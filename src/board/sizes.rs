//! Sets a linked program's sizes against a board's memory.

use std::fmt::Write;

use vlispc_frontend::diagnostics::Diagnostic;
use vlispc_targets::link::Sizes;

use super::{Board, Region};
use crate::Session;

/// What one of the board's memories holds.
struct Account {
    name: &'static str,
    region: Region,
    parts: Vec<(&'static str, u64)>,
    /// What becomes of the rest.
    rest: &'static str,
}

impl Account {
    fn used(&self) -> u64 {
        self.parts.iter().map(|(_, bytes)| bytes).sum()
    }
}

fn accounts(board: &Board, sizes: Sizes) -> Vec<Account> {
    let mut fixed = vec![
        ("reset", sizes.reset.into()),
        ("code", sizes.code.into()),
        ("constants", sizes.constants.into()),
    ];
    let mut in_ram = vec![("vectors", board.free_ram_start() - board.ram.start.value)];
    let mut accounts = Vec::new();
    if let Some(region) = board.rom {
        fixed.push(("first values", sizes.first_values.into()));
        accounts.push(Account { name: "ROM", region, parts: fixed, rest: "free" });
    } else {
        let code_end = board.free_ram_start() + fixed.iter().map(|(_, bytes)| bytes).sum::<u64>();
        in_ram.extend(fixed);
        in_ram.push(("padding", u64::from(sizes.variables_start) - code_end));
    }
    in_ram.push(("variables", (sizes.end - sizes.variables_start).into()));
    in_ram.push(("stack", board.ram.end() - board.stack_bottom()));
    in_ram.retain(|&(_, bytes)| bytes > 0);
    accounts.push(Account { name: "RAM", region: board.ram, parts: in_ram, rest: "heap" });
    accounts
}

/// An error for each memory that is too small.
pub(crate) fn overflows(board: &Board, sizes: Sizes) -> Vec<Diagnostic> {
    let overflow = |account: &Account| {
        let (name, used, size) = (account.name, account.used(), account.region.size);
        let excess = used.checked_sub(size.value).filter(|&excess| excess > 0)?;
        let parts: Vec<_> =
            account.parts.iter().map(|(part, bytes)| format!("{part} {bytes}")).collect();
        let message = format!("the program does not fit in {name}, by {excess} bytes");
        let problem = Diagnostic::error(size.span, message)
            .label(format!("{name} has {} bytes", size.value))
            .note(format!("it needs {used}: {}", parts.join(", ")));
        Some(problem)
    };
    accounts(board, sizes).iter().filter_map(overflow).collect()
}

/// The table of `--size-report`, for a program that fits.
pub(crate) fn report(board: &Board, sizes: Sizes) -> String {
    let mut report = String::new();
    for account in accounts(board, sizes) {
        let (used, size) = (account.used(), account.region.size.value);
        let (name, start, percent) = (account.name, account.region.start.value, used * 100 / size);
        _ = writeln!(report, "{name} at {start:#010x}: {used} of {size} bytes ({percent}%)");
        for (part, bytes) in account.parts.into_iter().chain([(account.rest, size - used)]) {
            _ = writeln!(report, "  {part:<14}{bytes:>10}");
        }
    }
    report
}

/// The last line of `--stack-report`. Warns if the program is known to be able to overflow the stack.
pub(crate) fn judge_stack(session: &mut Session, board: &Board, bound: Option<u64>) -> String {
    let size = board.stack.value;
    let verdict = match bound {
        None => "which may not be enough".to_owned(),
        Some(bound) if bound <= size => format!("which leaves {} to spare", size - bound),
        Some(bound) => {
            let message = format!("the program may need {bound} bytes of stack");
            let warning = Diagnostic::warning(board.stack.span, message);
            session.diagnostics.report(warning.label(format!("the board has {size}")));
            format!("which is {} too few", bound - size)
        }
    };
    format!("\nThe board's stack has {size} bytes, {verdict}.\n")
}
