//! SSA as text.

use std::fmt::{self, Display, Formatter, Write};

use super::{
    Access, BinaryOp, Block, Call, Callee, Cell, Condition, Edge, Exit, Function, Linkage, Op,
    Operand, Program, Symbol, Test, Width,
};

impl Display for Program {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let functions = self.functions.values().map(|function| self.print(function));
        f.write_str(&functions.collect::<Vec<_>>().join("\n"))
    }
}

impl Program {
    pub(crate) fn print(&self, function: &Function) -> String {
        let linkage = match function.linkage {
            Linkage::Internal => "",
            Linkage::Callback => "callback ",
            Linkage::Exported => "exported ",
        };
        let mut text = format!("{linkage}function {}\n", function.name);
        for (id, block) in &function.blocks {
            let params = parenthesised(block.params.iter().map(ToString::to_string));
            let _ = writeln!(text, "{id}{params}:");
            for inst in &block.insts {
                let result = inst.result.map(|result| format!("{result} = ")).unwrap_or_default();
                let _ = writeln!(text, "    {result}{}", self.op(&inst.op));
            }
            let _ = writeln!(text, "    {}", self.exit(block));
        }
        text
    }

    fn op(&self, op: &Op) -> String {
        match op {
            Op::Copy(a) => self.operand(a),
            Op::Binary(op, a, b) => format!("{} {op} {}", self.operand(a), self.operand(b)),
            Op::Compare(test) => self.test(test),
            Op::Load(access) => self.access(access),
            Op::Store(access, a) => format!("{} := {}", self.access(access), self.operand(a)),
            Op::Get(cell) => self.cell(*cell),
            Op::Set(cell, a) => format!("{} := {}", self.cell(*cell), self.operand(a)),
            Op::Call(call) => format!("call {}", self.call(call)),
        }
    }

    fn exit(&self, block: &Block) -> String {
        let edge = |index: usize| self.edge(&block.edges[index]);
        match &block.exit {
            Exit::Jump => format!("jump {}", edge(0)),
            Exit::Branch(test) => {
                format!("if {} then {} else {}", self.test(test), edge(0), edge(1))
            }
            Exit::Switch { key, cases } => {
                let cases = cases.iter().map(|&(key, index)| format!("{key}: {}", edge(index)));
                format!("switch {} {} else {}", self.operand(key), parenthesised(cases), edge(0))
            }
            Exit::Table { target, entries, .. } => {
                let entries = entries.iter().map(|&entry| edge(entry));
                format!("jump to {} of {}", self.operand(target), parenthesised(entries))
            }
            Exit::Return(a) => format!("return {}", self.operand(a)),
            Exit::TailCall(call) => format!("tail call {}", self.call(call)),
            Exit::Unreachable => "unreachable".to_owned(),
        }
    }

    fn edge(&self, edge: &Edge) -> String {
        format!("{}{}", edge.to, parenthesised(edge.arguments.iter().map(|a| self.operand(a))))
    }

    fn call(&self, call: &Call) -> String {
        let callee = match call.callee {
            Callee::Procedure(callee) => self.operand(&callee),
            Callee::Runtime(function) => function.symbol().to_owned(),
            Callee::External(id) => self.externals[id].clone(),
        };
        let arguments: Vec<_> = call.arguments.iter().map(|a| self.operand(a)).collect();
        format!("{callee}({})", arguments.join(", "))
    }

    fn test(&self, test: &Test) -> String {
        format!("{} {} {}", self.operand(&test.left), test.condition, self.operand(&test.right))
    }

    fn access(&self, access: &Access) -> String {
        let volatile = if access.volatile { "volatile " } else { "" };
        let width = match access.width {
            Width::Byte => "byte",
            Width::Half => "half",
            Width::Word => "word",
        };
        let mut address = self.operand(&access.base);
        if let Some(index) = access.index {
            let _ = write!(address, " + {} * {}", self.operand(&index.value), 1 << index.shift);
        }
        if access.offset != 0 {
            let _ = write!(address, " + {}", access.offset);
        }
        format!("{volatile}{width}[{address}]")
    }

    fn cell(&self, cell: Cell) -> String {
        match cell {
            Cell::Global(id) => format!("global {}", self.globals[id]),
            Cell::Slot(number) => format!("slot {number}"),
            Cell::Variable(number) => format!("variable {number}"),
            Cell::Argument(number) => format!("argument {number}"),
        }
    }

    fn operand(&self, operand: &Operand) -> String {
        match *operand {
            Operand::Value(value) => value.to_string(),
            Operand::Constant(constant) => constant.to_string(),
            Operand::Symbol(Symbol::Function(id)) => format!("@{}", self.functions[id].name),
            Operand::Symbol(Symbol::String(id)) => {
                format!("\"{}\"", self.strings[id].escape_ascii())
            }
            Operand::Symbol(Symbol::Port(port)) => port.symbol().to_owned(),
            Operand::Symbol(Symbol::Table(number)) => format!("table{number}"),
        }
    }
}

/// A list in parentheses, or nothing if it is empty.
fn parenthesised(items: impl Iterator<Item = String>) -> String {
    let items: Vec<_> = items.collect();
    if items.is_empty() { String::new() } else { format!("({})", items.join(", ")) }
}

impl Display for BinaryOp {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            BinaryOp::Add => "+",
            BinaryOp::Sub => "-",
            BinaryOp::Mul => "*",
            BinaryOp::MulHigh => "*high",
            BinaryOp::MulHighUnsigned => "u*high",
            BinaryOp::Div => "/",
            BinaryOp::DivUnsigned => "u/",
            BinaryOp::Rem => "%",
            BinaryOp::RemUnsigned => "u%",
            BinaryOp::And => "&",
            BinaryOp::Or => "|",
            BinaryOp::Xor => "^",
            BinaryOp::Shl => "<<",
            BinaryOp::Shr => ">>",
            BinaryOp::ShrUnsigned => "u>>",
            BinaryOp::LowByte => "low-byte",
        })
    }
}

impl Display for Condition {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Condition::Equal => "==",
            Condition::NotEqual => "!=",
            Condition::Less => "<",
            Condition::LessOrEqual => "<=",
            Condition::Greater => ">",
            Condition::GreaterOrEqual => ">=",
            Condition::Below => "u<",
            Condition::BelowOrEqual => "u<=",
            Condition::Above => "u>",
            Condition::AboveOrEqual => "u>=",
        })
    }
}
