//! Strength reduction: what a loop computes as `a * i + b` becomes a variable of its own, such as a
//! pointer. If the counter is then wanted only by the loop's test, the pointer is tested instead.

use cranelift_entity::SecondaryMap;
use rustc_hash::FxHashMap;

use super::counted::{Count, Survey, Variable};
use crate::analysis::frequency::Frequencies;
use crate::ssa::{BinaryOp, BlockId, Builder, Condition, Function, Op, Operand, Test, Value};
use crate::{Indexing, Processor};

/// The most variables that replace one, since each takes a register.
const MOST_VARIABLES: usize = 5;

/// An instruction whose result is linear in the variable.
struct Derived {
    block: BlockId,
    op: BinaryOp,
    /// The linear operand, which may be the variable itself, and the invariant one.
    from: Value,
    other: Operand,
    /// Whether it is `other - from`.
    is_reversed: bool,
    /// Its uses as the base of an access, and by anything else that is not derived.
    address_uses: u32,
    other_uses: u32,
    /// Whether it is the address of an access in every iteration.
    is_walked: bool,
}

/// All that is linear in one variable, in an order in which operands come first.
struct Family {
    variable: Variable,
    order: Vec<Value>,
    members: FxHashMap<Value, Derived>,
}

struct Reducer<'a> {
    survey: &'a Survey,
    processor: &'a Processor,
    frequencies: Frequencies,
    uses: SecondaryMap<Value, u32>,
    code: Builder,
}

/// Returns whether the function needs tidying.
pub(super) fn run(function: &mut Function, processor: &Processor) -> bool {
    let Some(survey) = Survey::of(function) else { return false };
    let (frequencies, uses) =
        (Frequencies::new(function, &survey.cfg, &survey.loops), function.use_counts());
    let code = Builder::new(std::mem::take(function));
    let mut reducer = Reducer { survey: &survey, processor, frequencies, uses, code };
    for (index, each) in survey.loops.all.iter().enumerate() {
        let count = survey.count(&reducer.code.function, index);
        let mut retested = false;
        for variable in survey
            .variables(&reducer.code.function, index)
            .into_iter()
            .filter(|_| each.is_innermost)
        {
            retested |= reducer.reduce(
                index,
                variable,
                count.filter(|count| count.variable.current == variable.current),
            );
        }
        // A unit step cannot pass the limit, and equality is the cheapest test.
        if let Some(count) = count
            .filter(|count| !retested && count.step.unsigned_abs() == 1 && !count.is_inclusive())
        {
            count.set_test(
                &mut reducer.code.function,
                Test::new(Condition::NotEqual, count.variable.next, count.limit),
            );
        }
    }
    *function = reducer.code.function;
    true
}

impl Derived {
    fn is_offset(&self) -> bool {
        self.op == BinaryOp::Add && self.other.constant().is_some()
    }

    fn is_needed(&self) -> bool {
        self.address_uses + self.other_uses > 0
    }
}

impl Family {
    /// The value that `value` is a constant away from.
    fn anchor(&self, mut value: Value) -> Value {
        while let Some(derived) = self.members.get(&value).filter(|derived| derived.is_offset()) {
            value = derived.from;
        }
        value
    }

    /// Emits code for what `value` is when the variable is `at`.
    fn evaluate(&self, code: &mut Builder, value: Value, at: Operand) -> Operand {
        let Some(derived) = self.members.get(&value) else { return at };
        let from = self.evaluate(code, derived.from, at);
        if derived.is_reversed {
            code.binary(derived.op, derived.other, from)
        } else {
            code.binary(derived.op, from, derived.other)
        }
    }

    /// Emits code for how much `value` grows in an iteration.
    fn step(&self, code: &mut Builder, value: Value) -> Operand {
        let Some(derived) = self.members.get(&value) else { return self.variable.step };
        let from = self.step(code, derived.from);
        match derived.op {
            BinaryOp::Sub if derived.is_reversed => code.binary(BinaryOp::Sub, 0, from),
            BinaryOp::Add | BinaryOp::Sub => from,
            op => code.binary(op, from, derived.other),
        }
    }

