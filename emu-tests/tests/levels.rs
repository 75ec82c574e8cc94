//! The conformance corpus and the Scheme machine under each interpreter, and random programs.
//!
//! Names are like `core/hello::sal`, so a filter can pick a folder, a program or a level.

use std::os::unix::ffi::OsStrExt;
use std::path::Path;

use emu_tests::corpus::Case;
use emu_tests::emulate::Behaviour;
use emu_tests::interpret::Subject;
use emu_tests::random::{Stage, first_disagreement, generate, shrink};
use emu_tests::repository;
use emu_tests::tools::Scratch;
use libtest_mimic::{Arguments, Trial};
use vlispc::Session;
use vlispc_backend::Level;
use vlispc_frontend::eval::{Outcome, Settings};
use vlispc_frontend::with_large_stack;
use vlispc_vm::InstructionSet;

const SCHEDULES: u32 = 50;
const RANDOM_PROGRAMS: u64 = 60;

/// The programs with true recursion.
const RECURSIVE: &str = "calculator copying-collector deep-recursion dijkstra downward-lambda \
    exit-nested exit-thread globals-across-calls join-twice lift-many-captures lift-nested \
    live-across-calls lzw record-list record-tree shared-addresses stack-overflow";
/// The programs with a call through a procedure value that is not a tail call once inlined.
const INDIRECT: &str = "arguments-indirect assembler-names order-of-arguments polymorphism \
    private-globals procedure-values record-fields tail-indirect";

fn main() {
    let mut trials = vec![trial("random::shrinking".to_owned(), shrinking_keeps_only_what_matters)];
    trials.extend(
        (0..RANDOM_PROGRAMS)
            .map(|seed| trial(format!("random::{seed}"), move || all_stages_agree(seed))),
    );
    for &level in Level::ALL {
        for folder in ["core", "extensions", "faults", "threads"] {
            for case in Case::all_in(&format!("emu-tests/conformance/{folder}")) {
                trials
                    .push(trial(format!("{}::{level}", case.name), move || conforms(&case, level)));
            }
        }
        trials.push(trial(format!("vm::{level}"), move || runs_scheme(level)));
    }
    let kernel = Case::all_in("emu-tests/bench")
        .into_iter()
        .find(|case| case.name == "bench/fib-stack")
        .unwrap();
    trials.push(trial("bench/fib-stack::pure".to_owned(), move || conforms(&kernel, Level::Pure)));
    libtest_mimic::run(&Arguments::from_args(), trials).exit();
}

fn trial(name: String, test: impl FnOnce() + Send + 'static) -> Trial {
    Trial::test(name, || Ok(with_large_stack(test)?))
}

fn load(path: &Path) -> Subject {
    Subject::new(Session::default(), path).unwrap_or_else(|messages| panic!("{messages}"))
}

fn run(
    subject: &Subject,
    level: Level,
    settings: &Settings,
    input: &[u8],
) -> Option<(Behaviour, Outcome)> {
    subject.run(settings, input, |program, host| level.interpret(program, host).ok())
}

fn conforms(case: &Case, level: Level) {
    let (subject, scratch) = (load(&case.source), Scratch::default());
    let (folder, name) = case.name.split_once('/').unwrap();
    let is_pure = !RECURSIVE.split(' ').chain(INDIRECT.split(' ')).any(|listed| listed == name);
    let schedules = if folder == "threads" { 0..SCHEDULES } else { 0..0 };
    for seed in [None].into_iter().chain(schedules.map(Some)) {
        // Memory is common to the levels, so they can share the byte orders out between them.
        let little_endian = matches!(level, Level::Simple | Level::Pal);
        let (arguments, directory) = (vec![b"program".to_vec()], scratch.root().to_owned());
        let settings = Settings { arguments, directory, little_endian, seed, max_steps: None };
        let run = run(&subject, level, &settings, &case.input);
        assert_eq!(run.is_some(), is_pure || level != Level::Pure, "whether the level applies");
        let Some((behaviour, outcome)) = run else { return };
        case.expect(&behaviour, seed);
        assert_eq!(matches!(outcome, Outcome::Fault(..)), folder == "faults" || name == "deadlock");
    }
}

fn runs_scheme(level: Level) {
    let (scratch, mut session) = (Scratch::default(), Session::default());
    let text = "(define (fib n) (if (< n 2) n (+ (fib (- n 1)) (fib (- n 2)))))
                (write (call-with-current-continuation (lambda (k) (k (map fib '(5 10))))))";
    let source = scratch.write("fib.scm", text);
    let image = vlispc_vm::compile(
        &source,
        InstructionSet::Extended,
        &mut session.sources,
        &mut session.diagnostics,
    );
    let image = scratch.write("fib.image", image.unwrap());
    let settings = Settings {
        arguments: vec![b"vm".to_vec(), image.as_os_str().as_bytes().to_vec()],
        ..Settings::default()
    };
    let (behaviour, _) = run(&load(&repository("vm/vm.pps")), level, &settings, b"").unwrap();
    behaviour.expect(0, "(5 55)", level);
}

fn all_stages_agree(seed: u64) {
    if let Some(found) = first_disagreement(&generate(seed), &Stage::for_seed(seed), seed as u32) {
        panic!(
            "{}: {}\n`scripts/random-programs 1 --from {seed}` shrinks it",
            found.stage, found.description
        );
    }
}

fn shrinking_keeps_only_what_matters() {
    let is_valid_and_divides = |text: &str| {
        let mut session = Session::default();
        session.sources.provide("shrunk.pps", text.to_owned());
        text.contains("(quotient ") && Subject::new(session, Path::new("shrunk.pps")).is_ok()
    };
    let shrunk = shrink(&generate(1), is_valid_and_divides);
    assert!(is_valid_and_divides(&shrunk) && shrunk.len() < 60, "{shrunk}");
}
