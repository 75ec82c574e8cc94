//! `examples/secd` does what the paper and the manual say.

mod evaluator;
mod generated;
mod generator;
mod syntax;

use std::sync::OnceLock;

use emu_tests::build::executable;
use emu_tests::emulate::{Behaviour, Emulator, Invocation};
use emu_tests::repository;
use vlispc::{Optimization, Options};
use vlispc_targets::{Machine, Target};

struct Secd(Machine, Vec<u8>);

impl Secd {
    fn build(options: Options) -> Secd {
        Secd(options.machine, executable(&repository("examples/secd/secd.pps"), &options))
    }

    fn with(&self, arguments: &[&str], program: &str) -> Behaviour {
        let invocation = Invocation { input: program.as_bytes(), arguments, schedule_seed: None };
        // Unicorn starts sooner, and qemu runs faster.
        let emulator = if program.len() < 5000 { Emulator::Unicorn } else { Emulator::Qemu };
        emulator.run(self.0, &self.1, invocation)
    }

    fn run(&self, options: &str, program: &str) -> Behaviour {
        self.with(&options.split_whitespace().chain(["-"]).collect::<Vec<_>>(), program)
    }

    #[track_caller]
    fn prints(&self, options: &str, program: &str, output: &str) {
        let start: String = program.chars().take(200).collect();
        self.run(options, program).expect(0, format!("{output}\n"), (self.0, options, start));
    }

    #[track_caller]
    fn refuses(&self, options: &str, program: &str, message: &str) {
        let behaviour = self.run(options, program);
        behaviour.expect_error(1, message);
        assert_eq!(behaviour.output, b"");
    }
}

/// A build for each target, and last a checked one.
fn builds() -> &'static [Secd] {
    static BUILDS: OnceLock<Vec<Secd>> = OnceLock::new();
    BUILDS.get_or_init(|| {
        let plain = Target::ALL.map(|target| Options::from(Machine::from(target)));
        let checked = Options { checked: true, ..plain[0].clone() };
        plain.into_iter().chain([checked]).map(Secd::build).collect()
    })
}

fn plain() -> &'static Secd {
    &builds()[0]
}

fn checked() -> &'static Secd {
    &builds()[4]
}

/// The numbers of steps and of collections, from `--stats`.
fn statistics(behaviour: &Behaviour) -> (u64, u64) {
    let numbers: Vec<_> = behaviour.error.split(' ').filter_map(|word| word.parse().ok()).collect();
    (numbers[0], numbers[1])
}

const FROM: &str = r"LETREC from = \ n . CONS n (from (n + 1)) IN";

#[test]
fn the_examples_run_everywhere() {
    let path = |name| repository("examples/secd").join(name).display().to_string();
    for secd in builds() {
        secd.with(&[&path("factorial.sml")], "").expect(0, "3628800\n", secd.0);
        let primes = "(2, 3, 5, 7, 11, 13, 17, 19, 23, 29)\n";
        secd.with(&["--lazy", &path("primes.sml")], "").expect(0, primes, secd.0);
        secd.prints("--lazy", &format!("{FROM} CAR (CDR (CDR (from (5))))"), "7");
    }
}

