//! Calls the runtime to multiply and divide, for the CPUs that cannot.

use crate::ssa::{BinaryOp, Builder, Function, Op, Runtime};

pub(super) fn run(function: &mut Function) {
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
