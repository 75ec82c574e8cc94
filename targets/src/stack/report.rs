//! The stack report as text.

use std::fmt::Write;

use vlispc_frontend::source::{SourceMap, Span};

use super::StackReport;
use super::bound::{Need, Path, need};
use super::destinations::{Author, Destinations};
use super::walk::{Graph, Kind, Obstacle, Site};

struct Report<'a> {
    graph: &'a Graph,
    destinations: &'a Destinations<'a>,
    sources: &'a SourceMap,
}

pub(super) fn write(
    graph: &Graph,
    destinations: &Destinations,
    sources: &SourceMap,
) -> StackReport {
    let report = Report { graph, destinations, sources };
    let obstacles = report.obstacles();
    let (bound, text) = match need(graph) {
        Need::Recursive(cycles) => {
            let cycles: String = cycles.iter().map(|cycle| report.recursion(cycle)).collect();
            (None, format!("stack: unbounded\n{cycles}{obstacles}"))
        }
        Need::Bounded { bytes, path } if obstacles.is_empty() => {
            (Some(bytes), format!("stack: at most {bytes} bytes\n\n{}", report.chain(&path)))
        }
        Need::Bounded { bytes, path } => {
            let rest = format!("What could be followed takes at most {bytes} bytes:");
            (None, format!("stack: unknown\n{obstacles}\n{rest}\n\n{}", report.chain(&path)))
        }
    };
    StackReport { bound, text }
}

impl Report<'_> {
    /// The name of the routine that holds an address, and whose it is if not the program's.
    fn name(&self, address: u32) -> String {
        let Some(routine) = self.destinations.code.routine_at(address) else {
            return format!("{address:#010x}");
        };
        match self.destinations.author(routine) {
            Author::Compiler(compiled) => compiled.procedure.name.clone(),
            Author::Runtime => format!("{} (runtime)", routine.name),
            Author::User => format!("{} ({})", routine.name, routine.file),
        }
    }

    fn position(&self, address: u32) -> Option<String> {
        let routine = self.destinations.code.routine_at(address)?;
        let Author::Compiler(compiled) = self.destinations.author(routine) else { return None };
        let span = compiled.span(address).filter(|&span| span != Span::default())?;
        Some(self.sources.locate(span).to_string())
    }

    /// How a procedure is reached.
    fn manner(&self, site: Site) -> String {
        let verb = match site.kind {
            Kind::Call => "called",
            Kind::Tail => "tail-called",
            Kind::Thread => return "starts a thread".to_owned(),
        };
        let how = if site.is_indirect { " indirectly" } else { "" };
        match self.position(site.at) {
            Some(position) => format!("{verb}{how} at {position}"),
            None if site.is_indirect => format!("{verb}{how}"),
            None => String::new(),
        }
    }

    /// Each row is a procedure, how it is reached, and the bytes that it holds meanwhile.
    fn table(&self, rows: impl Iterator<Item = (usize, Option<Site>, u32)>) -> String {
        let rows: Vec<_> =
            rows.map(|(id, site, bytes)| (self.name(self.graph[id].entry), site, bytes)).collect();
        let width = rows.iter().map(|row| row.0.chars().count()).max().unwrap_or(0);
        let (mut table, mut total) = ("  bytes   total  procedure\n".to_owned(), 0);
        for (name, site, bytes) in rows {
            total += u64::from(bytes);
            let manner = site.map(|site| self.manner(site)).unwrap_or_default();
            _ = writeln!(
                table,
                "{}",
                format!("{bytes:7} {total:7}  {name:width$}  {manner}").trim_end()
            );
        }
        table
    }

    fn chain(&self, path: &Path) -> String {
        let entered =
            [(0, None)].into_iter().chain(path.iter().map(|call| (call.callee, Some(call.site))));
        self.table(entered.enumerate().map(|(index, (id, site))| {
            (id, site, path.get(index).map_or(self.graph[id].peak, |next| next.site.depth))
        }))
    }

    fn recursion(&self, cycle: &Path) -> String {
        let calls = cycle.iter().zip(cycle.iter().cycle().skip(1));
        let table =
            self.table(calls.map(|(call, next)| (call.callee, Some(call.site), next.site.depth)));
        let bytes: u64 = cycle.iter().map(|call| u64::from(call.site.depth)).sum();
        let verb =
            if cycle.iter().any(|call| call.site.is_indirect) { "may take" } else { "takes" };
        format!("\nThis recursion {verb} {bytes} bytes at each turn:\n\n{table}")
    }

    fn obstacles(&self) -> String {
        let mut obstacles: Vec<_> =
            self.graph.iter().filter_map(|procedure| procedure.obstacle).collect();
        obstacles.sort_by_key(|obstacle| obstacle.0);
        obstacles.dedup_by_key(|obstacle| obstacle.0);
        let describe = |&(at, obstacle): &(u32, Obstacle)| {
            let trouble = match obstacle {
                Obstacle::Instruction => "has an instruction whose effect is not known".to_owned(),
                Obstacle::VariableFrame => {
                    "moves the stack pointer by an amount that is not fixed".to_owned()
                }
                Obstacle::Unbalanced => "returns with the stack pointer changed".to_owned(),
                Obstacle::Pointer => "calls through a pointer whose value is not known".to_owned(),
                Obstacle::Outside(to) => format!("calls {to:#010x}, which is not in the program"),
            };
            format!("  at {at:#010x}, {} {trouble}\n", self.name(at))
        };
        let list: String = obstacles.iter().map(describe).collect();
        if list.is_empty() { list } else { format!("\nThis code could not be followed:\n\n{list}") }
    }
}
