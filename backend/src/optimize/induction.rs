//! Strength reduction of what a loop computes as `a * i + b`.
//!
//! Values with the same `a` differ by invariants, so one of them is computed and the others are
//! added to it. That one is either `a * i` or a new variable, such as a pointer. If the counter is
//! then wanted only by the loop's test, the pointer is tested instead.

use cranelift_entity::SecondaryMap;

use super::counted::{Count, Survey, Variable};
use super::linear::{Family, Member};
use crate::analysis::effects::Effects;
use crate::analysis::frequency::Frequencies;
use crate::ssa::{BinaryOp, Builder, Condition, Function, Op, Operand, Test, Value};
use crate::{Indexing, Processor};

/// The most classes that are reduced for one variable, since each takes a register.
const MOST_CLASSES: usize = 6;
/// Outer loops are reduced up to this size for each register that the CPU has.
const SIZE_PER_REGISTER: usize = 3;

/// The wanted members that differ only by constants.
struct Class<'a> {
    members: Vec<&'a Member>,
    /// In what share of the iterations it is computed.
    share: f32,
}

struct Reducer<'a> {
    survey: &'a Survey,
    processor: &'a Processor,
    effects: &'a Effects,
    frequencies: Frequencies,
    uses: SecondaryMap<Value, u32>,
    code: Builder,
}

/// Returns whether the function needs tidying.
pub(super) fn run(function: &mut Function, processor: &Processor, effects: &Effects) -> bool {
    let Some(survey) = Survey::of(function) else { return false };
    let (frequencies, uses) =
        (Frequencies::new(function, &survey.cfg, &survey.loops), function.use_counts());
    // All is looked at before anything changes, so that the counts of uses hold.
    let mut work = Vec::new();
    for (index, each) in survey.loops.all.iter().enumerate() {
        let size: usize = each.blocks.iter().map(|&id| function.blocks[id].insts.len() + 1).sum();
        let is_wanted = each.is_innermost || size <= SIZE_PER_REGISTER * processor.registers;
        let variables = survey.variables(function, index).into_iter().filter(|_| is_wanted);
        let families: Vec<_> = variables
            .map(|variable| Family::of(function, &survey, index, variable, &uses))
            .collect();
        work.push((survey.count(function, index), families));
    }
    let code = Builder::new(std::mem::take(function));
    let mut reducer = Reducer { survey: &survey, processor, effects, frequencies, uses, code };
    for (index, (count, families)) in work.iter().enumerate() {
        // A unit step cannot pass the limit, and equality is the cheapest test.
        if let Some(count) = count.filter(|count| count.steps_by_one() && !count.is_inclusive()) {
            count.set_test(
                &mut reducer.code.function,
                Test::new(Condition::NotEqual, count.variable.next, count.limit),
            );
        }
        for family in families {
            reducer.reduce(
                index,
                family,
                count.filter(|count| count.variable.current == family.variable.current),
            );
        }
    }
    *function = reducer.code.function;
    true
}

impl<'a> Class<'a> {
    fn leader(&self) -> &'a Member {
        self.members[0]
    }

    fn is_walked(&self) -> bool {
        self.members.iter().any(|member| member.is_walked)
    }
}

