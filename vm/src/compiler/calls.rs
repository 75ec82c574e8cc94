//! Calls: of a loop, of a primitive, or of any other procedure. The arguments are evaluated from
//! left to right, and then the operator.

use vlispc_frontend::expand::tree::{Expr, ExprKind, Origin};
use vlispc_frontend::source::Span;

use super::{Compiler, Then};
use crate::code::Instruction;
use crate::opcodes::Opcode::*;
use crate::primitives;

impl<'a> Compiler<'a> {
    pub(super) fn call(&mut self, callee: &'a Expr, arguments: &'a [Expr], span: Span, then: Then) {
        if let ExprKind::Local(local) = &callee.kind
            && let Some(&head) = self.loops.get(local)
        {
            return self.repeat_loop(head, arguments);
        }
        let depth = self.extent.depth;
        if let Some(instruction) = self.primitive(callee, arguments.len()) {
            self.call_primitive(instruction, arguments, span);
            self.finish(then);
        } else {
            self.push_all(arguments);
            self.compile(callee, Then::Use);
            // `error` does not return, and its backtrace should show who called it.
            let is_tail_call = then == Then::Return && self.standard_name(callee) != Some("error");
            let opcode = match (is_tail_call, depth) {
                (true, 0) => Call,
                (true, _) => TailInvoke,
                (false, _) => Invoke,
            };
            self.emit_at(opcode, &[arguments.len() as u32], span);
        }
        self.extent.depth = depth;
    }

    pub(super) fn primitive(&self, callee: &Expr, count: usize) -> Option<Instruction> {
        primitives::instruction(self.standard_name(callee)?, count)
    }

    /// A standard procedure is known only if nothing in the whole program changes its variable.
    fn standard_name(&self, callee: &Expr) -> Option<&'a str> {
        let ExprKind::Global(variable) = callee.kind else { return None };
        let global = &self.analysis.program.globals[self.analysis.resolve(variable)];
        (self.is_extended() && global.origin == Origin::Library).then_some(&global.name.text)
    }

    fn call_primitive(&mut self, instruction: Instruction, arguments: &'a [Expr], span: Span) {
        let Instruction { opcode, operands, .. } = instruction;
        for (index, argument) in arguments.iter().enumerate() {
            if index > 1 && primitives::is_folded(opcode) {
                self.emit_at(opcode, &operands, span);
                self.extent.depth -= 1;
            }
            if index > 0 {
                self.push();
            }
            self.compile(argument, Then::Use);
        }
        self.emit_at(opcode, &operands, span);
    }
}
