//! The read-eval-print loop, and through it `load`.

use std::fs::File;

use super::programs::{expect_r4rs_passes, programs, r4rs_directory};
use super::*;

fn repl_image() -> &'static [u8] {
    static IMAGE: OnceLock<Vec<u8>> = OnceLock::new();
    IMAGE.get_or_init(|| compile_scheme(&repository("vm/repl.scm"), None, InstructionSet::Extended))
}

/// A small heap fills quickly.
fn session_within(
    heap: &str,
    target: Target,
    scratch: &Scratch,
    arguments: &[&str],
    input: &str,
) -> Behaviour {
    scratch.write("repl.image", repl_image());
    let input = File::open(scratch.write("input", input)).unwrap();
    let mut command = qemu(scratch, target, &Vm::on(target).elf);
    output_of(command.args(["--heap", heap, "repl.image"]).args(arguments).stdin(input)).into()
}

pub fn session(target: Target, scratch: &Scratch, arguments: &[&str], input: &str) -> Behaviour {
    session_within("64M", target, scratch, arguments, input)
}

pub fn piped(input: &str) -> Behaviour {
    session(Target::default(), &Scratch::default(), &["--quiet"], input)
}

/// The first line of each report.
pub fn complaints(behaviour: &Behaviour) -> Vec<&str> {
    behaviour.error.lines().filter_map(|line| line.strip_prefix("error: ")).collect()
}

#[test]
fn the_test_programs_run_through_load() {
    for (program, target) in ["r5rs", "eval", "benchmarks"]
        .into_iter()
        .flat_map(programs)
        .zip(Target::ALL.into_iter().cycle())
    {
        let behaviour = session(
            target,
            &Scratch::default(),
            &["--quiet"],
            &format!("(load {:?})", program.path),
        );
        behaviour.expect(0, program.expected, (program.path, target));
        assert_eq!(behaviour.error, "");
    }
}

#[test]
fn r4rstest_passes_through_load_on_every_target() {
    let input = "(load \"r4rstest.scm\") (test-cont) (test-sc4) (test-delay)";
    for target in Target::ALL {
        expect_r4rs_passes(session(target, &r4rs_directory(), &["--quiet"], input), 4);
    }
}

#[test]
fn errors_are_those_of_an_image_and_none_is_fatal() {
    let (programs, messages): (Vec<_>, Vec<_>) = errors::MESSAGES.iter().copied().unzip();
    let behaviour = piped(
        &programs
            .iter()
            .map(|program| format!("(begin {program})\n"))
            .chain(["'alive".into()])
            .collect::<String>(),
    );
    assert_eq!(complaints(&behaviour), messages);
    behaviour.expect(0, "alive\n", ());
}

