//! Puts in registers the literals that the machine cannot take as immediate operands.

use smallvec::SmallVec;

use super::Machine;
use crate::optimize::OptLevel;
use crate::residence::{self, Home, Request};
use crate::ssa::{Builder, Exit, Function, Op, Operand, Test};

/// The operands that should be in registers.
pub type Registered<'a> = SmallVec<[&'a mut Operand; 3]>;

/// Which operands a machine takes as immediates. Both methods may first restate their argument in
/// an equal form that suits the machine. A literal that they miss is still loaded where it is used,
/// but is not shared or moved out of loops.
pub trait Immediates {
    fn of_op<'a>(&self, op: &'a mut Op) -> Registered<'a>;

    fn of_branch<'a>(&self, test: &'a mut Test) -> Registered<'a>;
}

/// Gives each such use a copy of its own.
pub(super) fn isolate(function: &mut Function, immediates: &dyn Immediates) {
    let copy = |code: &mut Builder, operands: Registered| {
        for operand in operands.into_iter().filter(|operand| operand.value().is_none()) {
            *operand = code.compute(Op::Copy(*operand));
        }
    };
    Builder::rewrite(function, |code, op| {
        copy(code, immediates.of_op(op));
        None
    });
    Builder::rewrite_exits(function, |code, exit, _| {
        if let Exit::Branch(test) = exit {
            copy(code, immediates.of_branch(test));
        }
    });
}

/// Shares the copies and moves them to colder places, as far as registers are free.
pub(super) fn hoist(function: &mut Function, machine: &Machine, level: OptLevel) {
    let request = Request {
        wanted: &|home| matches!(home, Home::Literal(_)),
        // The literals that stay where they are need a register too.
        registers: machine.processor.registers - 2,
        clobbered: machine.clobbered,
        effects: None,
        for_size: level == OptLevel::Size,
    };
    residence::place(function, &request);
}
