//! Follows every path through the machine code, and notes how deep the stack is at each call.
//!
//! Paths that meet at one depth are joined, and those at different depths are kept apart, so a frame
//! counts only where it is made. The code after a call is reached only once the callee is known to
//! return, since compilers put unrelated code after a call that does not.

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;

use super::decode::{Decoder, Flow, Registers, Step, Value};
use super::destinations::{Author, Destinations};
use super::m68k;
use crate::Target;
use crate::link::Routine;
use crate::machine::RegSet;

/// An instruction that is reached at more depths than this is taken to be in a loop that pushes.
const MOST_DEPTHS: usize = 64;

/// Procedure 0 is the entry point. Depths are counted from the stack pointer at a procedure's entry.
pub(super) type Graph = Vec<Procedure>;

/// The code that runs from one address that is called, as far as it stays in one routine.
#[derive(Default)]
pub(super) struct Procedure {
    pub entry: u32,
    pub peak: u32,
    pub calls: BTreeSet<Call>,
    pub obstacle: Option<(u32, Obstacle)>,
    returns: bool,
    /// What follows once it is known to return.
    waiting: Vec<Sequel>,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Call {
    pub site: Site,
    pub callee: usize,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Site {
    pub at: u32,
    /// Where the callee's own use of the stack begins.
    pub depth: u32,
    pub kind: Kind,
    pub is_indirect: bool,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Kind {
    Call,
    Tail,
    /// Counts as a call by the entry point, since a thread begins at the base of the stack.
    Thread,
}

#[derive(Clone, Copy)]
pub(super) enum Obstacle {
    Instruction,
    VariableFrame,
    Unbalanced,
    Pointer,
    Outside(u32),
}

/// A point to go on from.
struct Task {
    procedure: usize,
    at: u32,
    registers: Registers,
}

enum Sequel {
    Resume(Box<Task>),
    Return(usize),
}

struct Walk<'a> {
    destinations: &'a Destinations<'a>,
    decoder: &'a Decoder,
    stack: u32,
    graph: Graph,
    numbers: FxHashMap<u32, usize>,
    /// What is known at each point where paths can meet, for each value of the stack pointer.
    states: FxHashMap<(usize, u32), Vec<Registers>>,
    pending: Vec<Sequel>,
    /// The functions whose addresses C takes, the places that call through such an address, and
    /// whether each of those can go nowhere else.
    taken: BTreeSet<u32>,
    pointer_calls: BTreeSet<(usize, Site, bool)>,
}

pub(super) fn walk(destinations: &Destinations, decoder: &Decoder) -> Graph {
    let mut walk = Walk {
        destinations,
        decoder,
        stack: decoder.stack,
        graph: Graph::new(),
        numbers: FxHashMap::default(),
        states: FxHashMap::default(),
        pending: Vec::new(),
        taken: destinations.taken_by_user(),
        pointer_calls: BTreeSet::new(),
    };
    let root = walk.procedure(destinations.code.entry);
    if let Some(start) = destinations.thread_start() {
        let depth = decoder.least_frame;
        walk.connect(
            root,
            Site { at: start, depth, kind: Kind::Thread, is_indirect: false },
            start,
        );
    }
    // Code that is reached through a pointer may take further addresses.
    while !walk.pending.is_empty() {
        walk.finish_pending();
        walk.connect_pointer_calls();
    }
    for &(caller, site, needs_taken) in &walk.pointer_calls {
        if needs_taken && walk.taken.is_empty() {
            walk.graph[caller].obstacle.get_or_insert((site.at, Obstacle::Pointer));
        }
    }
    walk.graph
}

impl Walk<'_> {
    fn procedure(&mut self, entry: u32) -> usize {
        *self.numbers.entry(entry).or_insert_with(|| {
            let mut task =
                Task { procedure: self.graph.len(), at: entry, registers: Registers::default() };
            task.registers[self.stack] = Value::Stack(0);
            self.pending.push(Sequel::Resume(Box::new(task)));
            self.graph.push(Procedure { entry, ..Procedure::default() });
            self.graph.len() - 1
        })
    }

    fn connect(&mut self, caller: usize, site: Site, entry: u32) -> usize {
        let callee = self.procedure(entry);
        self.graph[caller].calls.insert(Call { site, callee });
        callee
    }

    fn connect_pointer_calls(&mut self) {
        for (caller, site, _) in self.pointer_calls.clone() {
            self.taken.clone().into_iter().for_each(|entry| _ = self.connect(caller, site, entry));
        }
    }

    fn finish_pending(&mut self) {
        while let Some(sequel) = self.pending.pop() {
            match sequel {
                Sequel::Resume(mut task) => {
                    if let Err(obstacle) = self.run(&mut task) {
                        self.graph[task.procedure].obstacle.get_or_insert((task.at, obstacle));
                        self.pending.push(Sequel::Return(task.procedure));
                    }
                }
                Sequel::Return(procedure) => {
                    self.graph[procedure].returns = true;
                    self.pending.append(&mut self.graph[procedure].waiting);
                }
            }
        }
    }

    /// Joins a task with the earlier ones at its point, and tells whether there is anything new.
    fn arrive(&mut self, task: &mut Task) -> Result<bool, Obstacle> {
        let states = self.states.entry((task.procedure, task.at)).or_default();
        let is_crowded = states.len() >= MOST_DEPTHS;
        match states.iter_mut().find(|state| state[self.stack] == task.registers[self.stack]) {
            Some(state) => {
                let changed = state.meet(&task.registers);
                task.registers.clone_from(state);
                Ok(changed)
            }
            None if is_crowded => Err(Obstacle::VariableFrame),
            None => {
                states.push(task.registers.clone());
                Ok(true)
            }
        }
    }

    /// Follows straight-line code up to the next transfer of control.
    fn run(&mut self, task: &mut Task) -> Result<(), Obstacle> {
        let code = self.destinations.code;
        let routine =
            code.routine_at(self.graph[task.procedure].entry).ok_or(Obstacle::Instruction)?;
        if !self.arrive(task)? {
            return Ok(());
        }
        loop {
            self.note_address_taken(routine, task.at);
            let step = (self.decoder.step)(code, task.at, &mut task.registers);
            let step = step.ok_or(Obstacle::Instruction)?;
            let is_straight = matches!(step.flow, Flow::Next) && step.next < routine.addresses.end;
            match task.registers[self.stack] {
                Value::Unknown if self.destinations.changes_stacks(routine) => {
                    self.pending.push(Sequel::Return(task.procedure));
                    return Ok(());
                }
                // It can take several instructions to load the stack pointer with a constant.
                Value::Number(_) if is_straight => {}
                _ => _ = self.depth(task)?,
            }
            if !is_straight {
                return self.transfer(task, routine, step);
            }
            task.at = step.next;
        }
    }

    fn note_address_taken(&mut self, routine: &Routine, at: u32) {
        let code = self.destinations.code;
        if code.machine.target() == Target::M68k
            && let Some(address) = m68k::address_taken(code, at)
            && matches!(self.destinations.author(routine), Author::User)
            && self.destinations.is_function(address)
        {
            self.taken.insert(address);
        }
    }

    /// How deep the stack is now. A board's start-up code sets it to a constant.
    fn depth(&mut self, task: &mut Task) -> Result<u32, Obstacle> {
        let offset = match (task.registers[self.stack], self.destinations.code.stack_top) {
            (Value::Stack(offset), _) => offset,
            (Value::Number(address), Some(top)) if address <= top => {
                address.wrapping_sub(top) as i32
            }
            _ => return Err(Obstacle::VariableFrame),
        };
        task.registers[self.stack] = Value::Stack(offset);
        let (depth, peak) = (offset.min(0).unsigned_abs(), &mut self.graph[task.procedure].peak);
        *peak = depth.max(*peak);
        Ok(depth)
    }

    fn transfer(&mut self, task: &mut Task, routine: &Routine, step: Step) -> Result<(), Obstacle> {
        let Step { flow, next } = step;
        match flow {
            Flow::Next => self.fall(task, routine, next)?,
            Flow::Branch(to, taken) => {
                self.go(&mut Task { registers: *taken, ..*task }, routine, to)?;
                self.fall(task, routine, next)?;
            }
            Flow::Jump(Value::Number(to)) if self.is_plain_target(routine, to) => {
                self.go(task, routine, to)?
            }
            Flow::Call(Value::Number(to)) if self.is_plain_target(routine, to) => {
                let sequel = self.resumption(task, routine, next);
                self.call(task, Kind::Call, to, sequel)?;
            }
            Flow::Jump(_) => self.through_register(task, routine, next, Kind::Tail)?,
            Flow::Call(_) => self.through_register(task, routine, next, Kind::Call)?,
            Flow::InlineTable => {
                for to in m68k::inline_table(self.destinations.code, next, &routine.addresses) {
                    self.go(task, routine, to)?;
                }
            }
            Flow::Trap => self.pending.extend(self.resumption(task, routine, next)),
            Flow::Return if task.registers[self.stack] != Value::Stack(0) => {
                return Err(Obstacle::Unbalanced);
            }
            Flow::Return => self.pending.push(Sequel::Return(task.procedure)),
            Flow::Stop => {}
        }
        Ok(())
    }

    /// In compiled code, a constant that is not code is the unspecified value, and to call it a fault.
    fn is_plain_target(&self, routine: &Routine, to: u32) -> bool {
        self.destinations.code.routine_at(to).is_some()
            || !matches!(self.destinations.author(routine), Author::Compiler(_))
    }

    fn is_dead_end(&self, routine: &Routine, at: u32) -> bool {
        matches!(self.destinations.author(routine), Author::Compiler(it) if it.is_dead_end(at))
    }

    fn fall(&mut self, task: &mut Task, routine: &Routine, next: u32) -> Result<(), Obstacle> {
        let is_code = self.destinations.code.routine_at(next).is_some();
        if is_code && !self.is_dead_end(routine, next) {
            self.go(task, routine, next)
        } else {
            Ok(())
        }
    }

    fn go(&mut self, task: &mut Task, routine: &Routine, to: u32) -> Result<(), Obstacle> {
        if !routine.addresses.contains(&to) {
            return self.call(task, Kind::Tail, to, Some(Sequel::Return(task.procedure)));
        }
        self.depth(task)?;
        let onward = Task { at: to, registers: task.registers.clone(), ..*task };
        self.pending.push(Sequel::Resume(Box::new(onward)));
        Ok(())
    }

    /// What follows a call, if there is any code for that. Compiled procedures preserve no register.
    fn resumption(&self, task: &Task, routine: &Routine, next: u32) -> Option<Sequel> {
        let is_compiled = matches!(self.destinations.author(routine), Author::Compiler(_));
        let preserved = if is_compiled { RegSet::EMPTY } else { self.decoder.preserved };
        let mut onward = Task { at: next, registers: task.registers.clone(), ..*task };
        onward.registers.keep_only(preserved | RegSet::of(&[self.stack as u8]));
        let goes_on = routine.addresses.contains(&next) && !self.is_dead_end(routine, next);
        goes_on.then(|| Sequel::Resume(Box::new(onward)))
    }

    fn site(&mut self, task: &mut Task, kind: Kind, is_indirect: bool) -> Result<Site, Obstacle> {
        let depth = self.depth(task)? + if kind == Kind::Call { self.decoder.pushed } else { 0 };
        Ok(Site { at: task.at, depth, kind, is_indirect })
    }

    fn call(
        &mut self,
        task: &mut Task,
        kind: Kind,
        to: u32,
        sequel: Option<Sequel>,
    ) -> Result<(), Obstacle> {
        let site = self.site(task, kind, false)?;
        if self.destinations.code.routine_at(to).is_none() {
            self.pending.extend(sequel);
            return Err(Obstacle::Outside(to));
        }
        let callee = self.connect(task.procedure, site, to);
        let Procedure { returns, waiting, .. } = &mut self.graph[callee];
        if *returns { &mut self.pending } else { waiting }.extend(sequel);
        Ok(())
    }

    fn through_register(
        &mut self,
        task: &mut Task,
        routine: &Routine,
        next: u32,
        kind: Kind,
    ) -> Result<(), Obstacle> {
        let targets = self.destinations.through_register(routine, next, kind == Kind::Call);
        let (targets, site) = (targets.ok_or(Obstacle::Pointer)?, self.site(task, kind, true)?);
        // A jump from within a frame is not a tail call, if it can be anything else.
        let any_taken = targets.any_taken && (targets.labels.is_empty() || site.depth == 0);
        if any_taken {
            self.pointer_calls.insert((task.procedure, site, targets.needs_taken));
        }
        if kind == Kind::Call {
            self.pending.extend(self.resumption(task, routine, next));
        } else if any_taken || targets.labels.is_empty() {
            self.pending.push(Sequel::Return(task.procedure));
        }
        targets.procedures.iter().for_each(|&entry| _ = self.connect(task.procedure, site, entry));
        targets.labels.iter().try_for_each(|&label| self.go(task, routine, label))
    }
}
