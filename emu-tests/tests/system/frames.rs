//! Stack frames: where there are none, and where they are too large for an offset.

use emu_tests::build::{compile, executable};
use emu_tests::emulate::{Emulator, Invocation};
use emu_tests::tools::Scratch;
use vlispc::{Form, Optimization, Options};
use vlispc_targets::{Machine, Target};

/// The instructions of one procedure of a program, for size, so that it stays as it is written.
fn instructions(target: Target, program: &str, name: &str) -> Vec<String> {
    let scratch = Scratch::default();
    let options = Options { optimization: Optimization::Size, ..Machine::from(target).into() };
    let text = compile(&scratch.write("program.pps", program), &options, Form::Asm);
    let text = String::from_utf8(text).unwrap();
    let lines = text.lines().skip_while(|line| *line != format!("{name}:"));
    lines.take_while(|line| !line.contains(".size")).map(str::to_owned).collect()
}

#[test]
fn a_base_case_returns_before_the_frame_is_made() {
    let program = "(define (walk n) (if (< n 2) n (- (walk (- n 1)) (walk (- n 2)))))
                   (walk (command-line-count))";
    for (target, stack, ret) in [(Target::Mips, "$sp", "\tjr"), (Target::Sparc, "%sp", "\tretl")] {
        let code = instructions(target, program, "walk");
        let first = |text: &str| code.iter().position(|line| line.contains(text)).unwrap();
        assert!(first("\tb") < first(stack), "{code:#?}");
        assert_eq!(code.iter().filter(|line| line.starts_with(ret)).count(), 2, "{code:#?}");
    }
}

/// Holds `count` values across a call through a variable, which may overwrite every register.
pub(crate) fn program_with_frame_of(count: usize) -> String {
    let each = |form: fn(usize) -> String| (0..count).map(form).collect::<String>();
    format!(
        "(define v (make-vector {count}))
         (define (each f i) (when (< i {count}) (f i) (each f (+ i 1))))
         (define (fill i) (vector-set! v i (* 3 i)))
         (define (spoil i) (vector-set! v i -1))
         (define (check i) (unless (= (vector-ref v i) (* 3 i)) (exit 1)))
         (define (hold)
           (let ({}) (each spoil 0) {}))
         (begin (each fill 0) (hold) (each check 0) 7)",
        each(|i| format!("(x{i} (vector-ref v {i}))")),
        each(|i| format!("(vector-set! v {i} x{i})")),
    )
}

#[test]
fn a_sparc_frame_may_be_beyond_the_reach_of_an_offset() {
    let scratch = Scratch::default();
    let source = scratch.write("program.pps", program_with_frame_of(1100));
    let machine = Machine::from(Target::Sparc);
    let options = Options { optimization: Optimization::None, ..machine.into() };
    let text = String::from_utf8(compile(&source, &options, Form::Asm)).unwrap();
    assert!(text.contains("add\t%sp, %g1, %sp"), "the frame is small");
    let elf = executable(&source, &options);
    for emulator in Emulator::BOTH {
        emulator.run(machine, &elf, Invocation::default()).expect(7, "", emulator);
    }
}