    /// The operations from the variable to `value`, last first.
    fn path(&self, value: Value) -> impl Iterator<Item = &Derived> {
        std::iter::successors(self.members.get(&value), |derived| self.members.get(&derived.from))
    }
}

impl Reducer<'_> {
    fn family(&self, index: usize, variable: Variable) -> Family {
        let mut family = Family { variable, order: Vec::new(), members: FxHashMap::default() };
        let each = &self.survey.loops.all[index];
        for &block in &each.blocks {
            let always_runs =
                each.latches.iter().all(|latch| self.survey.cfg.dominates(block, latch.0));
            for inst in &self.code.function.blocks[block].insts {
                if let Op::Load(access) | Op::Store(access, _) = inst.op
                    && let Some(base) =
                        access.base.value().and_then(|base| family.members.get_mut(&base))
                {
                    (base.address_uses, base.other_uses) =
                        (base.address_uses + 1, base.other_uses.saturating_sub(1));
                    base.is_walked |= always_runs && !access.volatile;
                }
                let (Some(result), &Op::Binary(op, a, b)) = (inst.result, &inst.op) else {
                    continue;
                };
                let linear = |operand: Operand| {
                    operand.value().filter(|&value| {
                        value == variable.current || family.members.contains_key(&value)
                    })
                };
                let (from, other, is_reversed) = match (op, linear(a), linear(b)) {
                    (BinaryOp::Add | BinaryOp::Sub | BinaryOp::Mul, Some(from), None) => {
                        (from, b, false)
                    }
                    (BinaryOp::Add | BinaryOp::Sub | BinaryOp::Mul, None, Some(from)) => {
                        (from, a, op == BinaryOp::Sub)
                    }
                    (BinaryOp::Shl, Some(from), None) if b.constant().is_some() => (from, b, false),
                    _ => continue,
                };
                if result == variable.next
                    || !self.survey.is_invariant(index, other)
                    || family.path(from).count() > 8
                {
                    continue;
                }
                family
                    .members
                    .get_mut(&from)
                    .into_iter()
                    .for_each(|from| from.other_uses = from.other_uses.saturating_sub(1));
                let other_uses = self.uses[result];
                let derived = Derived {
                    block,
                    op,
                    from,
                    other,
                    is_reversed,
                    address_uses: 0,
                    other_uses,
                    is_walked: false,
                };
                family.members.insert(result, derived);
                family.order.push(result);
            }
        }
        family
    }

    /// What one run of the instruction costs, after addressing modes have taken what they can.
    fn cost(&self, family: &Family, value: Value) -> f32 {
        let derived = &family.members[&value];
        let is_index = |derived: &Derived| {
            derived.op == BinaryOp::Add && derived.other_uses == 0 && derived.address_uses > 0
        };
        let users = || family.members.values().filter(move |user| user.from == value);
        match (derived.op, self.processor.indexing) {
            (BinaryOp::Mul, _) => {
                derived.other.constant().map_or(self.processor.multiply_cost as f32, |_| 2.0)
            }
            (BinaryOp::Add, Indexing::Plain | Indexing::Scaled(_))
                if is_index(derived) && users().count() == 0 =>
            {
                0.0
            }
            (BinaryOp::Shl, Indexing::Scaled(most))
                if derived.other.constant() <= Some(most.into())
                    && !derived.is_needed()
                    && users().all(is_index) =>
            {
                // A scaled index takes no instruction, but it does take time.
                0.1
            }
            _ => 1.0,
        }
    }

    /// Returns whether it replaced the loop's test.
    fn reduce(&mut self, index: usize, variable: Variable, count: Option<Count>) -> bool {
        let family = self.family(index, variable);
        let each = &self.survey.loops.all[index];
        let mut roots: Vec<_> = family
            .order
            .iter()
            .filter(|v| family.members[v].is_needed())
            .map(|&v| family.anchor(v))
            .collect();
        let is_wanted = roots.contains(&variable.current);
        roots.sort_unstable();
        roots.dedup();
        roots.retain(|&root| root != variable.current);
        if roots.is_empty() || roots.len() > MOST_VARIABLES {
            return false;
        }
        let own_uses =
            1 + family.members.values().filter(|derived| derived.from == variable.current).count()
                as u32;
        let only_counts = !is_wanted
            && self.uses[variable.current] == own_uses
            && self.uses[variable.next] == each.latches.len() as u32 + u32::from(count.is_some());
        let counter = count
            .filter(|_| only_counts)
            .and_then(|count| self.new_counter(index, &family, &roots, count));
        let frees_variable = only_counts && (count.is_none() || counter.is_some());

        let share = |value: &Value| {
            self.frequencies.block(family.members[value].block)
                / self.frequencies.block(each.header)
        };
        let replaced = family.order.iter().filter(|&value| {
            !(family.members[value].is_offset() && family.members[value].is_needed())
        });
        let saved: f32 = replaced.map(|value| share(value) * self.cost(&family, *value)).sum();
        let steps_itself = |root: &&Value| {
            self.processor.steps_pointers
                && family.members[root].is_walked
                && stride_of(&family, **root).is_some_and(|s| s.abs() <= 4)
        };
        let added = roots.len() - roots.iter().filter(steps_itself).count();
        if saved + f32::from(frees_variable) < added as f32 + 0.05 {
            return false;
        }
        for &root in &roots {
            let next = self.make_variable(index, &family, root);
            if let Some(count) = count.filter(|_| counter == Some(root)) {
                let past = if count.is_inclusive() { count.step } else { 0 };
                let last = self.code.binary(BinaryOp::Add, count.limit, past);
                let end = family.evaluate(&mut self.code, root, last);
                count.set_test(&mut self.code.function, Test::new(Condition::NotEqual, next, end));
            }
        }
        counter.is_some()
    }

    /// A root that reaches its final value exactly when the variable does, and not before. It
    /// could only wrap round early by walking through all of memory.
    fn new_counter(
        &self,
        index: usize,
        family: &Family,
        roots: &[Value],
        count: Count,
    ) -> Option<Value> {
        let blocks = self.survey.loops.all[index].blocks.iter();
        let runs_to_the_end =
            blocks.map(|&id| (id, &self.code.function.blocks[id])).all(|(id, block)| {
                let stays = id == count.latch
                    || block.edges.iter().all(|edge| self.survey.loops.contains(index, edge.to));
                stays && block.calls().next().is_none()
            });
        let exact = count.step.unsigned_abs() == 1 || count.condition == Condition::NotEqual;
        roots.iter().copied().filter(|_| exact).find(|&root| match stride_of(family, root) {
            Some(1 | -1) if !count.is_inclusive() => true,
            Some(stride) => {
                (1..=64).contains(&stride.unsigned_abs())
                    && runs_to_the_end
                    && family.members[&root].is_walked
            }
            None => false,
        })
    }

    /// Makes `root` a parameter of the header, and returns its value for the next iteration.
    /// Leaves the builder in the preheader.
    fn make_variable(&mut self, index: usize, family: &Family, root: Value) -> Operand {
        let each = &self.survey.loops.all[index];
        let (preheader, code) = (each.preheader(&self.survey.cfg), &mut self.code);
        (code.block, code.span) = (preheader, code.function.blocks[each.header].span);
        let (first, step) =
            (family.evaluate(code, root, family.variable.first), family.step(code, root));
        let param = code.function.new_param(each.header);
        let next = code.function.append(
            self.survey.homes[family.variable.next],
            Op::Binary(BinaryOp::Add, param.into(), step),
            code.span,
        );
        code.function.blocks[preheader].edges[0].arguments.push(first);
        for &(latch, edge) in &each.latches {
            code.function.blocks[latch].edges[edge].arguments.push(next);
        }
        let insts = code.function.blocks[family.members[&root].block].insts.iter_mut();
        insts
            .filter(|inst| inst.result == Some(root))
            .for_each(|inst| inst.op = Op::Copy(param.into()));
        next
    }
}

/// How much `value` grows in an iteration, if that is a constant.
fn stride_of(family: &Family, value: Value) -> Option<i32> {
    family.path(value).try_fold(family.variable.step.constant()?, |stride, derived| {
        match derived.op {
            BinaryOp::Sub if derived.is_reversed => Some(stride.wrapping_neg()),
            BinaryOp::Add | BinaryOp::Sub => Some(stride),
            op => op.apply(stride, derived.other.constant()?),
        }
    })
}
