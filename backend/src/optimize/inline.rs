//! Replaces calls by the code of their callees, callees first, where that is worth its size.

use cranelift_entity::SecondaryMap;
use vlispc_frontend::scopes::Scopes;

use super::{Options, prune};
use crate::analysis::calls::CallGraph;
use crate::analysis::cfg::Cfg;
use crate::analysis::frequency::Frequencies;
use crate::analysis::heat::heat;
use crate::analysis::loops::Loops;
use crate::ssa::{Block, BlockId, Call, Exit, Function, FunctionId, Op, Program};

/// The largest callee for a call that runs now and then, and for one in a loop.
const WARM_SIZE: usize = 20;
const HOT_SIZE: usize = 50;
/// The estimate for an arm of a wide `case` is tiny, yet any arm may be the one that runs.
const LEAST_RUNS_IN_LOOP: f32 = 2.0;
/// The largest callee to move into its only caller. Beyond it, the call costs nothing to speak of.
const SINGLE_USE_SIZE: usize = 300;
/// Callers stop growing here, so that no pass meets a function of unbounded size.
const CALLER_SIZE: usize = 6000;
/// The most code that a recursion is unfolded to, or by if it has one call.
const UNFOLDED_SIZE: usize = 48;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Scope {
    /// Only callees no larger than a call.
    Trivial,
    /// Those too that are small and called often.
    Hot,
    /// Those too that have one caller.
    Profitable,
}

/// What a decision needs to know of a callee.
#[derive(Clone, Copy, Default)]
struct Callee {
    size: usize,
    calls: usize,
    is_straight: bool,
    calls_itself: bool,
}

struct Inliner<'a> {
    options: &'a Options,
    scope: Scope,
    graph: CallGraph,
    callees: SecondaryMap<FunctionId, Callee>,
}

pub(super) fn run(program: &mut Program, options: &Options, scope: Scope) {
    let heat = heat(program);
    let mut inliner =
        Inliner { options, scope, graph: CallGraph::of(program), callees: SecondaryMap::new() };
    for (id, function) in &program.functions {
        inliner.measure(id, function);
        inliner.count_calls(function);
    }
    for id in inliner.graph.callees_first().collect::<Vec<_>>() {
        if inliner.graph.callees(id).is_empty() {
            continue;
        }
        let mut caller = std::mem::take(&mut program.functions[id]);
        let cfg = Cfg::of(&caller);
        let loops = Loops::find(&cfg);
        let frequencies = Frequencies::new(&caller, &cfg, &loops);
        let mut size = caller.size();
        let changed = expand_calls(&mut caller, &mut program.scopes, |block, call| {
            let callee = call.function().filter(|&callee| callee != id)?;
            let code = &program.functions[callee];
            let estimate = heat[id] * frequencies.block(block);
            let runs = match loops.innermost(block) {
                _ if frequencies.is_cold(block) => 0.0,
                Some(_) => estimate.max(LEAST_RUNS_IN_LOOP),
                None => estimate,
            };
            let wanted = inliner.is_worthwhile(id, size, call, callee, runs);
            (wanted && code.params().len() == call.arguments.len()).then(|| {
                size += inliner.callees[callee].size;
                inliner.callees[callee].calls -= 1;
                if inliner.callees[callee].calls > 0 || inliner.graph.escapes(callee) {
                    inliner.count_calls(code);
                }
                code
            })
        });
        if changed {
            options.simplify(&mut caller);
            options.thread(&mut caller);
            inliner.measure(id, &caller);
        }
        program.functions[id] = caller;
    }
    prune::remove_functions(program);
}

