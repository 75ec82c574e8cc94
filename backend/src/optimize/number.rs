//! Value numbering: folds constants, applies [`super::algebra`], reuses what a dominating block has
//! computed, and settles the tests that dominating branches decide.

use cranelift_entity::SecondaryMap;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use vlispc_frontend::source::Span;

use super::algebra;
use crate::analysis::bounds::Known;
use crate::analysis::cfg::Cfg;
use crate::analysis::facts::Facts;
use crate::analysis::sums::Sum;
use crate::ssa::{
    BinaryOp, BlockId, Condition, ENTRY, Exit, Function, Inst, Op, Operand, Test, Value, Width,
};

/// Returns whether a branch was removed. Leaves dead instructions and unreachable blocks behind.
pub(crate) fn run(function: &mut Function) -> bool {
    run_knowing(function, &Known::new())
}

/// `known` holds of the values that are not computed from others: parameters, loads and results.
pub(super) fn run_knowing(function: &mut Function, known: &Known) -> bool {
    let cfg = Cfg::of(function);
    let mut numbering = Numbering {
        uses: function.use_counts(),
        function,
        cfg: &cfg,
        known,
        block: ENTRY,
        span: Span::default(),
        replacements: SecondaryMap::new(),
        definitions: SecondaryMap::new(),
        available: FxHashMap::default(),
        facts: SecondaryMap::new(),
        visited: SecondaryMap::new(),
    };
    let mut changed = false;
    for id in cfg.preorder() {
        changed |= numbering.visit(id);
    }
    let replacements = numbering.replacements;
    function.variables.replace(|value| replacements[value].or(Some(value.into())));
    changed
}

pub(super) struct Numbering<'a> {
    function: &'a mut Function,
    cfg: &'a Cfg,
    known: &'a Known,
    uses: SecondaryMap<Value, u32>,
    block: BlockId,
    span: Span,
    replacements: SecondaryMap<Value, Option<Operand>>,
    /// The pure operation that computes a value.
    definitions: SecondaryMap<Value, Option<Op>>,
    /// The result of a pure operation, which holds wherever the block dominates.
    available: FxHashMap<Op, (Operand, BlockId)>,
    /// What is known of a value, sharper and sharper down the dominator tree.
    facts: SecondaryMap<Value, SmallVec<[(BlockId, Facts); 1]>>,
    visited: SecondaryMap<BlockId, bool>,
}

