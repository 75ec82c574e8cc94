//! What the interpreters promise beyond the conformance programs.

use std::fmt::Write;

use vlispc_backend::Level;
use vlispc_frontend::eval::Settings;

use crate::{assert_ends, with_source};

#[test]
fn the_papers_even_odd_finds_77_odd() {
    assert_ends(crate::notation::EVEN_ODD, &Settings::default(), 1, "");
}

#[test]
fn memory_has_either_byte_order() {
    let text = "(vector-byte-ref (make-vector 1 #x01020304) 0)";
    assert_ends(text, &Settings::default(), 1, "");
    assert_ends(text, &Settings { little_endian: true, ..Settings::default() }, 4, "");
}

#[test]
fn recursion_may_be_a_hundred_thousand_deep() {
    let text = "(define (f n) (if (= n 0) 0 (- n (f (- n 1))))) (write-int (f 100000))";
    assert_ends(text, &Settings::default(), 0, "50000");
}

#[test]
fn err_gives_its_message_position_and_status() {
    with_source("(write \"a\")\n  (err 259 \"broken\")", |source| {
        for (level, run) in source.runs(&Settings::default()) {
            assert_eq!(
                (run.status, &*run.output, &*run.error),
                (3, "a", "broken\nat test.pps:2:3\n"),
                "at {level}"
            );
        }
    });
}

#[test]
fn an_endless_program_runs_out_of_steps() {
    let settings = Settings { max_steps: Some(20_000), ..Settings::default() };
    assert_ends("(write \"a\") (let forever () (forever))", &settings, 70, "a");
}

#[test]
fn a_local_procedure_that_names_itself_can_be_stored() {
    let text = "(define *f* (letrec ((f (lambda (n) (if (= n 0) 9 (g (- n 1))))) (g (lambda (n) (f n)))) f)) (*f* 3)";
    assert_ends(text, &Settings::default(), 9, "");
}

/// Each variable is live across every later call.
#[test]
fn a_procedure_may_have_thousands_of_live_variables() {
    let mut text = "(define (next n) (if (< n 0) (next 0) (+ n 1))) (let* ((x0 0)".to_owned();
    (1..=3000).for_each(|n| write!(text, " (x{n} (next x{}))", n - 1).unwrap());
    text += ") (write-int (+";
    (1..=3000).for_each(|n| write!(text, " x{n}").unwrap());
    text += ")))";
    with_source(&text, |source| {
        assert_eq!(source.run(Level::Pal, &Settings::default()).unwrap().output, "4501500");
    });
}

fn pure_refusal(text: &str) -> String {
    with_source(text, |source| source.run(Level::Pure, &Settings::default()).unwrap_err())
}

#[test]
fn pure_prescheme_inlines_calls_of_loops() {
    let text = "(define (sum n) (do ((i 0 (+ i 1)) (s 0 (+ s i))) ((> i n) s)))
                (define (f a) (+ a (sum (sum a)) (let ((b (sum 2))) (* b (sum b)))))
                (- (f 3) (f 1))";
    assert_eq!(
        with_source(text, |source| source.run(Level::Pure, &Settings::default())).unwrap().status,
        22
    );
}

#[test]
fn pure_prescheme_names_the_cycle_of_a_true_recursion() {
    let refusal = pure_refusal(
        "(define (ping n) (if (= n 0) 0 (+ 1 (pong n))))
         (define (pong n) (write-int n) (ping (- n 1)))
         (ping 3)",
    );
    assert!(refusal.contains("`ping` -> `pong` -> `ping`"), "{refusal}");
}

#[test]
fn pure_prescheme_refuses_what_it_cannot_inline() {
    let indirect = pure_refusal("(define *f* abs) (set! *f* bitwise-not) (+ 1 (*f* 1))");
    assert!(
        indirect.contains("procedure value") && indirect.contains("test.pps:1:46"),
        "{indirect}"
    );

    let mut text = "(define (f0) (write-int 1) 1)".to_owned();
    (1..40).for_each(|n| write!(text, "(define (f{n}) (+ (f{0}) (f{0})))", n - 1).unwrap());
    assert!(pure_refusal(&(text + "(f39)")).contains("longer than"));
}