impl Inliner<'_> {
    fn measure(&mut self, id: FunctionId, function: &Function) {
        let arguments: usize = function.calls().map(|call| call.arguments.len()).sum();
        self.callees[id] = Callee {
            size: function.size() + arguments,
            is_straight: function.blocks.len() == 1,
            calls_itself: function.calls().any(|call| call.function() == Some(id)),
            ..self.callees[id]
        };
    }

    fn count_calls(&mut self, function: &Function) {
        function
            .calls()
            .filter_map(Call::function)
            .for_each(|callee| self.callees[callee].calls += 1);
    }

    /// `runs` is how often the call is likely to be made.
    fn is_worthwhile(
        &self,
        caller: FunctionId,
        caller_size: usize,
        call: &Call,
        id: FunctionId,
        runs: f32,
    ) -> bool {
        let callee = self.callees[id];
        let is_single_use = callee.calls == 1 && !self.graph.escapes(id);
        let in_cycle = self.graph.share_cycle(caller, id);
        // A second copy of a branching part of a cycle would give the loop a second way in.
        if callee.calls_itself
            || callee.calls == 0
            || in_cycle && !callee.is_straight && !is_single_use
        {
            return false;
        }
        if callee.size <= call.arguments.len() + 2 {
            return true;
        }
        if self.scope == Scope::Trivial || caller_size + callee.size > CALLER_SIZE {
            return false;
        }
        // A literal argument is likely to fold some of the callee away.
        let literals = call.arguments.iter().filter(|argument| argument.value().is_none()).count();
        let limit = match runs {
            _ if is_single_use && self.scope == Scope::Profitable => SINGLE_USE_SIZE,
            _ if !self.options.for_speed() => 0,
            4.0.. => HOT_SIZE + 5 * literals,
            1.01.. => WARM_SIZE + 5 * literals,
            _ => 0,
        };
        callee.size <= limit
    }
}

/// Inlines one level of a small function's calls of itself, if there are several. The calls that
/// result often repeat each other.
pub(super) fn unfold_tree(function: &mut Function, id: FunctionId, scopes: &mut Scopes) -> bool {
    let sites = function.calls().filter(|call| call.function() == Some(id)).count();
    sites > 1 && function.size() * (sites + 1) <= UNFOLDED_SIZE && unfold(function, id, scopes)
}

/// Inlines one level of a small function whose only call is of itself, which halves the frames.
pub(super) fn unfold_chain(function: &mut Function, id: FunctionId, scopes: &mut Scopes) -> bool {
    function.calls().count() == 1
        && function.size() <= UNFOLDED_SIZE
        && unfold(function, id, scopes)
}

fn unfold(function: &mut Function, id: FunctionId, scopes: &mut Scopes) -> bool {
    let is_own = |call: &Call| call.function() == Some(id);
    if !function.calls().any(is_own) {
        return false;
    }
    let original = function.clone();
    expand_calls(function, scopes, |_, call| is_own(call).then_some(&original))
}

/// Replaces each call for which `choose` gives code. Returns whether there was one.
pub(super) fn expand_calls<'a>(
    caller: &mut Function,
    scopes: &mut Scopes,
    mut choose: impl FnMut(BlockId, &Call) -> Option<&'a Function>,
) -> bool {
    let count = caller.blocks.len();
    for id in caller.blocks.keys().collect::<Vec<_>>() {
        let Block { insts, exit, edges, span, params } = std::mem::take(&mut caller.blocks[id]);
        caller.blocks[id].params = params;
        let mut current = id;
        for inst in insts {
            let Some((call, callee)) = (match &inst.op {
                Op::Call(call) => choose(id, call).map(|callee| (call, callee)),
                _ => None,
            }) else {
                caller.blocks[current].insts.push(inst);
                continue;
            };
            let entry = caller.absorb(callee, Some(inst.span), scopes);
            caller.blocks[current].jump(entry, call.arguments.clone());
            caller.blocks[current].span = inst.span;
            current = caller.new_block(inst.span);
            let result = inst.result.unwrap_or_else(|| caller.new_value());
            caller.blocks[current].params.push(result);
            return_to(caller, entry, current);
        }
        caller.blocks[current].span = span;
        match &exit {
            Exit::TailCall(call) if let Some(callee) = choose(id, call) => {
                let entry = caller.absorb(callee, Some(span), scopes);
                caller.blocks[current].jump(entry, call.arguments.clone());
            }
            _ => caller.blocks[current].end(exit, edges),
        }
    }
    caller.blocks.len() > count
}

/// Makes the blocks from `first` up to `continuation` pass their result to that.
fn return_to(function: &mut Function, first: BlockId, continuation: BlockId) {
    for id in (first.as_u32()..continuation.as_u32()).map(BlockId::from_u32) {
        let result = match function.blocks[id].exit.clone() {
            Exit::Return(result) => result,
            Exit::TailCall(call) => function.append(id, Op::Call(call), function.blocks[id].span),
            _ => continue,
        };
        function.blocks[id].jump(continuation, vec![result]);
    }
}
