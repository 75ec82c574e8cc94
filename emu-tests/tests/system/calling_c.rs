//! PreScheme calls GCC's C, which calls back.

use emu_tests::build::{both_levels, compile, executable, try_compile};
use emu_tests::emulate::{Emulator, Invocation};
use emu_tests::tools::Scratch;
use vlispc::{Form, Options};
use vlispc_targets::{Machine, Target};

use crate::compile_c;

/// The two halves must print `output` together, however each is compiled.
fn prints(prescheme: &str, c: &str, output: &str) {
    let scratch = Scratch::default();
    let source = scratch.write("program.pps", prescheme);
    for machine in Machine::all() {
        let flat = (machine.target() == Target::Sparc).then_some("-mflat");
        for flag in ["-O0", "-O2"].into_iter().chain(flat) {
            let objects = vec![scratch.write("c.o", compile_c(machine, c, &[flag]))];
            let [plain, optimized] = both_levels(machine);
            for options in [plain, Options { checked: true, ..optimized.clone() }, optimized] {
                let options = Options { objects: objects.clone(), ..options };
                let elf = executable(&source, &options);
                for emulator in Emulator::BOTH {
                    let run = emulator.run(machine, &elf, Invocation::default());
                    run.expect(0, output, (flag, emulator, &options));
                }
            }
        }
    }
}

fn list(count: i32, separator: &str, item: impl Fn(i32) -> String) -> String {
    (0..count).map(item).collect::<Vec<_>>().join(separator)
}

