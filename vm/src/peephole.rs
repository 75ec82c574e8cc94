//! The peephole optimizer of the VLISP guide's section 5.1.1: tabular byte code in and out.
//!
//! It replaces common sequences by short forms, whose operands fit a byte, and then removes loads
//! of what the value register already holds and code that cannot be reached.

use rustc_hash::FxHashMap;
use vlispc_frontend::expand::tree::Datum;

use crate::code::{Entry, FIRST_ENTRY, Instruction, Label, Node, Shared, Tabular};
use crate::opcodes::Opcode::{self, *};

pub(crate) fn optimize<P>(code: Vec<Tabular>, table: &[Entry<'_, P>]) -> Vec<Tabular> {
    let small = |index: u32| match table[(index - FIRST_ENTRY) as usize] {
        Entry::Shared(Shared::Constant(&Datum::Integer(n))) => u8::try_from(n).ok().map(u32::from),
        _ => None,
    };
    // The longer sequences go first, or the shorter would take their parts.
    let code = fuse(code, &|window| test_of_operand(window, &small));
    let code = fuse(code, &|window| use_of_operand(window, &small));
    let code = fuse(code, &pair);
    let code = fuse(code, &|&[local]| near_local(local));
    Tracker { value: Value::Unknown, at_labels: FxHashMap::default() }.nodes(code)
}

/// An opcode and its first operand.
type Part = (Opcode, u32);
type Fused = Option<(Opcode, [u32; 2])>;

/// Applies `rule` to every `N` instructions in a row.
fn fuse<const N: usize>(
    code: Vec<Tabular>,
    rule: &impl Fn(&[Instruction; N]) -> Fused,
) -> Vec<Tabular> {
    let mut result = Vec::with_capacity(code.len());
    for node in code {
        result.push(match node {
            Node::Block(label, body) => Node::Block(label, fuse(body, rule)),
            Node::Loop(label, body) => Node::Loop(label, fuse(body, rule)),
            instruction => instruction,
        });
        if let Some(fused) = last_instructions(&result).and_then(|window| apply(rule, &window)) {
            result.truncate(result.len() - N);
            result.push(Node::Instruction(fused));
        }
    }
    result
}

fn last_instructions<const N: usize>(code: &[Tabular]) -> Option<[Instruction; N]> {
    let instructions = code.last_chunk::<N>()?.iter().map(|node| match node {
        Node::Instruction(instruction) => Some(*instruction),
        _ => None,
    });
    instructions.collect::<Option<Vec<_>>>()?.try_into().ok()
}

fn apply<const N: usize>(
    rule: &impl Fn(&[Instruction; N]) -> Fused,
    window: &[Instruction; N],
) -> Option<Instruction> {
    let (opcode, operands) = rule(window)?;
    let mut kinds = opcode.operands().iter().zip(operands);
    let fits = kinds.all(|(kind, operand)| kind.is_offset() || operand < 256);
    let line = window.iter().rev().find_map(|instruction| instruction.line);
    fits.then_some(Instruction { opcode, operands, line })
}

fn parts<const N: usize>(window: &[Instruction; N]) -> [Part; N] {
    window.map(|instruction| (instruction.opcode, instruction.operands[0]))
}

/// The jumping forms of a comparison: with the stack, with a slot and with a small number.
fn jumping_forms(comparison: Opcode) -> Option<[Opcode; 3]> {
    Some(match comparison {
        Equal => [IfEqual, IfEqualSlot, IfEqualSmall],
        Less => [IfLess, IfLessSlot, IfLessSmall],
        Greater => [IfGreater, IfGreaterSlot, IfGreaterSmall],
        AtMost => [IfAtMost, IfAtMostSlot, IfAtMostSmall],
        AtLeast => [IfAtLeast, IfAtLeastSlot, IfAtLeastSmall],
        _ => return None,
    })
}

/// Without the push, a slot is one nearer the top.
fn test_of_operand(window: &[Instruction; 4], small: &impl Fn(u32) -> Option<u32>) -> Fused {
    let [(QuickPush, _), operand, (test, _), (JumpIfFalse, target)] = parts(window) else {
        return None;
    };
    Some(match (operand, test) {
        ((Slot, slot @ 1..), IsEq) => (IfEqSlot, [slot - 1, target]),
        ((Literal, index), IsEq) => (IfEqLiteral, [index, target]),
        ((Slot, slot @ 1..), _) => (jumping_forms(test)?[1], [slot - 1, target]),
        ((Literal, index), _) => (jumping_forms(test)?[2], [small(index)?, target]),
        _ => return None,
    })
}

fn use_of_operand(window: &[Instruction; 3], small: &impl Fn(u32) -> Option<u32>) -> Fused {
    let [(QuickPush, _), operand, user] = parts(window) else { return None };
    let (opcode, operand) = match (operand, user) {
        ((Slot, slot @ 1..), (Add, _)) => (AddSlot, slot - 1),
        ((Slot, slot @ 1..), (Subtract, _)) => (SubtractSlot, slot - 1),
        ((Slot, slot @ 1..), (VectorRef, _)) => (VectorRefSlot, slot - 1),
        ((Slot, slot @ 1..), (StringRef, _)) => (StringRefSlot, slot - 1),
        ((Literal, index), (Add, _)) => (AddSmall, small(index)?),
        ((Literal, index), (Subtract, _)) => (SubtractSmall, small(index)?),
        ((Global, index), (Invoke, 1)) => (InvokeGlobal1, index),
        ((Global, index), (Invoke, 2)) => (InvokeGlobal2, index),
        ((Global, index), (Invoke, 3)) => (InvokeGlobal3, index),
        ((Global, index), (TailInvoke | Call, 1)) => (TailInvokeGlobal1, index),
        ((Global, index), (TailInvoke | Call, 2)) => (TailInvokeGlobal2, index),
        ((Global, index), (TailInvoke | Call, 3)) => (TailInvokeGlobal3, index),
        _ => return None,
    };
    Some((opcode, [operand, 0]))
}

fn pair(window: &[Instruction; 2]) -> Fused {
    let (opcode, operand) = match parts(window) {
        [(SetSlot, slot), (Loop, target)] => return Some((SetSlotAndLoop, [slot, target])),
        [(Slot, slot), (QuickPush, _)] => (PushSlot, slot),
        [(Slot, slot), (Return, _)] => (ReturnSlot, slot),
        [(Slot, slot), (Car, _)] => (CarSlot, slot),
        [(Slot, slot), (Cdr, _)] => (CdrSlot, slot),
        [(Literal, index), (QuickPush, _)] => (PushLiteral, index),
        [(Global, index), (QuickPush, _)] => (PushGlobal, index),
        [(IsNull, _), (JumpIfFalse, target)] => (IfNull, target),
        [(IsPair, _), (JumpIfFalse, target)] => (IfPair, target),
        [(IsZero, _), (JumpIfFalse, target)] => (IfZero, target),
        [(IsEq, _), (JumpIfFalse, target)] => (IfEq, target),
        [(test, _), (JumpIfFalse, target)] => (jumping_forms(test)?[0], target),
        _ => return None,
    };
    Some((opcode, [operand, 0]))
}

fn near_local(instruction: Instruction) -> Fused {
    match (instruction.opcode, instruction.operands) {
        (Local, [0, index]) => Some((Local0, [index, 0])),
        (Local, [1, index]) => Some((Local1, [index, 0])),
        _ => None,
    }
}

/// What is known of the value register at a point in the code.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Value {
    Unreachable,
    SameAsSlot(u32),
    Unknown,
}

