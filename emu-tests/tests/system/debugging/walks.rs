//! Whole runs, one instruction at a time. At each, the callers must be those that made the calls,
//! and all that GDB shows of optimized code must be what it shows of `-O0` at about that time.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;
use std::sync::OnceLock;

use emu_tests::build::compile;
use vlispc::{Form, Optimization};
use vlispc_targets::{Machine, Target};

use super::{debug, program, with_debug_info};

#[derive(Debug)]
struct Frame {
    pc: u32,
    stack: u32,
    is_inlined: bool,
    procedure: String,
    line: u32,
    /// Each as `NAME@LINE=VALUE`.
    variables: BTreeSet<String>,
}

#[derive(Debug)]
struct Stop {
    /// How many characters have been written.
    time: usize,
    /// The innermost first.
    frames: Vec<Frame>,
}

fn walk(source: &Path, machine: Machine, optimization: Optimization) -> Vec<Stop> {
    let elf = compile(source, &with_debug_info(machine, optimization), Form::Exe);
    let text = debug(machine, &elf, &[&format!("source {}", program("walk.py").display())]);
    let mut stops = Vec::<Stop>::new();
    for line in text.lines() {
        match line.split(' ').collect::<Vec<_>>()[..] {
            ["stop", time] => stops.push(Stop { time: time.parse().unwrap(), frames: Vec::new() }),
            ["frame", pc, stack, is_inlined, procedure, line, ref variables @ ..] => {
                stops.last_mut().unwrap().frames.push(Frame {
                    pc: pc.parse().unwrap(),
                    stack: stack.parse().unwrap(),
                    is_inlined: is_inlined == "1",
                    procedure: procedure.to_owned(),
                    line: line.parse().unwrap(),
                    variables: variables.iter().map(|&it| it.to_owned()).collect(),
                });
            }
            _ => {}
        }
    }
    assert_eq!(stops.last().unwrap().frames[0].procedure, "vlisp_exit", "{text}");
    check_unwinding(&stops);
    stops
}

impl Stop {
    /// The program counter and the stack pointer of each real frame.
    fn activations(&self) -> Vec<(u32, u32)> {
        self.frames.iter().filter(|it| !it.is_inlined).map(|it| (it.pc, it.stack)).collect()
    }
}

/// From one instruction to the next, the callers stay as they are, unless it calls or returns.
fn check_unwinding(stops: &[Stop]) {
    for pair in stops.windows(2) {
        assert_eq!(pair[1].frames.last().unwrap().procedure, "vlisp_main", "{pair:#?}");
        let [before, after] = [&pair[0], &pair[1]].map(Stop::activations);
        let stays = before[1..] == after[1..];
        let returns = before[1..] == after[..];
        let calls = after.get(2..) == Some(&before[1..])
            && (2..=8).contains(&after[1].0.wrapping_sub(before[0].0));
        assert!(stays || returns || calls, "{pair:#?}");
    }
}

/// A procedure, its caller, and the line of the call.
type Call = (String, String, u32);

fn call(callee: &Frame, caller: &Frame) -> Call {
    (callee.procedure.clone(), caller.procedure.clone(), caller.line)
}

/// What a run at `-O0` shows.
#[derive(Default)]
struct Truth {
    /// For each procedure, its variables at each time.
    states: BTreeMap<String, BTreeSet<(usize, BTreeSet<String>)>>,
    lines: BTreeSet<(String, u32)>,
    calls: BTreeSet<Call>,
    /// Each procedure with the lines whose tail calls lead to it at once.
    tail_calls: BTreeSet<Call>,
}

impl Truth {
    fn of(stops: &[Stop]) -> Truth {
        let mut truth = Truth::default();
        for stop in stops {
            for frame in &stop.frames {
                let states = truth.states.entry(frame.procedure.clone()).or_default();
                states.insert((stop.time, frame.variables.clone()));
                truth.lines.insert((frame.procedure.clone(), frame.line));
            }
            truth.calls.extend(stop.frames.windows(2).map(|pair| call(&pair[0], &pair[1])));
        }
        // What a call leads to takes the place of a callee that makes a tail call.
        let mut chains = Vec::<Vec<&Frame>>::new();
        for pair in stops.windows(2) {
            let [before, after] = [&pair[0], &pair[1]].map(|stop| &stop.frames);
            chains.resize(after.len(), Vec::new());
            if before.len() == after.len() && before[0].procedure != after[0].procedure {
                let chain = chains.last_mut().unwrap();
                chain.push(&before[0]);
                truth.tail_calls.extend(chain.iter().map(|caller| call(&after[0], caller)));
            }
        }
        truth
    }

