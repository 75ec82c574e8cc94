//! PAL in the notation of figures 8.1 and 8.2.
//!
//! A `sel` whose keys do not simply count from zero lists `('K label)` pairs.

use std::fmt::{self, Display, Formatter};

use cranelift_entity::EntityRef;
use vlispc_frontend::declarations::{Constant, Declarations};

use super::assign::parallel_assignment;
use super::{Callee, Kind, Label, Procedure, Program, Register, Source};
use crate::notation::{operator, quoted, spaced};

impl Display for Program {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        for (id, name) in &self.declarations.globals {
            writeln!(f, "  (cmt \"Declaration of\" {})\n  (def {id})", name.text)?;
        }
        writeln!(f, "  (dcl{})", spaced(self.procedures.keys().collect::<Vec<_>>()))?;
        let mut printer =
            Printer { f, declarations: &self.declarations, first_label: 0, labels: 0 };
        printer.procedure(&self.main)?;
        for (id, procedure) in &self.procedures {
            writeln!(printer.f, "{id}\n  (cmt \"Code defined by\" {})", procedure.name.text)?;
            printer.procedure(procedure)?;
        }
        Ok(())
    }
}

struct Printer<'a, 'f> {
    f: &'a mut Formatter<'f>,
    declarations: &'a Declarations,
    /// Labels are local to a procedure, but their printed names are unique in the program.
    first_label: usize,
    labels: usize,
}

impl Printer<'_, '_> {
    fn procedure(&mut self, procedure: &Procedure) -> fmt::Result {
        self.first_label = self.labels;
        self.labels += procedure.label_count;
        procedure.code.iter().try_for_each(|instruction| self.instruction(&instruction.kind))
    }

    fn label(&self, label: Label) -> Label {
        Label::new(self.first_label + label.index())
    }

    fn line(&mut self, text: fmt::Arguments<'_>) -> fmt::Result {
        writeln!(self.f, "  ({text})")
    }

    fn instruction(&mut self, kind: &Kind) -> fmt::Result {
        let declarations = self.declarations;
        match kind {
            Kind::Label(label) => writeln!(self.f, "{}", self.label(*label)),
            Kind::Move(to, Source::Register(from)) => self.line(format_args!("mv {to} {from}")),
            Kind::Move(to, Source::Constant(Constant::Unspecified)) => {
                self.line(format_args!("lu {to}"))
            }
            Kind::Move(to, Source::Constant(constant)) => {
                self.line(format_args!("li {to} {}", quoted(declarations, *constant)))
            }
            Kind::LoadAddress(to, id) => self.line(format_args!("la {to} {id}")),
            Kind::Load(to, id) => self.line(format_args!("lw {to} {id}")),
            Kind::Store(from, id) => self.line(format_args!("sw {from} {id}")),
            Kind::Operate(to, it, operands) => {
                let operands =
                    spaced(operands.iter().map(|&operand| source(declarations, operand)));
                self.line(format_args!("{} {to}{operands}", operator(declarations, *it)))
            }
            Kind::Branch(label) => self.line(format_args!("b {}", self.label(*label))),
            Kind::BranchIfFalse(test, label) => {
                self.line(format_args!("brf {test} {}", self.label(*label)))
            }
            Kind::Select(key, cases) => self.select(*key, cases),
            Kind::Jump { callee, .. } => self.jump(*callee),
            Kind::Call { callee, arguments, saved } => {
                self.call(*callee, arguments, &saved.to_vec())
            }
            Kind::Return => self.line(format_args!("j -2")),
        }
    }

    fn select(&mut self, key: Register, cases: &[(i32, Label)]) -> fmt::Result {
        let dense = (0..).zip(cases).all(|(expected, &(key, _))| key == expected);
        let case = |&(key, label): &(i32, Label)| {
            let label = self.label(label);
            if dense { label.to_string() } else { format!("('{key} {label})") }
        };
        let cases: Vec<_> = cases.iter().map(case).collect();
        self.line(format_args!("sel {key}{}", spaced(&cases)))
    }

    fn jump(&mut self, callee: Callee) -> fmt::Result {
        match callee {
            Callee::Known(id) => self.line(format_args!("j {id}")),
            Callee::Value => self.line(format_args!("j 0")),
        }
    }

    fn call(&mut self, callee: Callee, arguments: &[Source], saved: &[Register]) -> fmt::Result {
        let (back, frame) = (Label::new(self.labels), saved.len() + 1);
        self.labels += 1;
        writeln!(self.f, "  (put -2 0)\n  (lc -2 {back})\n  (psh {frame})")?;
        for (offset, register) in (1..).zip(saved) {
            self.line(format_args!("put {register} {offset}"))?;
        }
        for (to, from) in parallel_assignment(arguments) {
            self.instruction(&Kind::Move(to, from))?;
        }
        self.jump(callee)?;
        writeln!(self.f, "{back}")?;
        for (offset, register) in (1..).zip(saved) {
            self.line(format_args!("get {register} {offset}"))?;
        }
        writeln!(self.f, "  (pop {frame})\n  (get -2 0)")
    }
}

fn source(declarations: &Declarations, source: Source) -> String {
    match source {
        Source::Register(register) => register.to_string(),
        // The register that always holds the unspecified value.
        Source::Constant(Constant::Unspecified) => "-1".to_owned(),
        Source::Constant(constant) => quoted(declarations, constant).to_string(),
    }
}
