//! Drops the parameters that are unused or always get the same literal, and the results that
//! are unused, where we see every call.

use cranelift_entity::SecondaryMap;

use super::Options;
use crate::analysis::calls::CallGraph;
use crate::analysis::results::wanted_results;
use crate::ssa::{ENTRY, Exit, FunctionId, Inst, Linkage, Op, Operand, Program};

#[derive(Clone, Copy, PartialEq)]
enum Passed {
    Nothing,
    Always(Operand),
    Various,
}

pub(super) fn run(program: &mut Program, options: &Options) {
    let graph = CallGraph::of(program);
    let (passed, wanted) = (survey(program, &graph), wanted_results(program, &graph));
    for (id, function) in &mut program.functions {
        let mut changed = false;
        for block in function.blocks.values_mut().filter(|_| !wanted[id]) {
            if let Exit::Return(result) = &mut block.exit {
                changed |= std::mem::replace(result, Operand::ZERO) != Operand::ZERO;
            }
        }
        for call in function.blocks.values_mut().flat_map(|block| block.calls_mut()) {
            let Some(callee) = call.function() else { continue };
            let mut passed = passed[callee].iter();
            call.arguments.retain(|argument| {
                let stays = passed.next().is_none_or(|&passed| passed == Passed::Various);
                changed |= !stays && argument.value().is_some();
                stays
            });
        }
        let (span, entry) = (function.span, &mut function.blocks[ENTRY]);
        let mut passed = passed[id].iter();
        entry.params.retain(|&param| {
            let literal = match passed.next() {
                None | Some(Passed::Various) => return true,
                Some(Passed::Nothing) => {
                    function.variables.forget(|value| value == param);
                    Operand::ZERO
                }
                Some(&Passed::Always(literal)) => literal,
            };
            entry.insts.insert(0, Inst { result: Some(param), op: Op::Copy(literal), span });
            changed = true;
            false
        });
        if changed {
            options.simplify(function);
        }
    }
}

/// What each parameter gets. The list is empty for a function whose parameters must stay.
fn survey(program: &Program, graph: &CallGraph) -> SecondaryMap<FunctionId, Vec<Passed>> {
    let mut passed = SecondaryMap::<FunctionId, Vec<Passed>>::new();
    for (id, function) in &program.functions {
        if function.linkage == Linkage::Internal && !graph.escapes(id) {
            passed[id] = vec![Passed::Nothing; function.params().len()];
        }
    }
    let mut unused = Vec::new();
    for (id, function) in &program.functions {
        let mut uses = function.use_counts();
        for call in function.calls() {
            let Some(callee) = call.function() else { continue };
            // Only a cast can make a call with the wrong number of arguments.
            if call.arguments.len() != passed[callee].len() {
                passed[callee].clear();
            }
            for (position, (passed, &argument)) in
                passed[callee].iter_mut().zip(&call.arguments).enumerate()
            {
                match (argument, *passed) {
                    (Operand::Value(own), _)
                        if callee == id && own == function.params()[position] =>
                    {
                        uses[own] -= 1
                    }
                    (Operand::Value(_), _) => *passed = Passed::Various,
                    (_, Passed::Nothing) => *passed = Passed::Always(argument),
                    _ if *passed == Passed::Always(argument) => {}
                    _ => *passed = Passed::Various,
                }
            }
        }
        let params = function.params().iter().enumerate();
        unused.extend(
            params.filter(|&(_, &param)| uses[param] == 0).map(|(position, _)| (id, position)),
        );
    }
    for (id, position) in unused {
        passed[id].get_mut(position).into_iter().for_each(|passed| *passed = Passed::Nothing);
    }
    passed
}
