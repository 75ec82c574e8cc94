//! What every interpreter shares: memory, ports, faults, threads and the operators on them.
//!
//! A level's interpreter is a [`Machine`], the state of one thread. It keeps its control stack in
//! its own data, never on the host's, and leaves all else to the [`World`]. [`run`] steps the
//! threads until the program ends. A run depends only on its [`Host`].

mod fault;
mod memory;
mod operators;
mod oracle;
mod ports;
mod random;
mod threads;
pub(crate) mod walk;
mod world;

use std::io::{Read, Write};
use std::path::PathBuf;

pub use fault::Fault;
pub use oracle::{Action, OracleEntry};
pub use random::Random;
pub use world::{World, procedure_at, procedure_word};

use crate::declarations::Declarations;
use crate::source::{SourceMap, Span};
use threads::{Next, Scheduler};

/// Every value.
pub type Word = i32;

/// The exit status after a fault.
pub(crate) const FAULT_STATUS: u8 = 70;

/// The choices that a program's behaviour may depend on, apart from its input.
#[derive(Clone, Debug, Default)]
pub struct Settings {
    /// The command line, beginning with the program's name.
    pub arguments: Vec<Vec<u8>>,
    /// Where relative file names begin. Empty for the current directory.
    pub directory: PathBuf,
    pub little_endian: bool,
    /// Picks the schedule. Without one, threads take long turns in order.
    pub seed: Option<u32>,
    /// Gives up after this many steps. A step is a call or a turn of a loop.
    pub max_steps: Option<u64>,
}

/// All that a running program is connected to.
pub struct Host<'a> {
    pub settings: &'a Settings,
    pub sources: &'a SourceMap,
    pub input: &'a mut dyn Read,
    pub output: &'a mut dyn Write,
    /// Also receives the message for a fault.
    pub error: &'a mut dyn Write,
    /// Is told each oracle entry as it happens.
    pub oracle: Option<&'a mut dyn FnMut(OracleEntry)>,
}

/// How a run ended.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Outcome {
    Exit(u8),
    Fault(Fault, Span),
}

impl Outcome {
    pub fn status(&self) -> u8 {
        match self {
            Outcome::Exit(status) => *status,
            Outcome::Fault(..) => FAULT_STATUS,
        }
    }
}

/// Why a thread does not go on. A machine only passes it up from the [`World`].
///
/// The operation that gave it has not happened. When the thread is resumed it must try that
/// operation again, so a machine changes its own state only once the world has agreed.
#[derive(Debug)]
pub struct Stop(Reason);

#[derive(Debug)]
enum Reason {
    EndOfTurn,
    Create {
        procedure: Word,
        argument: Word,
    },
    Join(usize),
    ExitThread(Word),
    Exit(Word),
    /// The operator `err`, which has written its message.
    Err(Word),
    Fault(Box<Fault>),
}

impl From<Fault> for Stop {
    #[cold]
    fn from(fault: Fault) -> Stop {
        Stop(Reason::Fault(Box::new(fault)))
    }
}

/// The state of one thread of a program at some level.
pub trait Machine: Sized {
    /// Runs until the thread returns its answer or the world stops it.
    fn resume(&mut self, world: &mut World<'_>) -> Result<Word, Stop>;

    /// A new thread of the same program, about to apply `procedure` to `argument`.
    fn spawn(&self, procedure: Word, argument: Word) -> Result<Self, Fault>;

    /// The source of the operation that stopped the thread.
    fn position(&self) -> Span;
}

/// Runs a program from its root thread to its end, and flushes its ports.
pub fn run(declarations: &Declarations, root: impl Machine, host: Host<'_>) -> Outcome {
    let sources = host.sources;
    let mut scheduler = Scheduler::new(root, host.settings.seed);
    let mut world = World::new(declarations, host);
    let mut outcome = loop {
        match scheduler.step(&mut world) {
            Ok(Next::Continue) => {}
            Ok(Next::Exit(status)) => break Outcome::Exit(status as u8),
            Ok(Next::Err(status)) => {
                world.ports.report(&format!("at {}", sources.locate(scheduler.position())));
                break Outcome::Exit(status as u8);
            }
            Err(fault) => break Outcome::Fault(fault, scheduler.position()),
        }
    };
    if let (Err(fault), Outcome::Exit(_)) = (world.ports.flush_all(), &outcome) {
        outcome = Outcome::Fault(fault, scheduler.position());
    }
    if let Outcome::Fault(fault, span) = &outcome {
        world.ports.report(&format!("{}: {fault}", sources.locate(*span)));
    }
    outcome
}
