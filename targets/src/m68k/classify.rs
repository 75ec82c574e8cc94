//! Decides which values live in data registers and which in address registers.
//!
//! Each use that suits one class only is a vote, weighed by how often it runs. The webs with the
//! most to lose choose first, and one that finds its class full where that matters takes the other.

use std::ops::Range;

use cranelift_entity::{EntityRef, SecondaryMap};
use vlispc_backend::analysis::frequency::Frequencies;
use vlispc_backend::ssa::{
    Access, BinaryOp, BlockId, Call, Callee, ENTRY, Exit, Function, FunctionId, Inst, Op, Operand,
    Test, Value, Width,
};

use super::inst::DATA;
use super::webs::{Lives, Webs};
use super::{CONVENTION, M68k};
use crate::machine::{Class, Context};

/// How many values each class can hold. One address register is left for short visits.
const ROOM: [u8; 2] = [8, 6];
/// The instructions that it takes to do without a register for a moment.
const SPILL: f32 = 2.0;

pub(super) fn run(
    function: &mut Function,
    id: FunctionId,
    context: &Context<M68k>,
) -> SecondaryMap<Value, Class> {
    let (frequencies, lives) = (Frequencies::of(function), Lives::find(function));
    let webs = Webs::find(function, &lives, &frequencies);
    let mut votes = Votes {
        context,
        webs: &webs,
        lives: &lives,
        is_scaled: SecondaryMap::new(),
        weight: 1.0,
        leaning: SecondaryMap::new(),
    };
    votes.count(function, id, &frequencies);

    let mut extents = SecondaryMap::<Value, Vec<(BlockId, Range<usize>)>>::new();
    let values = (0..function.value_count()).map(Value::new);
    values.clone().for_each(|value| extents[webs.of(value)].extend(lives.of[value].clone()));
    let mut order: Vec<_> = values.clone().filter(|&web| !extents[web].is_empty()).collect();
    // A value that is used at once takes up little room, so it need not wait for its turn.
    let urgency = |web: Value| {
        let points: usize = extents[web].iter().map(|life| life.1.len()).sum();
        votes.leaning[web].abs() * if points <= 3 { 1e3 } else { 1.0 }
    };
    order.sort_by_cached_key(|&web| std::cmp::Reverse(urgency(web).to_bits()));

    let mut crowds = Crowds::new(function, context);
    let mut classes = SecondaryMap::new();
    for web in order {
        let cost = |class: Class| crowds.overflow(&extents[web], class, &frequencies);
        let saving = votes.leaning[web] + cost(Class::General) - cost(Class::Address);
        classes[web] = if saving > 0.0 { Class::Address } else { Class::General };
        crowds.add(&extents[web], classes[web]);
    }
    values.for_each(|value| classes[value] = classes[webs.of(value)]);
    classes
}

struct Votes<'a> {
    context: &'a Context<'a, M68k>,
    webs: &'a Webs,
    lives: &'a Lives,
    /// The values that an address could compute by scaling its index.
    is_scaled: SecondaryMap<Value, bool>,
    /// How often the block in hand runs.
    weight: f32,
    /// The instructions that each web saves by living in an address register.
    leaning: SecondaryMap<Value, f32>,
}

