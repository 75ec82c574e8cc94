//! The well-formedness checks notice a program that a pass has damaged.

use vlispc_frontend::{mfps, simple};

use crate::Compilation;

const PROGRAM: &str = "(define (f x) (* x (+ x 1))) (let ((y (command-line-count))) (f y))";

fn simple_problem(damage: impl FnOnce(&mut simple::Program)) -> String {
    let mut program = Compilation::of(PROGRAM).accepted().simple.clone();
    damage(&mut program);
    simple::check(&program).unwrap_err()
}

fn macro_free_problem(damage: impl FnOnce(&mut mfps::Program)) -> String {
    let mut program = Compilation::of(PROGRAM).accepted().macro_free.clone();
    damage(&mut program);
    mfps::check(&program).unwrap_err()
}

#[test]
fn damage_to_simple_prescheme_is_found() {
    let unbind = |program: &mut simple::Program| match &program.main.body.kind {
        simple::ExprKind::Let { body, .. } => program.main.body = (**body).clone(),
        other => panic!("{other:?} is no `let`"),
    };
    assert_eq!(simple_problem(unbind), "in `main`: `y` is out of scope");
    assert_eq!(
        simple_problem(|program| program.procedures.clear()),
        "in `main`: p0 is not declared"
    );
}

#[test]
fn damage_to_macro_free_prescheme_is_found() {
    let copy = |program: &mut mfps::Program| {
        program.forms.push(mfps::Form::Expression(program.result.clone()))
    };
    assert_eq!(macro_free_problem(copy), "`y` is bound twice");
    assert_eq!(
        macro_free_problem(|program| program.forms.clear()),
        "a global does not have just one definition"
    );
}
