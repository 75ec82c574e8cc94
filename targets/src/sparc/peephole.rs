//! Removes the comparisons whose condition codes another instruction can set, or has set.

use vlispc_backend::ssa::BlockId;

use super::behaviour::CODES;
use super::inst::{Alu, Inst, When};
use crate::machine::code::{Block, Code, Exit, Line};
use crate::machine::risc::ZERO;

pub(super) fn run(code: &mut Code<Inst>) {
    let arrivals = code.arrivals();
    for id in code.order.clone() {
        test_in_passing(&mut code.blocks[id]);
    }
    // Later blocks first, while each block still has the comparison that it hands on.
    for id in code.order.clone().into_iter().rev() {
        if let Exit::Branch { taken, other, .. } = code.blocks[id].exit {
            for to in [taken, other].into_iter().filter(|&to| arrivals[to] == 1) {
                inherit_codes(code, id, to);
            }
        }
    }
}

fn sets_codes(line: &Line<Inst>) -> bool {
    line.writes().meets(CODES)
}

/// Lets the instruction that computes a register do the block's comparison of it with zero.
fn test_in_passing(block: &mut Block<Inst>) {
    let Some(Inst::Branch { when, .. }) = block.transfer.as_ref().map(|line| &line.inst) else {
        return;
    };
    let Some(test) = block.lines.iter().rposition(sets_codes) else { return };
    let tested = match block.lines[test].inst {
        Inst::AluCc(Alu::Sub, ZERO, tested, ref right) if *right == 0.into() => tested,
        _ => return,
    };
    let interferes =
        |line: &Line<Inst>| line.writes().meets(CODES | tested.into()) || line.reads().meets(CODES);
    let Some(source) = block.lines[..test].iter().rposition(interferes) else { return };
    let Inst::Alu(op, to, a, ref b) = block.lines[source].inst else { return };
    let gives_same_answer = match op {
        Alu::And | Alu::Or | Alu::Xor | Alu::Andn | Alu::Orn | Alu::Xnor => true,
        Alu::Add | Alu::Sub => matches!(when, When::E | When::Ne | When::Neg | When::Pos),
        _ => false,
    };
    if to == tested && gives_same_answer {
        block.lines[source] = block.lines[source].with(Inst::AluCc(op, to, a, b.clone()));
        block.lines.remove(test);
    }
}

/// Drops the first comparison of `to` if it repeats the last of `from`.
fn inherit_codes(code: &mut Code<Inst>, from: BlockId, to: BlockId) {
    let (before, after) = (&code.blocks[from].lines, &code.blocks[to].lines);
    let (Some(last), Some(first)) =
        (before.iter().rposition(sets_codes), after.iter().position(sets_codes))
    else {
        return;
    };
    let test = &after[first];
    let mut between = before[last + 1..].iter().chain(&after[..first]);
    if matches!(test.inst, Inst::AluCc(_, ZERO, ..))
        && test.inst == before[last].inst
        && !between.any(|line| line.writes().meets(test.reads()))
    {
        code.blocks[to].lines.remove(first);
    }
}