#[test]
fn each_notation_has_its_meaning() {
    for (program, value) in [
        ("LETREC fac = λ n. IF n=0 THEN 1 ELSE n*(fac(n-1)) IN fac", "<function>"),
        ("CONS 3 (CONS T NIL)", "(3, T)"),
        ("(λx.x + x)(3 + 3)", "12"),
        ("1 CONS 1 + 1 CONS NIL, CONS 1 2, (), (7)", "((1, 2), (1 . 2), NIL, 7)"),
        ("LET l = (1, 2) IN CONS CAR l CONS CDR l NIL", "(1, (2))"),
        ("(1, (2, 3)), (1, ((2, 3))), 0", "((1, 2, 3), (1, (2, 3)), 0)"),
        (r"(\(x, (y, z)). x - y - z) (9, (3, 1)), (\(x y). y) (1, 2), (\(). 4) ()", "(5, 2, 4)"),
        (r"(\x y. x - y) 5 3, (\f. f 1) \x. x", "(2, 1)"),
        (r"(\(f, l). f (CDR l)) (\x. CAR x, (1, 2, 3))", "2"),
        (
            "LET (a, b) = (1, 2, 3) AND c = (4, 5), d = 6 e = (7)\n f = 8 IN (b, c, d, e, f)",
            "((2, 3), (4, 5), 6, 7, 8)",
        ),
        (r"LET f = \x. x IN LET 2b' = f 1 = 1 IN 2b'", "T"),
        ("-7 / 2, -7 REM 2, 7 DIV -2, 7 % 4, 1 ≤ 1, -2147483648 REM -1", "(-3, -1, -3, 3, T, 0)"),
        (r#""a\"" = "a\"", "1" = 1, NIL = F, (1, 2) = NIL, "λ""#, r#"(T, F, F, F, "λ")"#),
        ("IF NIL THEN 1 ELSE 2", "2"),
        ("\u{feff}(* a (* nested *) comment *)\r\n\t1", "1"),
    ] {
        checked().prints("", program, value);
        checked().prints("--lazy", program, value);
    }
    checked().prints("--lazy", "LETREC a = CONS 1 b, b = CONS 2 a IN CAR CDR CDR CDR a", "2");
}

#[test]
fn the_code_is_that_of_the_paper() {
    let double = "CONS | LDF(LD(0,0) | LD(0,0) | ADD | RTN) | AP | STOP";
    let lazy = format!("LDC NIL | SUSP(LDC 3 | LDC 3 | ADD | UPD) | {double}");
    checked().prints("--code --lazy", "(λx.x + x)(3 + 3)", &lazy);
    checked().prints("--code", "LET x = 3 IN x + x", &format!("LDC NIL | LDC 3 | {double}"));
    checked().prints(
        "--code",
        r#"LETREC (a, f) = ("s", \x. IF ATOM x THEN f ELSE CONS 1 x) IN a"#,
        "DUM | LDC NIL | LDF(LD(0,0) | ATOM | SEL(LD(1,1) | JOIN, LD(0,0) | LDC 1 | CONS | JOIN) | RTN) \
         | CONS | LDC \"s\" | CONS | LDF(LD(0,0) | RTN) | RAP | STOP",
    );
}

#[test]
fn a_suspension_is_evaluated_only_once() {
    let steps = |body: &str| {
        let slow = r"LETREC slow = \n. IF n = 0 THEN 1 ELSE slow (n - 1) IN";
        let program = format!("{slow} LET x = slow 100, l = CONS (slow 100) NIL IN {body}");
        statistics(&plain().run("--lazy --stats", &program)).0
    };
    assert!(steps("0") < 20 && steps("x") > 1000 && steps("CAR l") > 1000);
    assert_eq!(steps("x + x"), steps("x + 1"));
    assert_eq!(steps("CAR l + CAR l"), steps("CAR l + 1") + 1);
    let doubling = format!(r"LET d = \x. x + x IN {}1{}", "d (".repeat(30), ")".repeat(30));
    plain().prints("--lazy", &doubling, "1073741824");
}

#[test]
fn errors_name_their_place() {
    for (program, message) in [
        ("", "1:1: error: expected an expression, found the end of the file"),
        ("λx.\r\n  λy. )", "2:7: error: expected an expression, found `)`"),
        ("1\r2 THEN", "2:3: error: expected an operator or the end of the file, found `THEN`"),
        ("IF T THEN 1", "1:12: error: expected ELSE"),
        ("LET IN 1", "1:5: error: expected a variable, found `IN`"),
        ("LET x 1", "1:7: error: expected `=`"),
        ("LET (a, b) = 1 IN a", "1:12: error: expected 2 values in brackets, found 1"),
        ("(1, 2", "1:6: error: expected `)`"),
        ("1 < 2", "1:3: error: unexpected character `<`"),
        ("1 → 2", "1:3: error: unexpected character `→`"),
        ("1 \0", "1:3: error: unexpected byte 0"),
        (" \"a\\", "1:2: error: this string is not closed"),
        ("1 (* (* *)", "1:3: error: this comment is never closed"),
        ("2147483648", "1:1: error: this integer does not fit"),
        ("IF T THEN 1 ELSE \\a. a + b + c", "1:26: error: the variable `b` is free"),
        ("1 + T", "1:3: error: ADD needs an integer, not T"),
        ("CDR NIL", "1:1: error: CDR needs a list that is not empty, not NIL"),
        ("\"f\" 1", "1:1: error: AP needs a function, not a string"),
        ("(\\(a, b). a) 1", "1:1: error: the function takes 2 arguments, not 1"),
        ("1 / 0", "1:3: error: division by zero"),
        ("-2147483648 / -1", "1:13: error: the result does not fit in 32 bits"),
        ("LETREC x = x IN x", "1:12: error: `x` is used before LETREC has defined it"),
    ] {
        checked().refuses("", program, &format!("-:{message}"));
    }
    checked().refuses("--lazy", "LETREC x = x IN x", "1:12: error: this value depends on itself");
    checked().refuses("--lazy", "(1, 2 / 0)", "division by zero");
    checked().refuses("--lazy --heap 500", "LETREC l = CONS 1 l IN l", "the value is infinite");
    for options in ["--heap 500", "--heap 500 --lazy"] {
        checked().refuses(options, &format!("{FROM} from 1"), "the heap is full");
    }
}

#[test]
fn a_bad_command_line_is_refused() {
    checked().with(&["absent.sml"], "").expect_error(1, "absent.sml: error: cannot open the file");
    checked().with(&["."], "").expect_error(70, "it is a directory");
    for arguments in [&[][..], &["--eager", "-"], &["a", "b"], &["-", "--heap"], &["--heap", "9"]] {
        checked().with(arguments, "").expect_error(2, "usage: secd.elf");
    }
}

#[test]
fn only_the_heap_limits_data_and_recursion() {
    let fold = r"LETREC f = \(n, a). IF n = 0 THEN a ELSE f (n - 1,";
    let deep = format!("{}1{}", "(".repeat(30_000), ")".repeat(30_000));
    for mode in ["", "--lazy"] {
        plain().prints(mode, &format!("{fold} a + 2) IN f (30000, 0)"), "60000");
        plain().prints(mode, &format!("{fold} CONS a NIL) IN f (30000, 1)"), &deep);
    }
    let long = format!("({}1)", "1, ".repeat(25_000));
    plain().prints("", &long, &long);
    plain().prints("", &format!("{}0", "1+".repeat(25_000)), "25000");
    let fibonacci = r"LETREC f = \n. IF n <= 1 THEN n ELSE f (n - 1) + f (n - 2) IN f 16";
    checked().prints("--heap 300", fibonacci, "987");
}

#[test]
fn nesting_is_limited_before_the_stack_is() {
    let roomy = Secd::build(Options {
        optimization: Optimization::None,
        ..Machine::from(Target::Sparc).into()
    });
    for (open, close) in
        [("(", ")"), ("LET x=", " IN x"), ("\\x.", ""), ("1 CONS ", ""), ("", " T")]
    {
        let program = format!("{}1{}", open.repeat(20_001), close.repeat(20_001));
        roomy.refuses("--lazy", &program, "nested more than 20000 deep");
    }
    let deepest = format!("{}1", "\\x.".repeat(19_990));
    assert_eq!(roomy.run("--code", &deepest).status, 0);
}
