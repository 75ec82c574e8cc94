//! How each 680x0 instruction moves words.

use vlispc_backend::ssa::Width;

use super::inst::{Binary, Ea, Inst, Memory, Step, Transfer};
use crate::machine::flow::{Flow, Sum, Traced};
use crate::machine::{Instruction, Label, Reg};

impl Memory {
    /// The address `bytes` further on, if it can be in the frame.
    fn address(&self, bytes: i32) -> Option<Sum> {
        let is_plain = self.label.is_none() && self.index.is_none_or(|index| index.1 == 0);
        let registers = [self.base, self.index.map(|index| index.0)];
        is_plain.then(|| Sum { registers, number: self.offset.wrapping_add(bytes) })
    }

    fn stepping(&self, step: Step, bytes: i32) -> Option<Flow> {
        let base = self.base.filter(|_| self.step == Some(step))?;
        Some(Flow::Add(base, Sum::offset(base, bytes)))
    }
}

impl Traced for Inst {
    const RETURN_ADDRESS: u8 = 24;

    fn flows(&self) -> Vec<Flow> {
        let mut inst = self.clone();
        let accesses: Vec<_> = inst.accesses().collect();
        let stores = self.effects().memory.is_some_and(|memory| memory.stores);
        let mut flows = Vec::new();
        for (position, (memory, bytes)) in accesses.iter().enumerate() {
            flows.extend(memory.stepping(Step::PreDecrement, -bytes));
            match self.word_moves(memory) {
                Some(moves) => flows.extend(moves),
                None if stores && position + 1 == accesses.len() => {
                    flows.extend(memory.address(0).map(|to| Flow::Store(to, None)));
                }
                None => {}
            }
            flows.extend(memory.stepping(Step::PostIncrement, *bytes));
        }
        flows.extend(self.sum());
        flows
    }

    fn callee(&self) -> Option<&Label> {
        if let Inst::Branch(Transfer::Call, label, _) = self { Some(label) } else { None }
    }
}

impl Inst {
    /// What it moves between registers and `memory`, if that is all it does.
    fn word_moves(&self, memory: &Memory) -> Option<Vec<Flow>> {
        let (registers, stores) = match *self {
            Inst::Move(Width::Word, Ea::Reg(from), _) => (from.into(), true),
            Inst::Move(Width::Word, _, Ea::Reg(to)) => (to.into(), false),
            Inst::StoreMany(set, _) => (set, true),
            Inst::LoadMany(_, set) => (set, false),
            _ => return None,
        };
        // A load into a register of its own address would spoil the rest of the sequence.
        let is_late = |number: &u8| !stores && memory.reads().contains(*number);
        let mut words: Vec<_> = registers.iter().zip((0..).step_by(4)).collect();
        words.sort_by_key(|word| is_late(&word.0));
        let flow = |(number, bytes)| {
            let (register, address) = (Reg::Physical(number), memory.address(bytes)?);
            Some(if stores {
                Flow::Store(address, Some(register))
            } else {
                Flow::Load(register, address)
            })
        };
        words.into_iter().map(flow).collect()
    }

    /// What it computes from registers and numbers alone.
    fn sum(&self) -> Option<Flow> {
        let (to, sum) = match *self {
            Inst::Move(Width::Word, Ea::Reg(from), Ea::Reg(to)) => (to, Sum::offset(from, 0)),
            Inst::Move(Width::Word, Ea::Number(number), Ea::Reg(to)) => (to, Sum::number(number)),
            Inst::Binary(op, Width::Word, Ea::Number(number), Ea::Reg(to)) => match op {
                Binary::Add => (to, Sum::offset(to, number)),
                Binary::Sub => (to, Sum::offset(to, number.wrapping_neg())),
                _ => return None,
            },
            Inst::Binary(Binary::Add, Width::Word, Ea::Reg(from), Ea::Reg(to)) => {
                (to, Sum::pair(to, from))
            }
            Inst::Lea(ref from, to) => (to, from.address(0)?),
            _ => return None,
        };
        Some(Flow::Add(to, sum))
    }
}