impl Votes<'_> {
    fn prefer(&mut self, operand: impl Into<Operand>, class: Class, saving: f32) {
        if let Some(value) = operand.into().value() {
            let saving = if class == Class::Address { saving } else { -saving };
            self.leaning[self.webs.of(value)] += saving * self.weight;
        }
    }

    fn count(&mut self, function: &Function, id: FunctionId, frequencies: &Frequencies) {
        let params = function.blocks[ENTRY].params.iter().map(|&param| param.into());
        self.passed(params, self.context.parameters(id));
        for (id, block) in &function.blocks {
            self.weight = frequencies.block(id);
            for (position, inst) in block.insts.iter().enumerate() {
                self.instruction(inst, id, position);
            }
            match &block.exit {
                Exit::Branch(test) => self.test(test),
                Exit::Table { target, .. } => self.prefer(*target, Class::Address, 1.0),
                Exit::Return(value) => self.prefer(*value, Class::General, 0.5),
                Exit::TailCall(call) => self.call(call),
                _ => {}
            }
        }
    }

    fn instruction(&mut self, inst: &Inst, block: BlockId, position: usize) {
        let result = inst.result.map_or(Operand::ZERO, Operand::from);
        match &inst.op {
            &Op::Binary(op, a, b) => {
                let ends = self.lives.ends_at(a, block, position);
                self.binary(op, (a, ends), b, result);
            }
            Op::Compare(test) => {
                self.test(test);
                self.prefer(result, Class::General, 1.0);
            }
            Op::Load(access) => self.access(access, result),
            Op::Store(access, value) => self.access(access, *value),
            Op::Call(call) => {
                self.call(call);
                self.prefer(result, Class::General, 0.5);
            }
            // `moveq` is the shortest.
            Op::Copy(Operand::Constant(_)) => self.prefer(result, Class::General, 0.01),
            Op::Copy(_) | Op::Get(_) | Op::Set(..) => {}
        }
    }

    /// If the first operand does not end here it is copied, for which either class will do.
    fn binary(&mut self, op: BinaryOp, (a, ends): (Operand, bool), b: Operand, result: Operand) {
        let is_scaled = |operand: Operand| operand.value().is_some_and(|v| self.is_scaled[v]);
        let base = [(a, b), (b, a)].into_iter().find(|pair| is_scaled(pair.1)).map(|pair| pair.0);
        match op {
            // `lea` would save a copy or a shift, but needs both in address registers.
            BinaryOp::Add if !ends || base.is_some() => {
                self.prefer(base.unwrap_or(a), Class::Address, 0.45);
                self.prefer(result, Class::Address, 0.45);
            }
            BinaryOp::Add | BinaryOp::Sub => {}
            _ => {
                self.prefer(a, Class::General, if ends { 1.0 } else { 0.01 });
                self.prefer(b, Class::General, 1.0);
                self.prefer(result, Class::General, 1.0);
            }
        }
        if let (BinaryOp::Shl, Some(shift), Some(result)) = (op, b.constant(), result.value()) {
            self.is_scaled[result] = (1..=self.context.isa.most_shift().into()).contains(&shift);
        }
    }

    fn access(&mut self, access: &Access, value: Operand) {
        self.prefer(access.base, Class::Address, 1.0);
        if access.width != Width::Word {
            self.prefer(value, Class::General, 1.0);
        }
    }

    /// Only what is written to a data register sets the flags by the way.
    fn test(&mut self, test: &Test) {
        if test.right == Operand::ZERO {
            self.prefer(test.left, Class::General, 0.5);
        }
    }

    fn call(&mut self, call: &Call) {
        let Callee::Procedure(callee) = call.callee else { return };
        self.prefer(callee, Class::Address, 1.0);
        let registers = match call.function() {
            Some(callee) => self.context.parameters(callee),
            None => Some(CONVENTION.arguments),
        };
        self.passed(call.arguments.iter().copied(), registers);
    }

    fn passed(&mut self, values: impl Iterator<Item = Operand>, registers: Option<&[u8]>) {
        for (value, &number) in values.zip(registers.unwrap_or_default()) {
            self.prefer(value, CONVENTION.class_of(number), 0.5);
        }
    }
}

/// How many registers of each class are taken at each point.
struct Crowds(SecondaryMap<BlockId, Vec<[u8; 2]>>);

impl Crowds {
    /// Starts with those that calls overwrite, but for the one that takes the result.
    fn new(function: &Function, context: &Context<M68k>) -> Crowds {
        let mut crowds = Crowds(SecondaryMap::new());
        for (id, block) in &function.blocks {
            let after = |inst: &Inst| {
                let Op::Call(call) = &inst.op else { return [0, 0] };
                let lost = context.clobbers(call) & CONVENTION.allocatable;
                let data = (lost & DATA).len().saturating_sub(inst.result.iter().len());
                [data as u8, ((lost - DATA).len() as u8).saturating_sub(1)]
            };
            crowds.0[id] = [[0, 0]].into_iter().chain(block.insts.iter().map(after)).collect();
        }
        crowds
    }

    /// What it would cost in spills to put one more web in a class.
    fn overflow(
        &self,
        extent: &[(BlockId, Range<usize>)],
        class: Class,
        frequencies: &Frequencies,
    ) -> f32 {
        let is_full = |crowd: &[u8; 2]| crowd[class as usize] >= ROOM[class as usize];
        let full = extent.iter().filter(|life| self.0[life.0][life.1.clone()].iter().any(is_full));
        full.map(|life| SPILL * frequencies.block(life.0)).sum()
    }

    fn add(&mut self, extent: &[(BlockId, Range<usize>)], class: Class) {
        for (block, points) in extent {
            for crowd in &mut self.0[*block][points.clone()] {
                crowd[class as usize] = crowd[class as usize].saturating_add(1);
            }
        }
    }
}
