//! Passes the arguments that find no register through static cells.
//!
//! The callee reads them before anything else. Since no argument lies on the stack, a tail call
//! can pass any number.

use crate::ssa::{Call, Callee, Cell, ENTRY, Exit, Function, Inst, Linkage, Op};

pub(super) fn run(function: &mut Function, registers: usize) {
    for block in function.blocks.values_mut() {
        let span = block.span;
        let pass = |call: &mut Call, insts: &mut Vec<Inst>| {
            if matches!(call.callee, Callee::Procedure(_)) && call.arguments.len() > registers {
                for (number, argument) in (0..).zip(call.arguments.split_off(registers)) {
                    insts.push(Inst {
                        result: None,
                        op: Op::Set(Cell::Argument(number), argument),
                        span,
                    });
                }
            }
        };
        for mut inst in std::mem::take(&mut block.insts) {
            if let Op::Call(call) = &mut inst.op {
                pass(call, &mut block.insts);
            }
            block.insts.push(inst);
        }
        if let Exit::TailCall(call) = &mut block.exit {
            pass(call, &mut block.insts);
        }
    }

    let span = function.span;
    let entry = &mut function.blocks[ENTRY];
    if function.linkage == Linkage::Internal && entry.params.len() > registers {
        let params = (0..).zip(entry.params.split_off(registers));
        let reads = params.map(|(number, param)| Inst {
            result: Some(param),
            op: Op::Get(Cell::Argument(number)),
            span,
        });
        entry.insts.splice(..0, reads);
    }
}
