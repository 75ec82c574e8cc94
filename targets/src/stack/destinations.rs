//! Whose code an address holds, and so where its jumps and calls through registers may lead.

use std::collections::BTreeSet;

use vlispc_frontend::source::Span;

use super::notes::{Notes, Procedure};
use crate::link::{Outline, Routine};

/// In the runtime: where each new thread begins, at the base of the stack.
const THREAD_START: &str = "run_thread";
/// In the runtime: the function that calls through `vlisp_heap.reuse`, and the only value of that.
const HEAP_HOOK: (&str, &str) = ("vlisp_allocate", "reuse");
/// In the runtime: these load the stack pointer, but use no more of this stack once they have.
const STACK_CHANGERS: [&str; 2] = ["vlisp_switch_stack", "vlisp_os_flush_stack"];

pub(super) struct Destinations<'a> {
    pub code: &'a Outline,
    /// By input, with the address of the code.
    compiled: Vec<(usize, u32, &'a Notes)>,
}

#[derive(Clone, Copy)]
pub(super) enum Author<'a> {
    Compiler(Compiled<'a>),
    Runtime,
    User,
}

#[derive(Clone, Copy)]
pub(super) struct Compiled<'a> {
    base: u32,
    notes: &'a Notes,
    pub procedure: &'a Procedure,
}

/// Where a transfer through a register of unknown value may go.
#[derive(Default)]
pub(super) struct Targets {
    /// Within the routine.
    pub labels: Vec<u32>,
    pub procedures: Vec<u32>,
    /// Also to any function whose address the user's C takes.
    pub any_taken: bool,
    /// Whether it has no meaning if there is no such function.
    pub needs_taken: bool,
}

impl Compiled<'_> {
    pub fn span(&self, at: u32) -> Option<Span> {
        self.notes.span(at - self.base)
    }

    /// Whether the code just before this address never runs on into it.
    pub fn is_dead_end(&self, at: u32) -> bool {
        self.notes.positions.dead_ends.binary_search(&at.wrapping_sub(self.base)).is_ok()
    }

    fn targets(&self, next: u32, is_call: bool) -> Targets {
        let placed = |offsets: &[u32]| offsets.iter().map(|offset| self.base + offset).collect();
        let Procedure { callees, tail_callees, .. } = self.procedure;
        match self.notes.positions.tables.get(&(next - self.base)) {
            _ if is_call => Targets { procedures: placed(callees), ..Targets::default() },
            Some(table) => Targets { labels: placed(table), ..Targets::default() },
            None => Targets { procedures: placed(tail_callees), ..Targets::default() },
        }
    }
}

impl<'a> Destinations<'a> {
    pub fn new(code: &'a Outline, compiled: &'a [(usize, Notes)]) -> Self {
        let place = |(input, notes): &'a (usize, Notes)| {
            let first = code.routines.iter().find(|routine| routine.input == *input)?;
            Some((*input, first.addresses.start, notes))
        };
        Destinations { code, compiled: compiled.iter().filter_map(place).collect() }
    }

    pub fn author(&self, routine: &Routine) -> Author<'a> {
        match self.compiled.iter().find(|entry| entry.0 == routine.input) {
            Some(&(_, base, notes)) => {
                let procedure = &notes.procedures[&(routine.addresses.start - base)];
                Author::Compiler(Compiled { base, notes, procedure })
            }
            None if routine.input == self.code.last_input => Author::Runtime,
            None => Author::User,
        }
    }

    fn in_runtime(&self, name: &str) -> Option<u32> {
        let is_it =
            |routine: &&Routine| routine.input == self.code.last_input && routine.name == name;
        self.code.routines.iter().find(is_it).map(|routine| routine.addresses.start)
    }

    pub fn thread_start(&self) -> Option<u32> {
        self.in_runtime(THREAD_START)
    }

    pub fn changes_stacks(&self, routine: &Routine) -> bool {
        routine.input == self.code.last_input && STACK_CHANGERS.contains(&routine.name.as_str())
    }

    /// Whether a pointer to a function could hold this address, rather than a jump table.
    pub fn is_function(&self, address: u32) -> bool {
        let routine = self.code.routine_at(address);
        routine.is_some_and(|routine| routine.addresses.start == address || !routine.is_sized)
    }

    /// The functions whose addresses the relocations of the user's objects take.
    pub fn taken_by_user(&self) -> BTreeSet<u32> {
        let is_users = |input: usize| {
            input != self.code.last_input && self.compiled.iter().all(|entry| entry.0 != input)
        };
        let references = self.code.references.iter();
        references.filter(|&&(to, by)| is_users(by) && self.is_function(to)).map(|r| r.0).collect()
    }

    /// For the transfer that comes just before `next`. `None` if there is no telling.
    pub fn through_register(&self, routine: &Routine, next: u32, is_call: bool) -> Option<Targets> {
        let within = (routine.addresses.start + 1, 0)..(routine.addresses.end, 0);
        let labels = self.code.references.range(within).filter(|_| !is_call);
        let mut targets =
            Targets { labels: labels.map(|label| label.0).collect(), ..Targets::default() };
        match self.author(routine) {
            Author::Compiler(compiled) => return Some(compiled.targets(next, is_call)),
            Author::User => {
                (targets.any_taken, targets.needs_taken) = (true, targets.labels.is_empty())
            }
            Author::Runtime if routine.name == THREAD_START => {
                (targets.procedures, targets.any_taken) = (self.thread_entries(), true);
            }
            Author::Runtime if routine.name == HEAP_HOOK.0 => {
                targets.procedures.extend(self.in_runtime(HEAP_HOOK.1));
            }
            Author::Runtime if targets.labels.is_empty() => return None,
            Author::Runtime => {}
        }
        Some(targets)
    }

    fn thread_entries(&self) -> Vec<u32> {
        let is_entry = |routine: &&Routine| matches!(self.author(routine), Author::Compiler(it) if it.procedure.starts_threads);
        self.code.routines.iter().filter(is_entry).map(|routine| routine.addresses.start).collect()
    }
}
