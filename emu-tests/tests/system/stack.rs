//! `--stack-report` is never too low, and is exact for a run that takes the worst path.
//!
//! Every run of a random program in `levels.rs` is held to its bound too.

use emu_tests::build::compile_all;
use emu_tests::emulate::{Behaviour, Invocation, MOST_INSTRUCTIONS, unicorn};
use emu_tests::random::{INPUT, generate, stack_bound};
use emu_tests::repository;
use emu_tests::tools::{Scratch, output_of};
use vlispc::{Form, Optimization, Options};
use vlispc_targets::{Machine, Target};

use crate::{VLISPC, assemble, compile_c};

const LEVELS: [Optimization; 3] = [Optimization::None, Optimization::Speed, Optimization::Size];

fn every_build() -> impl Iterator<Item = Options> {
    let machines: Vec<_> = Machine::all().collect();
    let at =
        |machine: Machine| LEVELS.map(|optimization| Options { optimization, ..machine.into() });
    machines.into_iter().flat_map(at)
}

struct Built {
    elf: Vec<u8>,
    report: String,
}

impl Built {
    fn new(text: &str, mut options: Options, object: Option<Vec<u8>>) -> Built {
        let scratch = Scratch::default();
        options.objects.extend(object.map(|bytes| scratch.write("c.o", bytes)));
        let [elf, report] =
            compile_all(&scratch.write("p.pps", text), &options, [Form::Exe, Form::StackReport]);
        let folder = format!("{}/", scratch.root().display());
        Built { elf, report: String::from_utf8(report).unwrap().replace(&folder, "") }
    }

    /// The depth of a run and the bound, which must be no less.
    #[track_caller]
    fn measure(&self) -> (u32, u32) {
        let invocation = Invocation { input: INPUT, ..Invocation::default() };
        let (run, depth) = unicorn(MOST_INSTRUCTIONS, &self.elf, invocation, true);
        assert!(!run.error.contains("0x"), "{}", run.error);
        let (depth, bound) = depth.zip(stack_bound(&self.report)).expect(&self.report);
        assert!(depth <= bound, "the run took {depth} bytes of {}", self.report);
        (depth, bound)
    }

    #[track_caller]
    fn says(&self, texts: &[&str]) {
        let words = self.report.split_whitespace().collect::<Vec<_>>().join(" ");
        texts
            .iter()
            .for_each(|text| assert!(words.contains(text), "no `{text}` in {}", self.report));
    }
}

/// Keeps 300 values across a call, and so has a frame that is deeper than all of the runtime.
fn big(name: &str, call: &str) -> String {
    let bindings: String = (0..300).map(|i| format!("(v{i} (vector-ref words {i}))")).collect();
    let sum: String = (0..300).map(|i| format!("(vector-set! words {} v{i})", 299 - i)).collect();
    format!("(define ({name} n) (let* ({bindings} (r {call})) {sum} r))\n")
}

const COMMON: &str = "(define one (command-line-count)) (define words (make-vector 400 one)) \
                      (define *text* (if (= one 1) \"one\" \"more\"))\n";

#[test]
fn generated_programs_come_close_to_their_bounds() {
    let (mut seeds, mut shares) = (0.., Vec::new());
    for options in every_build().step_by(2) {
        let builds = seeds.by_ref().map(|seed| Built::new(&generate(seed), options.clone(), None));
        let (depth, bound) =
            builds.take(40).find(|it| stack_bound(&it.report).is_some()).unwrap().measure();
        shares.push(100 * depth / bound);
    }
    shares.sort_unstable();
    assert!(seeds.start < 6 * shares.len() as u64, "too few programs are bounded");
    assert!(shares[0] >= 33 && shares[shares.len() / 2] >= 45, "{shares:?}");
}

