//! The longest path through the calls, or the cycles that leave it no end.
//!
//! A call weighs as much as the stack is deep when it is made. A cycle of tail calls weighs nothing.

use std::collections::VecDeque;

use vlispc_frontend::graph::components;

use super::walk::{Call, Graph};

/// Each call is made by the callee of the one before.
pub(super) type Path = Vec<Call>;

pub(super) enum Need {
    /// The path starts at the entry point.
    Bounded { bytes: u64, path: Path },
    /// A cycle for each group of procedures that call each other: its last callee makes its first call.
    Recursive(Vec<Path>),
}

pub(super) fn need(graph: &Graph) -> Need {
    let callees: Vec<Vec<_>> = graph
        .iter()
        .map(|procedure| procedure.calls.iter().map(|call| call.callee).collect())
        .collect();
    let (mut needs, mut cycles) = (vec![0; graph.len()], Vec::new());
    for group in components(&callees, [0]) {
        let is_member = |call: &Call| group.binary_search(&call.callee).is_ok();
        let calls =
            || group.iter().flat_map(|&id| graph[id].calls.iter().map(move |call| (id, *call)));
        let growing = calls().filter(|(_, call)| is_member(call) && call.site.depth > 0);
        if let Some((caller, call)) =
            growing.min_by_key(|(_, call)| std::cmp::Reverse(call.site.depth))
        {
            let back =
                shortest_path(graph, call.callee, |_, call| is_member(call), |id| id == caller);
            cycles.push([call].into_iter().chain(back).collect());
        }
        let through = calls().map(|(_, call)| u64::from(call.site.depth) + needs[call.callee]);
        let most = through.chain(group.iter().map(|&id| graph[id].peak.into())).max().unwrap_or(0);
        group.iter().for_each(|&id| needs[id] = most);
    }
    if !cycles.is_empty() {
        cycles.reverse();
        return Need::Recursive(cycles);
    }
    let is_worst = |caller: usize, call: &Call| {
        u64::from(call.site.depth) + needs[call.callee] == needs[caller]
    };
    let path = shortest_path(graph, 0, is_worst, |id| u64::from(graph[id].peak) == needs[id]);
    Need::Bounded { bytes: needs[0], path }
}

/// There must be one.
fn shortest_path(
    graph: &Graph,
    from: usize,
    may_take: impl Fn(usize, &Call) -> bool,
    is_goal: impl Fn(usize) -> bool,
) -> Path {
    let mut reached_by = rustc_hash::FxHashMap::default();
    let (mut queue, mut at) = (VecDeque::new(), from);
    while !is_goal(at) {
        for call in graph[at].calls.iter().filter(|call| call.callee != from && may_take(at, call))
        {
            reached_by.entry(call.callee).or_insert_with(|| {
                queue.push_back(call.callee);
                (at, *call)
            });
        }
        at = queue.pop_front().expect("the goal can be reached");
    }
    let backwards =
        std::iter::successors(reached_by.get(&at), |(caller, _)| reached_by.get(caller));
    let mut path: Path = backwards.map(|&(_, call)| call).collect();
    path.reverse();
    path
}
