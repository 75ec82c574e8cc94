//! The checks of `--checked`. In an ordinary build these add nothing.

use vlispc_frontend::primitives::Fault;

use super::Lifter;
use crate::ssa::{BinaryOp, Condition, Exit, Operand, Runtime, Symbol, Test};

impl Lifter<'_> {
    /// Calls a checker of the runtime, with the position as its last argument.
    pub(super) fn check(&mut self, checker: Runtime, arguments: &[Operand]) {
        if self.options.checked {
            self.positioned(checker, arguments);
        }
    }

    /// Calls `plain`, or in a checked build its twin that takes the position.
    pub(super) fn either(
        &mut self,
        plain: Runtime,
        checked: Runtime,
        arguments: &[Operand],
    ) -> Operand {
        match self.options.checked {
            true => self.positioned(checked, arguments),
            false => self.code.runtime(plain, arguments),
        }
    }

    pub(super) fn positioned(&mut self, function: Runtime, arguments: &[Operand]) -> Operand {
        let position = self.position();
        self.code.runtime(function, &[arguments, &[position]].concat())
    }

    /// Stops the program if all the tests hold.
    fn fault_if(&mut self, tests: &[Test], message: &str) {
        let fails = |test: &Test| {
            let constants = test.left.constant().zip(test.right.constant());
            constants.is_some_and(|(a, b)| !test.condition.holds(a, b))
        };
        if !self.options.checked || tests.iter().any(fails) {
            return;
        }
        let fine = self.code.new_block();
        for &test in tests {
            let next = self.code.new_block();
            self.code.end(Exit::Branch(test), &[next, fine]);
            self.code.block = next;
        }
        let message = self.text(message.to_owned());
        self.positioned(Runtime::Fault, &[message]);
        self.code.block = fine;
    }

    pub(super) fn divide(&mut self, op: BinaryOp, a: Operand, b: Operand) -> Operand {
        self.fault_if(&[Test::new(Condition::Equal, b, 0)], &Fault::DivisionByZero.to_string());
        if matches!(op, BinaryOp::Div | BinaryOp::Rem) {
            let tests =
                [Test::new(Condition::Equal, b, -1), Test::new(Condition::Equal, a, i32::MIN)];
            self.fault_if(&tests, &Fault::DivisionOverflow.to_string());
        }
        self.code.binary(op, a, b)
    }

    pub(super) fn check_count(&mut self, count: Operand, lowest: i32) {
        if self.options.checked {
            let above_lowest = self.code.binary(BinaryOp::Add, count, -lowest);
            let test = Test::new(Condition::Above, above_lowest, 31 - lowest);
            self.fault_if(&[test], &format!("shift count is out of range ({lowest} to 31)"));
        }
    }

    pub(super) fn checked_procedure(&mut self, procedure: Operand) -> Operand {
        let test = Test::new(Condition::Equal, procedure, 0);
        self.fault_if(&[test], "call of the zero word, which is not a procedure");
        procedure
    }

    /// Tells the runtime where the string literals are, so that it accepts accesses to them.
    pub(super) fn register_strings(&mut self) {
        for (id, bytes) in self.declarations.strings.iter().filter(|_| self.options.checked) {
            let arguments = [Operand::Symbol(Symbol::String(id)), (bytes.len() as i32 + 1).into()];
            self.code.runtime(Runtime::RegisterBlock, &arguments);
        }
    }
}
