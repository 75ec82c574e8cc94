//! Compares each stage of the compiler with the Macro-Free interpreter.

use std::fmt;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;

use vlispc::{Form, Optimization, Options, Session};
use vlispc_backend::optimize::{self, OptLevel};
use vlispc_backend::{Level, interpret_optimized};
use vlispc_frontend::eval::{Outcome, Settings};
use vlispc_targets::{Machine, Target};

use crate::emulate::{Behaviour, Invocation, unicorn};
use crate::hazards;
use crate::interpret::Subject;

/// The standard input of every generated program.
pub const INPUT: &[u8] = b"some input \xff\x80\0 that runs out\n";

const FILE: &str = "random.pps";
/// Far more than a generated program needs. The reference has less, so that no other stage can
/// run out on a program that it finishes.
const MOST_STEPS: u64 = 3_000_000;
const MOST_INSTRUCTIONS: u64 = 300_000_000;

/// One way of running a program.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stage {
    Interpreted(Level),
    /// The SSA interpreter, on what the optimizer makes for this machine.
    Optimized(Machine),
    Emulated {
        machine: Machine,
        optimization: Optimization,
        checked: bool,
    },
}

impl Stage {
    /// In the order of the passes.
    pub fn every() -> Vec<Stage> {
        let mut stages: Vec<_> = Level::ALL.iter().copied().map(Stage::Interpreted).collect();
        stages.extend(Machine::all().map(Stage::Optimized));
        for checked in [false, true] {
            for optimization in [Optimization::None, Optimization::Speed, Optimization::Size] {
                stages.extend(Machine::all().map(|machine| Stage::Emulated {
                    machine,
                    optimization,
                    checked,
                }));
            }
        }
        stages
    }

    /// Every level, and every machine at every `-O` level. `seed` picks one of the optimized
    /// interpretations and one of the checked builds.
    pub fn for_seed(seed: u64) -> Vec<Stage> {
        let every = Stage::every();
        let one_of = |kind: fn(&&Stage) -> bool| {
            let choices: Vec<_> = every.iter().filter(kind).collect();
            *choices[seed as usize % choices.len()]
        };
        let optimized = one_of(|stage| matches!(stage, Stage::Optimized(_)));
        let checked = one_of(|stage| matches!(stage, Stage::Emulated { checked: true, .. }));
        let is_usual = |stage: &Stage| {
            matches!(stage, Stage::Interpreted(_) | Stage::Emulated { checked: false, .. })
        };
        every
            .into_iter()
            .filter(|stage| is_usual(stage) || [optimized, checked].contains(stage))
            .collect()
    }

    fn is_little_endian(self) -> bool {
        matches!(self, Stage::Emulated { machine, .. } if machine.target() == Target::Mipsel)
    }
}

impl fmt::Display for Stage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Stage::Interpreted(level) => write!(f, "eval --level {level}"),
            Stage::Optimized(machine) => write!(f, "ssa optimized for {machine}"),
            Stage::Emulated { machine, optimization, checked } => {
                let level = clap::ValueEnum::to_possible_value(&optimization)
                    .expect("every level has a name");
                let (target, cpu, checked) = (
                    machine.target(),
                    machine.cpu().name(),
                    if checked { " --checked" } else { "" },
                );
                write!(f, "run --target {target} --cpu {cpu} -O{}{checked}", level.get_name())
            }
        }
    }
}

#[derive(Clone, Debug)]
pub struct Disagreement {
    pub stage: Stage,
    /// Whether the stage panicked, refused the program or misjudged its stack, rather than ran it wrongly.
    pub is_crash: bool,
    pub description: String,
}

fn session(text: &str) -> Session {
    let mut session = Session::default();
    session.sources.provide(FILE, text.to_owned());
    session
}

fn settings(seed: u32, little_endian: bool) -> Settings {
    let (arguments, max_steps) = (vec![b"program.elf".to_vec()], Some(10 * MOST_STEPS));
    Settings { arguments, little_endian, seed: Some(seed), max_steps, ..Settings::default() }
}

/// Turns a panic into an error.
fn guarded<T>(work: impl FnOnce() -> Result<T, String>) -> Result<T, String> {
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|panic| {
        let message =
            panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref().copied());
        Err(format!("panic: {}", message.unwrap_or_default()))
    })
}

/// A valid program, with what it should do in each byte order.
struct Trial<'a> {
    text: &'a str,
    subject: Subject,
    expected: [Behaviour; 2],
}

