//! Programs that run long, recur deeply, or outgrow an operand.

use super::*;

/// `text` once for each number below `count`, which stands in for each `@`.
fn repeat(count: usize, text: &str) -> String {
    (0..count).map(|n| text.replace('@', &n.to_string()) + " ").collect()
}

fn expect_in_both_sets(program: &str, expected: &str) {
    for set in BOTH_SETS {
        Vm::on(Target::default()).run(&[], &image_of(program, set)).expect(0, expected, set);
    }
    bootstrap::expect_same_image(program);
}

/// For a program of which guards make the tables or the jumps longer still.
fn expect_also_with_guards(program: &str, expected: &str) {
    expect_in_both_sets(program, expected);
    let open = format!("eval {program}");
    run(&[], &open).expect(0, expected, ());
    bootstrap::expect_same_image(&open);
    let scratch = Scratch::default();
    scratch.write("test.scm", program);
    repl::session(Target::default(), &scratch, &["--quiet", "test.scm"], "").expect(
        0,
        expected,
        (),
    );
}

#[test]
fn ten_million_tail_calls_run_in_the_smallest_heap() {
    let program = "(define (ping n) (if (= n 0) 'done (pong (- n 1) n)))
                   (define (pong n m) (ping (- n 1)))
                   (display (ping 10000000))";
    let image = image_of(program, InstructionSet::Extended);
    Target::ALL
        .into_iter()
        .for_each(|t| Vm::on(t).run(&["--heap", "16K"], &image).expect(0, "done", t));
}

#[test]
fn every_tail_context_runs_in_constant_space() {
    let calls = [
        "(and #t (or #f (f m)))",
        "(cond (m => f))",
        "(case 1 ((1) (let* ((k m)) (letrec ((g (lambda () k))) (f (g))))))",
        "(do () (#t (f m)))",
        "(apply f (list m))",
        "(call-with-current-continuation (lambda (k) (f m)))",
        "(call-with-values (lambda () m) f)",
    ];
    for (call, set) in calls.iter().flat_map(|call| BOTH_SETS.map(|set| (call, set))) {
        let program = format!("(define (f n) (let ((m (- n 1))) (if (< m 0) 7 {call}))) (f 20000)");
        let image = image_of(&program, set);
        Vm::on(Target::default()).run(&["--heap", "16K"], &image).expect(7, "", (call, set));
    }
}

#[test]
fn recursion_100_000_deep_fits_the_default_heap() {
    let program =
        "(define (count n) (if (= n 0) 0 (+ 1 (count (- n 1))))) (display (count 100000))";
    for (target, set) in Target::ALL.into_iter().flat_map(|t| BOTH_SETS.map(|set| (t, set))) {
        Vm::on(target).run(&[], &image_of(program, set)).expect(0, "100000", (target, set));
    }
}

#[test]
fn the_heap_grows_for_an_object_of_any_size() {
    for length in [30_000, 32_000, 32_600, 65_000, 1_000_000, 4_194_303] {
        let program = format!("(display (vector-length (make-vector {length} 0)))");
        run(&[], &program).expect(0, length.to_string(), ());
    }
    run(&[], "(display (string-length (make-string 16777215)))").expect(0, "16777215", ());
}

#[test]
fn long_and_deep_data_are_written_read_and_compared() {
    let program = "
        (define (build n step) (do ((n n (- n 1)) (x '() (step x))) ((= n 0) x)))
        (define (survives? x)
          (with-output-to-file \"data\" (lambda () (write x)))
          (equal? x (with-input-from-file \"data\" read)))
        (define long (build 100000 (lambda (x) (cons 1 x))))
        (write (list (survives? long) (survives? (build 100000 list)) (survives? (build 50000 vector))
                     (apply + long) (length (append long (map - long)))))";
    run(&[], program).expect(0, "(#t #t #t 100000 200000)", ());
}

#[test]
fn there_may_be_many_literals_globals_and_closures() {
    let program = format!(
        "{} (define (total) (+ {})) {} (display (total))",
        repeat(700, "(define g@ (lambda () 1@))"),
        repeat(700, "(g@)"),
        repeat(700, "(set! g@ (let ((n (string-length \"@\"))) (lambda () n)))")
    );
    expect_also_with_guards(&program, "1990");
}

#[test]
fn there_may_be_many_arguments_and_variables() {
    let (variables, numbers) = (repeat(600, "x@"), repeat(600, "@"));
    let program = format!(
        "(define (on-stack {variables}) (list x0 x599 (- x300 x1)))
         (define (captured {variables} . rest)
           (set! x0 rest)
           ((lambda () (list x0 (+ {}) x599))))
         (define (tail n) (on-stack {numbers}))
         (write (list (on-stack {numbers}) (tail 0) (captured {numbers} 'more)
                      (let* ({}) (list x0 x599))
                      (let* ({}) (set! x0 'first) ((lambda () (list x0 (+ {})))))
                      (let loop ((n 0) {}) (if (= n 2) (list x0 x599) (loop (+ n 1) {})))))",
        repeat(599, "(if (pair? x@) 0 x@)"),
        repeat(600, "(x@ @)"),
        repeat(600, "(x@ @)"),
        repeat(600, "(if (symbol? x@) 0 x@)"),
        repeat(600, "(x@ @)"),
        repeat(600, "(+ x@ 1)"),
    );
    let expected = "((0 599 299) (0 599 299) ((more) 179101 599) (0 599) (first 179700) (2 601))";
    expect_in_both_sets(&program, expected);
    let image = image_of(&program, InstructionSet::Extended);
    Vm::on(Target::default()).run(&["--gc-stress"], &image).expect(0, expected, ());
}

#[test]
fn a_jump_may_cross_more_than_64_kib() {
    let filler = repeat(12_000, "(set! n (+ n 1))");
    let program = format!(
        "(define n 0)
         (define (f x) (if (pair? x) (begin {filler} 'long) 'short))
         (do ((i 0 (+ i 1))) ((= i 2)) (or (> i 0) (begin {filler})))
         (write (list (f '(1)) (f 1) (let () {filler} n)))"
    );
    expect_in_both_sets(&program, "(long short 36000)");
}

#[test]
fn a_guard_may_lie_within_a_long_jump() {
    let filler = repeat(3_000, "(set! n (+ n 1))");
    let program = format!("(define n 0) (do () ((> n 3000) (write n)) {filler})");
    expect_also_with_guards(&program, "6000");
}

#[test]
fn source_may_be_long_and_deep() {
    let (opens, closes) = ("(".repeat(10_000), ")".repeat(10_000));
    let program = format!(
        "(write (list (length '({})) (pair? '{opens}{closes}) {} 0 {closes} (case 4999 {})))",
        repeat(100_000, "@"),
        repeat(10_000, "(+ 1"),
        repeat(5000, "((@) 'k@)"),
    );
    expect_in_both_sets(&program, "(100000 #t 10000 k4999)");
}
