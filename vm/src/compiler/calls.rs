//! Calls: of a loop, of a primitive, or of any other procedure. The arguments are evaluated from
//! left to right, and then the operator.

use vlispc_frontend::expand::tree::{Expr, ExprKind, VariableId};
use vlispc_frontend::source::Span;

use super::{Compiler, Then};
use crate::code::{Entry, Instruction, Label, Node, Shared};
use crate::opcodes::Opcode::*;
use crate::primitives;

/// What a call of a standard procedure compiles to.
#[derive(Clone, Copy)]
pub(super) struct Primitive {
    pub instruction: Instruction,
    /// The procedure's variable, if `eval` may change it.
    pub guard: Option<VariableId>,
}

impl<'a> Compiler<'a> {
    pub(super) fn call(&mut self, callee: &'a Expr, arguments: &'a [Expr], span: Span, then: Then) {
        if let ExprKind::Local(local) = &callee.kind
            && let Some(&head) = self.loops.get(local)
        {
            return self.repeat_loop(head, arguments);
        }
        let depth = self.extent.depth;
        match self.primitive(callee, arguments.len()) {
            Some(primitive) if primitive.guard.is_some() => {
                self.call_guarded(primitive, callee, arguments, span, (then, None));
            }
            Some(primitive) => {
                self.call_primitive(primitive.instruction, arguments, span);
                self.finish(then);
            }
            None => {
                self.push_all(arguments);
                self.invoke(callee, arguments.len(), span, then);
            }
        }
        self.extent.depth = depth;
    }

    /// The arguments are on top of the stack.
    fn invoke(&mut self, callee: &'a Expr, count: usize, span: Span, then: Then) {
        self.compile(callee, Then::Use);
        // `error` does not return, and its backtrace should show who called it.
        let is_error = matches!(self.standard_procedure(callee), Some((_, "error")));
        let opcode = match (then == Then::Return && !is_error, self.extent.depth - count as u32) {
            (true, 0) => Call,
            (true, _) => TailInvoke,
            (false, _) => Invoke,
        };
        self.emit_at(opcode, &[count as u32], span);
    }

    pub(super) fn primitive(&self, callee: &Expr, count: usize) -> Option<Primitive> {
        let (variable, name) = self.standard_procedure(callee)?;
        let instruction = primitives::instruction(name, count)?;
        let guard = self.analysis.may_change(variable).then_some(variable);
        // One guard cannot cover the several instructions of `(+ a b c)`.
        let is_several = count > 2 && primitives::is_folded(instruction.opcode);
        (guard.is_none() || !is_several).then_some(Primitive { instruction, guard })
    }

    /// The standard procedure that `callee` is, unless `eval` is yet to change it.
    fn standard_procedure(&self, callee: &Expr) -> Option<(VariableId, &'a str)> {
        let ExprKind::Global(variable) = callee.kind else { return None };
        let global = &self.analysis.globals[variable];
        let is_standard =
            self.analysis.is_in_library(variable) || global.standard.is_some() && !global.changes;
        let name = &*self.analysis.program.globals[variable].name.text;
        (self.is_extended() && is_standard).then_some((variable, name))
    }

    /// An ordinary call if the variable has changed, and else the instruction. Each way fetches the
    /// trivial last arguments itself, and jumps to `if_false`, so that the short forms still apply.
    pub(super) fn call_guarded(
        &mut self,
        Primitive { instruction, guard }: Primitive,
        callee: &'a Expr,
        arguments: &'a [Expr],
        span: Span,
        (then, if_false): (Then, Option<Label>),
    ) {
        let is_trivial =
            |expr: &Expr| matches!(expr.kind, ExprKind::Constant(_) | ExprKind::Local(_));
        let last_early = arguments.iter().rposition(|argument| !is_trivial(argument)).unwrap_or(0);
        let fetch_late = |this: &mut Self| {
            for argument in &arguments[last_early + 1..] {
                this.push();
                this.compile(argument, Then::Use);
            }
        };
        let test =
            |this: &mut Self| if_false.into_iter().for_each(|to| this.emit(JumpIfFalse, &[to]));
        let outer = self.extent;
        self.push_all(&arguments[..last_early]);
        self.compile(&arguments[last_early], Then::Use);
        let at_guard = self.extent;
        self.block(|this, end| {
            this.block(|this, standard| {
                let entry = Entry::Shared(Shared::Guard(guard.expect("the primitive is guarded")));
                this.code.push(Node::Reference(
                    Instruction::new(IfRedefined, &[0, standard], None),
                    entry,
                ));
                fetch_late(this);
                this.push();
                this.invoke(callee, arguments.len(), span, then);
                test(this);
                this.jump_unless_returned(then, end);
            });
            this.extent = at_guard;
            fetch_late(this);
            this.emit_at(instruction.opcode, &instruction.operands, span);
            this.finish(then);
            test(this);
        });
        self.extent = outer;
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
