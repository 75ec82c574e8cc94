//! SAL's well-formedness: the grammar of section 5.1, and the stack safety of definition 5.3.

use rustc_hash::FxHashSet;

use super::{Instruction, Kind, Program, Slot, Source};
use crate::well_formed::{Malformed, operand_count, require};

pub fn check(program: &Program) -> Result<(), Malformed> {
    for procedure in program.procedures.values().chain([&program.main]) {
        let checked = code(program, &procedure.code, procedure.parameters.len() as u32, Exit::Tail);
        checked.map_err(|problem| Malformed::new(&procedure.name, problem))?;
    }
    Ok(())
}

/// How a piece of code has to end.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Exit {
    /// By leaving the procedure.
    Tail,
    /// In a `call`, being the code of a `mkcont`.
    Call,
    /// In a `bra`, with a stack of this size.
    Join(u32),
}

fn code(program: &Program, code: &[Instruction], mut size: u32, exit: Exit) -> Result<(), String> {
    let mut has_value = false;
    for (index, Instruction { kind, .. }) in code.iter().enumerate() {
        if !matches!(kind, Kind::Variable(..)) {
            require!(
                consumes(kind) == has_value,
                "a value is used without being formed, or is dropped"
            );
            has_value = !matches!(kind, Kind::Ignore | Kind::Reserve(_));
        }
        size = instruction(program, kind, size)?;
        let fits_exit = match kind {
            Kind::Join => exit == Exit::Join(size),
            Kind::Call(_) => matches!(exit, Exit::Tail | Exit::Call),
            Kind::Return | Kind::If { joins: false, .. } | Kind::Select { joins: false, .. } => {
                exit == Exit::Tail
            }
            _ => continue,
        };
        require!(fits_exit, "code ends in the wrong way, or joins with a stack of the wrong size");
        require!(index + 1 == code.len(), "an instruction cannot be reached");
        return Ok(());
    }
    Err("control runs off the end".to_owned())
}

/// Whether the instruction is in the grammar's category User rather than Form.
fn consumes(kind: &Kind) -> bool {
    use Kind::*;
    !matches!(
        kind,
        Literal(_)
            | Copy(_)
            | Fetch(_)
            | Load(_)
            | Operate(..)
            | MakeContinuation { .. }
            | Reserve(_)
    )
}

/// Returns the size of the stack after the instruction.
fn instruction(program: &Program, kind: &Kind, size: u32) -> Result<u32, String> {
    let arm =
        |arm, joins| code(program, arm, size, if joins { Exit::Join(size) } else { Exit::Tail });
    match kind {
        Kind::Copy(place) | Kind::Move(place) | Kind::Variable(place, _) => slot(*place, size)?,
        Kind::Fetch(id) => require!(program.procedures.is_valid(*id), "{id} is not declared"),
        Kind::Load(id) | Kind::Store(id) => {
            require!(program.declarations.globals.is_valid(*id), "{id} is not declared");
        }
        Kind::Operate(operator, operands) => {
            operand_count(&program.declarations, *operator, operands.len())?;
            sources(operands, size)?;
        }
        Kind::Call(arguments) => sources(arguments, size)?,
        Kind::MakeContinuation { size: saved, code: call } => {
            require!(*saved == size, "mkcont saves {saved} slots of {size}");
            code(program, call, size, Exit::Call)?;
        }
        Kind::If { joins, consequent, alternative } => {
            arm(consequent, *joins)?;
            arm(alternative, *joins)?;
        }
        Kind::Select { joins, otherwise, clauses } => {
            let mut seen = FxHashSet::default();
            arm(otherwise, *joins)?;
            for clause in clauses {
                require!(!clause.keys.is_empty(), "a clause has no key");
                require!(clause.keys.iter().all(|key| seen.insert(key)), "a key appears twice");
                arm(&clause.code, *joins)?;
            }
        }
        Kind::Reserve(count) => return Ok(size + count),
        Kind::Dispose(count) => {
            require!(*count <= size, "dispose takes {count} slots of {size}");
            return Ok(size - count);
        }
        Kind::Literal(_) | Kind::Ignore | Kind::Join | Kind::Return => {}
    }
    Ok(size)
}

fn slot(slot: Slot, size: u32) -> Result<(), String> {
    require!((1..=size).contains(&slot), "slot {slot} is outside a stack of {size}");
    Ok(())
}

fn sources(sources: &[Source], size: u32) -> Result<(), String> {
    sources.iter().try_for_each(|source| match *source {
        Source::Slot(place) => slot(place, size),
        Source::Constant(_) => Ok(()),
    })
}
