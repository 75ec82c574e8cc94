//! Programs on bare boards, under qemu-system.

mod console;
mod custom;
mod descriptions;
mod images;
mod traps;

use std::fs::File;
use std::process::Command;

use emu_tests::emulate::Behaviour;
use emu_tests::repository;
use emu_tests::tools::{Scratch, output_of};
use vlispc_targets::{Machine, Target};

use crate::VLISPC;

const BOARDS: [&str; 3] = ["malta", "leon3", "virt"];
const PRIMES: &str = "2 3 5 7 11 13 17 19 23 29 31 37 41 43 47 \n";

/// The options that pick this machine on its built-in board.
fn board_for(machine: Machine) -> String {
    let board = match machine.target() {
        Target::Mips | Target::Mipsel => "malta",
        Target::Sparc => "leon3",
        Target::M68k => "virt",
    };
    format!("--board {board} --target {} --cpu {}", machine.target(), machine.cpu())
}

/// A directory in which `examples` and `boards` are those of the repository.
fn workspace() -> Scratch {
    let scratch = Scratch::default();
    for folder in ["examples", "boards"] {
        std::os::unix::fs::symlink(repository(folder), scratch.path(folder)).unwrap();
    }
    scratch
}

/// `program` with these words as its arguments, and a time limit.
fn command(scratch: &Scratch, program: &str, words: &str) -> Command {
    let mut command = scratch.command("timeout");
    command.args(["120", program]).args(words.split_whitespace());
    command
}

fn vlispc(scratch: &Scratch, words: &str) -> Behaviour {
    output_of(&mut command(scratch, VLISPC, words)).into()
}

fn vlispc_reading(scratch: &Scratch, words: &str, input: &[u8]) -> Behaviour {
    let input = File::open(scratch.write("input", input)).unwrap();
    output_of(command(scratch, VLISPC, words).stdin(input)).into()
}

/// Builds, which must succeed, and returns what was printed.
#[track_caller]
fn build(scratch: &Scratch, words: &str) -> String {
    emu_tests::tools::succeed(&mut command(scratch, VLISPC, words))
}

/// Starts qemu-system as a user would, with no `vlispc run` at the console.
fn boot(scratch: &Scratch, target: Target, words: &str) -> Behaviour {
    let qemu = format!("qemu-system-{}", target.architecture_name());
    let words = format!("{words} -serial stdio -nodefaults -display none -no-reboot");
    output_of(&mut command(scratch, &qemu, &words)).into()
}

#[test]
fn every_cpu_runs_a_program_with_a_heap_and_one_with_threads() {
    let scratch = workspace();
    for board in Machine::all().map(board_for) {
        let words = "be 2\nis 1\nnot 1\nor 1\nquestion 1\nthat 1\nthe 1\nto 2\n";
        vlispc(&scratch, &format!("run {board} examples/records.pps")).expect(0, words, &board);
        let threaded = format!("run {board} --checked examples/threads.pps");
        vlispc(&scratch, &threaded).expect(0, PRIMES, &board);
    }
}

#[test]
fn each_board_runs_scheme_from_an_embedded_image() {
    let scratch = workspace();
    scratch.write("sum.scm", "(write (cons (apply + (read)) (command-line))) (exit 9)");
    for board in BOARDS {
        let run = vlispc_reading(
            &scratch,
            &format!("run --board {board} --scheme sum.scm -- a"),
            b"(1 2)",
        );
        run.expect(9, "(3 \"sum.scm\" \"a\")", board);
    }
}

#[test]
fn a_seed_picks_a_schedule() {
    let scratch = workspace();
    scratch.write(
        "race.pps",
        "(define (count c) (do ((i 0 (+ i 1))) ((= i 60) 0) (write-int c)))
         (let ((other (create-thread count 1))) (count 0) (join-thread other))",
    );
    let [on_linux, on_a_board, with_another_seed] =
        ["--target m68k-elf --seed 5", "--board virt --seed 5", "--board virt --seed 6"]
            .map(|options| vlispc(&scratch, &format!("run {options} race.pps")));
    assert_eq!(on_a_board, on_linux);
    assert_ne!(on_a_board.output, with_another_seed.output);
}

#[test]
fn the_timer_example_counts_down() {
    let run = vlispc(&workspace(), "run --board leon3 examples/boards/timer.pps");
    run.expect(0, "3\n2\n1\nLift-off!\n", ());
}

#[test]
fn a_board_implies_its_target() {
    let scratch = workspace();
    for (options, message) in [
        ("--board leon3 --target mips-elf", "the board `leon3` is for sparc-elf, not mips-elf"),
        ("--board virt --cpu v7", "the board `virt` has the CPU 68020 or 68000, not `v7`"),
        ("--board leon", "did you mean `leon3`?"),
        ("--emit bin", "add `--board`"),
        ("--size-report", "--board"),
        ("--board virt -c --map m", "nothing is linked"),
        ("--board virt --map hello.elf", "two outputs would go to `hello.elf`"),
    ] {
        vlispc(&scratch, &format!("{options} examples/hello.pps")).expect_error(2, message);
    }
    assert!(build(&scratch, "--board virt -S -o - examples/hello.pps").contains("68020"));
    assert!(build(&scratch, "targets").contains("leon3       sparc-elf              v8, v7\n"));
}
