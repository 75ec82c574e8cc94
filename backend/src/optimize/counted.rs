//! Finds the induction variables of a loop, and the test that counts its iterations.

use cranelift_entity::SecondaryMap;

use super::blocks::before_edge;
use super::thread::tests_passed;
use crate::analysis::cfg::Cfg;
use crate::analysis::facts::Facts;
use crate::analysis::loops::{Loop, Loops};
use crate::ssa::{BinaryOp, BlockId, Builder, Condition, Exit, Function, Operand, Test, Value};

/// How far before a loop its guard is sought.
const HINDSIGHT: usize = 40;

/// A function in which every loop has a preheader, as it was before a pass began to change it.
pub(super) struct Survey {
    pub cfg: Cfg,
    pub loops: Loops,
    pub homes: SecondaryMap<Value, BlockId>,
    pub arithmetic: SecondaryMap<Value, Option<(BinaryOp, Operand, Operand)>>,
}

/// A parameter of the header that grows by the same amount in each iteration.
#[derive(Clone, Copy)]
pub(super) struct Variable {
    pub current: Value,
    pub first: Operand,
    pub step: Operand,
    pub next: Value,
}

/// The loop's one latch goes round again while `variable.next condition limit`, and the same holds
/// of `variable.first`. A constant step is towards the limit; the limit of any other is above.
#[derive(Clone, Copy)]
pub(super) struct Count {
    pub variable: Variable,
    pub condition: Condition,
    pub limit: Operand,
    pub latch: BlockId,
    /// The latch's edge to the header.
    pub again: usize,
}

impl Survey {
    pub fn of(function: &mut Function) -> Option<Survey> {
        let (cfg, loops) = super::rotate::with_preheaders(function)?;
        Some(Survey { cfg, loops, homes: function.homes(), arithmetic: function.arithmetic() })
    }

    pub fn is_invariant(&self, index: usize, operand: Operand) -> bool {
        operand.value().is_none_or(|value| !self.loops.contains(index, self.homes[value]))
    }

    pub fn variables(&self, function: &Function, index: usize) -> Vec<Variable> {
        let each: &Loop = &self.loops.all[index];
        let entry = &function.blocks[each.preheader(&self.cfg)].edges[0];
        let variable = |(position, &current): (usize, &Value)| {
            let mut nexts = each
                .latches
                .iter()
                .map(|&(from, edge)| function.blocks[from].edges[edge].arguments[position]);
            let next = nexts.next().filter(|&first| nexts.all(|other| other == first))?.value()?;
            let step = match self.arithmetic[next]? {
                (BinaryOp::Add, a, b) if a == current.into() => b,
                (BinaryOp::Add, a, b) if b == current.into() => a,
                _ => return None,
            };
            self.is_invariant(index, step).then(|| Variable {
                current,
                first: entry.arguments[position],
                step,
                next,
            })
        };
        function.blocks[each.header].params.iter().enumerate().filter_map(variable).collect()
    }

    pub fn count(&self, function: &Function, index: usize) -> Option<Count> {
        use Condition::*;
        let each = &self.loops.all[index];
        let [(latch, again)] = each.latches[..] else { return None };
        let test = function.blocks[latch].test_on(again)?;
        if self.loops.contains(index, function.blocks[latch].edges[1 - again].to) {
            return None;
        }
        let test = if self.is_invariant(index, test.left) { test.swapped() } else { test };
        let variable =
            self.variables(function, index).into_iter().find(|v| test.left == v.next.into())?;
        let approaches = match (test.condition, variable.step.constant()) {
            (Equal, _) => false,
            (NotEqual, step) => step.is_some(),
            (Less | LessOrEqual | Below | BelowOrEqual, step) => step.is_none_or(|step| step > 0),
            (_, step) => step.is_some_and(|step| step < 0),
        };
        let at_first = Test { left: variable.first, ..test };
        let guarded = test.condition == NotEqual || self.holds_on_entry(function, index, at_first);
        (approaches && guarded && self.is_invariant(index, test.right)).then_some(Count {
            variable,
            condition: test.condition,
            limit: test.right,
            latch,
            again,
        })
    }

    fn holds_on_entry(&self, function: &Function, index: usize, test: Test) -> bool {
        let preheader = self.loops.all[index].preheader(&self.cfg);
        let holds_before = |&(from, edge): &(BlockId, usize)| {
            let arguments = &function.blocks[from].edges[edge].arguments;
            let [left, right] = [test.left, test.right]
                .map(|operand| before_edge(operand, &function.blocks[preheader], arguments));
            self.holds_on(function, from, edge, Test { left, right, ..test })
        };
        // Each of several ways in may have a guard of its own.
        let ways = self.cfg.arrivals(preheader);
        self.holds_on(function, preheader, 0, test)
            || ways.len() > 1 && ways.iter().all(holds_before)
    }

    fn holds_on(&self, function: &Function, from: BlockId, edge: usize, test: Test) -> bool {
        let passed = tests_passed(function, &self.cfg, from, edge, HINDSIGHT);
        let passed: Vec<_> = passed.iter().flat_map(|test| [*test, test.swapped()]).collect();
        let literal = |operand: Operand| operand.constant().map_or(Facts::UNKNOWN, Facts::exactly);
        let facts = |operand: Operand| {
            let about = passed.iter().rev().filter(|test| test.left == operand);
            about.fold(literal(operand), |facts, test| {
                facts.given(test.condition, literal(test.right))
            })
        };
        passed.contains(&test)
            || Facts::decide(test.condition, facts(test.left), facts(test.right)) == Some(true)
    }
}

impl Count {
    /// Whether the variable cannot jump over the limit.
    pub fn steps_by_one(&self) -> bool {
        matches!(self.variable.step, Operand::Constant(1 | -1))
    }

    /// Whether the variable may equal the limit in an iteration.
    pub fn is_inclusive(&self) -> bool {
        use Condition::*;
        matches!(self.condition, LessOrEqual | GreaterOrEqual | BelowOrEqual | AboveOrEqual)
    }

    /// Emits code for the variable's value after the last iteration, if it steps by one.
    pub fn end(&self, code: &mut Builder) -> Operand {
        let past = if self.is_inclusive() { self.variable.step } else { Operand::ZERO };
        code.binary(BinaryOp::Add, self.limit, past)
    }

    /// Makes the latch go round again while the test holds.
    pub fn set_test(&self, function: &mut Function, test: Test) {
        function.blocks[self.latch].exit =
            Exit::Branch(if self.again == 0 { test } else { test.negated() });
    }
}
