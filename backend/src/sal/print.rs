//! SAL in the notation of figure 6.2.
//!
//! A `select` or `pick` lists the code for no match first. If its clauses are not simply numbered
//! from zero, each begins with `(keys K*)`.

use std::fmt::{self, Display, Formatter};

use cranelift_entity::EntityRef;
use rustc_hash::FxHashMap;
use vlispc_frontend::declarations::{Constant, GlobalId, ProcedureId};

use super::{Clause, Code, Kind, Procedure, Program, Source};
use crate::notation::{operator, quoted, spaced};

/// Deeper code is indented no further, so that the text stays in proportion to the program.
const DEEPEST_INDENT: usize = 80;

impl Display for Program {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let mut printer = Printer { program: self, bearers: FxHashMap::default() };
        for name in self.declarations.globals.values() {
            *printer.bearers.entry(&name.text).or_default() += 1;
        }
        for global in self.declarations.globals.keys() {
            writeln!(f, "(define {})", printer.global(global))?;
        }
        f.write_str("(letrec\n  (")?;
        for (id, procedure) in &self.procedures {
            write!(f, "{}({}", if id.index() > 0 { "\n   " } else { "" }, printer.name(id))?;
            printer.procedure(f, procedure, 4)?;
            f.write_str(")")?;
        }
        f.write_str(")")?;
        printer.procedure(f, &self.main, 2)?;
        f.write_str(")\n")
    }
}

struct Printer<'a> {
    program: &'a Program,
    /// How many defined variables have each name.
    bearers: FxHashMap<&'a str, usize>,
}

impl Printer<'_> {
    fn name(&self, id: ProcedureId) -> String {
        format!("{}-{}", self.program.procedures[id].name.text, id.index())
    }

    fn global(&self, id: GlobalId) -> String {
        let name = &self.program.declarations.globals[id].text;
        if self.bearers[name.as_str()] == 1 {
            name.clone()
        } else {
            format!("{name}#{}", id.index())
        }
    }

    fn sources(&self, sources: &[Source]) -> impl Display {
        spaced(sources.iter().map(|source| match *source {
            Source::Slot(slot) => slot.to_string(),
            Source::Constant(constant) => quoted(&self.program.declarations, constant).to_string(),
        }))
    }

    fn procedure(
        &self,
        f: &mut Formatter<'_>,
        procedure: &Procedure,
        indent: usize,
    ) -> fmt::Result {
        new_line(f, indent)?;
        write!(f, "(entry {})", procedure.parameters.len())?;
        new_line(f, indent)?;
        self.code(f, &procedure.code, indent)
    }

    /// Prints one instruction to a line, beginning on the current one.
    fn code(&self, f: &mut Formatter<'_>, code: &Code, indent: usize) -> fmt::Result {
        for (index, instruction) in code.iter().enumerate() {
            if index > 0 {
                new_line(f, indent)?;
            }
            f.write_str("(")?;
            self.instruction(f, &instruction.kind, indent)?;
            f.write_str(")")?;
        }
        Ok(())
    }

    fn instruction(&self, f: &mut Formatter<'_>, kind: &Kind, indent: usize) -> fmt::Result {
        let declarations = &self.program.declarations;
        match kind {
            Kind::Literal(Constant::Unspecified) => f.write_str("unspec"),
            Kind::Literal(constant) => write!(f, "lit {}", quoted(declarations, *constant)),
            Kind::Copy(slot) => write!(f, "copy {slot}"),
            Kind::Fetch(id) => write!(f, "fetch {}", self.name(*id)),
            Kind::Load(id) => write!(f, "load {}", self.global(*id)),
            Kind::Operate(it, operands) => {
                write!(f, "{}{}", operator(declarations, *it), self.sources(operands))
            }
            Kind::MakeContinuation { size, code } => {
                write!(f, "mkcont {size}")?;
                new_line(f, indent + 1)?;
                self.code(f, code, indent + 1)
            }
            Kind::Reserve(count) => write!(f, "reserve {count}"),
            Kind::Variable(slot, name) => write!(f, "cmt {} \"is in\" {slot}", name.text),
            Kind::Ignore => f.write_str("ignore"),
            Kind::Move(slot) => write!(f, "move {slot}"),
            Kind::Store(id) => write!(f, "store {}", self.global(*id)),
            Kind::Dispose(count) => write!(f, "dispose {count}"),
            Kind::If { joins, consequent, alternative } => {
                f.write_str(if *joins { "bwf" } else { "bif" })?;
                self.arm(f, None, consequent, indent)?;
                self.arm(f, None, alternative, indent)
            }
            Kind::Select { joins, otherwise, clauses } => {
                f.write_str(if *joins { "pick" } else { "select" })?;
                self.arm(f, None, otherwise, indent)?;
                let dense = (0..).zip(clauses).all(|(key, clause)| clause.keys == [key]);
                clauses.iter().try_for_each(|Clause { keys, code }| {
                    self.arm(f, (!dense).then_some(keys), code, indent)
                })
            }
            Kind::Join => f.write_str("bra"),
            Kind::Call(arguments) => write!(f, "call{}", self.sources(arguments)),
            Kind::Return => f.write_str("return"),
        }
    }

    fn arm(
        &self,
        f: &mut Formatter<'_>,
        keys: Option<&[i32]>,
        code: &Code,
        indent: usize,
    ) -> fmt::Result {
        new_line(f, indent + 1)?;
        f.write_str("(")?;
        if let Some(keys) = keys {
            write!(f, "(keys{})", spaced(keys))?;
            new_line(f, indent + 2)?;
        }
        self.code(f, code, indent + 2)?;
        f.write_str(")")
    }
}

fn new_line(f: &mut Formatter<'_>, indent: usize) -> fmt::Result {
    write!(f, "\n{:1$}", "", indent.min(DEEPEST_INDENT))
}
