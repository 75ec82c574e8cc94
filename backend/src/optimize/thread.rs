//! Jump threading: where the way into a short block settles its test, that way gets its own copy
//! of the block. This is what turns `and`, `or` and inlined predicates into plain branches.

use cranelift_entity::SecondaryMap;

use super::OptLevel;
use crate::analysis::cfg::Cfg;
use crate::analysis::facts::Facts;
use crate::ssa::{Block, BlockId, Edge, Exit, Function, Op, Operand, Test, Value};

/// How many dominating branches are consulted.
const HINDSIGHT: usize = 6;

/// Returns whether anything changed. The copies keep their tests, for value numbering to remove.
pub(super) fn run(function: &mut Function, level: OptLevel) -> bool {
    let longest = if level == OptLevel::Speed { 6 } else { 0 };
    let cfg = Cfg::of(function);
    let mut is_comparison = SecondaryMap::<Value, bool>::new();
    for inst in function.blocks.values().flat_map(|block| &block.insts) {
        inst.result
            .into_iter()
            .for_each(|result| is_comparison[result] = matches!(inst.op, Op::Compare(_)));
    }
    let mut chosen = Vec::new();
    for &id in cfg.order() {
        let (block, arrivals) = (&function.blocks[id], cfg.arrivals(id));
        // Threading through a loop's header would give the loop a second way in.
        let is_header = cfg.is_header(id);
        let is_short = block.insts.len() <= longest && block.edges.len() <= 32;
        if arrivals.len() < 2
            || is_header
            || !is_short
            || !matches!(block.exit, Exit::Branch(_) | Exit::Switch { .. })
        {
            continue;
        }
        for &(from, edge) in arrivals {
            let way = Way::new(function, &cfg, from, edge);
            if way.settles(&block.exit)
                || way.tested_argument().is_some_and(|value| is_comparison[value])
            {
                chosen.push((from, edge, id));
            }
        }
    }
    // Later blocks first, so that a copy of an earlier one inherits its threaded edges.
    for &(from, edge, id) in chosen.iter().rev() {
        let copy = function.blocks.push(function.blocks[id].clone());
        function.blocks[from].edges[edge].to = copy;
    }
    if !chosen.is_empty() {
        function.rebuild();
    }
    !chosen.is_empty()
}

/// The tests known to hold when an edge is taken, from this many dominators.
pub(super) fn tests_passed(
    function: &Function,
    cfg: &Cfg,
    from: BlockId,
    edge: usize,
    hindsight: usize,
) -> Vec<Test> {
    let dominators =
        std::iter::successors(Some(from), |&block| cfg.dominator(block)).take(hindsight);
    let sole_arrivals = dominators.filter_map(|block| match *cfg.arrivals(block) {
        [arrival] => Some(arrival),
        _ => None,
    });
    let passed = |(from, edge): (BlockId, usize)| function.blocks[from].test_on(edge);
    [(from, edge)].into_iter().chain(sole_arrivals).filter_map(passed).collect()
}

/// A block as it is entered along one edge.
pub(super) struct Way<'a> {
    block: &'a Block,
    arguments: &'a [Operand],
    tests: Vec<Test>,
}

impl<'a> Way<'a> {
    pub fn new(function: &'a Function, cfg: &Cfg, from: BlockId, edge: usize) -> Way<'a> {
        let Edge { to, arguments } = &function.blocks[from].edges[edge];
        let tests = tests_passed(function, cfg, from, edge, HINDSIGHT);
        Way { block: &function.blocks[*to], arguments, tests }
    }

    fn before(&self, operand: Operand) -> Operand {
        super::blocks::before_edge(operand, self.block, self.arguments)
    }

    /// The argument that the block does nothing but test for truth.
    fn tested_argument(&self) -> Option<Value> {
        let Exit::Branch(test) = self.block.exit else { return None };
        let tests_param = self.before(test.left) != test.left && test.right == Operand::ZERO;
        self.before(test.left)
            .value()
            .filter(|_| tests_param && test.condition.is_equality() && self.block.insts.is_empty())
    }

    fn facts(&self, operand: Operand) -> Facts {
        let operand = self.before(operand);
        let Operand::Value(value) = operand else {
            return operand.constant().map_or(Facts::UNKNOWN, Facts::exactly);
        };
        match self.block.insts.iter().find(|inst| inst.result == Some(value)).map(|inst| &inst.op) {
            Some(&Op::Binary(op, a, b)) => Facts::of_binary(op, self.facts(a), self.facts(b)),
            Some(_) => Facts::UNKNOWN,
            None => self.tests.iter().rev().filter(|test| test.left == operand).fold(
                Facts::UNKNOWN,
                |facts, test| {
                    facts.given(
                        test.condition,
                        test.right.constant().map_or(Facts::UNKNOWN, Facts::exactly),
                    )
                },
            ),
        }
    }

    /// `exit` ends the block, or one that follows it before any loop goes round.
    pub fn settles(&self, exit: &Exit) -> bool {
        match *exit {
            Exit::Branch(test) => {
                let earlier =
                    Test::new(test.condition, self.before(test.left), self.before(test.right));
                let is_repeated =
                    |test: Test| self.tests.contains(&test) || self.tests.contains(&test.swapped());
                is_repeated(earlier)
                    || is_repeated(earlier.negated())
                    || Facts::decide(test.condition, self.facts(test.left), self.facts(test.right))
                        .is_some()
            }
            Exit::Switch { key, .. } => self.facts(key).constant().is_some(),
            _ => false,
        }
    }
}
