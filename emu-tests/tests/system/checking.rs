//! `vlispc eval` and `vlispc verify`.

use std::fs::{self, File, Permissions};
use std::os::unix::fs::PermissionsExt;
use std::process::{Command, Stdio};

use emu_tests::emulate::Behaviour;
use emu_tests::repository;
use emu_tests::tools::{Scratch, output_of, succeed};
use vlispc_backend::Level;
use vlispc_targets::Machine;

use crate::VLISPC;

const ECHO: &str = "(write (command-line-ref 1))
    (do () ((eof-object? (peek-char))) (write-char (read-char)))
    (vector-byte-ref (make-vector 1 #x03000004) 0)";

fn command(scratch: &Scratch, words: &str) -> Command {
    let mut command = scratch.command(VLISPC);
    command.args(words.split(' ')).stdin(File::open(scratch.write("input", "input")).unwrap());
    command
}

/// Runs `vlispc` beside `test.pps`, which holds `text`.
fn vlispc(text: &str, words: &str) -> Behaviour {
    let scratch = Scratch::default();
    scratch.write("test.pps", text);
    output_of(&mut command(&scratch, words)).into()
}

#[track_caller]
fn table(behaviour: &Behaviour, status: u8) -> String {
    let table = String::from_utf8_lossy(&behaviour.output).into_owned();
    assert_eq!(behaviour.status, status, "{table}{}", behaviour.error);
    table
}

#[test]
fn eval_passes_on_the_arguments_the_streams_and_the_status() {
    for level in Level::ALL {
        vlispc(ECHO, &format!("eval --level {level} test.pps -- word")).expect(
            3,
            "wordinput",
            level,
        );
    }
    vlispc(ECHO, "eval --target mipsel-elf test.pps -- word").expect(
        4,
        "wordinput",
        "little-endian",
    );
}

#[test]
fn eval_says_why_it_stops() {
    vlispc(ECHO, "eval test.pps")
        .expect_error(70, "test.pps:1:8: there is no command-line argument 1");
    vlispc("(let loop () (loop))", "eval --max-steps 9 test.pps").expect_error(70, "as many steps");
    vlispc("(+ 1 #t)", "eval test.pps").expect_error(1, "test.pps:1:6");
    vlispc("0", "eval --level exe test.pps").expect_error(2, "mfps, simple, pure, sal, pal, ssa");
    let recursive = "(define (f n) (if (= n 0) 0 (- 1 (f (- n 1))))) (f 3)";
    vlispc(recursive, "eval --level pure test.pps").expect_error(1, "`f` -> `f`");
}

#[test]
fn eval_does_not_lose_output_silently() {
    let scratch = Scratch::default();
    scratch.write("test.pps", "(write \"text\")");
    let full = File::options().write(true).open("/dev/full").unwrap();
    Behaviour::from(output_of(command(&scratch, "eval test.pps").stdout(full)))
        .expect_error(70, "cannot write");
}

#[test]
fn eval_prints_the_oracle() {
    let behaviour = vlispc("(join-thread (create-thread abs -5))", "eval --oracle test.pps");
    assert_eq!(
        (behaviour.status, &*behaviour.error),
        (5, "(ct 0 1 -5)\n(an 1 5)\n(jt 0 1 5)\n(an 0 5)\n")
    );
}

#[test]
fn verify_gives_every_level_and_machine_the_same_input() {
    let table = table(&vlispc(ECHO, "verify test.pps -- word"), 0);
    let agreeing = table.lines().filter(|row| row.ends_with("9 bytes  agrees")).count();
    assert_eq!(agreeing, Level::ALL.len() + 4 * Machine::all().count(), "{table}");
    assert!(table.contains("mfps, little-endian") && table.ends_with("\nAll agree.\n"), "{table}");
}

#[test]
fn verify_does_not_wait_for_input_that_is_never_read() {
    let scratch = Scratch::default();
    scratch.write("test.pps", "7");
    let mut verify = command(&scratch, "verify --target mips-elf test.pps");
    let mut child = verify.stdin(Stdio::piped()).stdout(Stdio::null()).spawn().unwrap();
    let _still_open = child.stdin.take();
    assert!(child.wait().unwrap().success());
}

#[test]
fn verify_builds_a_program_that_faults_with_checks() {
    let table = table(
        &vlispc("(quotient 1 (- (command-line-count) 1))", "verify --target mips-elf test.pps"),
        0,
    );
    let builds: Vec<_> = table.lines().filter(|row| row.starts_with("mips-elf")).collect();
    assert!(
        builds.len() >= 3
            && builds.iter().all(|row| row.contains("--checked") && row.contains(" 70 ")),
        "{table}"
    );
}

#[test]
fn verify_refuses_what_the_interpreter_cannot_run() {
    vlispc("(volatile-ref8 4096)", "verify test.pps")
        .expect_error(1, "cannot reach a device register");
}

/// The table for the program `7`, when the emulator is this shell script.
fn table_with_emulator(script: &str, flags: &str) -> String {
    let scratch = Scratch::default();
    scratch.write("test.pps", "7");
    scratch.write("script", format!("#!/bin/sh\n{script}\n"));
    // Another process does the copying, so that no other test's child inherits the open files.
    succeed(scratch.command("cp").args([VLISPC, "vlispc"]));
    succeed(scratch.command("cp").args(["script", "vlisp-emu"]));
    fs::set_permissions(scratch.path("vlisp-emu"), Permissions::from_mode(0o755)).unwrap();
    let words = format!("verify --target mips-elf {flags} test.pps");
    table(
        &output_of(scratch.command(scratch.path("vlispc")).args(words.split_whitespace())).into(),
        1,
    )
}

#[test]
fn verify_names_the_first_stage_that_disagrees() {
    let table = table_with_emulator("exit 8", "");
    assert!(
        table.ends_with(
            "The first to disagree is mips-elf mips1 -O0: the exit status is 8, not 7\n"
        ),
        "{table}"
    );
    assert!(table_with_emulator("exec sleep 60", "--timeout 0").contains("it did not end in time"));
}

#[test]
fn verify_exposes_a_lost_update_and_its_seed_replays_it() {
    let racy = fs::read_to_string(repository("examples/lost-update.pps")).unwrap();
    vlispc(&racy, "eval test.pps").expect(0, "20\n", "without a seed");
    let table = table(&vlispc(&racy, "verify --target mips-elf --schedules 50 test.pps"), 1);
    let replay =
        table.lines().last().and_then(|line| line.strip_prefix("  vlispc ")).expect(&table);
    for level in Level::ALL {
        let replayed = vlispc(&racy, &format!("{replay} --level {level}"));
        let reported = format!("has \"{}\", not \"20\\n\"", replayed.output.escape_ascii());
        assert!(table.contains(&reported), "at {level}, {reported}: {table}");
    }
}

#[test]
fn verify_passes_threads_that_do_not_race() {
    let text = "(define (f n) (* n n)) (+ (join-thread (create-thread f 3)) (f 2))";
    let table = table(&vlispc(text, "verify --target mips-elf --schedules 3 test.pps"), 0);
    assert!(table.ends_with("All agree, also under 3 schedules.\n"), "{table}");
}
