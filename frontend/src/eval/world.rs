//! The state of a running program that is not any one machine's.

use cranelift_entity::{EntityRef, PrimaryMap};

use super::memory::Memory;
use super::ports::Ports;
use super::{Action, Fault, Host, OracleEntry, Reason, Stop, Word};
use crate::declarations::{Constant, Declarations, GlobalId, StringId};

/// How many steps a thread may take without consulting the oracle before it loses its turn.
const PATIENCE: u64 = 1 << 13;
/// The calls that may be pending in a thread: as many as 8 MiB holds frames of 16 bytes.
const MAX_DEPTH: usize = (8 << 20) / 16;
/// Bounds the host memory under a stack of unusually large frames.
const MAX_STACK_WORDS: usize = 1 << 25;
/// Procedures lie above all memory.
const FIRST_PROCEDURE: Word = Word::MIN;

/// The value that stands for the procedure with this index.
pub fn procedure_word(index: usize) -> Word {
    FIRST_PROCEDURE + 4 * index as Word
}

/// The index of the procedure `word`, which is to be given `given` arguments. `arity` describes the
/// program's procedures by index.
#[inline]
pub fn procedure_at(
    word: Word,
    given: usize,
    arity: impl FnOnce(usize) -> Option<usize>,
) -> Result<usize, Fault> {
    let index = word.wrapping_sub(FIRST_PROCEDURE) as u32 as usize / 4;
    match arity(index).filter(|_| word % 4 == 0) {
        None => Err(Fault::NotAProcedure(word)),
        Some(expected) if expected != given => Err(Fault::ArgumentCount { expected, given }),
        Some(_) => Ok(index),
    }
}

/// What a machine acts on. The defined variables are those of the thread that is running.
pub struct World<'a> {
    pub(super) declarations: &'a Declarations,
    pub(super) memory: Memory,
    pub(super) ports: Ports<'a>,
    pub(super) arguments: Vec<Word>,
    pub(super) globals: Vec<Word>,
    strings: PrimaryMap<StringId, Word>,
    oracle: Option<&'a mut dyn FnMut(OracleEntry)>,

    pub(super) running: usize,
    /// The answer of each thread that has ended, by id.
    pub(super) answers: Vec<Option<Word>>,
    /// The thread that the scheduler has just made for a `create-thread` to return.
    pub(super) created: Option<usize>,
    /// How many more oracle entries the running thread may make in this turn.
    pub(super) entries_left: usize,
    steps: u64,
    max_steps: u64,
    /// The step at which the running thread has gone too long without an oracle entry.
    deadline: u64,
}

impl<'a> World<'a> {
    pub(super) fn new<'host: 'a>(declarations: &'a Declarations, host: Host<'host>) -> World<'a> {
        let Host { settings, input, output, error, oracle, .. } = host;
        let mut memory = Memory::new(settings.little_endian);
        let mut world = World {
            declarations,
            strings: declarations.strings.values().map(|text| memory.literal(text)).collect(),
            arguments: settings.arguments.iter().map(|text| memory.literal(text)).collect(),
            memory,
            ports: Ports::new(input, output, error, settings.directory.clone()),
            globals: vec![0; declarations.globals.len()],
            oracle: oracle.map(|oracle| oracle as _),
            running: 0,
            answers: vec![None],
            created: None,
            entries_left: 0,
            steps: 0,
            max_steps: settings.max_steps.unwrap_or(u64::MAX),
            deadline: 0,
        };
        world.renew_patience();
        world
    }

    #[inline]
    pub fn constant(&self, constant: Constant) -> Word {
        match constant {
            Constant::Int(word) => word,
            Constant::Char(byte) => byte.into(),
            Constant::Bool(truth) => truth.into(),
            Constant::String(id) => self.strings[id],
            Constant::Unspecified => 0,
        }
    }

    /// Whether a word is one of the keys of a `case` clause.
    pub(crate) fn is_among(&self, word: Word, keys: &[Constant]) -> bool {
        keys.iter().any(|&key| self.constant(key) == word)
    }

    #[inline]
    pub fn global(&mut self, id: GlobalId) -> &mut Word {
        &mut self.globals[id.index()]
    }

    /// Counts a step. A machine does so before each call and each turn of a loop, so that no thread
    /// can starve the others.
    #[inline]
    pub fn step(&mut self) -> Result<(), Stop> {
        if self.steps >= self.deadline {
            return Err(if self.steps >= self.max_steps {
                Fault::OutOfSteps.into()
            } else {
                Stop(Reason::EndOfTurn)
            });
        }
        self.steps += 1;
        Ok(())
    }

    /// Checks that a thread with `depth` pending calls, which hold `words` words, may make another.
    #[inline]
    pub fn check_stack(&self, depth: usize, words: usize) -> Result<(), Fault> {
        if depth < MAX_DEPTH && words < MAX_STACK_WORDS {
            Ok(())
        } else {
            Err(Fault::StackOverflow)
        }
    }

    /// The start of the live vector that `address` is in.
    pub fn vector_around(&mut self, address: Word) -> Option<Word> {
        self.memory.start_of_block(address)
    }

    /// The bytes of a string, without the final NUL.
    pub fn string(&mut self, string: Word) -> Result<&[u8], Fault> {
        self.memory.string(string)
    }

    /// Checks that `port` is open in the given direction.
    pub fn check_port(&self, port: Word, for_input: bool) -> Result<(), Fault> {
        self.ports.check(port, for_input)
    }

    pub(super) fn renew_patience(&mut self) {
        self.deadline = self.max_steps.min(self.steps + PATIENCE);
    }

    /// Enters an action of the running thread in the oracle.
    pub(super) fn record(&mut self, action: Action) {
        // No other thread can tell when a vector is made, and SSA does not know that it is shared.
        if !matches!(action, Action::MakeVector { .. }) {
            self.entries_left = self.entries_left.saturating_sub(1);
        }
        self.renew_patience();
        if let Some(oracle) = &mut self.oracle {
            oracle(OracleEntry { thread: self.running, action });
        }
    }
}
