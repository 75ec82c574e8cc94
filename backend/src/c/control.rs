//! A function's graph as the body of a C function.
//!
//! A block with one way in is written where that way is, inside the `if` or the `case`. Any other
//! block has a label.

use cranelift_entity::SecondaryMap;

use super::expression::Expression;
use super::statements::Statements;
use super::{Unit, list};
use crate::analysis::cfg::Cfg;
use crate::ssa::{
    Block, BlockId, Call, Callee, ENTRY, Edge, Exit, Function, FunctionId, Op, Operand, Test, Value,
};

/// Beyond this many open braces, blocks get labels instead.
const DEEPEST: usize = 10;
const VARIABLES_PER_LINE: usize = 14;

/// The assignments that an edge makes, and where it leads.
struct Way {
    moves: Vec<(Value, Expression)>,
    to: BlockId,
}

struct Body<'a> {
    unit: &'a Unit<'a>,
    id: FunctionId,
    function: &'a Function,
    code: Statements<'a>,
    has_label: SecondaryMap<BlockId, bool>,
    /// How much code is written along with a block that has no label.
    weight: SecondaryMap<BlockId, usize>,
}

/// The lines between the function's braces.
pub(super) fn body(unit: &Unit<'_>, id: FunctionId) -> Vec<String> {
    let function = &unit.program.functions[id];
    let cfg = Cfg::of(function);
    let mut body = Body {
        unit,
        id,
        function,
        code: Statements::new(unit, function),
        has_label: SecondaryMap::new(),
        weight: SecondaryMap::new(),
    };
    for &block in cfg.order().iter().rev() {
        body.has_label[block] = cfg.arrivals(block).len() > 1;
        if !body.has_label[block] {
            let below: usize = function.successors(block).map(|next| body.weight[next]).sum();
            body.weight[block] = 1 + function.blocks[block].insts.len() + below;
        }
    }
    body.write(ENTRY);
    for &block in cfg.order() {
        if body.has_label[block] {
            body.label(block);
            body.write(block);
        }
    }
    body.finish()
}

impl Body<'_> {
    fn label(&mut self, block: BlockId) {
        self.code.lines.pop_if(|last| *last == format!("    goto {block};"));
        self.code.lines.push(format!("{block}:"));
    }

    fn finish(mut self) -> Vec<String> {
        // GCC wants a `return` even in a function that only loops.
        if self.function.blocks.values().all(|block| !block.edges.is_empty()) {
            self.code.line("return 0;");
        }
        let variables = Vec::from_iter(&self.code.variables);
        let declare = |variables| format!("    word {};", list(variables));
        let unused = self.function.params().iter().filter(|&&param| !self.code.is_used(param));
        let mut lines: Vec<_> = variables.chunks(VARIABLES_PER_LINE).map(declare).collect();
        lines.extend(unused.map(|param| format!("    (void){param};")));
        lines.extend(self.code.lines);
        lines
    }

    /// Writes a block, and all that has no label and that it leads to.
    fn write(&mut self, first: BlockId) {
        let mut next = Some(first);
        while let Some(id) = next {
            let block = &self.function.blocks[id];
            self.code.block(block);
            next = self.exit(block).and_then(|way| self.follow(way));
        }
    }

    /// Returns the way that goes on below the exit.
    fn exit(&mut self, block: &Block) -> Option<Way> {
        let mut ways: Vec<_> = block.edges.iter().map(|edge| self.way(edge)).collect();
        match &block.exit {
            Exit::Jump => return ways.pop(),
            Exit::Branch(test) => return Some(self.branch(*test, ways.remove(0), ways.remove(0))),
            Exit::Switch { key, cases } => self.switch(*key, cases, ways),
            Exit::Return(result) => {
                let result = self.code.operand(*result).text;
                self.code.line(format!("return {result};"));
            }
            Exit::TailCall(call) => self.tail_call(call),
            Exit::Unreachable if ends_in_stop(block) => {}
            Exit::Unreachable => self.code.line("UNREACHABLE;"),
            Exit::Table { .. } => unreachable!("only lowering makes tables"),
        }
        None
    }

    fn way(&mut self, edge: &Edge) -> Way {
        let params = self.function.blocks[edge.to].params.iter().copied();
        let arguments = edge.arguments.iter().map(|&argument| self.code.operand(argument));
        Way { moves: params.zip(arguments).collect(), to: edge.to }
    }

    /// Returns the block to write next, unless a `goto` leads there.
    fn follow(&mut self, Way { moves, to }: Way) -> Option<BlockId> {
        self.code.assign_together(moves);
        self.has_label[to] |= self.code.depth > DEEPEST;
        if self.has_label[to] {
            self.code.line(format!("goto {to};"));
        }
        Some(to).filter(|&to| !self.has_label[to])
    }

    fn nest(&mut self, way: Way) {
        self.code.depth += 1;
        self.follow(way).into_iter().for_each(|block| self.write(block));
        self.code.depth -= 1;
    }

    /// The lighter way goes inside the `if`. Returns the other.
    fn branch(&mut self, test: Test, then: Way, otherwise: Way) -> Way {
        let (test, inner, outer) = match self.weight[then.to] <= self.weight[otherwise.to] {
            true => (test, then, otherwise),
            false => (test.negated(), otherwise, then),
        };
        let test = self.code.test(test).text;
        if inner.moves.is_empty() && self.has_label[inner.to] {
            self.code.line(format!("if ({test}) goto {};", inner.to));
        } else {
            self.code.line(format!("if ({test}) {{"));
            self.nest(inner);
            self.code.line("}");
        }
        outer
    }

    fn switch(&mut self, key: Operand, cases: &[(i32, usize)], ways: Vec<Way>) {
        let key = self.code.operand(key).signed();
        self.code.line(format!("switch ({key}) {{"));
        let mut labels = vec![Vec::new(); ways.len()];
        labels[0].push("default:".to_owned());
        for &(case, edge) in cases {
            labels[edge].push(format!("case {}:", Expression::constant(case).signed()));
        }
        for (labels, way) in labels.into_iter().zip(ways) {
            labels.into_iter().for_each(|label| self.code.line(label));
            self.nest(way);
        }
        self.code.line("}");
    }

    fn tail_call(&mut self, call: &Call) {
        match call.callee {
            Callee::Procedure(procedure) if self.unit.tail_calls.is_on_cycle(self.id, call) => {
                self.code.bounce(procedure, call);
            }
            _ => {
                let call = self.code.call(call);
                self.code.line(format!("return {call};"));
            }
        }
    }
}

/// Whether the block ends with a call that C knows never to return.
fn ends_in_stop(block: &Block) -> bool {
    matches!(
        block.insts.last().map(|inst| &inst.op),
        Some(Op::Call(Call { callee: Callee::Runtime(function), .. })) if !function.returns()
    )
}
