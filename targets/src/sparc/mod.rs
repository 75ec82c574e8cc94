//! The code generator for SPARC V7 and V8. The code is flat: it stays in the register window of its caller,
//! and can call and be called by both flat and windowed C.

mod behaviour;
mod encode;
mod flow;
mod inst;
mod peephole;
mod select;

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
use behaviour::{CODES, Y};
use inst::{Alu, G1, Inst, O7, SP};

pub(crate) struct Sparc(pub Cpu);

/// `%l0` to `%i5` and `%i7`. A window preserves them, and so does flat C.
const LOCALS_AND_INS: RegSet = RegSet::range(16, 29).union(RegSet::of(&[31]));

/// `%g5` to `%g7` belong to the system. `%fp` says where the window before ours is spilled.
const CONVENTION: Convention = Convention {
    allocatable: RegSet::range(2, 4)
        .union(RegSet::range(8, 13))
        .union(RegSet::range(16, 22))
        .union(RegSet::range(24, 29))
        .union(RegSet::of(&[31])),
    addresses: RegSet::EMPTY,
    stack: SP,
    zero: Some(ZERO),
    scratch: Some(G1),
    link: Some(O7),
    globals: Some(Reg::Physical(23)),
    overwritten_by_call: RegSet::of(&[1, 15]).union(CODES).union(Y),
    arguments: &[8, 9, 10, 11, 12, 13, 2, 3, 4, 16, 17, 18, 19, 20],
    result: 8,
    c: Abi {
        arguments: &[8, 9, 10, 11, 12, 13],
        // A spilled window, the address of a returned structure, and six arguments.
        reserved: 92,
        alignment: 8,
        preserved: LOCALS_AND_INS,
        pointer_result: None,
    },
};

impl Isa for Sparc {
    type Inst = Inst;

    fn preamble(&self) -> String {
        String::new()
    }

    fn processor(&self) -> Processor {
        let is_v8 = self.0 == Cpu::V8;
        Processor {
            registers: CONVENTION.allocatable.len(),
            argument_registers: CONVENTION.arguments.len(),
            multiply_cost: if is_v8 { 4 } else { 14 },
            multiplies_and_divides: is_v8,
            multiplies_high: is_v8,
            multiplies_slowly: false,
            shares_divisions: false,
            indexing: Indexing::Plain,
            steps_pointers: false,
            computes_from_memory: false,
            loads_keep_upper_bits: false,
        }
    }

    fn convention(&self) -> &Convention {
        &CONVENTION
    }

    fn select(&self, s: &mut Selector<Self>, op: &Op) {
        select::operation(s, op);
    }

    fn branch(&self, s: &mut Selector<Self>, test: Test, to: Label) -> Vec<Inst> {
        select::branch(s, test, to)
    }

    fn call(&self, to: Destination) -> Inst {
        match to {
            Destination::Label(label) => Inst::Call(label),
            Destination::Register(reg) => Inst::CallThrough(reg),
        }
    }

    fn jump_through(&self, to: Reg) -> Inst {
        Inst::Jump(to, ZERO.into())
    }

    fn ret(&self) -> Inst {
        Inst::RETURN
    }

    fn copy(&self, out: &mut dyn Emitter<Inst>, to: Reg, from: Reg) {
        out.emit(Inst::Alu(Alu::Or, to, ZERO, from.into()));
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
        peephole::run(code);
        delays::hoist_from_arms(code);
    }

    fn finish(&self, code: &mut Code<Inst>, level: OptLevel) {
        delays::run(code, delays::Settings { convention: &CONVENTION, level, interlocks: false });
    }
}
