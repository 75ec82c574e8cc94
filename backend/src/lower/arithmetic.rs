//! Multiplication and division, for the CPUs that lack some of the instructions.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::Processor;
use crate::ssa::{BinaryOp, Builder, Function, Op, Runtime};

pub(super) fn run(function: &mut Function, processor: &Processor) {
    if !processor.gives_remainders {
        share_quotients(function);
    }
    if !processor.multiplies_and_divides {
        call_runtime(function);
    }
}

/// Works out a remainder from the quotient, where its block needs that too.
fn share_quotients(function: &mut Function) {
    let mut wanted = FxHashSet::default();
    for (id, block) in &function.blocks {
        for inst in &block.insts {
            if let Op::Binary(op @ (BinaryOp::Div | BinaryOp::DivUnsigned), a, b) = inst.op {
                wanted.insert((id, op, a, b));
            }
        }
    }
    let mut quotients = FxHashMap::default();
    Builder::rewrite(function, |code, op| {
        let Op::Binary(op, a, b) = *op else { return None };
        let division = match op {
            BinaryOp::Rem => BinaryOp::Div,
            BinaryOp::RemUnsigned => BinaryOp::DivUnsigned,
            _ => op,
        };
        let key = *wanted.get(&(code.block, division, a, b))?;
        let quotient = *quotients.entry(key).or_insert_with(|| code.binary(division, a, b));
        if op == division {
            return Some(quotient);
        }
        let multiple = code.binary(BinaryOp::Mul, quotient, b);
        Some(code.binary(BinaryOp::Sub, a, multiple))
    });
}

fn call_runtime(function: &mut Function) {
    Builder::rewrite(function, |code, op| {
        let Op::Binary(op, a, b) = *op else { return None };
        let routine = match op {
            BinaryOp::Mul => Runtime::Multiply,
            BinaryOp::Div => Runtime::Divide,
            BinaryOp::DivUnsigned => Runtime::DivideUnsigned,
            BinaryOp::Rem => Runtime::Remainder,
            BinaryOp::RemUnsigned => Runtime::RemainderUnsigned,
            _ => return None,
        };
        Some(code.runtime(routine, &[a, b]))
    });
}
