//! The whole-program optimizer: SSA in, SSA out.
//!
//! Each pass is one file with one entry point, and any can be left out.

mod accumulate;
mod algebra;
mod arithmetic;
mod base_case;
mod blocks;
mod bounds;
mod carry;
mod copies;
mod correlate;
mod counted;
mod dead;
mod flatten;
mod globals;
mod hoist;
mod induction;
mod inline;
mod linear;
mod memory;
mod merge;
mod number;
mod parameters;
mod prune;
mod ranges;
mod rebase;
mod regions;
mod rotate;
mod thread;
mod unroll;

pub(crate) use copies::{run as propagate_copies, run_on_values as propagate_value_copies};
pub(crate) use dead::run as remove_dead_code;

use crate::Processor;
use crate::analysis::effects::Effects;
use crate::analysis::heat::heat;
use crate::ssa::{Function, Program};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum OptLevel {
    /// `-O0`
    None,
    /// `-O2`
    #[default]
    Speed,
    /// `-Os`
    Size,
}

/// The names of the passes, in the order in which they first run.
pub const PASSES: [&str; 24] = [
    "regions",
    "number",
    "blocks",
    "prune",
    "parameters",
    "inline",
    "merge",
    "thread",
    "ranges",
    "memory",
    "bounds",
    "unfold",
    "accumulate",
    "rotate",
    "base-case",
    "globals",
    "correlate",
    "flatten",
    "hoist",
    "carry",
    "induction",
    "rebase",
    "unroll",
    "arithmetic",
];

/// The most instructions that get every pass. In a larger program only the hottest functions do,
/// and less is inlined, which keeps the time to compile it in bounds.
const FULL_EFFORT: usize = 50_000;

#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    pub level: OptLevel,
    pub processor: Processor,
    /// Passes to leave out, by their names in [`PASSES`].
    pub skipped: Vec<String>,
}

impl Options {
    pub fn new(level: OptLevel, processor: Processor) -> Options {
        Options { level, processor, skipped: Vec::new() }
    }

    fn runs(&self, pass: &str) -> bool {
        debug_assert!(PASSES.contains(&pass));
        !self.skipped.iter().any(|skipped| skipped == pass)
    }

    fn for_speed(&self) -> bool {
        self.level == OptLevel::Speed
    }

    /// Runs a pass that returns whether it changed the function, and tidies up if so.
    fn pass(
        &self,
        name: &str,
        function: &mut Function,
        pass: impl FnOnce(&mut Function) -> bool,
    ) -> bool {
        let changed = self.runs(name) && pass(function);
        if changed {
            debug_assert_eq!(function.check(), Ok(()), "after {name} in {}", function.name);
            self.simplify(function);
        }
        changed
    }

    fn whole_pass(&self, name: &str, program: &mut Program, pass: impl FnOnce(&mut Program)) {
        if self.runs(name) {
            pass(program);
            debug_assert_eq!(program.check(), Ok(()), "after {name}");
        }
    }

    /// The cheap passes that tidy up after all the others.
    fn simplify(&self, function: &mut Function) {
        for _ in 0..8 {
            function.sort_blocks();
            copies::run(function);
            let mut changed = self.runs("number") && number::run(function);
            function.sort_blocks();
            dead::run(function);
            changed |= self.runs("blocks") && blocks::run(function);
            if !changed {
                break;
            }
        }
        copies::run(function);
        function.renumber_values();
        debug_assert_eq!(function.check(), Ok(()), "after simplifying {}", function.name);
    }

    fn thread(&self, function: &mut Function) {
        for _ in 0..4 {
            self.pass("ranges", function, ranges::run);
            if !self.pass("thread", function, |f| thread::run(f, self.level)) {
                break;
            }
        }
    }
}

