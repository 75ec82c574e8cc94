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

#[cfg(test)]
mod tests {
    use cranelift_entity::EntityRef;

    use super::*;
    use crate::machine::{Label, Reg};

    /// The lines that come before a branch on how `op`'s result compares with zero.
    fn before_branch(op: Alu, between: Option<Inst>, when: When) -> String {
        let (o0, line) = (Reg::Physical(8), |inst| Line::new(inst, Default::default()));
        let compare = Inst::AluCc(Alu::Sub, ZERO, o0, 0.into());
        let insts = [Some(Inst::Alu(op, o0, o0, 1.into())), between, Some(compare)];
        let mut block = Block::goto(BlockId::new(0), 1.0, false);
        block.lines = insts.into_iter().flatten().map(line).collect();
        block.transfer = Some(line(Inst::Branch { when, annuls: false, to: Label::Detour(0) }));
        test_in_passing(&mut block);
        let text = block.lines.iter().map(|line| line.inst.to_string());
        text.map(|text| text.split('\t').next().unwrap().to_owned()).collect::<Vec<_>>().join(" ")
    }

    #[test]
    fn the_codes_of_a_sum_serve_only_where_overflow_does_not_matter() {
        assert_eq!(before_branch(Alu::Add, None, When::Ne), "addcc");
        assert_eq!(before_branch(Alu::Sub, None, When::Neg), "subcc");
        assert_eq!(before_branch(Alu::Add, None, When::G), "add cmp");
        assert_eq!(before_branch(Alu::And, None, When::G), "andcc");
    }

    #[test]
    fn a_carry_that_is_still_wanted_stays() {
        let add_carry = Inst::Alu(Alu::Addx, Reg::Physical(9), ZERO, 0.into());
        assert_eq!(before_branch(Alu::Add, Some(add_carry), When::Ne), "add addx cmp");
    }
}
