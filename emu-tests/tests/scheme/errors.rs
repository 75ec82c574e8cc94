//! What a program that goes wrong is told.

use super::*;

/// Each program, and the first line of its report.
pub const MESSAGES: &[(&str, &str)] = &[
    ("(car 5)", "car: expected a pair, got 5"),
    ("((lambda (x) (cdr x)) '())", "cdr: expected a pair, got ()"),
    ("(cadr '(1))", "cadr: (1) has no such part"),
    ("(set-cdr! 'a 1)", "set-cdr!: expected a pair, got a"),
    ("(+ 1 \"two\")", "+: expected a number, got \"two\""),
    ("(- #\\a 1)", "-: expected a number, got #\\a"),
    ("(if (< 'a 1) 1 2)", "<: expected a number, got a"),
    ("(apply >= '(1 2 #t))", ">=: expected a number, got #t"),
    ("(zero? car)", "zero?: expected a number, got #<procedure car>"),
    ("(char<? #\\a 1)", "char<?: expected a character, got 1"),
    ("(integer->char 256)", "integer->char: expected an integer from 0 to 255, got 256"),
    ("(symbol->string \"a\")", "symbol->string: expected a symbol, got \"a\""),
    ("(string<? \"a\" 'b)", "string<?: expected a string, got b"),
    ("(length '(1 . 2))", "length: expected a list, got (1 . 2)"),
    ("(map car 5)", "map: expected a list, got 5"),
    ("(apply + 1 2)", "apply: expected a list, got 2"),
    ("(force 1)", "force: expected a promise, got 1"),
    // Calls and variables
    ("(5 1)", "call: expected a procedure, got 5"),
    ("(define (f a b) a) (f 1)", "wrong number of arguments to f: expected 2, got 1"),
    ("(define (f a . b) a) (f)", "wrong number of arguments to f: expected at least 1, got 0"),
    ("(car 1 2)", "wrong number of arguments to car: expected 1, got 2"),
    ("(display 1 (current-output-port) 3)", "display: wrong number of arguments: 3 is too many"),
    ("(missing 1)", "unbound variable missing"),
    ("(list missing 1)", "unbound variable missing"),
    ("(set! missing 1)", "unbound variable missing"),
    ("late (define late 1)", "unbound variable late"),
    ("(letrec ((a b) (b 1)) a)", "letrec: a variable is used before it has a value"),
    // Indices and sizes
    ("(vector-ref '#(1 2) 2)", "vector-ref: index 2 is out of range for #(1 2)"),
    ("(vector-set! (vector) -1 0)", "vector-set!: index -1 is out of range for #()"),
    ("(vector-ref '#(1) #f)", "vector-ref: index #f is out of range for #(1)"),
    ("(string-ref \"ab\" 2)", "string-ref: index 2 is out of range for \"ab\""),
    ("(substring \"ab\" 2 1)", "substring: indices 2 to 1 are out of range for \"ab\""),
    ("(list-ref '(1) 1)", "list-ref: index 1 is out of range for (1)"),
    ("(make-vector -1)", "make-vector: cannot make an object of length -1"),
    ("(make-vector 4194304)", "make-vector: cannot make an object of length 4194304"),
    ("(make-string 16777216)", "make-string: cannot make an object of length 16777216"),
    // Constants
    ("(set-car! '(1) 2)", "set-car!: cannot change the constant (1)"),
    ("(vector-fill! '#(1) 2)", "vector-set!: cannot change the constant #(1)"),
    ("(string-set! (symbol->string 'a) 0 #\\b)", "string-set!: cannot change the constant \"a\""),
    // Arithmetic
    ("(+ 536870911 1)", "+: integer overflow on 536870911 and 1"),
    ("(+ -536870912 -1)", "+: integer overflow on -536870912 and -1"),
    ("(- -536870912 1)", "-: integer overflow on -536870912 and 1"),
    ("(- 536870911 -1)", "-: integer overflow on 536870911 and -1"),
    ("(abs -536870912)", "-: integer overflow on 0 and -536870912"),
    ("(* 32768 16384)", "*: integer overflow on 32768 and 16384"),
    ("(* 65536 65536)", "*: integer overflow on 65536 and 65536"),
    ("(* -1 -536870912)", "*: integer overflow on -1 and -536870912"),
    ("(* -536870912 -1)", "*: integer overflow on -536870912 and -1"),
    ("(quotient -536870912 -1)", "quotient: integer overflow on -536870912 and -1"),
    ("(modulo 7 0)", "modulo: division of 7 by zero"),
    ("(/ 1 2)", "/: 1 divided by 2 is not an integer, and there are no other numbers"),
    // Ports
    ("(open-input-file \"absent\")", "open-input-file: cannot open \"absent\""),
    ("(open-input-file \"test.image\\x0;\")", "open-input-file: cannot open \"test.image\\x0;\""),
    (
        "(read-char (current-output-port))",
        "read-char: expected an open input port, got #<output-port>",
    ),
    (
        "(close-output-port (current-output-port)) (display 1)",
        "display: expected an open output port, got #<closed-port>",
    ),
    ("(error \"no good:\" 1 \"two\" '(3))", "no good: 1 \"two\" (3)"),
];