/// The worst path goes through a cycle of tail calls, a procedure value and the runtime.
#[test]
fn the_bound_is_reached() {
    let text = format!(
        "{COMMON}(define *next* (if #f #f))
         (define (ping n) (if (= n 0) (+ 1 (*next* n)) (pong (- n 1))))
         (define (pong n) (if (< n 0) 0 ((vector-ref players one) n)))
         (define (idle n) (if (> n 5) (+ 1 (string-length (command-line-ref n))) n))
         {}
         (define players (make-vector 2 ping))
         (set! *next* (if (= one 1) wide idle))
         (ping 1000)",
        big("wide", "(quotient (string-length *text*) one)")
    );
    for options in every_build().step_by(2) {
        let built = Built::new(&text, options.clone(), None);
        let (depth, bound) = built.measure();
        assert_eq!(depth, bound, "{options:?}: {}", built.report);
        built.says(&["wide called indirectly at p.pps:3:44"]);
    }
}

#[test]
fn a_frame_counts_only_on_its_own_paths() {
    let text = format!(
        "{COMMON}{}{}(define (either n) (if (= n 1) (first n) (second n)))
         (define *call* either) (when (> one 5) (set! *call* first)) (when (> one 6) (set! *call* second))
         (*call* one)",
        big("first", "(command-line-count)"),
        big("second", "(if (= n 9) (command-line-count) 0)")
    );
    let (depth, bound) = Built::new(&text, Machine::from(Target::Mips).into(), None).measure();
    assert!(depth > 1000 && bound < depth + 200, "{depth} of {bound}");
}

#[test]
fn a_thread_counts_from_the_base_of_the_stack() {
    let text = format!(
        "{COMMON}{}{}(root one)",
        big("worker", "(join-thread (create-thread (lambda (n) n) n))"),
        big("root", "(join-thread (create-thread worker n))"),
    );
    for (index, machine) in Machine::all().enumerate() {
        let built = Built::new(&text, Options { checked: index % 2 == 1, ..machine.into() }, None);
        let (depth, bound) = built.measure();
        assert!(bound < depth + 1100, "{depth} bytes of {}", built.report);
    }
}

#[test]
fn a_recursion_is_shown_with_its_calls() {
    let text = "(define (left n) (if (< n 2) n (* 3 (right (- n 1)))))
(define (right n) (- (left (quotient n 2)) 1))
(define (walk n) (if (= n 0) 0 (- 1 ((vector-ref table 0) (- n 1)))))
(define table (make-vector 1 walk))
(+ (left (command-line-count)) (walk 3))";
    for target in Target::ALL {
        let options = Options { optimization: Optimization::None, ..Machine::from(target).into() };
        Built::new(text, options, None).says(&[
            "stack: unbounded This recursion",
            "right called at p.pps:1:37",
            "left called at p.pps:2:22",
            "This recursion may take",
            "walk called indirectly at p.pps:3:37",
        ]);
    }
}

const CALLS_C: &str = r#"((external "deepest" (=> (integer) integer)) (+ one 3))"#;

#[test]
fn c_and_its_callbacks_are_followed() {
    let text = format!(
        "{COMMON}{}(define-export \"callback\" back) {CALLS_C}",
        big("back", "(string-length *text*)")
    );
    let styles: [&[&str]; 3] = [&["-O0"], &["-O2", "-ffunction-sections"], &["-Os", "-g"]];
    for machine in Machine::all().filter(|machine| machine.target() != Target::Mipsel) {
        for flags in styles {
            let object =
                Scratch::default().compile(machine, &repository("emu-tests/c/stack.c"), flags);
            let built = Built::new(&text, machine.into(), Some(object));
            let (depth, bound) = built.measure();
            assert_eq!(depth, bound, "{machine} {flags:?}: {}", built.report);
            built.says(&["with_huge_frame (c.o)", "with_array (c.o)"]);
        }
    }
}

