//! Turns an index that is always added to the same base into a pointer, such as the program counter
//! of an interpreter or the position of a scanner.
//!
//! The index is a *web*: parameters and their increments, joined by the edges between them. The base
//! is added where a value enters the web, and taken off where the index itself is wanted.

use cranelift_entity::SecondaryMap;
use rustc_hash::FxHashMap;

use crate::analysis::cfg::Cfg;
use crate::analysis::frequency::Frequencies;
use crate::analysis::loops::Loops;
use crate::ssa::{BinaryOp, BlockId, Builder, Function, Op, Operand, Value};
use crate::{Indexing, Processor};

/// For each member of a web, the parameter that names the web.
type Webs = SecondaryMap<Value, Option<Value>>;

#[derive(Default)]
struct Account {
    /// How often each base is added.
    bases: Vec<(Operand, f32)>,
    /// How often anything else uses the index, or a value enters the web.
    conversions: f32,
    blocks: Vec<BlockId>,
}

/// Returns whether the function needs tidying.
pub(super) fn run(function: &mut Function, processor: &Processor) -> bool {
    if Loops::find(&Cfg::of(function)).all.is_empty() {
        return false;
    }
    function.split_critical_edges();
    function.sort_blocks();
    let (cfg, homes, webs) = (Cfg::of(function), function.homes(), find_webs(function));
    // An indexed address is free, unless it also has an offset.
    let gain =
        if processor.indexing == Indexing::None || processor.steps_pointers { 1.0 } else { 0.5 };
    let mut bases = SecondaryMap::<Value, Option<Operand>>::new();
    for (web, account) in accounts(function, &webs) {
        let is_available = |base: Operand| {
            let is_before = |value: Value| {
                webs[value].is_none()
                    && account
                        .blocks
                        .iter()
                        .all(|&id| homes[value] != id && cfg.dominates(homes[value], id))
            };
            base.value().is_none_or(is_before)
        };
        let total: f32 = account.bases.iter().map(|base| base.1).sum();
        let best = account
            .bases
            .iter()
            .filter(|base| is_available(base.0))
            .max_by(|a, b| a.1.total_cmp(&b.1));
        bases[web] = best
            .filter(|best| gain * best.1 > 1.2 * (account.conversions + total - best.1))
            .map(|best| best.0);
    }
    rewrite(function, &|operand| bases[webs[operand.value()?]?]);
    true
}

fn increment(op: &Op) -> Option<Value> {
    if let Op::Binary(BinaryOp::Add, Operand::Value(from), Operand::Constant(_)) = *op {
        Some(from)
    } else {
        None
    }
}

/// The blocks must be in reverse postorder.
fn find_webs(function: &Function) -> Webs {
    let mut webs = Webs::new();
    for block in function.blocks.values().skip(1) {
        block.params.iter().for_each(|&param| webs[param] = Some(param));
        for inst in &block.insts {
            if let (Some(result), Some(from)) = (inst.result, increment(&inst.op)) {
                webs[result] = webs[from];
            }
        }
    }
    let find = |webs: &mut Webs, mut value: Value| loop {
        let parent = webs[value]?;
        if parent == value {
            return Some(value);
        }
        (webs[value], value) = (webs[parent], parent);
    };
    for edge in function.blocks.values().flat_map(|block| &block.edges) {
        for (argument, &param) in edge.arguments.iter().zip(&function.blocks[edge.to].params) {
            if let Some(from) = argument.value().and_then(|value| find(&mut webs, value)) {
                webs[from] = find(&mut webs, param);
            }
        }
    }
    for value in webs.keys().collect::<Vec<_>>() {
        webs[value] = find(&mut webs, value);
    }
    webs
}

/// The member and the other operand, if `op` adds a member to something that is not a constant.
fn sum(op: &Op, is_member: impl Fn(Operand) -> bool) -> Option<(Operand, Operand)> {
    let Op::Binary(BinaryOp::Add, a, b) = *op else { return None };
    [(a, b), (b, a)]
        .into_iter()
        .find(|&(index, base)| is_member(index) && !is_member(base) && base.constant().is_none())
}

fn accounts(function: &Function, webs: &Webs) -> FxHashMap<Value, Account> {
    let frequencies = Frequencies::of(function);
    let web_of = |operand: Operand| webs[operand.value()?];
    let mut accounts = FxHashMap::<Value, Account>::default();
    for (id, block) in &function.blocks {
        let frequency = frequencies.block(id);
        let mut converted: Vec<Operand> = block.exit.operands().into_iter().copied().collect();
        for op in block.insts.iter().map(|inst| &inst.op).filter(|op| increment(op).is_none()) {
            match sum(op, |operand| web_of(operand).is_some())
                .and_then(|(index, base)| Some((web_of(index)?, base)))
            {
                Some((web, base)) => {
                    let bases = &mut accounts.entry(web).or_default().bases;
                    match bases.iter_mut().take(8).find(|known| known.0 == base) {
                        Some(known) => known.1 += frequency,
                        None => bases.push((base, frequency)),
                    }
                }
                None => converted.extend(op.operands().into_iter().copied()),
            }
        }
        for edge in &block.edges {
            let passed = edge.arguments.iter().zip(&function.blocks[edge.to].params);
            let entering = passed.filter(|(argument, _)| web_of(**argument).is_none());
            converted.extend(entering.map(|(_, &param)| Operand::from(param)));
        }
        converted
            .into_iter()
            .filter_map(web_of)
            .for_each(|web| accounts.entry(web).or_default().conversions += frequency);
        block
            .params
            .iter()
            .filter_map(|&param| webs[param])
            .for_each(|web| accounts.entry(web).or_default().blocks.push(id));
    }
    accounts
}

fn rewrite(function: &mut Function, base_of: &dyn Fn(Operand) -> Option<Operand>) {
    let restore = |code: &mut Builder, operand: &mut Operand| {
        if let Some(base) = base_of(*operand) {
            *operand = code.binary(BinaryOp::Sub, *operand, base);
        }
    };
    // Value numbering cancels the subtraction where the base is added again.
    Builder::rewrite(function, |code, op| {
        if increment(op).is_none() {
            op.operands_mut().into_iter().for_each(|operand| restore(code, operand));
        }
        None
    });
    Builder::rewrite_exits(function, |code, exit, edges| {
        exit.operands_mut().into_iter().for_each(|operand| restore(code, operand));
        for edge in edges {
            for (position, argument) in edge.arguments.iter_mut().enumerate() {
                let base = base_of(code.function.blocks[edge.to].params[position].into());
                if let Some(base) = base.filter(|_| base_of(*argument).is_none()) {
                    *argument = code.binary(BinaryOp::Add, *argument, base);
                }
            }
        }
    });
}
