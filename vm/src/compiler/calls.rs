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
            let opcode = match then {
                Then::Return if depth == 0 => Call,
                Then::Return => TailInvoke,
                Then::Use | Then::Discard => Invoke,
            };
            self.emit_at(opcode, &[arguments.len() as u32], span);
        }
        self.extent.depth = depth;
    }

    /// A standard procedure is inlined only if nothing in the whole program changes its variable.
    pub(super) fn primitive(&self, callee: &Expr, count: usize) -> Option<Instruction> {
        let ExprKind::Global(variable) = callee.kind else { return None };
        let global = &self.analysis.program.globals[self.analysis.resolve(variable)];
        let may_inline = self.is_extended() && global.origin == Origin::Library;
        primitives::instruction(&global.name.text, count).filter(|_| may_inline)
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