impl Numbering<'_> {
    fn visit(&mut self, id: BlockId) -> bool {
        self.block = id;
        let insts = std::mem::take(&mut self.function.blocks[id].insts);
        self.span = insts.first().map_or(self.function.blocks[id].span, |inst| inst.span);
        self.learn_from_arrivals();
        self.visited[id] = true;
        for mut inst in insts {
            self.span = inst.span;
            inst.op
                .operands_mut()
                .into_iter()
                .for_each(|operand| *operand = self.current(*operand));
            if let Some(result) = inst.result.filter(|_| inst.op.is_pure()) {
                let replacement = self.compute(inst.op);
                replacement
                    .value()
                    .into_iter()
                    .for_each(|value| self.uses[value] += self.uses[result]);
                self.replacements[result] = Some(replacement);
                continue;
            }
            if let Op::Load(access) | Op::Store(access, _) = &mut inst.op {
                algebra::address(self, access);
            }
            if let Some(result) = inst.result {
                let width = if let Op::Load(access) = inst.op { access.width } else { Width::Word };
                self.introduce(result, Facts::of_width(width));
            }
            self.function.blocks[id].insts.push(inst);
        }
        self.visit_exit(id)
    }

    /// Notes what holds of a value wherever it exists.
    fn introduce(&mut self, value: Value, facts: Facts) {
        let facts = facts.and(self.known[value].unwrap_or_default());
        self.facts[value].push((ENTRY, facts));
        self.replacements[value] = facts.constant().map(Operand::from);
    }

    fn visit_exit(&mut self, id: BlockId) -> bool {
        let block = &mut self.function.blocks[id];
        let (mut exit, mut edges) =
            (std::mem::take(&mut block.exit), std::mem::take(&mut block.edges));
        self.span = block.span;
        let arguments = edges.iter_mut().flat_map(|edge| &mut edge.arguments);
        exit.operands_mut().into_iter().chain(arguments).for_each(|o| *o = self.current(*o));
        let taken = match &mut exit {
            Exit::Branch(test) => {
                *test = algebra::test(self, *test);
                self.decide(*test).map(|holds| usize::from(!holds))
            }
            Exit::Switch { key, cases } => {
                let facts = self.facts(*key);
                cases.retain(|case| (facts.min..=facts.max).contains(&case.0));
                let settled = facts.constant().is_some() || cases.is_empty();
                settled.then(|| cases.first().map_or(0, |case| case.1))
            }
            _ => None,
        };
        let block = &mut self.function.blocks[id];
        block.end(exit, edges);
        taken.map(|edge| block.keep_edge(edge)).is_some()
    }

    fn learn_from_arrivals(&mut self) {
        let arrivals = self.cfg.arrivals(self.block);
        if let [(from, edge)] = *arrivals {
            match &self.function.blocks[from].exit {
                Exit::Branch(test) => self.assume(if edge == 0 { *test } else { test.negated() }),
                Exit::Switch { key, cases } if edge != 0 => {
                    let keys = cases.iter().filter(|case| case.1 == edge);
                    let facts = keys.map(|case| Facts::exactly(case.0)).reduce(Facts::or);
                    self.learn(*key, facts.unwrap_or_default());
                }
                _ => {}
            }
        }
        for position in 0..self.function.blocks[self.block].params.len() {
            let param = self.function.blocks[self.block].params[position];
            let facts = arrivals.iter().map(|&(from, _)| self.facts_of_arguments(from, position));
            let facts = facts.reduce(Facts::or).unwrap_or_default();
            self.introduce(param, facts);
            // A counter that every path steps alike is stepped once, where loop passes can see it.
            if let Some((counter, step)) = self.common_increment(position) {
                self.replacements[param] = Some(self.binary(BinaryOp::Add, counter, step));
            }
        }
    }

    fn common_increment(&self, position: usize) -> Option<(Operand, i32)> {
        let mut increments = self.cfg.arrivals(self.block).iter().map(|&(from, edge)| {
            let edge =
                self.function.blocks[from].edges.get(edge).filter(|edge| edge.to == self.block)?;
            self.with_constant(BinaryOp::Add, edge.arguments[position])
                .filter(|_| self.visited[from])
        });
        increments.next()?.filter(|&first| increments.all(|other| other == Some(first)))
    }

    /// What holds of the argument that `from` passes to the block in hand.
    fn facts_of_arguments(&self, from: BlockId, position: usize) -> Facts {
        let edges = &self.function.blocks[from].edges;
        let facts_of = |argument: Operand| match argument {
            Operand::Value(value) if self.visited[from] => {
                self.facts[value].first().map_or(Facts::UNKNOWN, |at_definition| at_definition.1)
            }
            _ => argument.constant().map_or(Facts::UNKNOWN, Facts::exactly),
        };
        if edges.len() > 2 {
            return Facts::UNKNOWN;
        }
        let arguments = edges.iter().filter(|edge| edge.to == self.block);
        arguments
            .map(|edge| facts_of(edge.arguments[position]))
            .reduce(Facts::or)
            .unwrap_or_default()
    }

    fn assume(&mut self, test: Test) {
        use Condition::*;
        let implied: &[Condition] = match test.condition {
            Equal => &[LessOrEqual, GreaterOrEqual, BelowOrEqual, AboveOrEqual],
            Less => &[LessOrEqual, NotEqual],
            Greater => &[GreaterOrEqual, NotEqual],
            Below => &[BelowOrEqual, NotEqual],
            Above => &[AboveOrEqual, NotEqual],
            _ => &[],
        };
        for &condition in implied.iter().chain([&test.condition]) {
            self.available.insert(Op::Compare(Test { condition, ..test }), (1.into(), self.block));
        }
        let (left, right) = (self.facts(test.left), self.facts(test.right));
        self.learn(test.left, left.given(test.condition, right));
        self.learn(test.right, right.given(test.condition.swapped(), left));

        // A tag test tells of the bits of what was masked, and of both sides of an `or`.
        if let (Equal, Some(tag), Some((masked, mask))) =
            (test.condition, test.right.constant(), self.with_constant(BinaryOp::And, test.left))
        {
            let zeros = Facts::with_zeros((mask & !tag) as u32);
            self.learn(masked, zeros);
            if let Some((a, b)) = self.as_binary(BinaryOp::Or, masked) {
                self.learn(a, zeros);
                self.learn(b, zeros);
            }
        }
    }

    fn learn(&mut self, operand: Operand, facts: Facts) {
        let Some(value) = operand.value() else { return };
        let facts = self.facts(operand).and(facts);
        let stack = &mut self.facts[value];
        while stack.len() > 1 && !self.cfg.dominates(stack[stack.len() - 1].0, self.block) {
            stack.pop();
        }
        if stack.is_empty() {
            // The first entry holds wherever the value exists.
            stack.push((ENTRY, Facts::UNKNOWN));
        }
        stack.push((self.block, facts));
    }

    pub fn facts(&self, operand: Operand) -> Facts {
        match operand {
            Operand::Constant(word) => Facts::exactly(word),
            Operand::Symbol(_) => Facts::UNKNOWN,
            Operand::Value(value) => {
                let mut stack = self.facts[value].iter().rev();
                let found = stack.find(|(block, _)| self.cfg.dominates(*block, self.block));
                found.map_or(Facts::UNKNOWN, |entry| entry.1)
            }
        }
    }

    fn current(&self, operand: Operand) -> Operand {
        operand.value().and_then(|value| self.replacements[value]).unwrap_or(operand)
    }

    pub fn lookup(&self, op: &Op) -> Option<Operand> {
        let &(result, block) = self.available.get(op)?;
        self.cfg.dominates(block, self.block).then_some(result)
    }

    fn decide(&self, test: Test) -> Option<bool> {
        let assumed = |test: Test| self.lookup(&Op::Compare(test)) == Some(1.into());
        match (test.left, test.right) {
            (a, b) if a == b => Some(test.condition.holds(0, 0)),
            (Operand::Symbol(_), Operand::ZERO) if test.condition.is_equality() => {
                Some(test.condition == Condition::NotEqual)
            }
            _ if assumed(test) => Some(true),
            _ if assumed(test.negated()) => Some(false),
            (a, b) => Facts::decide(test.condition, self.facts(a), self.facts(b)),
        }
    }

    /// The result of a pure operation, by as little new code as will do.
    fn compute(&mut self, op: Op) -> Operand {
        match op {
            Op::Binary(op, a, b) => self.binary(op, a, b),
            Op::Compare(test) => self.compare(test),
            Op::Copy(source) => source,
            _ => unreachable!("{op:?} is not pure"),
        }
    }

    pub fn binary(&mut self, op: BinaryOp, a: Operand, b: impl Into<Operand>) -> Operand {
        let b = b.into();
        let (a, b) = if op.commutes() && b < a { (b, a) } else { (a, b) };
        if let Some(result) = algebra::binary(self, op, a, b) {
            return result;
        }
        // A remainder brings its quotient, and it is cheapest here if any later code wants it.
        match op {
            BinaryOp::Rem => _ = self.binary(BinaryOp::Div, a, b),
            BinaryOp::RemUnsigned => _ = self.binary(BinaryOp::DivUnsigned, a, b),
            _ => {}
        }
        let facts = Facts::of_binary(op, self.facts(a), self.facts(b));
        facts.constant().map_or_else(|| self.intern(Op::Binary(op, a, b), facts), Operand::from)
    }

    pub fn compare(&mut self, test: Test) -> Operand {
        let test = algebra::test(self, test);
        match self.decide(test) {
            Some(holds) => i32::from(holds).into(),
            None if test == Test::new(Condition::NotEqual, test.left, 0)
                && self.facts(test.left).zeros == !1 =>
            {
                test.left
            }
            None => self.intern(Op::Compare(test), Facts::between(0, 1)),
        }
    }

    fn intern(&mut self, op: Op, facts: Facts) -> Operand {
        if let Some(result) = self.lookup(&op) {
            return result;
        }
        let result = self.function.new_value();
        let inst = Inst { result: Some(result), op: op.clone(), span: self.span };
        self.function.blocks[self.block].insts.push(inst);
        self.definitions[result] = Some(op.clone());
        self.facts[result].push((ENTRY, facts));
        self.available.insert(op, (result.into(), self.block));
        result.into()
    }

    pub fn definition(&self, operand: Operand) -> Option<&Op> {
        self.definitions[operand.value()?].as_ref()
    }

    /// `a - b`, with what they have in common cancelled.
    pub fn difference(&self, a: Operand, b: Operand) -> Sum {
        let definitions = |value: Value| match self.definitions[value] {
            Some(Op::Binary(op, a, b)) => Some((op, a, b)),
            _ => None,
        };
        Sum::of(a, &definitions).plus(b, -1, &definitions)
    }

    /// The operands, if `operand` is the result of `op`.
    pub fn as_binary(&self, op: BinaryOp, operand: Operand) -> Option<(Operand, Operand)> {
        match *self.definition(operand)? {
            Op::Binary(found, a, b) if found == op => Some((a, b)),
            _ => None,
        }
    }

    /// The operands, if `operand` is the result of `op` with a constant on the right.
    pub fn with_constant(&self, op: BinaryOp, operand: Operand) -> Option<(Operand, i32)> {
        self.as_binary(op, operand).and_then(|(a, b)| Some((a, b.constant()?)))
    }

    /// Whether the operand is one of the function's parameters.
    pub fn is_parameter(&self, operand: Operand) -> bool {
        operand.value().is_some_and(|value| self.function.params().contains(&value))
    }

    /// Whether taking the operand apart is likely to make its instruction dead.
    pub fn has_one_use(&self, operand: Operand) -> bool {
        operand.value().is_some_and(|value| self.uses[value] <= 1)
    }
}
