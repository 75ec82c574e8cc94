//! Threaded PreScheme at scale, and races that a seed replays.

use emu_tests::build::{both_levels, executable};
use emu_tests::emulate::{Emulator, Invocation};
use emu_tests::tools::Scratch;
use vlispc_targets::Machine;

fn prints(source: &str, output: &str) {
    let scratch = Scratch::default();
    let source = scratch.write("program.pps", source);
    for machine in Machine::all() {
        for (options, emulator) in
            both_levels(machine).into_iter().zip([Emulator::Qemu, Emulator::Unicorn])
        {
            let run = emulator.run(machine, &executable(&source, &options), Invocation::default());
            run.expect(0, output, (emulator, options));
        }
    }
}

#[test]
fn a_thousand_threads_are_alive_at_once() {
    let source = "
        (define count 1000)
        (define arrived (make-shared-vector count))
        (define gate (make-shared-vector 1))
        (define (await v i) (when (= (shared-vector-ref v i) 0) (await v i)))
        (define (worker i) (shared-vector-set! arrived i 1) (await gate 0) i)
        (define tids (make-vector count root-tid))
        (do ((i 0 (+ i 1))) ((= i count)) (vector-set! tids i (create-thread worker i)))
        (do ((i 0 (+ i 1))) ((= i count)) (await arrived i))
        (shared-vector-set! gate 0 1)
        (do ((i 0 (+ i 1)) (sum 0 (+ sum (join-thread (vector-ref tids i)))))
            ((= i count) (write-int sum)))";
    prints(source, "499500");
}

#[test]
fn a_hundred_thousand_threads_run_in_turn_in_little_memory() {
    // The last vector is too large for any gap, so its address shows how far the heap has grown.
    let source = "
        (define start (make-vector 1 0))
        (define (parity n) (low-bits n 1))
        (do ((i 0 (+ i 1)) (sum 0 (+ sum (join-thread (create-thread parity i)))))
            ((= i 100000) (write-int sum)))
        (write (if (< (addr- (make-vector 4000000 0) start) 600000) \" bounded\" \" growing\"))";
    prints(source, "50000 bounded");
}

#[test]
fn a_seed_exposes_and_replays_a_lost_update() {
    let source = "
        (define total (make-shared-vector 1))
        (define (add n)
          (do ((i 0 (+ i 1))) ((= i n) 0)
            (shared-vector-set! total 0 (+ (shared-vector-ref total 0) 1))))
        (let ((other (create-thread add 10))) (add 10) (join-thread other))
        (shared-vector-ref total 0)";
    let scratch = Scratch::default();
    let source = scratch.write("program.pps", source);
    for options in Machine::all().flat_map(both_levels) {
        let elf = executable(&source, &options);
        let total = |emulator: Emulator, seed| {
            let invocation = Invocation { schedule_seed: Some(seed), ..Invocation::default() };
            emulator.run(options.machine, &elf, invocation).status
        };
        let seed = (0..20)
            .find(|&seed| total(Emulator::Unicorn, seed) != 20)
            .expect("a seed loses an update");
        assert!((2..20).contains(&total(Emulator::Unicorn, seed)), "{options:?}");
        assert_eq!(total(Emulator::Qemu, seed), total(Emulator::Unicorn, seed), "{options:?}");
    }
}