impl Trial<'_> {
    fn new(text: &str) -> Result<Trial<'_>, String> {
        let subject = Subject::new(session(text), Path::new(FILE))?;
        let expected =
            [reference(&subject, settings(0, false))?, reference(&subject, settings(0, true))?];
        Ok(Trial { text, subject, expected })
    }

    /// Gives nothing if the stage does not apply to the program.
    fn run(&self, stage: Stage, seed: u32) -> Result<Option<Behaviour>, String> {
        let settings = settings(seed, false);
        let run = match stage {
            Stage::Interpreted(level) => self
                .subject
                .run(&settings, INPUT, |program, host| level.interpret(program, host).ok()),
            Stage::Optimized(machine) => {
                let options =
                    optimize::Options::new(OptLevel::Speed, vlispc_targets::processor(machine));
                self.subject.run(&settings, INPUT, |program, host| {
                    Some(interpret_optimized(program, &options, false, host))
                })
            }
            Stage::Emulated { machine, optimization, checked } => {
                let (mut session, options) =
                    (session(self.text), Options { optimization, checked, ..machine.into() });
                let forms = [Form::Exe, Form::StackReport];
                let [elf, report] =
                    vlispc::compile_all(&mut session, Path::new(FILE), &options, forms)
                        .map_err(|_| session.take_messages(false))?;
                hazards::forbid(machine, &elf);
                let invocation =
                    Invocation { input: INPUT, schedule_seed: Some(seed), ..Invocation::default() };
                return run_within_bound(&elf, &String::from_utf8_lossy(&report), invocation)
                    .map(Some);
            }
        };
        Ok(run.map(|(behaviour, _)| behaviour))
    }

    fn disagreement(&self, stage: Stage, seed: u32) -> Option<Disagreement> {
        let expected = &self.expected[usize::from(stage.is_little_endian())];
        let (is_crash, description) = match guarded(|| self.run(stage, seed)) {
            Ok(found) => (false, describe(&found.filter(|found| found != expected)?, expected)),
            Err(message) => (true, message),
        };
        Some(Disagreement { stage, is_crash, description })
    }
}

/// The bytes that a stack report promises, if it has a bound.
pub fn stack_bound(report: &str) -> Option<u32> {
    report.strip_prefix("stack: at most ")?.split(' ').next()?.parse().ok()
}

/// With no C but the runtime's, only a recursion may leave the stack without a bound.
fn run_within_bound(elf: &[u8], report: &str, invocation: Invocation) -> Result<Behaviour, String> {
    let bound = stack_bound(report);
    let (behaviour, depth) = unicorn(MOST_INSTRUCTIONS, elf, invocation, bound.is_some());
    match depth {
        _ if report.contains("could not be followed") => Err(report.to_owned()),
        Some(bytes) if depth > bound => Err(format!("the run took {bytes} bytes of {report}")),
        _ => Ok(behaviour),
    }
}

fn reference(subject: &Subject, settings: Settings) -> Result<Behaviour, String> {
    let settings = Settings { max_steps: Some(MOST_STEPS), ..settings };
    let run = subject
        .run(&settings, INPUT, |program, host| Level::MacroFree.interpret(program, host).ok());
    match run.expect("every program is Macro-Free") {
        (behaviour, Outcome::Exit(_)) => Ok(behaviour),
        (behaviour, Outcome::Fault(..)) => Err(behaviour.error),
    }
}

fn describe(found: &Behaviour, expected: &Behaviour) -> String {
    let show = |Behaviour { status, output, error }: &Behaviour| {
        format!(
            "status {status}, output \"{}\", error {error:?}",
            output[..output.len().min(300)].escape_ascii()
        )
    };
    format!("found {}; expected {}", show(found), show(expected))
}

/// The first of `stages` that does not do what the reference does. A program that the reference
/// cannot run is a bug too, in the generator or the front end. `seed` picks the threads' schedule.
pub fn first_disagreement(text: &str, stages: &[Stage], seed: u32) -> Option<Disagreement> {
    match guarded(|| Trial::new(text)) {
        Ok(trial) => stages.iter().find_map(|&stage| trial.disagreement(stage, seed)),
        Err(description) => Some(Disagreement {
            stage: Stage::Interpreted(Level::MacroFree),
            is_crash: true,
            description,
        }),
    }
}

/// Whether `text` is a valid program that goes wrong as `original` did. Cutting a program down can
/// make it depend on the schedule or on addresses, which would be no bug of the compiler's.
pub fn still_fails(text: &str, original: &Disagreement, seed: u32) -> bool {
    let Ok(trial) = guarded(|| Trial::new(text)) else { return false };
    // A longer name for the program moves all that it allocates.
    let varied = |seed: u32| Settings {
        arguments: vec![vec![b'x'; 1000 * seed as usize]],
        ..settings(seed, false)
    };
    let is_determinate = || {
        (1..6)
            .all(|seed| reference(&trial.subject, varied(seed)).as_ref() == Ok(&trial.expected[0]))
    };
    trial
        .disagreement(original.stage, seed)
        .is_some_and(|found| found.is_crash == original.is_crash)
        && is_determinate()
}