pub fn optimize(program: &mut Program, options: &Options) {
    debug_assert_eq!(program.check(), Ok(()), "after lifting");
    if options.level == OptLevel::None {
        return;
    }
    options.whole_pass("regions", program, regions::run);
    program.functions.values_mut().for_each(|function| options.simplify(function));
    join_procedures(program, options);
    if program.size() <= FULL_EFFORT {
        let effects = Effects::of(program);
        for function in program.functions.values_mut() {
            options.pass("memory", function, |f| memory::run(f, &effects));
        }
        options.whole_pass("bounds", program, |p| bounds::run(p, options));
    }
    if options.for_speed() {
        improve_recursion(program, options);
    }
    let (effects, heat) = (Effects::of(program), heat(program));
    let mut hottest_first: Vec<_> = program.functions.iter_mut().collect();
    hottest_first.sort_by(|a, b| heat[b.0].total_cmp(&heat[a.0]));
    let mut effort = FULL_EFFORT;
    for (id, function) in hottest_first {
        if let Some(left) = effort.checked_sub(function.size()) {
            effort = left;
            improve_function(function, options, &effects, heat[id]);
        }
        options.pass("arithmetic", function, |f| arithmetic::run(f, options));
    }
    options.whole_pass("prune", program, |p| prune::run(p, options));
}

/// Runs only the passes that join procedures, for a C compiler to do the rest. Loops must become
/// jumps even at `-O0`, but nothing is inlined there.
pub(crate) fn join_only(program: &mut Program, options: &Options) {
    let mut options = options.clone();
    if options.level == OptLevel::None {
        options.skipped.extend(["inline", "parameters"].map(String::from));
    }
    program.functions.values_mut().for_each(|function| options.simplify(function));
    join_procedures(program, &options);
}

/// Turns many small procedures into few functions with loops.
fn join_procedures(program: &mut Program, options: &Options) {
    options.whole_pass("prune", program, |p| prune::run(p, options));
    if program.size() > FULL_EFFORT {
        options.whole_pass("inline", program, |p| inline::run(p, options, inline::Scope::Trivial));
        options.whole_pass("merge", program, |p| merge::run(p, options));
        options.whole_pass("inline", program, |p| inline::run(p, options, inline::Scope::Hot));
        return;
    }
    options.whole_pass("parameters", program, |p| parameters::run(p, options));
    options.whole_pass("inline", program, |p| inline::run(p, options, inline::Scope::Trivial));
    for _ in 0..2 {
        options.whole_pass("merge", program, |p| merge::run(p, options));
        options
            .whole_pass("inline", program, |p| inline::run(p, options, inline::Scope::Profitable));
        options.whole_pass("prune", program, |p| prune::run(p, options));
        options.whole_pass("parameters", program, |p| parameters::run(p, options));
    }
}

fn improve_recursion(program: &mut Program, options: &Options) {
    let effects = Effects::of(program);
    for (id, function) in &mut program.functions {
        if function.calls().all(|call| call.function() != Some(id)) {
            continue;
        }
        if effects.only_reads(id)
            && options.pass("unfold", function, |f| inline::unfold_tree(f, id, &mut program.scopes))
        {
            options.thread(function);
            options.pass("memory", function, |f| memory::run(f, &effects));
        }
        options.pass("accumulate", function, |f| accumulate::run(f, id));
        options.pass("rotate", function, |f| rotate::run(f, 2.0));
    }
    let count = program.functions.len();
    options.whole_pass("base-case", program, |p| base_case::run(p, options));
    if program.functions.len() > count {
        options.whole_pass("inline", program, |p| inline::run(p, options, inline::Scope::Hot));
    }
    for (id, function) in &mut program.functions {
        options.pass("unfold", function, |f| inline::unfold_chain(f, id, &mut program.scopes));
    }
}

/// `heat` is how often the function is likely to be called.
fn improve_function(function: &mut Function, options: &Options, effects: &Effects, heat: f32) {
    options.pass("memory", function, |f| memory::run(f, effects));
    options.pass("globals", function, |f| globals::run(f, options, effects));
    options.thread(function);
    options.pass("memory", function, |f| memory::run(f, effects));
    if options.for_speed() {
        options.pass("rotate", function, |f| rotate::run(f, heat));
        options.thread(function);
        for _ in 0..4 {
            if !options.pass("correlate", function, |f| correlate::run(f, heat)) {
                break;
            }
        }
        options.pass("flatten", function, |f| flatten::run(f, heat));
    }
    options.pass("hoist", function, |f| hoist::run(f, effects));
    if options.for_speed() {
        options.pass("memory", function, |f| memory::run(f, effects));
        options.pass("carry", function, |f| carry::run(f, &options.processor));
        options.pass("induction", function, |f| induction::run(f, &options.processor, effects));
        options.pass("rebase", function, |f| rebase::run(f, &options.processor));
        if options.pass("unroll", function, |f| unroll::run(f, heat)) {
            options.pass("memory", function, |f| memory::run(f, effects));
        }
    }
}
