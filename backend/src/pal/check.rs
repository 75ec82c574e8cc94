//! PAL's well-formedness: the rules that [`super`] lists.

use cranelift_entity::{EntityRef, EntitySet};

use super::liveness::Liveness;
use super::{Callee, Kind, Procedure, Program, Register};
use crate::well_formed::{Malformed, operand_count, require};

pub fn check(program: &Program) -> Result<(), Malformed> {
    for procedure in program.procedures.values().chain([&program.main]) {
        let mut code = procedure.code.iter();
        code.try_for_each(|instruction| references(program, procedure, &instruction.kind))
            .and_then(|()| control_flow(procedure))
            .and_then(|()| data_flow(procedure))
            .map_err(|problem| Malformed::new(&procedure.name, problem))?;
    }
    Ok(())
}

/// Everything that the instruction names exists, and is given the operands that it takes.
fn references(program: &Program, procedure: &Procedure, kind: &Kind) -> Result<(), String> {
    if let Some(register) = kind.written() {
        require!(register.index() < procedure.register_count, "register {register} is not counted");
    }
    let passes = |callee: &Callee, count: usize| {
        if let Callee::Known(id) = *callee {
            let arity = program.procedures.get(id).map(|callee| callee.arity);
            require!(arity == Some(count), "{id} cannot take {count} arguments");
        }
        Ok(())
    };
    match kind {
        Kind::Label(label) => {
            require!(label.index() < procedure.label_count, "{label} is not counted")
        }
        Kind::LoadAddress(_, id) => {
            require!(program.procedures.is_valid(*id), "{id} is not declared")
        }
        Kind::Load(_, id) | Kind::Store(_, id) => {
            require!(program.declarations.globals.is_valid(*id), "{id} is not declared");
        }
        Kind::Operate(_, operator, operands) => {
            operand_count(&program.declarations, *operator, operands.len())?
        }
        Kind::Select(_, cases) => {
            require!(cases.is_sorted_by(|a, b| a.0 < b.0), "the keys of a sel do not ascend");
        }
        Kind::Jump { callee, arguments } => passes(callee, *arguments)?,
        Kind::Call { callee, arguments, .. } => passes(callee, arguments.len())?,
        Kind::Move(..) | Kind::Branch(_) | Kind::BranchIfFalse(..) | Kind::Return => {}
    }
    Ok(())
}

fn control_flow(procedure: &Procedure) -> Result<(), String> {
    let (mut awaited, mut placed) = (EntitySet::new(), EntitySet::new());
    let mut reachable = true;
    for instruction in &procedure.code {
        if let Kind::Label(label) = instruction.kind {
            require!(placed.insert(label), "{label} is placed twice");
            reachable |= awaited.remove(label);
        }
        require!(reachable, "an instruction cannot be reached");
        instruction.kind.for_each_target(|label| _ = awaited.insert(label));
        reachable = instruction.kind.falls_through();
    }
    require!(!reachable, "control runs off the end");
    match awaited.iter().next() {
        Some(label) => Err(format!("{label} does not lie ahead of a branch to it")),
        None => Ok(()),
    }
}

fn data_flow(procedure: &Procedure) -> Result<(), String> {
    let mut liveness = Liveness::default();
    for instruction in procedure.code.iter().rev() {
        if let Kind::Call { saved, .. } = &instruction.kind {
            require!(*saved == liveness.across_call(), "a call does not save just what is live");
        }
        liveness.step_back(&instruction.kind);
    }
    let parameters = Register::argument(0)..Register::argument(procedure.arity);
    for register in liveness.live().to_vec() {
        require!(
            parameters.contains(&register),
            "register {register} is read before it is written"
        );
    }
    Ok(())
}
