//! What the 68000 lacks: odd addresses, arithmetic on words, and long distances.

use emu_tests::build::{both_levels, executable};
use emu_tests::emulate::{Emulator, Invocation};
use emu_tests::tools::Scratch;
use vlispc_targets::{Machine, Target};

use crate::{assemble, link};

fn machine(cpu: &str) -> Machine {
    Machine::with_cpu(Target::M68k, cpu).unwrap()
}

#[track_caller]
fn prints(machine: Machine, source: &str, output: &str) {
    let scratch = Scratch::default();
    let source = scratch.write("program.pps", source);
    for (options, emulator) in both_levels(machine).into_iter().zip(Emulator::BOTH) {
        let run = emulator.run(machine, &executable(&source, &options), Invocation::default());
        run.expect(0, output, (emulator, options));
    }
}

#[test]
fn only_the_68000_stops_at_an_odd_address() {
    let code = ".globl vlisp_main\nvlisp_main: tst.b 1(%sp); tst.w 1(%sp); moveq #7, %d0; rts";
    let [old, new] = ["68000", "68020"].map(machine).map(|machine| {
        let elf = link(machine, &[&assemble(machine, code)]).unwrap();
        Emulator::Unicorn.run(machine, &elf, Invocation::default())
    });
    old.expect_error(135, "misaligned");
    new.expect(7, "", "the 68020");
}

#[test]
fn the_runtime_multiplies_and_divides_at_the_borders_of_halves() {
    let numbers =
        [1, 3, -7, 0x7fff, 0xffff, 0x1_0000, 0x1_0001, -0x1_0000, 0x1234_5678, i32::MAX, i32::MIN];
    let mut source = format!("(define count {})\n(define v (make-vector count))\n", numbers.len());
    let mut expected = String::new();
    for (index, a) in numbers.into_iter().enumerate() {
        source += &format!("(vector-set! v {index} {a})\n");
        for b in numbers {
            let unsigned = [a as u32 / b as u32, a as u32 % b as u32].map(|word| word as i32);
            let results = [a.wrapping_mul(b), a / b, a % b].into_iter().chain(unsigned);
            expected.extend(results.map(|result| format!("{result}\n")));
        }
    }
    source += "(define (show n) (write-int n) (newline))
        (do ((i 0 (+ i 1))) ((= i count) 0)
          (do ((j 0 (+ j 1))) ((= j count))
            (let ((a (vector-ref v i)) (b (vector-ref v j)))
              (show (* a b)) (show (quotient a b)) (show (remainder a b))
              (show (unquotient a b)) (show (unremainder a b)))))";
    prints(machine("68000"), &source, &expected);
}

/// The loop is longer than 32 KiB, and the vector is reached at offsets beyond 32 KiB.
#[test]
fn branches_and_offsets_reach_any_distance() {
    let body: String = (0..2400).map(|n| format!("(write-int {})\n", 100_000 + n)).collect();
    let source = format!(
        "(define v (make-vector 10000 2))
         (do ((i 0 (+ i 1))) ((>= i (vector-ref v 9999)) 0) {body})"
    );
    let once: String = (100_000..102_400).map(|n| n.to_string()).collect();
    for cpu in ["68000", "68020"] {
        prints(machine(cpu), &source, &once.repeat(2));
    }
}
