//! The byte code as a listing, with the paper's names. A label is `l` and its address.

use std::fmt::{self, Display, Formatter};

use rustc_hash::FxHashMap;

use super::{Address, Kind, Program};
use crate::notation::{operator, quoted, spaced};

impl Display for Program {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        writeln!(f, "; N0 = {}\n; N = {}", self.ground_top, self.environment_top)?;
        let entries: FxHashMap<_, _> =
            self.procedures.iter().map(|procedure| (procedure.entry, procedure)).collect();
        for address in 0..self.code.len() {
            if let Some(procedure) = entries.get(&address) {
                writeln!(f, "l{address} ; {}, arity {}", procedure.name, procedure.arity)?;
            }
            f.write_str("  (")?;
            self.instruction(f, address)?;
            f.write_str(")\n")?;
        }
        Ok(())
    }
}

impl Program {
    fn instruction(&self, f: &mut Formatter<'_>, address: Address) -> fmt::Result {
        let suffix = |ignore: &bool| if *ignore { "/ignore" } else { "" };
        match &self.code[address].kind {
            Kind::Constant(constant) => {
                write!(f, "constant {}", quoted(&self.declarations, *constant))
            }
            Kind::FetchLocal { index } => write!(f, "fetch-local {index}"),
            Kind::FetchGlobal { index } => write!(f, "fetch-global {index}"),
            Kind::Goto(target) => write!(f, "goto l{target}"),
            Kind::Label => write!(f, "label l{address}"),
            Kind::Jump(cases) => {
                write!(
                    f,
                    "jmp {}{}",
                    cases.len(),
                    spaced(cases.iter().map(|(key, target)| format!("('{key} l{target})")))
                )
            }
            Kind::SaveEnvironment => f.write_str("save-env"),
            Kind::RestoreEnvironment { ignore } => write!(f, "restore-env{}", suffix(ignore)),
            Kind::UpdateStore { index, ignore } => {
                write!(f, "update-store{} {index}", suffix(ignore))
            }
            Kind::ApplyPrimitive { count, operator: it, ignore } => {
                write!(
                    f,
                    "prim-apply{} {count} {}",
                    suffix(ignore),
                    operator(&self.declarations, *it)
                )
            }
            Kind::BranchIfFalse(target) => write!(f, "brf l{target}"),
            Kind::AddToEnvironment => f.write_str("add-to-env*"),
            Kind::TailCall(count) => write!(f, "tail-call {count}"),
            Kind::Halt => f.write_str("halt"),
            Kind::AddGlobal => f.write_str("add-global-to-env*"),
            Kind::CloseProcedures => {
                write!(
                    f,
                    "closerecs{}",
                    spaced(self.procedures.iter().map(|procedure| format!("l{}", procedure.entry)))
                )
            }
        }
    }
}
