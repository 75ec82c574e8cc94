//! Moves what does not change in a loop to just before it.

use cranelift_entity::SecondaryMap;

use super::rotate::with_preheaders;
use crate::analysis::cfg::Cfg;
use crate::analysis::effects::Effects;
use crate::analysis::frequency::Frequencies;
use crate::analysis::loops::Loops;
use crate::ssa::{BinaryOp, BlockId, Function, Op, Operand, Value};

/// An instruction that runs in fewer of the iterations than this is not worth a register.
const LEAST_SHARE: f32 = 0.15;

/// Returns whether the function needs tidying.
pub(super) fn run(function: &mut Function, effects: &Effects) -> bool {
    let Some((cfg, loops)) = with_preheaders(function) else { return false };
    let frequencies = Frequencies::new(function, &cfg, &loops);
    let mut homes: SecondaryMap<Value, BlockId> = function.homes();
    for (index, each) in loops.all.iter().enumerate() {
        let preheader = each.preheader(&cfg);
        let summary = effects.of_blocks(function, &each.blocks);
        let certain = certain_blocks(function, &cfg, &loops, index);
        let least = frequencies.block(preheader).max(LEAST_SHARE * frequencies.block(each.header));
        // Nothing that can fault may move above something that the user could notice.
        let mut unnoticed = true;
        for &id in &each.blocks {
            let mut hoisted = Vec::new();
            function.blocks[id].insts.retain(|inst| {
                let own = effects.of_op(&inst.op);
                let moves = frequencies.block(id) >= least
                    && inst.op.uses().all(|value| !loops.contains(index, homes[value]))
                    && own.only_reads()
                    && !effects.disturbs(&summary, &inst.op)
                    && (!inst.op.may_fault() || unnoticed && certain.contains(&id))
                    && !stays_cheaply(&inst.op);
                if moves {
                    inst.result.into_iter().for_each(|result| homes[result] = preheader);
                    hoisted.push(inst.clone());
                }
                unnoticed &= moves || !own.interacts && !matches!(inst.op, Op::Call(_));
                !moves
            });
            function.blocks[preheader].insts.extend(hoisted);
        }
    }
    true
}

/// Globals are left to the pass that knows how many registers are free.
fn stays_cheaply(op: &Op) -> bool {
    matches!(op, Op::Get(_) | Op::Binary(BinaryOp::Add, Operand::Symbol(_), _))
}

/// The blocks that run whenever the loop is entered.
fn certain_blocks(function: &Function, cfg: &Cfg, loops: &Loops, index: usize) -> Vec<BlockId> {
    let each = &loops.all[index];
    let turns = each.blocks.iter().copied().filter(|&id| {
        function
            .successors(id)
            .any(|to| !loops.contains(index, to) || cfg.position(to) <= cfg.position(id))
    });
    let last = turns.reduce(|a, b| cfg.common_dominator(a, b));
    std::iter::successors(last, |&id| cfg.dominator(id).filter(|_| id != each.header)).collect()
}
