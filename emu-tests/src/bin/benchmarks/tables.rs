//! The results as Markdown tables, each for the place of its name in the page.

use std::fs;

use emu_tests::tools::{Scratch, succeed};
use vlispc_targets::Machine;

use crate::measure::{Pair, gcc_flags};
use crate::{ByTarget, Results, Row, TARGETS, geometric_mean, kernel_means, means};

pub fn all(results: &Results) -> [(&'static str, String); 6] {
    let (speed, vm) = (results.kernel_rows(|kernel| kernel.instructions), results.vm_rows());
    [
        ("kernels", comparison("kernel", &speed, &kernel_means(&speed))),
        ("vm", comparison("program", &vm, &[("geometric mean", means(&vm))])),
        ("scheme48", scheme48(results)),
        ("sizes", sizes(results)),
        ("compile-time", compile_time(results)),
        ("compilers", compilers()),
    ]
}

/// Replaces what lies between `<!-- NAME -->` and the next `<!-- end -->`.
pub fn splice(page: &str, name: &str, table: &str) -> Option<String> {
    let (opening, closing) = (format!("<!-- {name} -->\n"), "<!-- end -->");
    let (before, rest) = page.split_once(&opening)?;
    let (_, after) = rest.split_once(closing)?;
    Some(format!("{before}{opening}\n{table}\n{closing}{after}"))
}

fn line(name: &str, cells: impl IntoIterator<Item = impl AsRef<str>>) -> String {
    cells.into_iter().fold(format!("| {name} |"), |line, cell| line + " " + cell.as_ref() + " |")
        + "\n"
}

fn heading(name: &str, columns: &[impl AsRef<str>]) -> String {
    line(name, columns) + &line("---", columns.iter().map(|_| "---:"))
}

fn with_commas(number: u64) -> String {
    match number {
        0..1000 => number.to_string(),
        _ => format!("{},{:03}", with_commas(number / 1000), number % 1000),
    }
}

fn cells(pair: Pair) -> [String; 3] {
    [with_commas(pair.ours), with_commas(pair.theirs), format!("{:.2}", pair.ratio())]
}

fn summary(name: &str, means: &[f64]) -> String {
    let cells =
        means.iter().flat_map(|mean| [String::new(), String::new(), format!("**{mean:.2}**")]);
    line(&format!("**{name}**"), cells)
}

fn comparison(subject: &str, rows: &[Row], summaries: &[(&str, ByTarget<f64>)]) -> String {
    let columns = TARGETS.map(|target| [format!("`{target}`"), "GCC".into(), "ratio".into()]);
    let mut table = heading(subject, columns.as_flattened());
    table.extend(rows.iter().map(|row| line(&row.name, row.pairs.map(cells).as_flattened())));
    table.extend(summaries.iter().map(|(name, means)| summary(name, means)));
    table
}

fn sizes(results: &Results) -> String {
    let fast = results.kernel_rows(|kernel| kernel.bytes_for_speed);
    let small = results.kernel_rows(|kernel| kernel.bytes_for_size);
    let columns = ["-O2", "-Os"].map(|level| TARGETS.map(|target| format!("`{target}` `{level}`")));
    let mut table = heading("kernel", columns.as_flattened());
    for (fast, small) in fast.iter().zip(&small) {
        let pairs = fast.pairs.iter().chain(&small.pairs);
        table += &line(&fast.name, pairs.map(|pair| format!("{:.2}", pair.ratio())));
    }
    let all = means(&fast).into_iter().chain(means(&small));
    table + &line("**geometric mean**", all.map(|mean| format!("**{mean:.2}**")))
}

fn scheme48(results: &Results) -> String {
    let [on_mips, ..] = &results.vms;
    let rows = results.programs.iter().zip(&on_mips.instructions);
    let rows = rows.map(|((name, peer), pair)| (name, Pair { theirs: *peer, ..*pair }));
    let mut table = heading("program", &["`mips-elf`", "Scheme 48", "ratio"]);
    table.extend(rows.clone().map(|(name, pair)| line(name, cells(pair))));
    table + &summary("geometric mean", &[geometric_mean(rows.map(|(_, pair)| pair))])
}

fn compile_time(results: &Results) -> String {
    let mut table = heading("target", &["vlispc, ms", "GCC, ms", "ratio"]);
    for (target, vm) in TARGETS.iter().zip(&results.vms) {
        table += &line(&format!("`{target}`"), cells(vm.compile_milliseconds));
    }
    let processors = fs::read_to_string("/proc/cpuinfo").unwrap_or_default();
    let model =
        processors.lines().find_map(|line| line.strip_prefix("model name")?.split_once(": "));
    table + &format!("\nThe host's processor: {}.\n", model.map_or("unknown", |(_, name)| name))
}

fn compilers() -> String {
    let mut table = line("target", ["GCC", "command"]) + &line("---", ["---"; 2]);
    for target in TARGETS {
        let version = succeed(Scratch::default().gnu(target, "gcc").arg("-dumpfullversion"));
        let flags = gcc_flags(target).join(" ");
        let command = format!("`{} {flags}`", Machine::from(target).gcc_command());
        table += &line(&format!("`{target}`"), [version.trim(), &command]);
    }
    table
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_table_replaces_only_its_own_place() {
        let page = "<!-- a -->\n1<!-- end -->\n<!-- b -->\n2<!-- end -->\n";
        let spliced = splice(page, "a", "new\n").unwrap();
        assert_eq!(spliced, "<!-- a -->\n\nnew\n\n<!-- end -->\n<!-- b -->\n2<!-- end -->\n");
        assert_eq!(splice(&spliced, "a", "new\n").unwrap(), spliced);
        assert_eq!(splice(page, "c", ""), None);
    }

    #[test]
    fn the_second_mean_leaves_out_fib() {
        let row =
            |name: &str, ours| Row { name: name.into(), pairs: [Pair { ours, theirs: 4000 }; 3] };
        let rows = [row("fib", 1000), row("tak", 4000)];
        let table = comparison("kernel", &rows, &kernel_means(&rows));
        assert!(table.contains("| fib | 1,000 | 4,000 | 0.25 |"), "{table}");
        assert!(table.contains("| **geometric mean** |  |  | **0.50** |"), "{table}");
        assert!(table.contains("| **mean without fib** |  |  | **1.00** |"), "{table}");
    }
}