impl Value {
    fn join(self, other: Value) -> Value {
        match (self, other) {
            (Value::Unreachable, value) | (value, Value::Unreachable) => value,
            _ if self == other => self,
            _ => Value::Unknown,
        }
    }
}

struct Tracker {
    value: Value,
    at_labels: FxHashMap<Label, Value>,
}

impl Tracker {
    fn nodes(&mut self, code: Vec<Tabular>) -> Vec<Tabular> {
        code.into_iter().filter_map(|node| self.node(node)).collect()
    }

    fn node(&mut self, node: Tabular) -> Option<Tabular> {
        match node {
            _ if self.value == Value::Unreachable => None,
            Node::Instruction(instruction) => self.instruction(instruction).map(Node::Instruction),
            Node::Block(label, body) => {
                let body = self.nodes(body);
                self.value =
                    self.at_labels.remove(&label).map_or(self.value, |v| v.join(self.value));
                Some(Node::Block(label, body))
            }
            Node::Loop(label, body) => {
                self.value = Value::Unknown;
                Some(Node::Loop(label, self.nodes(body)))
            }
        }
    }

    fn instruction(&mut self, instruction: Instruction) -> Option<Instruction> {
        let Instruction { opcode, operands: [operand, _], .. } = instruction;
        self.value = match opcode {
            Slot if self.value == Value::SameAsSlot(operand) => return None,
            Slot => Value::SameAsSlot(operand),
            Push | QuickPush | PushSlot | PushLiteral | PushGlobal => Value::SameAsSlot(0),
            // These move the top of the stack.
            MakeCont | IfEq | IfEqual | IfLess | IfGreater | IfAtMost | IfAtLeast => Value::Unknown,
            _ if instruction.target().is_some() => self.value,
            _ => Value::Unknown,
        };
        if let Some(label) = instruction.target() {
            let known = self.at_labels.entry(label).or_insert(Value::Unreachable);
            *known = known.join(self.value);
        }
        if never_goes_on(opcode) {
            self.value = Value::Unreachable;
        }
        Some(instruction)
    }
}

fn never_goes_on(opcode: Opcode) -> bool {
    matches!(opcode, Jump | Loop | SetSlotAndLoop | Return | ReturnSlot | Exit)
        || matches!(opcode, Call | TailInvoke | Apply)
        || matches!(opcode, TailInvokeGlobal1 | TailInvokeGlobal2 | TailInvokeGlobal3)
}
