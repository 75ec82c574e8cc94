//! Passes `i` in place of `base + (i << shift)` to a block that needs the sum only as an address.
//! A CPU with scaled indices computes it there for nothing, and the edges need not.

use cranelift_entity::SecondaryMap;

use super::addresses::{Definitions, scaled};
use crate::analysis::cfg::Cfg;
use crate::ssa::{BinaryOp, BlockId, Function, Index, Inst, Op, Operand, Value};

struct Rewriter<'a> {
    function: &'a mut Function,
    cfg: &'a Cfg,
    definitions: Definitions,
    most_shift: u8,
}

pub(super) fn run(function: &mut Function, most_shift: u8) {
    let (cfg, definitions) = (Cfg::of(function), function.arithmetic());
    let is_address = only_in_addresses(function);
    let mut replacements = SecondaryMap::<Value, Option<Value>>::new();
    let mut rewriter = Rewriter { function, cfg: &cfg, definitions, most_shift };
    for &id in &cfg.order()[1..] {
        let params = rewriter.function.blocks[id].params.clone().into_iter().enumerate();
        for (position, param) in params.filter(|&(_, param)| is_address[param]) {
            if let Some((base, shift, indices)) = rewriter.decompose(id, position) {
                let index = rewriter.param_for(id, indices);
                let mut sum = rewriter.compute(id, 0, BinaryOp::Shl, index.into(), shift.into());
                if base != Operand::ZERO {
                    sum = rewriter.compute(id, 1, BinaryOp::Add, base, sum.into());
                }
                rewriter.definitions[param] = rewriter.definitions[sum];
                replacements[param] = Some(sum);
            }
        }
    }
    function.replace_uses(|value| replacements[value].unwrap_or(value).into());
    crate::optimize::remove_dead_code(function);
}

impl Rewriter<'_> {
    fn arguments(&self, id: BlockId, position: usize) -> impl Iterator<Item = Operand> {
        let edges = self.cfg.arrivals(id).iter();
        edges.map(move |&(from, edge)| self.function.blocks[from].edges[edge].arguments[position])
    }

    /// The base, which may be zero, and the index.
    fn split(&self, sum: Operand) -> Option<(Operand, Index)> {
        let with_base =
            |(base, term)| Some((base, scaled(&self.definitions, term, self.most_shift)?));
        match self.definitions[sum.value()?]? {
            (BinaryOp::Add, a, b) => [(a, b), (b, a)].into_iter().find_map(with_base),
            _ => with_base((Operand::ZERO, sum)),
        }
    }

    /// The base and the shift that all the arguments for a parameter share, and the index of each.
    fn decompose(&self, id: BlockId, position: usize) -> Option<(Operand, i32, Vec<Operand>)> {
        let (base, Index { shift, .. }) =
            self.arguments(id, position).find_map(|a| self.split(a))?;
        let index = |sum: Operand| match sum.constant() {
            _ if sum == base => Some(Operand::ZERO),
            Some(k) if base == Operand::ZERO && k >> shift << shift == k => {
                Some((k >> shift).into())
            }
            _ => {
                let (own_base, index) = self.split(sum)?;
                ((own_base, index.shift) == (base, shift)).then_some(index.value)
            }
        };
        Some((base, shift.into(), self.arguments(id, position).map(index).collect::<Option<_>>()?))
    }

    /// The parameter that takes these arguments, which may be a new one.
    fn param_for(&mut self, id: BlockId, arguments: Vec<Operand>) -> Value {
        let mut params = self.function.blocks[id].params.iter().enumerate();
        let known = params.find(|&(at, _)| self.arguments(id, at).eq(arguments.iter().copied()));
        if let Some((_, &param)) = known {
            return param;
        }
        for (&(from, edge), argument) in self.cfg.arrivals(id).iter().zip(arguments) {
            self.function.blocks[from].edges[edge].arguments.push(argument);
        }
        self.function.new_param(id)
    }

    fn compute(&mut self, id: BlockId, at: usize, op: BinaryOp, a: Operand, b: Operand) -> Value {
        let result = self.function.new_value();
        let block = &mut self.function.blocks[id];
        let inst = Inst { result: Some(result), op: Op::Binary(op, a, b), span: block.span };
        block.insts.insert(at, inst);
        self.definitions[result] = Some((op, a, b));
        result
    }
}

/// The values that are only bases of accesses, terms of those, or arguments for such parameters.
fn only_in_addresses(function: &Function) -> SecondaryMap<Value, bool> {
    // For each value, those that are wanted for more than an address if it is.
    let mut sources = SecondaryMap::<Value, Vec<Value>>::new();
    let mut pending = Vec::new();
    for block in function.blocks.values() {
        for inst in &block.insts {
            match (inst.result, &inst.op) {
                (_, Op::Load(_)) => {}
                (_, Op::Store(_, value)) => pending.extend(value.value()),
                (Some(sum), Op::Binary(BinaryOp::Add, ..)) => sources[sum].extend(inst.op.uses()),
                _ => pending.extend(inst.op.uses()),
            }
        }
        pending.extend(block.exit.operands().into_iter().filter_map(|operand| operand.value()));
        for edge in &block.edges {
            for (argument, &param) in edge.arguments.iter().zip(&function.blocks[edge.to].params) {
                sources[param].extend(argument.value());
            }
        }
    }
    let mut only = SecondaryMap::with_default(true);
    while let Some(value) = pending.pop() {
        if std::mem::replace(&mut only[value], false) {
            pending.extend(&sources[value]);
        }
    }
    only
}
