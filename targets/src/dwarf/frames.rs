//! Call frame information: how to get from any instruction to the caller.

use std::ops::Range;

use gimli::Register;
use gimli::write::{
    CallFrameInstruction as Rule, CommonInformationEntry, Expression, FrameDescriptionEntry,
    FrameTable,
};
use vlispc_backend::ssa::Linkage;

use super::state::{Base, Holder, State};
use super::{ENCODING, code_address};
use crate::machine::Convention;
use crate::machine::flow::Traced;

/// The rules for one function.
pub(super) struct Unwinding {
    stack: Register,
    return_address: Register,
    counters: &'static [(u16, u64)],
    /// How far DWARF's address of the frame lies above the stack pointer at the entry.
    frame_address: i32,
    /// The registers that the caller gets back, each with where its value was last said to be.
    /// The callers of our own procedures expect only those that are never written.
    owed: Vec<(u8, Option<Holder>)>,
    /// A backtrace ends here, since only the start-up code lies beyond.
    is_outermost: bool,
    stack_offset: i32,
    rules: Vec<(u32, Rule)>,
}

impl Unwinding {
    pub fn new<I: Traced>(linkage: Linkage, is_main: bool, convention: &Convention) -> Unwinding {
        let preserved = convention.c.preserved.iter().filter(|_| linkage != Linkage::Internal);
        let is_outermost = is_main || linkage == Linkage::Callback;
        let owed = preserved.chain([I::RETURN_ADDRESS]).filter(|_| !is_outermost);
        Unwinding {
            stack: Register(convention.stack.number().into()),
            return_address: Register(I::RETURN_ADDRESS.into()),
            counters: I::COUNTERS,
            frame_address: if convention.link.is_some() { 0 } else { 4 },
            owed: owed.map(|number| (number, Some(Holder::Register(number)))).collect(),
            is_outermost,
            stack_offset: 0,
            rules: Vec::new(),
        }
    }

    /// `offset` is from the start of the function.
    pub fn note(&mut self, offset: u32, state: &State) {
        let stack_offset = state.stack_offset();
        if std::mem::replace(&mut self.stack_offset, stack_offset) != stack_offset {
            self.rules.push((offset, Rule::CfaOffset(self.frame_address - stack_offset)));
        }
        for (number, said) in &mut self.owed {
            let (word, register) = (Base::Entry(*number).into(), Register((*number).into()));
            if said.is_some_and(|holder| state.holds(holder, word)) {
                continue;
            }
            let own = Some(Holder::Register(*number)).filter(|&own| state.holds(own, word));
            let holder = own.or_else(|| state.words().find(|it| it.1 == word).map(|it| it.0));
            debug_assert!(holder.is_some() || register != self.return_address, "it is lost");
            if std::mem::replace(said, holder) != holder {
                let rule = match holder {
                    None => Rule::Undefined(register),
                    Some(_) if holder == own => Rule::SameValue(register),
                    Some(Holder::Register(other)) => {
                        Rule::Register(register, Register(other.into()))
                    }
                    Some(Holder::Frame(at)) => Rule::Offset(register, at - self.frame_address),
                };
                self.rules.push((offset, rule));
                if let Some(holder) = holder.filter(|_| register == self.return_address) {
                    let rule = |&(counter, bytes): &(u16, u64)| {
                        Rule::ValExpression(
                            Register(counter),
                            sum(holder, self.frame_address, bytes),
                        )
                    };
                    self.rules.extend(self.counters.iter().map(|counter| (offset, rule(counter))));
                }
            }
        }
    }

    pub fn finish(self, table: &mut FrameTable, extent: &Range<u32>) {
        let mut common = CommonInformationEntry::new(ENCODING, 1, -4, self.return_address);
        common.add_instruction(Rule::Cfa(self.stack, self.frame_address));
        if self.is_outermost {
            common.add_instruction(Rule::Undefined(self.return_address));
        }
        let mut own = FrameDescriptionEntry::new(code_address(extent.start), extent.len() as u32);
        self.rules.into_iter().for_each(|(offset, rule)| own.add_instruction(offset, rule));
        let common = table.add_cie(common);
        table.add_fde(common, own);
    }
}

/// What `holder` holds, plus `bytes`. A rule's expression begins with the frame's address.
fn sum(holder: Holder, frame_address: i32, bytes: u64) -> Expression {
    let mut sum = Expression::new();
    match holder {
        Holder::Register(number) => sum.op_breg(Register(number.into()), 0),
        Holder::Frame(offset) => {
            sum.op_consts((offset - frame_address).into());
            sum.op(gimli::DW_OP_plus);
            sum.op_deref();
        }
    }
    sum.op_plus_uconst(bytes);
    sum
}
