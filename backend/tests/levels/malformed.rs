//! The well-formedness checks refuse what a broken pass might produce.

use vlispc_backend::{pal, sal};

use crate::with_source;

const PROGRAM: &str = "(define (f n) (if (= n 0) 1 (* n (f (- n 1))))) (f 5)";

fn assert_sal_refused(damage: fn(&mut sal::Code), problem: &str) {
    with_source(PROGRAM, |source| {
        let mut program = sal::compile(&source.compiled.simple);
        assert_eq!(sal::check(&program), Ok(()));
        damage(&mut program.procedures.values_mut().next().unwrap().code);
        assert_eq!(sal::check(&program).unwrap_err().to_string(), format!("in `f`: {problem}"));
    });
}

fn assert_pal_refused(damage: fn(&mut Vec<pal::Instruction>), problem: &str) {
    with_source(PROGRAM, |source| {
        let mut program = pal::generate(&sal::compile(&source.compiled.simple));
        assert_eq!(pal::check(&program), Ok(()));
        damage(&mut program.procedures.values_mut().next().unwrap().code);
        assert_eq!(pal::check(&program).unwrap_err().to_string(), format!("in `f`: {problem}"));
    });
}

#[test]
fn sal_must_be_stack_safe() {
    assert_sal_refused(|code| code[0].kind = sal::Kind::Copy(2), "slot 2 is outside a stack of 1");
    assert_sal_refused(|code| code[1].kind = sal::Kind::Dispose(2), "dispose takes 2 slots of 1");
    let wrong_size = |code: &mut sal::Code| {
        code[0].kind = sal::Kind::MakeContinuation { size: 0, code: Vec::new() }
    };
    assert_sal_refused(wrong_size, "mkcont saves 0 slots of 1");
}

#[test]
fn sal_must_follow_its_grammar() {
    assert_sal_refused(|code| drop(code.pop()), "control runs off the end");
    assert_sal_refused(
        |code| drop(code.remove(0)),
        "a value is used without being formed, or is dropped",
    );
    let problem = "code ends in the wrong way, or joins with a stack of the wrong size";
    assert_sal_refused(|code| code[1].kind = sal::Kind::Join, problem);
}

#[test]
fn pal_must_have_sound_control_flow() {
    assert_pal_refused(|code| drop(code.pop()), "control runs off the end");
    assert_pal_refused(|code| drop(code.remove(1)), "an instruction cannot be reached");
}

#[test]
fn pal_must_read_only_what_holds_a_value() {
    assert_pal_refused(|code| drop(code.remove(0)), "register 0 is read before it is written");
    let forget_to_save = |code: &mut Vec<pal::Instruction>| {
        for instruction in code {
            if let pal::Kind::Call { saved, .. } = &mut instruction.kind {
                *saved = pal::RegisterSet::default();
            }
        }
    };
    assert_pal_refused(forget_to_save, "a call does not save just what is live");
}