    /// An inlined tail call leaves its caller in the backtrace, as it was when it `has_left`.
    fn admits(&self, time: usize, frame: &Frame, has_left: bool) -> bool {
        // Code without effects may move past a call.
        let is_near = |then: usize| then.abs_diff(time) <= 1;
        let Some(states) = self.states.get(&frame.procedure) else { return false };
        if !has_left {
            return states
                .iter()
                .any(|(then, all)| is_near(*then) && frame.variables.is_subset(all));
        }
        let (globals, locals): (BTreeSet<_>, _) =
            frame.variables.iter().cloned().partition(|it| it.starts_with('*'));
        let mut everywhere = self.states.values().flatten();
        states.iter().any(|(then, all)| *then <= time + 1 && locals.is_subset(all))
            && everywhere.any(|(then, all)| is_near(*then) && globals.is_subset(all))
    }

    fn complaints(&self, stops: &[Stop]) -> BTreeSet<String> {
        let mut complaints = BTreeSet::new();
        for stop in stops {
            let callees = [None].into_iter().chain(stop.frames.iter().map(Some));
            for (frame, callee) in stop.frames.iter().zip(callees).filter(|it| it.0.line != 0) {
                let call =
                    callee.filter(|callee| callee.line != 0).map(|callee| call(callee, frame));
                let has_left = call.as_ref().is_some_and(|call| self.tail_calls.contains(call));
                if call.as_ref().is_some_and(|call| !has_left && !self.calls.contains(call)) {
                    complaints.insert(format!("no such call: {call:?}"));
                } else if !self.lines.contains(&(frame.procedure.clone(), frame.line)) {
                    complaints.insert(format!("no such line: {} {}", frame.procedure, frame.line));
                } else if !self.admits(stop.time, frame, has_left) {
                    complaints.insert(format!("wrong value at time {}: {frame:x?}", stop.time));
                }
            }
        }
        complaints
    }
}

fn agrees_with_unoptimized_code(machine: Machine, optimization: Optimization) {
    static TRUTH: OnceLock<Truth> = OnceLock::new();
    let source = program("optimized.pps");
    let stops = walk(&source, machine, optimization);
    let truth =
        TRUTH.get_or_init(|| Truth::of(&walk(&source, Target::M68k.into(), Optimization::None)));
    assert_eq!(truth.complaints(&stops), BTreeSet::new(), "{machine}");

    // To show nothing would not be wrong, but nor would it be of use.
    let variables = stops.iter().flat_map(|stop| &stop.frames).flat_map(|frame| &frame.variables);
    let names: BTreeSet<_> = variables.filter_map(|it| it.split('@').next()).collect();
    assert!(names.len() >= 10 && names.contains("*total*"), "{machine} shows only {names:?}");
}

fn machine(target: Target, cpu: &str) -> Machine {
    Machine::with_cpu(target, cpu).unwrap()
}

#[test]
fn optimized_mips_code_shows_nothing_wrong() {
    agrees_with_unoptimized_code(machine(Target::Mips, "mips1"), Optimization::Speed);
    agrees_with_unoptimized_code(machine(Target::Mipsel, "mips32"), Optimization::Speed);
}

#[test]
fn optimized_sparc_code_shows_nothing_wrong() {
    agrees_with_unoptimized_code(machine(Target::Sparc, "v8"), Optimization::Speed);
    agrees_with_unoptimized_code(machine(Target::Sparc, "v7"), Optimization::Speed);
}

#[test]
fn optimized_680x0_code_shows_nothing_wrong() {
    agrees_with_unoptimized_code(machine(Target::M68k, "68020"), Optimization::Speed);
    agrees_with_unoptimized_code(machine(Target::M68k, "68000"), Optimization::Speed);
}

#[test]
fn small_code_shows_nothing_wrong() {
    agrees_with_unoptimized_code(machine(Target::M68k, "68020"), Optimization::Size);
}

#[test]
fn unoptimized_code_with_delay_slots_unwinds_at_every_instruction() {
    for target in [Target::Mips, Target::Sparc] {
        walk(&program("tour.pps"), target.into(), Optimization::None);
    }
}
