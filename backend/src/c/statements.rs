//! The instructions of one function as C statements.
//!
//! A value with one use, in its own block, waits to be written there as part of a larger
//! expression. Any other gets a variable.

use std::collections::{BTreeMap, BTreeSet};

use cranelift_entity::SecondaryMap;
use vlispc_frontend::declarations::{External, ForeignType};

use super::expression::Expression;
use super::{Unit, list};
use crate::ssa::{
    Block, Call, Callee, Cell, Function, Inst, Linkage, Op, Operand, Symbol, Test, Value, Width,
};

/// A longer expression gets a variable, so that lines stay short and shallow.
const LONGEST_OPERAND: usize = 48;

pub(super) struct Statements<'a> {
    unit: &'a Unit<'a>,
    uses: SecondaryMap<Value, u32>,
    waiting: BTreeMap<Value, Expression>,
    /// The values that have been assigned to.
    pub variables: BTreeSet<Value>,
    pub lines: Vec<String>,
    /// How many braces are open.
    pub depth: usize,
}

impl<'a> Statements<'a> {
    pub fn new(unit: &'a Unit<'a>, function: &Function) -> Statements<'a> {
        Statements {
            unit,
            uses: function.use_counts(),
            waiting: BTreeMap::new(),
            variables: BTreeSet::new(),
            lines: Vec::new(),
            depth: 1,
        }
    }

    pub fn line(&mut self, text: impl AsRef<str>) {
        self.lines.push("    ".repeat(self.depth) + text.as_ref());
    }

    pub fn is_used(&self, value: Value) -> bool {
        self.uses[value] > 0
    }

    fn assign(&mut self, value: Value, text: &str) {
        self.variables.insert(value);
        self.line(format!("{value} = {text};"));
    }

    /// Assigns all at once, as an edge does to the parameters of its block.
    pub fn assign_together(&mut self, mut moves: Vec<(Value, Expression)>) {
        moves.retain(|(to, source)| source.text != to.to_string());
        let is_free = |moves: &[(Value, Expression)], value: Value| {
            moves.iter().all(|(to, source)| *to == value || !source.variables.contains(&value))
        };
        while let Some(index) = moves.iter().position(|(to, _)| is_free(&moves, *to)) {
            let (to, source) = moves.remove(index);
            self.assign(to, &source.text);
        }
        if !moves.is_empty() {
            self.line("{");
            self.depth += 1;
            moves.iter().for_each(|(to, new)| self.line(format!("word new_{to} = {};", new.text)));
            moves.iter().for_each(|(to, _)| self.assign(*to, &format!("new_{to}")));
            self.depth -= 1;
            self.line("}");
        }
    }

    /// Writes all of a block but its exit.
    pub fn block(&mut self, block: &Block) {
        let used_here: BTreeSet<_> = block.operands().filter_map(|used| used.value()).collect();
        for Inst { result, op, .. } in &block.insts {
            let expression = self.operation(op);
            let is_effect = !op.is_removable();
            if is_effect {
                self.settle_fragile();
            }
            match result.filter(|&result| self.is_used(result)) {
                Some(result) => {
                    let can_wait = self.uses[result] == 1 && used_here.contains(&result);
                    if can_wait && !is_effect && expression.text.len() <= LONGEST_OPERAND {
                        self.waiting.insert(result, expression);
                    } else {
                        self.assign(result, &expression.text);
                    }
                }
                None if matches!(op, Op::Store(..) | Op::Set(..) | Op::Call(_)) => {
                    self.line(expression.text + ";");
                }
                None => self.line(format!("(void)({});", expression.text)),
            }
            if self.unit.checked
                && matches!(op, Op::Call(Call { callee: Callee::Procedure(_), .. }))
            {
                self.line("vlisp_returned = 1;");
            }
        }
    }

    /// Gives variables to the waiting expressions that an effect could change.
    fn settle_fragile(&mut self) {
        let fragile = self.waiting.extract_if(.., |_, expression| expression.is_fragile);
        for (value, expression) in fragile.collect::<Vec<_>>() {
            self.assign(value, &expression.text);
        }
    }

    fn operation(&mut self, op: &Op) -> Expression {
        match op {
            Op::Copy(source) => self.operand(*source),
            Op::Binary(binary, a, b) => {
                let result = Expression::binary(*binary, &self.operand(*a), &self.operand(*b));
                if op.may_fault() { result.fragile() } else { result }
            }
            Op::Compare(test) => self.test(*test).into_word(),
            Op::Load(access) => {
                let place = Expression::place(access, self.operand(access.base));
                if access.width == Width::Word { place } else { place.into_word() }
            }
            Op::Store(access, source) => {
                let place = Expression::place(access, self.operand(access.base));
                let source = self.operand(*source).narrowed(access.width);
                Expression::atom(format!("{} = {source}", place.text))
            }
            Op::Get(Cell::Global(id)) => Expression::atom(self.unit.global(*id)).fragile(),
            Op::Set(Cell::Global(id), source) => {
                let (global, source) = (self.unit.global(*id), self.operand(*source).text);
                // C compilers warn of an assignment of a variable to itself.
                let is_idle = global == source;
                Expression::atom(if is_idle { "(void)0".into() } else { global + " = " + &source })
            }
            Op::Get(_) | Op::Set(..) => unreachable!("only lowering makes other cells"),
            Op::Call(call) => Expression::atom(self.call(call)),
        }
    }

    pub fn operand(&mut self, operand: Operand) -> Expression {
        let unit = self.unit;
        Expression::atom(match operand {
            Operand::Value(value) => {
                return self.waiting.remove(&value).unwrap_or_else(|| Expression::variable(value));
            }
            Operand::Constant(word) => return Expression::constant(word),
            Operand::Symbol(Symbol::Function(id)) => match unit.program.functions[id].linkage {
                Linkage::Internal => format!("PROCEDURE({})", unit.functions[id]),
                _ => unit.functions[id].clone(),
            },
            Operand::Symbol(Symbol::String(id)) => format!("STRING({})", unit.strings[&id]),
            Operand::Symbol(Symbol::Port(port)) => format!("PORT({})", port.symbol()),
            Operand::Symbol(Symbol::Table(_)) => unreachable!("only lowering makes tables"),
        })
    }

    pub fn test(&mut self, test: Test) -> Expression {
        Expression::test(test.condition, &self.operand(test.left), &self.operand(test.right))
    }

    fn arguments(&mut self, call: &Call) -> Vec<String> {
        call.arguments.iter().map(|&argument| self.operand(argument).text).collect()
    }

    /// An expression that makes the call, and any that it leaves to the trampoline.
    pub fn call(&mut self, call: &Call) -> String {
        let (unit, arguments) = (self.unit, self.arguments(call));
        let callee = match (call.callee, unit.tail_calls.known_callee(call)) {
            (_, Some(id)) => unit.functions[id].clone(),
            (Callee::Procedure(procedure), None) => {
                super::from_table(&self.operand(procedure).text, arguments.len())
            }
            (Callee::Runtime(function), None) => function.symbol().to_owned(),
            (Callee::External(id), None) => {
                return call_external(&unit.externals[&id], &unit.signatures[id], &arguments);
            }
        };
        let text = format!("{callee}({})", list(arguments));
        if unit.tail_calls.may_bounce(call) { format!("vlisp_trampoline({text})") } else { text }
    }

    /// Leaves a call of `procedure` to the trampoline.
    pub fn bounce(&mut self, procedure: Operand, call: &Call) {
        for (index, argument) in self.arguments(call).iter().enumerate() {
            self.line(format!("vlisp_next.arguments[{index}] = {argument};"));
        }
        let procedure = self.operand(procedure).text;
        self.line(format!("return vlisp_bounce({procedure}, {});", call.arguments.len()));
    }
}

fn call_external(name: &str, signature: &External, arguments: &[String]) -> String {
    let arguments = arguments.iter().zip(&signature.parameters).map(|(text, kind)| match kind {
        ForeignType::String | ForeignType::Address => format!("TO_C({text})"),
        _ => text.clone(),
    });
    let call = format!("{name}({})", list(arguments));
    match signature.result {
        ForeignType::String => format!("STRING_FROM_C({call})"),
        ForeignType::Address => format!("FROM_C({call})"),
        _ => call,
    }
}
