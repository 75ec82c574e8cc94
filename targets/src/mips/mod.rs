//! The code generator for MIPS I and MIPS32, in either byte order.

mod behaviour;
mod encode;
mod flow;
mod inst;
mod peephole;
mod select;
#[cfg(test)]
mod tests;

use vlispc_backend::optimize::OptLevel;
use vlispc_backend::ssa::{Op, Test};
use vlispc_backend::{Indexing, Processor};

use crate::Cpu;
use crate::machine::code::Code;
use crate::machine::risc::{self, ZERO};
use crate::machine::{
    Abi, Convention, Destination, Emitter, Isa, Label, Literal, Place, Reg, RegSet, Selector,
    delays,
};
use inst::{AT, Alu, Inst, RA, SP};

pub(crate) struct Mips(pub Cpu);

/// `$k0` and `$k1` belong to the kernel, and `$gp` to C.
const CONVENTION: Convention = Convention {
    allocatable: RegSet::range(2, 25),
    addresses: RegSet::EMPTY,
    stack: SP,
    zero: Some(ZERO),
    scratch: Some(AT),
    link: Some(RA),
    globals: Some(Reg::Physical(30)),
    overwritten_by_call: RegSet::of(&[1, 31]).union(behaviour::HI_LO),
    arguments: &[4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 24, 25],
    result: 2,
    c: Abi {
        arguments: &[4, 5, 6, 7],
        reserved: 16,
        alignment: 8,
        preserved: RegSet::range(16, 23).union(RegSet::of(&[30])),
        pointer_result: None,
    },
};

impl Isa for Mips {
    type Inst = Inst;

    fn preamble(&self) -> String {
        let settings = "\t.set\tnoreorder\n\t.set\tnomacro\n\t.set\tnoat\n";
        format!("\t.module\tarch={}\n\t.module\tsoftfloat\n{settings}", self.0)
    }

    fn processor(&self) -> Processor {
        Processor {
            registers: CONVENTION.allocatable.len(),
            argument_registers: CONVENTION.arguments.len(),
            multiply_cost: if self.0 == Cpu::Mips1 { 6 } else { 3 },
            multiplies_and_divides: true,
            multiplies_high: true,
            multiplies_slowly: self.0 == Cpu::Mips1,
            shares_divisions: true,
            indexing: Indexing::None,
            steps_pointers: false,
            computes_from_memory: false,
            loads_keep_upper_bits: false,
        }
    }

    fn convention(&self) -> &Convention {
        &CONVENTION
    }

    fn select(&self, s: &mut Selector<Self>, op: &Op) {
        select::operation(s, op, self.0);
    }

    fn branch(&self, s: &mut Selector<Self>, test: Test, to: Label) -> Vec<Inst> {
        vec![select::branch(s, test, to)]
    }

    fn call(&self, to: Destination) -> Inst {
        match to {
            Destination::Label(label) => Inst::Jal(label),
            Destination::Register(reg) => Inst::Jalr(reg),
        }
    }

    fn jump_through(&self, to: Reg) -> Inst {
        Inst::Jr(to)
    }

    fn ret(&self) -> Inst {
        Inst::Jr(RA)
    }

    fn copy(&self, out: &mut dyn Emitter<Inst>, to: Reg, from: Reg) {
        out.emit(Inst::Alu(Alu::Or, to, from, ZERO));
    }

    fn literal(&self, out: &mut dyn Emitter<Inst>, to: Reg, literal: Literal) {
        risc::literal(out, to, literal);
    }

    fn load(&self, out: &mut dyn Emitter<Inst>, to: Reg, from: Place) {
        risc::load(out, to, from);
    }

    fn store(&self, out: &mut dyn Emitter<Inst>, to: Place, from: Reg) {
        risc::store(out, to, from);
    }

    fn adjust_stack(&self, out: &mut dyn Emitter<Inst>, bytes: i32) {
        risc::add(out, SP, SP, bytes);
    }

    fn peephole(&self, code: &mut Code<Inst>, _: OptLevel) {
        code.blocks.values_mut().for_each(|block| peephole::share_hi_and_lo(&mut block.lines));
        if self.0 == Cpu::Mips32 {
            peephole::move_conditionally(code);
        }
        delays::hoist_from_arms(code);
    }

    fn finish(&self, code: &mut Code<Inst>, level: OptLevel) {
        let interlocks = self.0 == Cpu::Mips32;
        delays::run(code, delays::Settings { convention: &CONVENTION, level, interlocks });
    }
}