/// PreScheme calls `c_N`, which calls `back_N` with its arguments reversed and changed. That answers
/// with a sum in which each position has its own weight.
#[test]
fn any_number_of_arguments_goes_there_and_back() {
    let (mut prescheme, mut c, mut output) = (String::new(), String::new(), String::new());
    for n in 0..=12 {
        let parameters =
            if n == 0 { "void".to_owned() } else { list(n, ", ", |i| format!("int a{i}")) };
        let passed_back = list(n, ", ", |i| format!("a{} + {i}", n - 1 - i));
        c += &format!(
            "int back_{n}({parameters}); int c_{n}({parameters}) {{ return back_{n}({passed_back}) + 1; }}\n"
        );
        let (types, names) =
            (list(n, " ", |_| "integer".to_owned()), list(n, " ", |i| format!("a{i}")));
        let terms = list(n, " ", |i| format!("(* a{i} {})", 2 * i + 3));
        let argument = |i| (i + 1) * 1009 - 5000;
        let arguments = list(n, " ", |i| argument(i).to_string());
        prescheme += &format!(
            "(define c-{n} (external \"c_{n}\" (=> ({types}) integer)))
             (define (back-{n} {names}) (+ 7 0 {terms}))
             (define-export \"back_{n}\" back-{n})
             (define (by-tail-call-{n} {names}) (c-{n} {names}))
             (define as-value-{n} (make-vector 2 by-tail-call-{n}))
             (vector-set! as-value-{n} 1 c-{n})
             (write-int (c-{n} {arguments}))
             (do ((i 0 (+ i 1))) ((= i 2)) (write-int ((vector-ref as-value-{n} i) {arguments})))
             (newline)\n"
        );
        let sum: i32 = (0..n).map(|i| (argument(n - 1 - i) + i) * (2 * i + 3)).sum();
        output += &format!("{}\n", (sum + 8).to_string().repeat(3));
    }
    prints(&prescheme, &c, &output);
}

/// Each side keeps more values than there are registers across its call of the other, 20 calls deep.
#[test]
fn callee_saved_registers_survive_in_both_directions() {
    const VALUES: i32 = 26;
    let c = format!(
        "volatile int seed = 1; int back(int);
         int get_seed(void) {{ return seed++; }}
         int forth(int depth) {{ {} int below = back(depth); return below + {}; }}",
        list(VALUES, " ", |i| format!("int v{i} = seed++;")),
        list(VALUES, " + ", |i| format!("(v{i} ^ below) % {}", i + 2)),
    );
    let prescheme = format!(
        "(define get-seed (external \"get_seed\" (=> () integer)))
         (define forth (external \"forth\" (=> (integer) integer)))
         (define (back depth)
           (let* ({} (below (if (= depth 0) 0 (forth (- depth 1))))) (+ below {})))
         (define-export \"back\" back)
         (write-int (forth 9))",
        list(VALUES, " ", |i| format!("(v{i} (get-seed))")),
        list(VALUES, " ", |i| format!("(remainder (bitwise-xor v{i} below) {})", i + 2)),
    );
    let frame = |below: i32, frame: i32| {
        below + (0..VALUES).map(|i| ((frame * VALUES + i + 1) ^ below) % (i + 2)).sum::<i32>()
    };
    prints(&prescheme, &c, &(0..20).rev().fold(0, frame).to_string());
}

#[test]
fn each_type_crosses_the_boundary() {
    let c = "int *second(int *); const char *name(int); int is_odd(int); void note(int);
        const char *greeting(void) { return \"hello \"; }
        int *last(int *v, int length) { return v + length - 1; }
        int upper(int c) { return c - 32; }
        int truth(int n) { return n; }
        void call_back(int *v) { note(*second(v)); note(name(1)[0]); note(is_odd(3)); }";
    let prescheme = r#"
        (define greeting (external "greeting" (=> () string)))
        (define last (external "last" (=> (address integer) address)))
        (define upper (external "upper" (=> (char) char)))
        (define truth (external "truth" (=> (integer) boolean)))
        (define call-back (external "call_back" (=> (address) unit)))
        (define *notes* 0)
        (define (note n) (set! *notes* (+ (* *notes* 100) n)))
        (define (second v) (addr+ v 1))
        (define (name n) (if (= n 1) "A" "B"))
        (define (is-odd n) (odd? n))
        (define-export "note" note)
        (define-export "second" second)
        (define-export "name" name)
        (define-export "is_odd" is-odd)
        (define v (make-vector 3 0))
        (write (greeting))
        (write-char (upper #\x))
        (vector-set! (last v 2) 0 42)
        (set! *notes* 9)
        (call-back v)
        (write-int *notes*)
        (write (if (and (eq? (truth 256) #t) (not (truth 0))) " yes" " no"))"#;
    prints(prescheme, c, "hello X9426501 yes");
}

#[test]
fn threads_switch_beneath_frames_of_c() {
    let c = "int step(int); int walk(int n) { int kept = n * n; return n ? walk(n - 1) % 1000 + step(n) + kept : 0; }";
    let prescheme = r#"
        (define walk (external "walk" (=> (integer) integer)))
        (define (double n) (* n 2))
        (define (step n) (join-thread (create-thread double n)))
        (define-export "step" step)
        (let ((other (create-thread walk 30)))
          (write-int (walk 20))
          (write-int (join-thread other)))"#;
    let walk = |n| (1..=n).fold(0, |below, n| below % 1000 + 2 * n + n * n);
    prints(prescheme, c, &format!("{}{}", walk(20), walk(30)));
}

#[test]
fn volatile_accesses_all_happen_in_order() {
    let prescheme = r#"
        (define device (external "device" (=> () integer)))
        (define (show n) (write-int n) (write-char #\space))
        (let ((at (device)))
          (volatile-set32! at -1)
          (volatile-set8! (+ at 1) 256)
          (volatile-set16! (+ at 2) #x8181)
          (show (volatile-ref8 at))
          (show (volatile-ref8 (+ at 1)))
          (show (volatile-ref16 (+ at 2)))
          (volatile-set16! at #x8181)
          (show (volatile-ref32 at)))"#;
    let c = "static int word __attribute__((aligned(4))); int device(void) { return (int)&word; }";
    prints(prescheme, c, "255 0 33153 -2122219135 ");
}

#[test]
fn a_missing_c_function_is_an_error_only_when_linking() {
    let scratch = Scratch::default();
    let source = scratch.write("program.pps", "((external \"absent\" (=> () integer)))");
    let options = Machine::from(Target::default()).into();
    compile(&source, &options, Form::Obj);
    let messages = try_compile(&source, &options, Form::Exe).unwrap_err();
    assert!(
        messages.contains("undefined symbol `absent`") && messages.contains("help: list C objects"),
        "{messages}"
    );
}
