//! The printed forms, against the papers' figures.

use vlispc_backend::{pal, pure, sal};

use crate::with_source;

/// Figure 4.2 as the paper's transformations leave it, less the four dead variables.
pub const EVEN_ODD: &str = "
    (define (even y) (if (= 0 y) 0 (odd (- y 1))))
    (define (odd z) (if (= 0 z) 1 (even (- z 1))))
    (even 77)";

fn on_one_line(text: &str) -> String {
    text.split_whitespace().collect::<Vec<_>>().join(" ")
}

fn assert_has(printed: &str, expected: &str) {
    assert!(on_one_line(printed).contains(&on_one_line(expected)), "{printed}");
}

fn sal_text(text: &str) -> String {
    with_source(text, |source| sal::compile(&source.compiled.simple).to_string())
}

fn pal_text(text: &str) -> String {
    with_source(text, |source| pal::generate(&sal::compile(&source.compiled.simple)).to_string())
}

#[test]
fn even_odd_in_sal_is_figure_6_2() {
    let expected = "
        (letrec
          ((even-0 (entry 1) (= '0 1)
             (bif ((lit '0) (return))
                  ((reserve 1) (- 1 '1) (move 2) (ignore) (fetch odd-1) (call 2))))
           (odd-1 (entry 1) (= '0 1)
             (bif ((lit '1) (return))
                  ((reserve 1) (- 1 '1) (move 2) (ignore) (fetch even-0) (call 2)))))
          (entry 0) (fetch even-0) (call '77))";
    assert_has(&sal_text(EVEN_ODD), expected);
}

#[test]
fn even_odd_in_pal_is_figures_8_1_and_8_2() {
    let expected = r#"
        (dcl p0 p1) (li 1 '77) (j p0)
        p0 (cmt "Code defined by" even) (= 0 '0 1) (brf 0 l0) (li 0 '0) (j -2)
        l0 (+ 2 '-1 1) (mv 1 2) (j p1)
        p1 (cmt "Code defined by" odd) (= 0 '0 1) (brf 0 l1) (li 0 '1) (j -2)
        l1 (+ 2 '-1 1) (mv 1 2) (j p0)"#;
    assert_has(&pal_text(EVEN_ODD), expected);
}

#[test]
fn a_defined_variable_is_declared_and_stored_as_in_the_figures() {
    let text = "(define *number* 1) (set! *number* (if #f #f)) (write-int *number*)";
    assert_has(&sal_text(text), "(define *number*) (letrec");
    assert_has(&sal_text(text), "(unspec) (store *number*) (ignore)");
    assert_has(&pal_text(text), r#"(cmt "Declaration of" *number*) (def d0)"#);
    assert_has(&pal_text(text), "(lu 0) (sw 0 d0)");
}

const RECURSIVE: &str = "(define (f dead live) (if (= dead 0) 1 (+ live (f live 0)))) (f 1 2)";

#[test]
fn a_call_saves_only_what_is_live() {
    assert_has(&sal_text(RECURSIVE), "(mkcont 3 (fetch f-0) (call 2 '0)) (move 3)");
    let expected = "(put -2 0) (lc -2 l1) (psh 2) (put 2 1) (mv 1 2) (li 2 '0) (j p0) l1 (get 2 1) (pop 2) (get -2 0)";
    assert_has(&pal_text(RECURSIVE), expected);
}

#[test]
fn a_cycle_of_arguments_goes_through_the_spare_register() {
    let text = "(define (f a b c) (if (= c 0) a (f b a c))) (f 1 2 0)";
    assert_has(&pal_text(text), "(mv -3 2) (mv 2 1) (mv 1 -3) (j p0)");
}

#[test]
fn keys_are_printed_unless_they_count_from_zero() {
    let dense = "(case (command-line-count) ((0) 7) ((1) 8) (else 9))";
    assert_has(
        &sal_text(dense),
        "(select ((lit '9) (return)) ((lit '7) (return)) ((lit '8) (return)))",
    );
    assert_has(&pal_text(dense), "(sel 0 l0 l1)");
    let sparse = "(case (command-line-count) ((40 -3) 7) ((1) 8) (else 9))";
    assert_has(&sal_text(sparse), "((keys 40 -3) (lit '7) (return))");
    assert_has(&pal_text(sparse), "(sel 0 ('-3 l0) ('1 l1) ('40 l0))");
}

#[test]
fn pal_knows_where_each_variable_lives() {
    let text = "(define (f a) (write-int (let ((b (* a a))) (+ b b))) (f a)) (f 3)";
    with_source(text, |source| {
        let program = pal::generate(&sal::compile(&source.compiled.simple));
        let f = program.procedures.values().next().unwrap();
        let [a, b] = &f.variables[..] else { panic!("{:?}", f.variables) };
        assert_eq!(
            (a.name.text.as_str(), a.register, a.scope.clone()),
            ("a", pal::Register::argument(0), 0..f.code.len())
        );
        assert_eq!(
            (b.name.text.as_str(), f.code[b.scope.start - 1].kind.written()),
            ("b", Some(b.register))
        );
    });
}

#[test]
fn even_odd_in_byte_code_has_its_bounds() {
    let printed =
        with_source(EVEN_ODD, |source| pure::compile(&source.compiled.simple).unwrap().to_string());
    // The ground environment is the three procedures, and none has more than one variable.
    assert_has(&printed, "; N0 = 2 ; N = 3 (closerecs");
    assert_has(&printed, "; even, arity 1 (constant '0) (fetch-local 0) (prim-apply 2 =) (brf");
    assert_has(
        &printed,
        "(fetch-local 0) (constant '1) (prim-apply 2 -) (fetch-local 3) (tail-call 1)",
    );
}
