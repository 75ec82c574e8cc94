//! What the code generators share: SSA in, finished machine code out, one function at a time.
//!
//! A CPU supplies an [`Instruction`] type and an [`Isa`]. Functions are compiled callees first, so
//! that a call is known to overwrite only the registers that its callee really writes. Inside the
//! program no register is saved by the callee; the functions that C calls save what its ABI asks.

mod allocate;
pub(crate) mod code;
mod context;
pub(crate) mod delays;
pub(crate) mod flow;
mod frame;
mod label;
mod layout;
pub(crate) mod recolour;
mod registers;
pub(crate) mod risc;
mod select;
pub(crate) mod tails;
mod tidy;

use std::fmt::Display;

use cranelift_entity::SecondaryMap;
use vlispc_backend::Processor;
use vlispc_backend::analysis::calls::CallGraph;
use vlispc_backend::analysis::heat::heat;
use vlispc_backend::lower::{self, Immediates};
use vlispc_backend::optimize::OptLevel;
use vlispc_backend::ssa::{Call, Function, FunctionId, Op, Operand, Program, Region, Test, Value};

use crate::assembly::{Encoder, Statics};
use code::Code;
pub(crate) use context::Context;
pub(crate) use frame::Emitter;
pub(crate) use label::{Address, Label};
pub(crate) use registers::{Abi, Class, Convention, Reg, RegSet, Role};
pub(crate) use select::Selector;

/// One machine instruction. It prints as GNU `as` reads it.
pub(crate) trait Instruction: Clone + Display + PartialEq {
    /// Whether a branch can run its delay slot only when it is taken.
    const ANNULS: bool = false;

    /// Visits each register that it names.
    fn registers(&mut self, visit: &mut dyn FnMut(&mut Reg, Role));

    /// What it does besides reading and writing the registers that it names.
    fn effects(&self) -> Effects;

    /// The destination and the source, if it copies a whole register to another.
    fn as_copy(&self) -> Option<(Reg, Reg)>;

    /// In bytes.
    fn size(&self) -> u32;

    fn encode(&self, out: &mut Encoder);

    /// The label of a branch, jump or call that is encoded as a distance.
    fn target(&mut self) -> Option<&mut Label>;

    /// Takes the shortest form that reaches this far from its own address, but never shrinks.
    fn reach(&mut self, distance: i32) -> Reach;

    /// Makes a conditional branch go in the other case. Returns false if it has no such form.
    fn invert(&mut self) -> bool;

    /// The shortest jump, for [`Instruction::reach`] to lengthen.
    fn jump(to: Label) -> Self;

    /// A jump of any distance, which may overwrite the scratch register.
    fn far_jump(to: Label) -> Vec<Self> {
        vec![Self::jump(to)]
    }

    /// What fills its delay slot when nothing useful does. `None` if it has no slot.
    fn idle_slot(&self) -> Option<Self> {
        None
    }
}

pub(crate) enum Reach {
    Fits,
    Grew,
    TooFar,
}

/// Flags and other special registers count as registers here, numbered from 32.
#[derive(Clone, Copy, Default)]
pub(crate) struct Effects {
    pub reads: RegSet,
    pub writes: RegSet,
    pub memory: Option<MemoryUse>,
    /// It can trap other than through memory, as a division can.
    pub traps: bool,
}

#[derive(Clone, Copy)]
pub(crate) struct MemoryUse {
    pub stores: bool,
    pub aliasing: Aliasing,
    /// The base register and the offset, if that is all there is to the address.
    pub based: Option<(Reg, i32)>,
}

/// Which other accesses one may overlap.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Aliasing {
    /// A vector or a string. It can fault.
    Heap(Region),
    /// The frame or a global.
    Private,
    /// A jump table.
    Constant,
    /// It keeps its order with every other access.
    Volatile,
}

/// A word of the frame or a global.
#[derive(Clone, Debug)]
pub(crate) enum Place {
    Based(Reg, i32),
    Absolute(Address),
}

pub(crate) enum Destination {
    Label(Label),
    Register(Reg),
}

/// A word known before the program runs.
pub(crate) enum Literal {
    Number(i32),
    Address(Address),
}

/// Which instructions one CPU uses for what.
pub(crate) trait Isa: Immediates + Sized {
    type Inst: Instruction + flow::Traced;

    /// Directives that begin the assembler text.
    fn preamble(&self) -> String;

    fn processor(&self) -> Processor;

    fn convention(&self) -> &Convention;

