//! `--emit c`. The conformance tests run the corpus through it; these try what the corpus does not.

use std::fs;

use emu_tests::build::{both_levels, compile};
use emu_tests::corpus::Case;
use emu_tests::emulate::{Behaviour, Emulator, Invocation};
use emu_tests::host::{COMPILERS, Native};
use emu_tests::repository;
use emu_tests::tools::{Scratch, output_of, succeed};
use vlispc::{Form, Options};
use vlispc_targets::{Machine, Target};

use crate::{VLISPC, compile_c, link};

fn options(checked: bool) -> Options {
    Options { checked, ..Machine::from(Target::default()).into() }
}

fn emit(text: &str, options: &Options) -> String {
    let c = compile(&Scratch::default().write("program.pps", text), options, Form::C);
    String::from_utf8(c).unwrap()
}

fn run(text: &str, checked: bool) -> Behaviour {
    Native::build("cc", &[emit(text, &options(checked)).as_bytes()]).run(Invocation::default())
}

#[test]
fn the_vm_runs_scheme_on_the_host() {
    let c = compile(&repository("vm/vm.pps"), &options(false), Form::C);
    for compiler in &COMPILERS[..3] {
        let vm = Native::build(compiler, &[&c]);
        for name in ["benchmarks/lists", "benchmarks/continuations", "r5rs/data", "r5rs/ports"] {
            let source = repository(&format!("emu-tests/scheme/{name}.scm"));
            succeed(vm.0.command(VLISPC).arg("image").arg(&source).args(["-o", "test.image"]));
            let run = vm.run(Invocation { arguments: &["test.image"], ..Invocation::default() });
            run.expect(0, fs::read(source.with_extension("out")).unwrap(), (name, compiler));
        }
    }
}

#[test]
fn the_cross_compilers_build_it_on_our_runtime() {
    let names =
        ["core/tail-indirect", "core/strings", "threads/private-globals", "faults/read-past-end"];
    let folders = ["core", "threads", "faults"].map(|name| format!("emu-tests/conformance/{name}"));
    let cases = folders.iter().flat_map(|folder| Case::all_in(folder));
    let cases: Vec<_> = cases.filter(|case| names.contains(&&*case.name)).collect();
    assert_eq!(cases.len(), names.len());
    for case in cases {
        let c = compile(&case.source, &options(case.name.starts_with("faults")), Form::C);
        for machine in Target::ALL.map(Machine::from) {
            let flags = ["-Wextra", "-DVLISP_RUNTIME"];
            let object = compile_c(machine, str::from_utf8(&c).unwrap(), &flags);
            let elf = link(machine, &[&object]).unwrap();
            let behaviour = Emulator::Unicorn.run(machine, &elf, case.invocation());
            case.expect(&behaviour, (&case.name, machine));
        }
    }
}

#[test]
fn only_cycles_of_tail_calls_use_the_trampoline() {
    let parity = "(define (even n) (if (= n 0) 1 (odd (- n 1))))
                  (define (odd n) (if (= n 0) 0 (even (- n 1))))
                  (define n (* 3000001 (command-line-count)))
                  (write-int (even n))
                  (write-int (odd n))";
    let table = "(define table (make-vector 2 (lambda (n) (+ n 1))))
                 (define (apply-first n) ((vector-ref table 0) n))
                 (write-int (apply-first 1))";
    let [unoptimized, _] = both_levels(Target::default().into());
    for (text, output, bounces) in [(parity, "01", true), (table, "2", false)] {
        let c = emit(text, &unoptimized);
        assert_eq!(c.contains("vlisp_trampoline"), bounces);
        Native::build("cc -O0", &[c.as_bytes()]).run(Invocation::default()).expect(0, output, text);
    }
}

#[test]
fn names_and_strings_stay_text() {
    let text = r#"(define (*/int??/ main) (write "*/ ??/\n\"\\%s\xff;1") main)
                  (define (a-b word) (+ word 1))
                  (define (a_b errno) (+ errno 2))
                  (define *stdout* 1)
                  (define-export "while" a-b)
                  (set! *stdout* (*/int??/ (a_b (a-b *stdout*))))
                  *stdout*"#;
    let scratch = Scratch::default();
    let source = scratch.write("*??\n#error \\", text);
    let [unoptimized, _] = both_levels(Target::default().into());
    let c = compile(&source, &unoptimized, Form::C);
    for compiler in COMPILERS {
        let run = Native::build(compiler, &[&c]).run(Invocation::default());
        run.expect(4, b"*/ ??/\n\"\\%s\xff1", compiler);
    }
}

#[test]
fn addresses_and_strings_cross_the_border() {
    let text = r#"(define length (external "strlen" (=> (string) integer)))
                  (define greeting (external "greeting" (=> () string)))
                  (define last (external "last" (=> (address integer) address)))
                  (define stray (external "stray" (=> () address)))
                  (define (first v) (vector-ref v 0))
                  (define-export "first" first)
                  (define v (make-vector 3 2))
                  (write (greeting))
                  (vector-set! (last v (length "abc")) 0 42)
                  (write-int (vector-ref v 1))
                  (vector-ref (stray) 0)"#;
    let c = "unsigned first(unsigned), vlisp_address_of(const void *);
             const char *greeting(void) { return \"hello \"; }
             int *last(int *v, int length) { return v + length - first(vlisp_address_of(v)); }
             int *stray(void) { static int word; return &word; }";
    for (turn, compiler) in COMPILERS.into_iter().enumerate() {
        let program = emit(text, &options(turn < 2));
        let run = Native::build(compiler, &[program.as_bytes(), c.as_bytes()]);
        let run = run.run(Invocation::default());
        run.expect(70, "hello 42", compiler);
        run.expect_error(70, "C gave an address outside the arena");
    }
}

#[test]
fn deallocated_memory_is_reused_as_zeros() {
    let text = "(do ((i 0 (+ i 1)) (sum 0 (let* ((v (make-vector 1000000)) (old (vector-ref v 0)))
                                            (vector-set! v 0 1)
                                            (deallocate v)
                                            (+ sum old))))
                    ((= i 600) sum))";
    for checked in [false, true] {
        run(text, checked).expect(0, "", checked);
    }
    let late = "(define v (make-vector 1)) (deallocate v) (make-vector 1) (vector-ref v 0)";
    run(late, true).expect_error(70, "access to a vector that has been deallocated");
    run("(make-vector #x7fffffff) 0", false).expect_error(70, "out of memory");
}

#[test]
fn lost_output_is_an_error() {
    let text = "(write \"lost\" (open-output-file \"/dev/full\")) 0";
    run(text, false).expect_error(70, "cannot write");
}

#[test]
fn device_registers_need_the_runtime() {
    let (scratch, c) = (Scratch::default(), emit("(volatile-ref16 #x1000)", &options(false)));
    let refusal = output_of(scratch.command("cc").arg(scratch.write("program.c", &c)));
    Behaviour::from(refusal).expect_error(1, "this program uses device registers");
    compile_c(Target::default().into(), &c, &["-DVLISP_RUNTIME"]);
}