pub fn check_messages(vm: &Vm, set: InstructionSet) {
    for (program, message) in MESSAGES {
        let behaviour = vm.run(&[], &image_of(program, set));
        let found = (behaviour.status, behaviour.error.lines().next());
        assert_eq!(found, (70, Some(&*format!("error: {message}"))), "{program}");
    }
}

#[test]
fn a_message_names_the_operation_and_the_value() {
    check_messages(Vm::on(Target::M68k), InstructionSet::Extended);
    check_messages(Vm::on(Target::Sparc), InstructionSet::Paper);
}

#[test]
fn a_backtrace_follows_the_output_so_far() {
    let program = "(define (first x)\n (car x))\n(define (all l)\n (list (map first l)))\n\
                   (display 'before)\n(all '(5))";
    for options in [&[][..], &["--gc-stress"]] {
        let behaviour = run(options, program);
        behaviour.expect(70, "before", options);
        let trace = "  in first at test.scm:2\n  in map\n  in all at test.scm:4\n  at test.scm:6\n";
        assert_eq!(behaviour.error, format!("error: car: expected a pair, got 5\n{trace}"));
    }
    run(&[], "(define (f)\n (error \"stop\"))\n(f)").expect_error(70, "in f at test.scm:2");
}

#[test]
fn a_circular_culprit_is_cut_short() {
    let ring = "(define l (list 1 2)) (set-cdr! (cdr l) l) (length l)";
    run(&[], ring).expect_error(70, "length: expected a list, got (1 2 1 2");
    let nest = "(define v (vector 0 0)) (vector-fill! v v) (car v)";
    run(&[], nest).expect_error(70, "car: expected a pair, got #(#(#(");
}

#[test]
fn a_full_heap_is_an_error() {
    for (program, message) in [
        ("(let deeper () (+ 1 (deeper)))", "call: the heap is full (its limit is 1024 KiB"),
        ("(do ((l '() (cons l l))) (#f))", "cons: the heap is full"),
        ("(define l '()) (do () (#f) (set! l (cons l l)))", "cons: the heap is full"),
        ("(make-vector 1000000)", "make-vector: the heap is full: no room for 1000000 elements"),
    ] {
        run(&["--heap", "1M"], program).expect_error(70, message);
    }
}

#[test]
fn read_refuses_bad_syntax() {
    for (text, message) in [
        ("(1 2", "the input ends in the middle of a datum"),
        ("\\\"abc", "the input ends in the middle of a datum"),
        (")", "unexpected \")\""),
        ("(1 . 2 3)", "expected \")\" after a dotted tail, got 3"),
        ("1.5", "\"1.5\" is not an integer of 30 bits"),
        ("536870912", "\"536870912\" is not an integer of 30 bits"),
        ("#\\\\bogus", "there is no character named \"bogus\""),
    ] {
        let program = format!(
            "(with-output-to-file \"data\" (lambda () (display \"{text}\")))
             (with-input-from-file \"data\" read)"
        );
        run(&[], &program).expect_error(70, &format!("read: {message}"));
    }
}