    /// The class of register for each value. It may exchange operands that commute.
    fn classify(
        &self,
        _function: &mut Function,
        _id: FunctionId,
        _context: &Context<Self>,
    ) -> SecondaryMap<Value, Class> {
        SecondaryMap::new()
    }

    /// Emits the code for any operation but a copy or a call.
    fn select(&self, s: &mut Selector<Self>, op: &Op);

    /// Returns the instructions that branch to `to` if the test holds. Nothing will come between
    /// them, and they may define no virtual register.
    fn branch(&self, s: &mut Selector<Self>, test: Test, to: Label) -> Vec<Self::Inst>;

    /// Stores an argument for a C function.
    fn pass_on_stack(&self, s: &mut Selector<Self>, to: Place, argument: Operand) {
        let from = s.reg(argument);
        self.store(s, to, from);
    }

    fn call(&self, to: Destination) -> Self::Inst;

    fn jump_through(&self, to: Reg) -> Self::Inst;

    fn ret(&self) -> Self::Inst;

    fn copy(&self, out: &mut dyn Emitter<Self::Inst>, to: Reg, from: Reg);

    fn literal(&self, out: &mut dyn Emitter<Self::Inst>, to: Reg, literal: Literal);

    fn load(&self, out: &mut dyn Emitter<Self::Inst>, to: Reg, from: Place);

    fn store(&self, out: &mut dyn Emitter<Self::Inst>, to: Place, from: Reg);

    fn adjust_stack(&self, out: &mut dyn Emitter<Self::Inst>, bytes: i32);

    /// Improves allocated code, whose blocks are not yet in order.
    fn peephole(&self, _code: &mut Code<Self::Inst>, _level: OptLevel) {}

    /// Makes code whose blocks are in order fit to run: fills delay slots, avoids hazards.
    fn finish(&self, _code: &mut Code<Self::Inst>, _level: OptLevel) {}
}

/// The code of each function, in the program's order.
pub(crate) fn compile<M: Isa>(
    isa: &M,
    program: &Program,
    statics: &Statics,
    level: OptLevel,
) -> Vec<Code<M::Inst>> {
    let graph = CallGraph::of(program);
    let mut context = Context::new(isa, program, &graph, statics, level);
    let heat = heat(program);
    let compile = |context: &mut Context<M>, id: FunctionId| {
        compile_function(context, id, program.functions[id].clone(), heat[id])
    };
    // What procedure values lead to comes first, so that the rest know what calling one costs.
    let is_early = graph.reached_through_values();
    let (early, late): (Vec<_>, Vec<_>) = graph.callees_first().partition(|&id| is_early[id]);
    let mut functions: Vec<_> = early.iter().map(|&id| compile(&mut context, id)).collect();
    let clobbers = early.iter().filter_map(|&id| context.clobbers[id]);
    context.indirect_clobbers = clobbers.fold(RegSet::EMPTY, |all, set| all | set);
    functions.extend(late.into_iter().map(|id| compile(&mut context, id)));
    functions.sort_by_key(|code| code.id);
    functions
}

/// `heat` is how often the function is likely to be called.
fn compile_function<M: Isa>(
    context: &mut Context<M>,
    id: FunctionId,
    mut function: Function,
    heat: f32,
) -> Code<M::Inst> {
    let (isa, level) = (context.isa, context.level);
    let (convention, processor) = (isa.convention(), isa.processor());
    function.pinned = context.choose_pinned(id, &function);
    let processor =
        Processor { registers: processor.registers - function.pinned.len(), ..processor };
    let clobbered = |call: &Call| {
        (context.clobbers(call) & convention.allocatable).len().min(processor.registers)
    };
    lower::lower(
        &mut function,
        &lower::Machine { processor, immediates: isa, clobbered: &clobbered },
        level,
    );

    let mut classes = isa.classify(&mut function, id, context);
    context.settle_parameters(id, &function, &mut classes);
    let mut selected = select::run(context, id, &function, classes);
    let allocatable = convention.allocatable - context.pinned[id];
    let allocation = allocate::run(&mut selected, &Convention { allocatable, ..*convention });
    let mut code = frame::build(context, &function, selected, &allocation);
    tidy::run(&mut code, level, convention.scratch_set());
    if level != OptLevel::None {
        isa.peephole(&mut code, level);
    }
    layout::run(&mut code, level, heat);
    isa.finish(&mut code, level);
    context.settle_clobbers(&function, &code);
    code
}

/// The assembler's name for an operation whose variant is named after it.
pub(crate) fn mnemonic(op: impl std::fmt::Debug) -> String {
    format!("{op:?}").to_ascii_lowercase()
}