#[test]
fn values_are_printed_one_to_a_line() {
    let input = r#"(define x 1) (set! x 2) x "s" #\a (values) (values 'a '(b)) (if #f #f) car
                   (begin (display "text") 3) (interaction-environment)
                   (let ((ring (list 1))) (set-cdr! ring ring) (vector ring)) (let ((shared '(1))) (list shared shared))"#;
    let ring = format!("#(({}...))", "1 ".repeat(20));
    let expected = format!(
        "2\n\"s\"\n#\\a\na\n(b)\n#<procedure car>\ntext\n3\n#<environment>\n{ring}\n((1) (1))\n"
    );
    piped(input).expect(0, expected, ());
    piped("1 (exit 7) 2").expect(7, "1\n", ());
}

#[test]
fn at_a_terminal_there_is_a_prompt_for_each_line() {
    let input = "(+ 1\n 2) ; sum\n\n(display \"a\")\n(read-char)\nx\n1.5\n";
    let behaviour = session(Target::default(), &Scratch::default(), &[], input);
    let greeting = "VLISP Scheme.  To leave, type (exit).\n";
    behaviour.expect(0, format!("{greeting}> 3\n> > a\n> #\\x\n> > > \n"), ());
    assert_eq!(behaviour.error, "error: \"1.5\" is not an integer of 30 bits\n");
}

#[test]
fn a_backtrace_names_the_lines_of_loaded_files() {
    let scratch = Scratch::default();
    scratch.write(
        "f.scm",
        "(define (first x)\n  (car x))\n(define before 1)\n(first 5)\n(define after 2)",
    );
    let behaviour = session(
        Target::default(),
        &scratch,
        &["--quiet", "absent", "."],
        "\n(load \"f.scm\") before after",
    );
    behaviour.expect(0, "1\n", ());
    assert_eq!(
        behaviour.error,
        "error: cannot open \"absent\"\n  in load\nerror: cannot open \".\"\n  in load\n\
         error: car: expected a pair, got 5\n  in first at f.scm:2\n  at f.scm:4\n  in load\n  at <stdin>:2\n\
         error: unbound variable after\n  at <stdin>:2\n"
    );
}

#[test]
fn a_mistake_in_reading_spoils_only_its_own_form() {
    let behaviour =
        piped("(begin 1.5\n (display 'no)) 1 ) 2 (a] 3 (a ') 4 \"\\q\" 5 #(1 . 2) 6 (7");
    behaviour.expect(0, "1\n2\n3\n4\n5\n6\n", ());
    assert_eq!(complaints(&behaviour).len(), 7, "{}", behaviour.error);
}

#[test]
fn an_error_leaves_dynamic_extents_and_the_console_is_restored() {
    let input = "(close-output-port (current-output-port)) (close-input-port (current-input-port))
                 (dynamic-wind list (lambda () (car 0)) (lambda () (display 'left) (cdr 0)))
                 (with-output-to-file \"file\" (lambda () (error \"inside\")))
                 (define k #f) (+ 1 (call/cc (lambda (here) (set! k here) 1))) (k 10) 'end";
    let behaviour = piped(input);
    behaviour.expect(0, "left\n2\n11\nend\n", ());
    assert_eq!(complaints(&behaviour).len(), 3, "{}", behaviour.error);
}

#[test]
fn a_full_heap_is_survived_even_if_its_contents_stay_live() {
    let input = "(define (deeper) (+ 1 (deeper))) (deeper) 1
                 (define all '()) (define (hoard) (set! all (cons 0 all)) (hoard))
                 (hoard) 2 (hoard) (set! all '()) (length (vector->list (make-vector 50000)))
                 (hoard) (set! all '()) (hoard) (set! all '()) (hoard) (set! all '()) (hoard) 3
                 (define (wind) (dynamic-wind list wind list)) (set! all '()) (wind) 4";
    for target in Target::ALL {
        let behaviour = session_within("4M", target, &Scratch::default(), &["--quiet"], input);
        behaviour.expect(0, "1\n2\n50000\n3\n4\n", target);
        assert_eq!(behaviour.error.matches("the heap is full").count(), 8, "{}", behaviour.error);
    }
}

#[test]
fn what_eval_compiles_is_garbage_afterwards() {
    let input = "(do ((n 0 (+ n 1))) ((= n 1000) 'done)
                   (eval `(begin (define-syntax m (syntax-rules () ((_) ,n))) (lambda () (m)))))
                 (let loop ((n 1000)) (if (= n 0) 'done (eval `(,loop ,(- n 1)))))";
    session_within("160K", Target::default(), &Scratch::default(), &["--quiet"], input).expect(
        0,
        "done\ndone\n",
        (),
    );
}

#[test]
fn redefining_every_standard_procedure_disturbs_nothing() {
    let (_, exports) =
        include_str!("../../../vm/library/exports.scm").split_once("(export\n").unwrap();
    let names = exports.trim_end().trim_end_matches(')').split_whitespace();
    let definitions: String = names.map(|name| format!("(define {name} 'mine)\n")).collect();
    let input = format!(
        "(define (early x) (car x)) (define old-map map) (define old-eval eval) {definitions}
         (define-syntax both (syntax-rules () ((_ x ...) `(,x ... ,@'(3)))))
         (both 1 (case 2 ((2) write)))
         (old-eval '(old-map (lambda (x) x) '(4)))
         (define (car x) 'changed) (early 5)
         (define if 6) if (cond (#f 1) (else 7))"
    );
    piped(&input).expect(0, "(1 mine 3)\n(4)\nchanged\n6\n7\n", ());
}

#[test]
fn a_program_can_open_a_loop_on_its_own_variables() {
    let scratch = Scratch::default();
    scratch
        .write("test.image", image_of("(define n 1) (repl #f) (car n)", InstructionSet::Extended));
    let input = File::open(scratch.write("input", "(car 0) (set! n (+ n 1))")).unwrap();
    let mut command = qemu(&scratch, Target::default(), &Vm::on(Target::default()).elf);
    Behaviour::from(output_of(command.arg("test.image").stdin(input)))
        .expect_error(70, "<stdin>:1\nerror: car: expected a pair, got 2");
}
