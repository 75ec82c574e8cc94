//! The scheduler.
//!
//! Threads run in rounds, and every thread that is ready has one turn in each, which is fair. The
//! seed picks the order within a round and the length of each turn. A turn is measured in oracle
//! entries, which are the same at every level, so a seed gives every level the same interleaving.
//! The exception is a thread that computes so long between entries that it loses its turn.

use std::collections::VecDeque;

use rustc_hash::FxHashMap;

use super::{Action, Fault, Machine, Random, Reason, Stop, Word, World};
use crate::source::Span;

const ROOT: usize = 0;
/// The oracle entries in a turn, if there is no seed.
const LONG_TURN: usize = 256;

pub(super) enum Next {
    Continue,
    Exit(Word),
    Err(Word),
}

struct Thread<M> {
    id: usize,
    machine: M,
    /// Its defined variables, except while it runs, when the world has them.
    globals: Vec<Word>,
}

pub(super) struct Scheduler<M> {
    /// The thread that has the turn, unless that has just ended.
    running: Option<Thread<M>>,
    this_round: VecDeque<Thread<M>>,
    next_round: VecDeque<Thread<M>>,
    /// The threads that are blocked, by the id of the one that they wait for.
    waiting: FxHashMap<usize, Vec<Thread<M>>>,
    random: Option<Random>,
    /// What the root has returned, if its turn ended before it could end the program.
    root_answer: Option<Word>,
    /// Where the last thread to run stopped.
    position: Span,
}

impl<M: Machine> Scheduler<M> {
    pub(super) fn new(root: M, seed: Option<u32>) -> Scheduler<M> {
        Scheduler {
            root_answer: None,
            position: Span::default(),
            running: Some(Thread { id: ROOT, machine: root, globals: Vec::new() }),
            this_round: VecDeque::new(),
            next_round: VecDeque::new(),
            waiting: FxHashMap::default(),
            random: seed.map(|seed| Random::new(seed.into())),
        }
    }

    pub(super) fn position(&self) -> Span {
        self.position
    }

    /// Runs a thread until it stops, and deals with the reason.
    pub(super) fn step(&mut self, world: &mut World<'_>) -> Result<Next, Fault> {
        let Some(mut thread) = self.running.take().or_else(|| self.begin_turn(world)) else {
            let status = world.answers[ROOT].filter(|_| self.waiting.is_empty());
            return status.map(Next::Exit).ok_or(Fault::Deadlock);
        };
        let returned = self.root_answer.filter(|_| thread.id == ROOT);
        let result = returned.map_or_else(|| thread.machine.resume(world), Ok);
        self.position = thread.machine.position();
        let reason = match result {
            // The root's return is an `exit`, so other threads may run just before it.
            Ok(answer) if thread.id == ROOT && world.entries_left == 0 => {
                self.root_answer = Some(answer);
                Reason::EndOfTurn
            }
            Ok(answer) => {
                self.finish(world, answer);
                return Ok(if thread.id == ROOT { Next::Exit(answer) } else { Next::Continue });
            }
            Err(Stop(reason)) => reason,
        };
        match reason {
            Reason::EndOfTurn => self.end_turn(world, thread),
            Reason::Create { procedure, argument } => {
                let machine = thread.machine.spawn(procedure, argument)?;
                self.create(world, machine);
                self.running = Some(thread);
            }
            Reason::Join(other) => {
                self.waiting.entry(other).or_default().push(suspend(world, thread))
            }
            Reason::ExitThread(answer) => {
                world.record(Action::ExitThread(answer));
                self.finish(world, answer);
            }
            Reason::Exit(status) => {
                world.record(Action::Exit(status));
                return Ok(Next::Exit(status));
            }
            Reason::Err(status) => {
                world.record(Action::Exit(status));
                return Ok(Next::Err(status));
            }
            Reason::Fault(fault) => return Err(*fault),
        }
        Ok(Next::Continue)
    }

    fn begin_turn(&mut self, world: &mut World<'_>) -> Option<Thread<M>> {
        if self.this_round.is_empty() {
            std::mem::swap(&mut self.this_round, &mut self.next_round);
        }
        if let Some(random) = &mut self.random
            && self.this_round.len() > 1
        {
            self.this_round.swap(0, random.below(self.this_round.len()));
        }
        let mut thread = self.this_round.pop_front()?;
        world.running = thread.id;
        world.globals = std::mem::take(&mut thread.globals);
        world.entries_left = self.turn_length();
        world.renew_patience();
        Some(thread)
    }

    /// Short turns expose races between neighbouring accesses, and long ones let a thread get ahead.
    fn turn_length(&mut self) -> usize {
        self.random.as_mut().map_or(LONG_TURN, |random| {
            let longest = 1 << random.below(7);
            1 + random.below(longest)
        })
    }

    fn end_turn(&mut self, world: &mut World<'_>, thread: Thread<M>) {
        let alone = self.this_round.is_empty() && self.next_round.is_empty();
        if alone && world.entries_left > 0 {
            // Drawing a new turn here would make the schedule depend on the level's count of steps.
            world.renew_patience();
            self.running = Some(thread);
        } else {
            self.next_round.push_back(suspend(world, thread));
        }
    }

    fn create(&mut self, world: &mut World<'_>, machine: M) {
        let id = world.answers.len();
        world.answers.push(None);
        world.created = Some(id);
        self.next_round.push_back(Thread { id, machine, globals: world.globals.clone() });
    }

    /// Ends the running thread, and wakes those that wait for it.
    fn finish(&mut self, world: &mut World<'_>, answer: Word) {
        world.record(Action::Answer(answer));
        world.answers[world.running] = Some(answer);
        self.next_round.extend(self.waiting.remove(&world.running).unwrap_or_default());
    }
}

fn suspend<M>(world: &mut World<'_>, thread: Thread<M>) -> Thread<M> {
    Thread { globals: std::mem::take(&mut world.globals), ..thread }
}