#[test]
fn c_that_cannot_be_bounded_is_named() {
    let text = format!("{COMMON}{CALLS_C}");
    for (body, texts) in [
        (
            "volatile char v[n]; v[0] = 1; return v[0];",
            ["stack: unknown", "deepest (c.o) moves the stack pointer"],
        ),
        (
            "return ((int (*)(void))n)() + 1;",
            ["stack: unknown", "deepest (c.o) calls through a pointer"],
        ),
        (
            "return ((int (*)(void))0xa0)() + 1;",
            ["stack: unknown", "calls 0x000000a0, which is not in"],
        ),
        (
            "return n < 2 ? n : deepest(n - 1) ^ deepest(n / 2) << 1;",
            ["stack: unbounded", "deepest (c.o)"],
        ),
    ] {
        for machine in [Target::Mips, Target::Sparc, Target::M68k].map(Machine::from) {
            let object = compile_c(machine, &format!("int deepest(int n) {{ {body} }}"), &["-O1"]);
            Built::new(&text, machine.into(), Some(object)).says(&texts);
        }
    }
    for (code, trouble) in [
        ("1: move.l %d0, -(%sp); bra 1b", "moves the stack pointer"),
        ("pea 0x400; rts", "returns with the stack pointer changed"),
        (".word 0xa000; rts", "has an instruction whose effect is not known"),
    ] {
        let machine = Target::M68k.into();
        let object = assemble(machine, &format!(".globl deepest\ndeepest: {code}"));
        Built::new(&text, machine.into(), Some(object)).says(&["stack: unknown", trouble]);
    }
}

fn vlispc(scratch: &Scratch, arguments: &str) -> Behaviour {
    output_of(scratch.command(VLISPC).args(arguments.split(' '))).into()
}

/// qemu starts with its RAM clear, so the program can look for the lowest word that was written.
#[test]
fn a_board_keeps_within_its_bound() {
    let used = "extern int vlisp_stack_top[];
        int used(void) { volatile int *p = (int *)((long)vlisp_stack_top - 8000);
                         while (!*p) p++;
                         return (long)vlisp_stack_top - (long)p; }";
    let scratch = Scratch::default();
    let last = r#"(write-int ((external "used" (=> () integer)))) 0"#;
    let wide = big("wide", r#"(write "")"#);
    scratch.write("p.pps", format!("{COMMON}{wide}(join-thread (create-thread wide 1)) {last}"));
    for (board, target) in
        [("malta", Target::Mips), ("leon3", Target::Sparc), ("virt", Target::M68k)]
    {
        scratch.write("c.o", compile_c(target.into(), used, &[]));
        let report = vlispc(&scratch, &format!("--board {board} --stack-report p.pps c.o")).output;
        let report = String::from_utf8(report).unwrap();
        let run = vlispc(&scratch, &format!("run --board {board} p.pps c.o"));
        let depth: u32 = String::from_utf8_lossy(&run.output).parse().expect(&run.error);
        let bound = stack_bound(&report).expect(&report);
        assert!(1000 < depth && depth <= bound, "{depth} bytes of {report}");
        assert!(report.contains("board_put") && report.ends_with("to spare.\n"), "{report}");
    }
}

#[test]
fn a_board_with_too_small_a_stack_gets_a_warning() {
    let scratch = Scratch::default();
    scratch.write("b.toml", "target = \"m68k-elf\"\nram = { start = 0x1000, size = \"64K\" }\nstack = 1024\ndriver = \"d.pps\"\n");
    scratch
        .write("d.pps", r#"(define (put c) (volatile-set8! 0 c)) (define-export "board_put" put)"#);
    scratch.write("p.pps", format!("{COMMON}{}(wide 1)", big("wide", "(newline)")));
    let built = vlispc(&scratch, "--board b.toml --stack-report p.pps");
    built.expect_error(0, "warning: the program may need");
    built.expect_error(0, "b.toml:3:9");
    assert!(built.output.ends_with(b"too few.\n") && scratch.path("p.elf").exists());
    vlispc(&scratch, "--stack-report -S p.pps").expect_error(2, "nothing is linked");
}