impl Reducer<'_> {
    /// The classes of the family, grouped by how fast they grow. The busiest of a group is first.
    fn groups<'f>(&self, index: usize, family: &'f Family) -> Vec<Vec<Class<'f>>> {
        let iterations = self.frequencies.block(self.survey.loops.all[index].header);
        let mut classes: Vec<Class> = Vec::new();
        for member in
            family.members.iter().filter(|member| member.is_wanted() && !family.is_counter(member))
        {
            let share = self.frequencies.block(member.block) / iterations;
            match classes.iter_mut().find(|class| class.leader().differs_by_constant(member)) {
                Some(class) => {
                    class.members.push(member);
                    class.share = class.share.max(share);
                }
                None => classes.push(Class { members: vec![member], share }),
            }
        }
        if classes.len() > MOST_CLASSES {
            return Vec::new();
        }
        classes.sort_by(|a, b| b.is_walked().cmp(&a.is_walked()).then(b.share.total_cmp(&a.share)));
        let mut groups: Vec<Vec<Class>> = Vec::new();
        for class in classes {
            let alone = self.steps_itself(family.variable, &class);
            match groups
                .iter_mut()
                .find(|group| !alone && group[0].leader().grows_like(class.leader()))
            {
                Some(group) => group.push(class),
                None => groups.push(vec![class]),
            }
        }
        groups
    }

    /// Whether an access can do the stepping of this class's pointer.
    fn steps_itself(&self, variable: Variable, class: &Class) -> bool {
        let stride = class.leader().stride(variable);
        self.processor.steps_pointers
            && class.is_walked()
            && stride.is_some_and(|s| s.unsigned_abs() <= 4)
    }

    /// The cost in an iteration of adding an invariant to get the class.
    fn addition(&self, class: &Class) -> f32 {
        let only_addresses = class.members.iter().all(|member| member.other_uses == 0);
        match self.processor.indexing {
            Indexing::Plain | Indexing::Scaled(_) if only_addresses => 0.1 * class.share,
            _ => class.share,
        }
    }

    /// The cost in an iteration of getting the group from the variable.
    fn cost_from_variable(&self, group: &[Class]) -> f32 {
        let only_addresses =
            group.iter().flat_map(|class| &class.members).all(|member| member.other_uses == 0);
        let scaling = match (group[0].leader().factor(), self.processor.indexing) {
            (Some(1), _) => 0.0,
            (Some(factor @ (2 | 4 | 8)), Indexing::Scaled(most))
                if only_addresses && factor <= 1 << most =>
            {
                0.0
            }
            (Some(factor), _) => factor.count_ones().min(3) as f32,
            (None, _) => self.processor.multiply_cost as f32,
        };
        let additions = group
            .iter()
            .filter(|class| class.leader().has_base())
            .map(|class| self.addition(class));
        scaling * group.iter().map(|class| class.share).fold(0.0, f32::max) + additions.sum::<f32>()
    }

    fn cost_as_variable(&self, variable: Variable, group: &[Class]) -> f32 {
        let stepping = if self.steps_itself(variable, &group[0]) { 0.05 } else { 1.0 };
        stepping + group[1..].iter().map(|class| self.addition(class)).sum::<f32>()
    }

    fn reduce(&mut self, index: usize, family: &Family, count: Option<Count>) {
        let (each, variable) = (&self.survey.loops.all[index], family.variable);
        let groups = self.groups(index, family);
        let only_counts =
            family.only_counts(&self.uses, each.latches.len() as u32 + u32::from(count.is_some()));
        let counter = count.filter(|_| only_counts).and_then(|count| {
            groups.iter().position(|group| self.can_count(index, count, &group[0]))
        });
        let costs: Vec<_> = groups
            .iter()
            .map(|g| (self.cost_from_variable(g), self.cost_as_variable(variable, g)))
            .collect();
        let keeping: f32 = 1.0 + costs.iter().map(|cost| cost.0.min(cost.1)).sum::<f32>();
        let replacing: f32 = costs.iter().map(|cost| cost.1).sum();
        let replaces = only_counts && (count.is_none() || counter.is_some()) && replacing < keeping;

        let header = &self.code.function.blocks[each.header];
        (self.code.block, self.code.span) = (each.preheader(&self.survey.cfg), header.span);
        for (position, (group, cost)) in groups.iter().zip(costs).enumerate() {
            let leader = group[0].leader();
            if !replaces && cost.0 <= cost.1 {
                self.rewrite_from_variable(variable, group);
                continue;
            }
            let (param, next) = self.make_variable(index, variable, leader);
            let origin = leader.evaluate(&mut self.code, Operand::ZERO);
            self.rewrite(group, origin, |_, _| param.into());
            if let Some(count) = count.filter(|_| replaces && counter == Some(position)) {
                let last = count.end(&mut self.code);
                let end = leader.evaluate(&mut self.code, last);
                count.set_test(&mut self.code.function, Test::new(Condition::NotEqual, next, end));
            }
        }
        // Past the largest word an inclusive test never fails, but the pointer would fault first.
        if let Some(count) = count.filter(|count| !replaces && count.is_inclusive())
            && groups.iter().any(|group| self.can_count(index, count, &group[0]))
        {
            let end = count.end(&mut self.code);
            count.set_test(
                &mut self.code.function,
                Test::new(Condition::NotEqual, variable.next, end),
            );
        }
    }

    /// Whether nothing but its count ends the loop.
    fn runs_to_the_end(&self, index: usize, count: Count) -> bool {
        self.survey.loops.all[index].blocks.iter().all(|&id| {
            let block = &self.code.function.blocks[id];
            let stays = block.edges.iter().all(|edge| self.survey.loops.contains(index, edge.to));
            (stays || id == count.latch)
                && block.calls().all(|call| !self.effects.of_call(call).interacts)
        })
    }

    /// Whether the class reaches its final value exactly when the variable does, and not before.
    /// A pointer could only come round early by walking through all of memory.
    fn can_count(&self, index: usize, count: Count, class: &Class) -> bool {
        let is_exact = count.steps_by_one() || count.condition == Condition::NotEqual;
        is_exact
            && match class.leader().stride(count.variable) {
                Some(1 | -1) if !count.is_inclusive() => true,
                Some(stride) => {
                    (1..=64).contains(&stride.unsigned_abs())
                        && self.runs_to_the_end(index, count)
                        && class.is_walked()
                }
                None => false,
            }
    }

    /// Adds a parameter to the header that follows `member`, and returns it with its next value.
    fn make_variable(
        &mut self,
        index: usize,
        variable: Variable,
        member: &Member,
    ) -> (Value, Operand) {
        let (each, code) = (&self.survey.loops.all[index], &mut self.code);
        let (first, step) =
            (member.evaluate(code, variable.first), member.scale(code, variable.step));
        let param = code.function.new_param(each.header);
        let stepped = Op::Binary(BinaryOp::Add, param.into(), step);
        let next = code.function.append(self.survey.homes[variable.next], stepped, code.span);
        code.function.blocks[code.block].edges[0].arguments.push(first);
        for &(latch, edge) in &each.latches {
            code.function.blocks[latch].edges[edge].arguments.push(next);
        }
        (param, next)
    }

    /// Gathers the invariant parts of each member into one.
    fn rewrite_from_variable(&mut self, variable: Variable, group: &[Class]) {
        self.rewrite(group, Operand::ZERO, |code, member| {
            member.scale(code, variable.current.into())
        });
    }

    /// Restates each member as what `common` emits plus an invariant. `origin` is what the common
    /// part is when the variable is zero.
    fn rewrite(
        &mut self,
        group: &[Class],
        origin: Operand,
        common: impl Fn(&mut Builder, &Member) -> Operand,
    ) {
        let preheader = self.code.block;
        for member in group.iter().flat_map(|class| &class.members) {
            let own_origin = member.evaluate(&mut self.code, Operand::ZERO);
            let distance = self.code.binary(BinaryOp::Sub, own_origin, origin);
            let insts = &mut self.code.function.blocks[member.block].insts;
            let position = insts.iter().position(|inst| inst.result == Some(member.value));
            let mut rest = insts.split_off(position.expect("a member stays in its block"));
            self.code.block = member.block;
            rest[0].op = Op::Binary(BinaryOp::Add, distance, common(&mut self.code, member));
            self.code.function.blocks[member.block].insts.extend(rest);
            self.code.block = preheader;
        }
    }
}
