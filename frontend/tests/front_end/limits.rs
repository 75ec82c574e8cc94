//! Very long programs are compiled, and endless or explosive ones are refused with the cause.

use vlispc_frontend::with_large_stack;

use crate::Compilation;

fn messages(text: &str) -> String {
    with_large_stack(|| Compilation::of(text).messages).unwrap()
}

#[track_caller]
fn assert_refused(text: &str, cause: &str) {
    let messages = messages(text);
    assert!(messages.starts_with("error") && messages.contains(cause), "{messages}");
}

fn repeated(count: usize, piece: impl Fn(usize, usize) -> String) -> String {
    (0..count).map(|index| piece(index, index + 1)).collect()
}

#[test]
fn the_size_and_the_number_of_files_are_limited() {
    assert_refused("(include \"/dev/zero\")", "at most 32 MiB");
    let includes = |count| "(include \"/dev/null\")\n".repeat(count) + "0";
    assert_eq!(messages(&includes(10_000)), "");
    assert_refused(&includes(10_001), "too many files are included");
}

#[test]
fn nesting_is_limited() {
    let nested = |depth| "(+ 1 ".repeat(depth) + "(command-line-count)" + &")".repeat(depth);
    assert_eq!(messages(&nested(20_000)), "");
    assert_refused(&nested(200_000), "nested too deeply");
    assert_refused(&format!("(cond {})", "(#f 0) ".repeat(40_000)), "nested too deeply");
}

#[test]
fn chains_longer_than_the_nesting_limit_stay_flat() {
    let steps = "(x (step x)) ".repeat(35_000);
    let step = "(define-integrable (step x) (newline) (let ((y (* x x))) y))";
    assert_eq!(messages(&format!("{step} (let* ((x (command-line-count)) {steps}) x)")), "");
    assert_eq!(messages(&format!("(+ {})", "(command-line-count) ".repeat(35_000))), "");
}

#[test]
fn endless_and_explosive_macros_are_refused() {
    let with_rules = |rules: &str, operands: &str| {
        format!("(define-syntax m (syntax-rules () {rules})) (m {operands})")
    };
    assert_refused(&with_rules("((_) (m))", ""), "macro `m` does not end");
    assert_refused(&with_rules("((_ x) (+ 1 (m (x x))))", "1"), "macro `m` does not end");
    let doubling = "((_ () e) e) ((_ (_ . rest) e) (m rest (+ e e)))";
    assert_refused(&with_rules(doubling, &format!("({}) 1", "1 ".repeat(60))), "too large");
}

#[test]
fn explosive_inlining_is_refused() {
    let chain = repeated(60, |inner, outer| {
        format!("(define-integrable (f{outer} x) (f{inner} (f{inner} x)))\n")
    });
    assert_refused(
        &format!("(define (f0 x) (* x x)) {chain} (f60 (command-line-count))"),
        "too large",
    );
}

#[test]
fn explosive_types_are_refused() {
    let chain =
        repeated(40, |inner, outer| format!("(define (f{outer} x) (f{inner} (f{inner} x)))\n"));
    assert_refused(
        &format!("(define (f0 x) (lambda (k) (k x x))) {chain}"),
        "type of this expression is too large",
    );
}

#[test]
fn a_flood_of_errors_is_cut_short() {
    let messages = messages(&repeated(1000, |index, _| format!("(missing-{index})\n")));
    assert_eq!(messages.matches("error: ").count(), 30);
    assert!(messages.ends_with("only the first 30 are shown\n"));
}
