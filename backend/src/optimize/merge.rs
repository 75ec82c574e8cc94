//! Joins functions that tail-call each other into one graph, in which those calls are jumps.
//!
//! A function moves into another if every way to it is a chain of tail calls from that one. This
//! makes loops of self-calls, and one function of an interpreter. A cycle that is entered at
//! several functions is copied into its busiest one; the others then only lead into that.

use cranelift_entity::{EntityRef, SecondaryMap};
use rustc_hash::FxHashMap;

use super::{Options, prune};
use crate::analysis::calls::{CallGraph, components};
use crate::analysis::cfg::gatekeepers;
use crate::ssa::{BlockId, Call, Exit, Function, FunctionId, Linkage, Program};

/// The most code that is joined into one function.
const LARGEST: usize = 20_000;

pub(super) fn run(program: &mut Program, options: &Options) {
    merge_dominated(program, options);
    if options.for_speed() && copy_cycles(program, options) {
        merge_dominated(program, options);
    }
}

fn tail_callees(program: &Program) -> SecondaryMap<FunctionId, Vec<FunctionId>> {
    let mut callees = SecondaryMap::<FunctionId, Vec<FunctionId>>::new();
    for (id, function) in &program.functions {
        let tail_calls = function.blocks.values().filter_map(|block| tail_call(&block.exit));
        callees[id] = tail_calls.map(|call| call.0).collect();
    }
    callees
}

fn tail_call(exit: &Exit) -> Option<(FunctionId, &Call)> {
    let Exit::TailCall(call) = exit else { return None };
    Some((call.function()?, call))
}

fn merge_dominated(program: &mut Program, options: &Options) {
    let (graph, callees) = (CallGraph::of(program), tail_callees(program));
    // Node 0 leads to every function that is entered other than by a direct tail call.
    let node = |id: FunctionId| id.index() + 1;
    let mut other_calls = SecondaryMap::<FunctionId, isize>::new();
    let mut successors = vec![Vec::new()];
    for id in program.functions.keys() {
        graph.callees(id).iter().for_each(|&callee| other_calls[callee] += 1);
        callees[id].iter().for_each(|&callee| other_calls[callee] -= 1);
        successors.push(callees[id].iter().copied().map(node).collect());
    }
    let is_entered = |&(id, function): &(FunctionId, &Function)| {
        other_calls[id] > 0 || graph.escapes(id) || function.linkage != Linkage::Internal
    };
    successors[0] = program.functions.iter().filter(is_entered).map(|(id, _)| node(id)).collect();

    let keepers = gatekeepers(&successors);
    let mut guests = vec![Vec::new(); keepers.len()];
    for id in program.functions.keys().filter(|&id| keepers[node(id)] != node(id)) {
        guests[keepers[node(id)]].push(id);
    }
    for host in program.functions.keys().collect::<Vec<_>>() {
        let guests = &guests[node(host)];
        if size(program, guests) <= LARGEST {
            if !guests.is_empty() || callees[host].contains(&host) {
                join(program, host, guests, options);
            }
        } else {
            let loops = guests.iter().chain([&host]).filter(|&id| callees[*id].contains(id));
            loops.for_each(|&id| join(program, id, &[], options));
        }
    }
    prune::remove_functions(program);
}

/// Returns whether there was a cycle.
fn copy_cycles(program: &mut Program, options: &Options) -> bool {
    let callees = tail_callees(program);
    let mut arrivals = SecondaryMap::<FunctionId, usize>::new();
    callees.values().flatten().for_each(|&callee| arrivals[callee] += 1);
    let mut cycles = components(program.functions.len(), |id| &callees[id]);
    cycles.retain(|cycle| cycle.len() > 1 && size(program, cycle) <= LARGEST / 2);
    for cycle in &mut cycles {
        cycle.sort_by_key(|&id| std::cmp::Reverse(arrivals[id]));
        join(program, cycle[0], &cycle[1..], options);
    }
    prune::remove_functions(program);
    !cycles.is_empty()
}

fn size(program: &Program, functions: &[FunctionId]) -> usize {
    functions.iter().map(|&id| program.functions[id].size()).sum()
}

/// Copies the guests into the host, and turns the tail calls among them all into jumps.
fn join(program: &mut Program, host: FunctionId, guests: &[FunctionId], options: &Options) {
    let mut function = std::mem::take(&mut program.functions[host]);
    let mut entries: FxHashMap<FunctionId, BlockId> = FxHashMap::default();
    entries.insert(host, function.open_entry());
    for &guest in guests {
        entries
            .insert(guest, function.absorb(&program.functions[guest], None, &mut program.scopes));
    }
    for id in function.blocks.keys().collect::<Vec<_>>() {
        if let Some((callee, call)) = tail_call(&function.blocks[id].exit)
            && let Some(&entry) = entries.get(&callee)
            && function.blocks[entry].params.len() == call.arguments.len()
        {
            let arguments = call.arguments.clone();
            function.blocks[id].jump(entry, arguments);
        }
    }
    options.simplify(&mut function);
    program.functions[host] = function;
}
