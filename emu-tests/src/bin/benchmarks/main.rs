//! Compares vlispc with GCC, and rewrites the tables of docs/performance.md and their chart.
//!
//! Every run must print what is expected of it, and our code must pass the hazard check.

mod chart;
mod measure;
mod tables;

use std::fs;
use std::path::PathBuf;
use std::sync::Mutex;

use clap::Parser;
use emu_tests::corpus::Case;
use emu_tests::repository;
use vlispc_targets::Target;

use measure::{Kernel, Pair, Vlispc, Vm};

const TARGETS: [Target; 3] = [Target::Mips, Target::Sparc, Target::M68k];

/// One result for each of [`TARGETS`].
type ByTarget<T> = [T; TARGETS.len()];

#[derive(Parser)]
#[command(about = "Compares vlispc with GCC, and rewrites docs/performance.md")]
struct Arguments {
    /// A release build of the compiler
    vlispc: PathBuf,
}

/// A named comparison on each target.
struct Row {
    name: String,
    pairs: ByTarget<Pair>,
}

struct Results {
    kernels: Vec<(String, ByTarget<Kernel>)>,
    /// The Scheme programs, each with the instructions that Scheme 48 took.
    programs: Vec<(String, u64)>,
    vms: ByTarget<Vm>,
}

impl Results {
    fn kernel_rows(&self, pair: impl Fn(&Kernel) -> Pair) -> Vec<Row> {
        let row = |(name, kernels): &(String, ByTarget<Kernel>)| Row {
            name: name.clone(),
            pairs: kernels.each_ref().map(&pair),
        };
        self.kernels.iter().map(row).collect()
    }

    fn vm_rows(&self) -> Vec<Row> {
        let row = |(index, (name, _)): (usize, &(String, u64))| Row {
            name: name.clone(),
            pairs: self.vms.each_ref().map(|vm| vm.instructions[index]),
        };
        self.programs.iter().enumerate().map(row).collect()
    }
}

fn geometric_mean(pairs: impl Iterator<Item = Pair>) -> f64 {
    let logarithms: Vec<_> = pairs.map(|pair| pair.ratio().ln()).collect();
    (logarithms.iter().sum::<f64>() / logarithms.len() as f64).exp()
}

fn means<'a>(rows: impl IntoIterator<Item = &'a Row> + Clone) -> ByTarget<f64> {
    std::array::from_fn(|at| geometric_mean(rows.clone().into_iter().map(|row| row.pairs[at])))
}

/// The lines that sum up the kernels' speed. `fib` is won by doing less work, so one leaves it out.
fn kernel_means(rows: &[Row]) -> [(&'static str, ByTarget<f64>); 2] {
    let others = rows.iter().filter(|row| row.name != "fib");
    [("geometric mean", means(rows)), ("mean without fib", means(others))]
}

/// Applies `work` to every item, on as many threads as there are cores.
fn in_parallel<T: Sync, R: Send>(items: &[T], work: impl Fn(&T) -> R + Sync) -> Vec<R> {
    let mut results: Vec<_> = items.iter().map(|_| None).collect();
    let queue = Mutex::new(items.iter().zip(&mut results));
    let next = || queue.lock().expect("no one panics with the lock").next();
    std::thread::scope(|scope| {
        for _ in 0..std::thread::available_parallelism().map_or(1, usize::from) {
            scope.spawn(|| {
                while let Some((item, result)) = next() {
                    *result = Some(work(item));
                }
            });
        }
    });
    results.into_iter().flatten().collect()
}

fn scheme_programs() -> Vec<(String, u64)> {
    let table = fs::read_to_string(repository("emu-tests/scheme/benchmarks/scheme48.tsv"));
    let table = table.expect("Scheme 48's counts are readable");
    let rows = table.lines().filter(|row| !row.starts_with('#'));
    let cells = rows.filter_map(|row| row.split_once('\t'));
    cells.map(|(name, count)| (name.to_owned(), count.parse().expect("it is a count"))).collect()
}

fn main() {
    let vlispc = Vlispc(std::path::absolute(Arguments::parse().vlispc).expect("it is a path"));
    let kernels = in_parallel(&Case::all_in("emu-tests/bench"), |case| {
        let name = case.name.trim_start_matches("bench/").to_owned();
        eprintln!("measuring {name}");
        (name, TARGETS.map(|target| measure::kernel(&vlispc, case, target)))
    });
    let programs = scheme_programs();
    let vms = TARGETS.map(|target| {
        eprintln!("measuring the VM on {target}");
        measure::vm(&vlispc, &programs, target)
    });
    let results = Results { kernels, programs, vms };

    let page = repository("docs/performance.md");
    let mut text = fs::read_to_string(&page).expect("the page is readable");
    for (name, table) in tables::all(&results) {
        println!("{table}");
        text = tables::splice(&text, name, &table).unwrap_or_else(|| panic!("no place for {name}"));
    }
    fs::write(&page, text).expect("the page is writable");
    fs::write(page.with_extension("svg"), chart::draw(&results)).expect("the chart is writable");
}
