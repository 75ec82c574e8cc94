//! On generated programs, strict and lazy, the machine does as the natural semantics says.

use std::collections::BTreeMap;

use vlispc_frontend::with_large_stack;

use super::evaluator::{DEEPEST, Failure, evaluate};
use super::{Secd, builds, checked, generator, statistics};

const PROGRAMS: usize = 1000;

/// Starting the emulator costs more than most programs, so those with values run as one tuple.
const BATCH: usize = 25;

struct Success {
    text: String,
    value: String,
    time: u64,
}

/// How many there were of each kind of outcome.
type Tally = BTreeMap<&'static str, u64>;

fn mode(lazy: bool) -> &'static str {
    if lazy { "--lazy" } else { "" }
}

fn check_failure(secd: &Secd, text: &str, lazy: bool, failure: Failure) -> &'static str {
    // Each call takes two cells of the dump, so a program that is too deep must fill this heap.
    let (message, cells) = match failure {
        Failure::Stuck(message) => (message, 100_000),
        _ => ("the heap is full", 2 * DEEPEST),
    };
    let found = secd.run(&format!("--heap {cells} {}", mode(lazy)), text);
    let agrees = found.status == 1 && found.error.contains(message);
    assert!(agrees, "{:?} {}: wanted `{message}` of\n{text}\n{found:?}", secd.0, mode(lazy));
    message
}

/// Returns the number of collections.
fn check_successes(secd: &Secd, batch: &[Success], lazy: bool) -> u64 {
    let text: String = batch.iter().map(|each| format!("{},\n\n", each.text)).collect();
    let values: String = batch.iter().map(|each| format!("{}, ", each.value)).collect();
    let found = secd.run(&format!("--stats {}", mode(lazy)), &format!("{text}T"));
    found.expect(0, format!("({values}T)\n"), format_args!("{:?} {}\n{text}", secd.0, mode(lazy)));

    let (steps, collections) = statistics(&found);
    let (time, parts) = (batch.iter().map(|each| each.time).sum::<u64>(), batch.len() as u64 + 1);
    if lazy {
        assert!(steps <= time + 4 * parts + 5, "call by need is slower than call by name:\n{text}");
    } else {
        assert_eq!(steps, time + parts + 3, "the time is not that of table 1:\n{text}");
    }
    collections
}

fn compare() -> Tally {
    let decided = (0..).map(generator::program).filter_map(|program| {
        let [strict, lazy] = [false, true].map(|lazy| evaluate(&program, lazy));
        let is_open = strict == Err(Failure::Undecided)
            || matches!(lazy, Err(Failure::Undecided | Failure::TooDeep));
        (!is_open).then(|| (program.to_string(), [strict, lazy]))
    });
    let (mut tally, mut successes) = (Tally::new(), [Vec::new(), Vec::new()]);
    let mut count = |outcome, more: u64| *tally.entry(outcome).or_default() += more;
    // The checked build is many times slower, and gets few turns.
    let mut machines = builds()[..4].iter().cycle().take(32).chain([checked()]).cycle();
    let mut next_machine = || machines.next().expect("a cycle has no end");
    for (text, meanings) in decided.take(PROGRAMS) {
        count("a value only lazily", (meanings[0].is_err() && meanings[1].is_ok()).into());
        for (lazy, meaning) in [false, true].into_iter().zip(meanings) {
            match meaning {
                Err(failure) => count(check_failure(next_machine(), &text, lazy, failure), 1),
                Ok((value, time)) => {
                    count(if value.starts_with('(') { "a list" } else { "another value" }, 1);
                    count("steps", time);
                    successes[usize::from(lazy)].push(Success { text: text.clone(), value, time });
                }
            }
        }
    }
    for (lazy, successes) in [false, true].into_iter().zip(successes) {
        for batch in successes.chunks(BATCH) {
            count("collections", check_successes(next_machine(), batch, lazy));
        }
    }
    tally
}

#[test]
fn the_machine_agrees_with_the_natural_semantics() {
    let tally = with_large_stack(compare).unwrap();
    println!("{tally:#?}");
    for (outcome, least) in [
        ("steps", 1_000_000),
        ("collections", 1000),
        ("a list", 400),
        ("another value", 400),
        ("a value only lazily", 50),
        ("the heap is full", 10),
        ("needs a list", 10),
        ("needs an integer", 10),
        ("division by zero", 10),
        ("does not fit in 32 bits", 10),
    ] {
        assert!(tally[outcome] >= least, "too few of `{outcome}`: {tally:#?}");
    }
}
