//! Runs generated programs through every stage of the compiler, and shrinks those that go wrong.

use std::fs;
use std::io;
use std::path::PathBuf;
use std::process::ExitCode;
use std::time::Instant;

use clap::Parser;
use emu_tests::random::{
    Disagreement, INPUT, Stage, first_disagreement, generate, shrink, still_fails,
};
use vlispc_frontend::eval::Random;
use vlispc_frontend::with_large_stack;

/// Compares every level, machine and -O level with the Macro-Free interpreter on random programs.
#[derive(Parser)]
struct Arguments {
    /// How many programs to try
    #[arg(default_value_t = 20_000)]
    count: u64,
    /// The seed of the first; the others follow it
    #[arg(long, value_name = "SEED", default_value_t = 0)]
    from: u64,
    /// Try only the stages whose names contain this, such as `eval`, `ssa`, `sparc` or `O2`
    #[arg(long, value_name = "TEXT", default_value = "")]
    only: String,
    /// Try only this many of those stages on each program, chosen at random
    #[arg(long, value_name = "N")]
    sample: Option<usize>,
    /// Stop after this many disagreements
    #[arg(long, value_name = "N", default_value_t = 5)]
    most_failures: usize,
    /// Where to leave the programs that go wrong
    #[arg(long, value_name = "DIRECTORY", default_value = "target/random-programs")]
    keep: PathBuf,
    /// Print the programs, and run nothing
    #[arg(long)]
    print: bool,
}

fn main() -> io::Result<ExitCode> {
    let arguments = Arguments::parse();
    if arguments.print {
        (arguments.from..)
            .take(arguments.count as usize)
            .for_each(|seed| print!("{}", generate(seed)));
        return Ok(ExitCode::SUCCESS);
    }
    if !Stage::every().iter().any(|stage| stage.to_string().contains(&arguments.only)) {
        eprintln!("error: no stage has `{}` in its name", arguments.only);
        return Ok(ExitCode::from(2));
    }
    let failures = with_large_stack(|| search(&arguments))??;
    Ok(if failures == 0 { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}

fn stages(arguments: &Arguments, seed: u64) -> Vec<Stage> {
    let (mut stages, mut random) = (Stage::for_seed(seed), Random::new(!seed));
    stages.retain(|stage| stage.to_string().contains(&arguments.only));
    while arguments.sample.is_some_and(|sample| stages.len() > sample) {
        stages.remove(random.below(stages.len()));
    }
    stages
}

/// Returns how many programs went wrong.
fn search(arguments: &Arguments) -> io::Result<usize> {
    let (start, mut tried, mut failures) = (Instant::now(), 0, 0);
    while tried < arguments.count && failures < arguments.most_failures {
        let seed = arguments.from + tried;
        let (text, stages) = (generate(seed), stages(arguments, seed));
        if let Some(disagreement) = first_disagreement(&text, &stages, seed as u32) {
            failures += 1;
            report(arguments, seed, &text, &disagreement)?;
        }
        tried += 1;
        if tried % 1000 == 0 && tried < arguments.count {
            println!("{tried} programs so far, in {:.0?}", start.elapsed());
        }
    }
    println!("{failures} of {tried} programs went wrong, in {:.0?}", start.elapsed());
    Ok(failures)
}

fn report(
    arguments: &Arguments,
    seed: u64,
    text: &str,
    disagreement: &Disagreement,
) -> io::Result<()> {
    println!("seed {seed}: {}", disagreement.stage);
    let path = arguments.keep.join(format!("{seed}.pps"));
    fs::create_dir_all(&arguments.keep)?;
    fs::write(path.with_extension("whole.pps"), text)?;
    fs::write(path.with_extension("in"), INPUT)?;

    // The first panic has been shown, and shrinking repeats it hundreds of times.
    let hook = std::panic::take_hook();
    std::panic::set_hook(Box::new(|_| {}));
    let shrunk = shrink(text, |candidate| still_fails(candidate, disagreement, seed as u32));
    let last = first_disagreement(&shrunk, &[disagreement.stage], seed as u32);
    std::panic::set_hook(hook);

    fs::write(&path, &shrunk)?;
    println!(
        "  {}\n  shrunk to {}",
        last.as_ref().unwrap_or(disagreement).description,
        path.display()
    );
    Ok(())
}
