//! Improvements to allocated MIPS code.

use vlispc_backend::ssa::BlockId;

use super::behaviour::HI_LO;
use super::inst::{AT, Alu, Branch, Inst, Move};
use crate::machine::code::{Code, Exit, Line};
use crate::machine::risc::ZERO;
use crate::machine::{Instruction, Reg, Role};

/// A branch, its slot and the arm that it sometimes skips take about this many.
const MOST_INSTRUCTIONS: usize = 3;

/// Drops a multiplication or division whose results are in `hi` and `lo` already.
pub(super) fn share_hi_and_lo(lines: &mut Vec<Line<Inst>>) {
    let mut source: Option<Line<Inst>> = None;
    lines.retain(|line| {
        if source.as_ref().is_some_and(|source| source.inst == line.inst) {
            return false;
        }
        source.take_if(|source| line.writes().meets(source.reads() | HI_LO));
        if matches!(line.inst, Inst::MulDiv(..)) {
            source = Some(line.clone());
        }
        true
    });
}

/// Replaces branches around a few moves by the conditional moves of MIPS32.
pub(super) fn move_conditionally(code: &mut Code<Inst>) {
    let arrivals = code.arrivals();
    for id in code.order.clone().into_iter().rev() {
        let Exit::Branch { taken, other, .. } = code.blocks[id].exit else { continue };
        // What happens on one way, and where it goes on.
        let arm = |to: BlockId| match code.blocks[to].exit {
            Exit::Goto(join) if arrivals[to] == 1 && !code.blocks[to].is_cold => {
                (&code.blocks[to].lines[..], join)
            }
            _ => (&[][..], to),
        };
        let ((if_taken, join), (otherwise, other_join)) = (arm(taken), arm(other));
        let branch = code.blocks[id].transfer.as_ref().filter(|_| join == other_join);
        if let Some(lines) = branch.and_then(|branch| convert(branch, if_taken, otherwise)) {
            let block = &mut code.blocks[id];
            block.lines.extend(lines);
            (block.transfer, block.exit) = (None, Exit::Goto(join));
        }
    }
    code.sort();
}

fn convert(
    branch: &Line<Inst>,
    if_taken: &[Line<Inst>],
    otherwise: &[Line<Inst>],
) -> Option<Vec<Line<Inst>>> {
    let Inst::Branch(op, a, b, _) = branch.inst else { return None };
    let test = match op {
        Branch::Beq | Branch::Bne if b == ZERO => None,
        Branch::Beq | Branch::Bne => Some(Inst::Alu(Alu::Xor, AT, a, b)),
        Branch::Bltz | Branch::Bgez => Some(Inst::Alu(Alu::Slt, AT, a, ZERO)),
        Branch::Bgtz | Branch::Blez => Some(Inst::Alu(Alu::Slt, AT, ZERO, a)),
    };
    let flag = if test.is_some() { AT } else { a };
    let moves = match op {
        Branch::Beq | Branch::Bgez | Branch::Blez => [Move::Movz, Move::Movn],
        Branch::Bne | Branch::Bltz | Branch::Bgtz => [Move::Movn, Move::Movz],
    };
    let mut lines = Vec::from_iter(test.map(|test| branch.with(test)));
    let mut flag_is_lost = false;
    for (arm, op) in [if_taken, otherwise].into_iter().zip(moves) {
        for line in arm {
            if flag_is_lost || (line.reads() | line.writes()).meets(AT.into()) {
                return None;
            }
            lines.extend(predicated(&line.inst, op, flag)?.into_iter().map(|inst| line.with(inst)));
            flag_is_lost = line.writes().meets(flag.into());
        }
    }
    (lines.len() <= MOST_INSTRUCTIONS).then_some(lines)
}

fn predicated(inst: &Inst, op: Move, flag: Reg) -> Option<Vec<Inst>> {
    match *inst {
        Inst::Alu(Alu::Or, to, from, ZERO) => Some(vec![Inst::Move(op, to, from, flag)]),
        Inst::Alu(_, to, ..) | Inst::AluImmediate(_, to, ..) | Inst::Shift(_, to, ..)
            if flag != AT =>
        {
            let mut aside = inst.clone();
            aside.registers(&mut |reg, role| *reg = if role == Role::Def { AT } else { *reg });
            Some(vec![aside, Inst::Move(op, to, AT, flag)])
        }
        _ => None,
    }
}
