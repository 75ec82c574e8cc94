//! The code generator for the 68020 and the 68000.

mod behaviour;
mod classify;
mod encode;
mod flags;
mod flow;
mod forms;
mod inst;
mod multiple;
mod operands;
mod peephole;
mod select;
mod slots;
mod stepping;
#[cfg(test)]
mod tests;
mod webs;

use cranelift_entity::SecondaryMap;
use vlispc_backend::optimize::OptLevel;
use vlispc_backend::ssa::{Function, FunctionId, Op, Operand, Test, Value, Width};
use vlispc_backend::{Indexing, Processor};

use crate::machine::code::Code;
use crate::machine::{
    Abi, Class, Context, Convention, Destination, Emitter, Isa, Label, Literal, Place, Reg, RegSet,
    Selector,
};
use inst::{Ea, FLAGS, Inst, Length, SP, Transfer};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum M68k {
    M68000,
    M68020,
}

const CONVENTION: Convention = Convention {
    allocatable: RegSet::range(0, 14),
    addresses: RegSet::range(8, 15),
    stack: SP,
    zero: None,
    scratch: None,
    link: None,
    globals: None,
    overwritten_by_call: FLAGS,
    arguments: &[0, 1, 8, 9, 2, 3, 10, 11, 4, 12],
    result: 0,
    c: Abi {
        arguments: &[],
        reserved: 0,
        alignment: 4,
        preserved: RegSet::range(2, 7).union(RegSet::range(10, 14)),
        pointer_result: Some(8),
    },
};

impl M68k {
    /// The most that an index can be shifted by.
    fn most_shift(self) -> u8 {
        if self == M68k::M68000 { 0 } else { 3 }
    }

    fn branch_if(self, cc: inst::Cc, to: Label) -> Inst {
        let longest = if self == M68k::M68000 { Length::Word } else { Length::Long };
        Inst::Branch(Transfer::If(cc, longest), to, Length::Short)
    }
}

impl Isa for M68k {
    type Inst = Inst;

    fn preamble(&self) -> String {
        format!("\t.cpu\t{}\n", if *self == M68k::M68000 { 68000 } else { 68020 })
    }

    fn processor(&self) -> Processor {
        Processor {
            // One is left over for values that must visit a register of the other class.
            registers: CONVENTION.allocatable.len() - 1,
            argument_registers: CONVENTION.arguments.len(),
            multiply_cost: if *self == M68k::M68000 { 12 } else { 4 },
            multiplies_and_divides: *self == M68k::M68020,
            multiplies_high: *self == M68k::M68020,
            multiplies_slowly: true,
            shares_divisions: false,
            indexing: Indexing::Scaled(self.most_shift()),
            steps_pointers: true,
            computes_from_memory: true,
            loads_keep_upper_bits: true,
        }
    }

    fn convention(&self) -> &Convention {
        &CONVENTION
    }

    fn classify(
        &self,
        function: &mut Function,
        id: FunctionId,
        context: &Context<Self>,
    ) -> SecondaryMap<Value, Class> {
        classify::run(function, id, context)
    }

    fn select(&self, s: &mut Selector<Self>, op: &Op) {
        select::operation(s, op);
    }

    fn branch(&self, s: &mut Selector<Self>, test: Test, to: Label) -> Vec<Inst> {
        let (compare, cc) = select::compare(s, test);
        vec![compare, self.branch_if(cc, to)]
    }

    fn pass_on_stack(&self, s: &mut Selector<Self>, to: Place, argument: Operand) {
        let from = operands::held(s, argument);
        let to = operands::place(s, to);
        s.emit(Inst::Move(Width::Word, from, to));
    }

    fn call(&self, to: Destination) -> Inst {
        match to {
            Destination::Label(to @ Label::External(_)) => {
                Inst::Branch(Transfer::Call, to, Length::Long)
            }
            Destination::Label(to) => Inst::Branch(Transfer::Call, to, Length::Short),
            Destination::Register(reg) => Inst::Jsr(reg),
        }
    }

    fn jump_through(&self, to: Reg) -> Inst {
        Inst::Jmp(to)
    }

    fn ret(&self) -> Inst {
        Inst::Rts
    }

    fn copy(&self, out: &mut dyn Emitter<Inst>, to: Reg, from: Reg) {
        out.emit(Inst::copy(to, from));
    }

    fn literal(&self, out: &mut dyn Emitter<Inst>, to: Reg, literal: Literal) {
        out.emit(Inst::Move(Width::Word, literal.into(), Ea::Reg(to)));
    }

    fn load(&self, out: &mut dyn Emitter<Inst>, to: Reg, from: Place) {
        operands::with_frame_word(*self, out, from, to, |from| {
            Inst::Move(Width::Word, from, Ea::Reg(to))
        });
    }

    fn store(&self, out: &mut dyn Emitter<Inst>, to: Place, from: Reg) {
        operands::with_frame_word(*self, out, to, from, |to| {
            Inst::Move(Width::Word, Ea::Reg(from), to)
        });
    }

    fn adjust_stack(&self, out: &mut dyn Emitter<Inst>, bytes: i32) {
        out.emit(Inst::add(bytes, Ea::Reg(SP)));
    }

    fn peephole(&self, code: &mut Code<Inst>, level: OptLevel) {
        peephole::run(code, *self, level);
    }
}
