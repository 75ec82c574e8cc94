//! Joins the two tests of `low <= x < high` into one comparison without sign.

use crate::analysis::cfg::Cfg;
use crate::analysis::facts::Facts;
use crate::ssa::{BinaryOp, Block, Condition, Exit, Function, Op, Operand, Test};

/// Returns whether anything changed.
pub(super) fn run(function: &mut Function) -> bool {
    let cfg = Cfg::of(function);
    let mut changed = false;
    for &second in cfg.order() {
        let [(first, onward)] = *cfg.arrivals(second) else { continue };
        let (outer, inner) = (&function.blocks[first], &function.blocks[second]);
        let goes_on = outer.edges.get(onward).is_some_and(|edge| edge.to == second);
        if !goes_on || !inner.insts.is_empty() || !inner.params.is_empty() || outer.edges.len() != 2
        {
            continue;
        }
        let Some(out) = inner.edges.iter().position(|edge| *edge == outer.edges[1 - onward]) else {
            continue;
        };
        let (Some((x, a)), Some((y, b))) = (bound(outer, onward), bound(inner, out ^ 1)) else {
            continue;
        };
        let Facts { min, max, .. } = a.and(b);
        if x != y || min == i32::MIN || max == i32::MAX {
            continue;
        }
        let (edges, span) =
            (vec![inner.edges[1 - out].clone(), inner.edges[out].clone()], outer.span);
        let distance = function.append(first, Op::Binary(BinaryOp::Add, x, (-min).into()), span);
        let within = Test::new(Condition::BelowOrEqual, distance, max.wrapping_sub(min));
        function.blocks[first].end(Exit::Branch(within), edges);
        function.blocks[second].end(Exit::Unreachable, Vec::new());
        changed = true;
    }
    changed
}

/// The operand that the block's branch compares with a constant, and its range along the edge.
fn bound(block: &Block, edge: usize) -> Option<(Operand, Facts)> {
    let Exit::Branch(test) = block.exit else { return None };
    let condition = if edge == 0 { test.condition } else { test.condition.negated() };
    let limit = Facts::exactly(test.right.constant()?);
    let is_signed_order = !condition.is_equality() && !condition.is_unsigned();
    let is_possible = Facts::decide(condition, Facts::UNKNOWN, limit).is_none();
    (is_signed_order && is_possible).then(|| (test.left, Facts::UNKNOWN.given(condition, limit)))
}
