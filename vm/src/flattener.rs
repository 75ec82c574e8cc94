//! The flattener: tabular byte code in, a sequence of bytes out, with offsets in place of labels.
//!
//! An instruction with an operand too large for a byte gets the prefix `wide`. If any jump of a
//! procedure is too long for two bytes, all of that procedure's jumps are made wide.

use rustc_hash::FxHashMap;

use crate::code::{Instruction, Label, Node, Tabular};
use crate::opcodes::Opcode::{self, *};

#[derive(Debug, Default)]
pub(crate) struct Flat {
    pub bytes: Vec<u8>,
    /// Each offset at which the source line changes, with the new line.
    pub lines: Vec<(u32, u32)>,
}

pub(crate) fn flatten(code: &[Tabular]) -> Flat {
    let attempt = |has_long_jumps| {
        let mut flattener = Flattener { has_long_jumps, ..Flattener::default() };
        flattener.nodes(code);
        flattener.resolve_jumps()
    };
    // An offset that three bytes cannot hold is in an object that the image builder refuses.
    let (flat, fits) = attempt(false);
    if fits { flat } else { attempt(true).0 }
}

/// An offset that is still to be filled in.
struct Gap {
    start: usize,
    size: usize,
    instruction_end: usize,
    target: Label,
}

#[derive(Default)]
struct Flattener {
    has_long_jumps: bool,
    flat: Flat,
    labels: FxHashMap<Label, usize>,
    gaps: Vec<Gap>,
}

impl Flattener {
    fn nodes(&mut self, code: &[Tabular]) {
        for node in code {
            match node {
                Node::Instruction(instruction) => self.instruction(*instruction),
                Node::Reference(_, never) => match *never {},
                Node::Block(label, body) => {
                    self.nodes(body);
                    self.labels.insert(*label, self.flat.bytes.len());
                }
                Node::Loop(label, body) => {
                    self.labels.insert(*label, self.flat.bytes.len());
                    self.nodes(body);
                }
            }
        }
    }

    fn instruction(&mut self, instruction: Instruction) {
        let Instruction { opcode, operands, line } = instruction;
        if let Some(line) = line
            && self.flat.lines.last().is_none_or(|&(_, last)| last != line)
        {
            self.flat.lines.push((self.flat.bytes.len() as u32, line));
        }
        match (instruction.target().filter(|_| self.has_long_jumps), opcode) {
            (None, _) => {
                let mut kinds = opcode.operands().iter().zip(operands);
                let is_wide = kinds.any(|(kind, operand)| !kind.is_offset() && operand > 255);
                self.encode(opcode, &operands, is_wide);
            }
            (Some(_), Jump | Loop | MakeCont | IfRedefined) => self.encode(opcode, &operands, true),
            (Some(target), SetSlotAndLoop) => {
                self.encode(SetSlot, &operands, false);
                self.encode(Loop, &[target], true);
            }
            (Some(target), _) => self.long_test(instruction, target),
        }
    }

    /// A test has no wide form, so it jumps to a wide jump, which the other way jumps over.
    fn long_test(&mut self, test: Instruction, target: Label) {
        const JUMP_SIZE: u8 = 3;
        const WIDE_JUMP_SIZE: u8 = 5;
        let others = &test.operands[..test.opcode.operands().len() - 1];
        self.flat.bytes.push(test.opcode as u8);
        self.flat.bytes.extend(others.iter().map(|&operand| operand as u8));
        self.flat.bytes.extend([0, JUMP_SIZE, Jump as u8, 0, WIDE_JUMP_SIZE]);
        self.encode(Jump, &[target], true);
    }

    fn encode(&mut self, opcode: Opcode, operands: &[u32], is_wide: bool) {
        let bytes = &mut self.flat.bytes;
        bytes.extend(is_wide.then_some(Wide as u8));
        bytes.push(opcode as u8);
        let sizes = opcode.operands().iter().map(|kind| kind.size(is_wide));
        let instruction_end = bytes.len() + sizes.sum::<usize>();
        for (kind, &operand) in opcode.operands().iter().zip(operands) {
            let size = kind.size(is_wide);
            if kind.is_offset() {
                self.gaps.push(Gap { start: bytes.len(), size, instruction_end, target: operand });
            }
            bytes.extend(&operand.to_be_bytes()[4 - size..]);
        }
    }

    /// Also says whether every offset fitted.
    fn resolve_jumps(mut self) -> (Flat, bool) {
        let mut fits = true;
        for Gap { start, size, instruction_end, target } in self.gaps {
            let offset = self.labels[&target].abs_diff(instruction_end) as u32;
            fits &= offset >> (8 * size) == 0;
            self.flat.bytes[start..start + size].copy_from_slice(&offset.to_be_bytes()[4 - size..]);
        }
        (self.flat, fits)
    }
}
