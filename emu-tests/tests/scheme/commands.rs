//! `vlispc image`, `vlispc run --scheme` and `vlispc repl`.

use std::fs::File;

use super::*;

fn vlispc(scratch: &Scratch, arguments: &[&str]) -> Behaviour {
    output_of(scratch.command(env!("CARGO_BIN_EXE_vlispc-under-test")).args(arguments)).into()
}

#[test]
fn a_program_runs_in_one_step() {
    let scratch = Scratch::default();
    scratch.write("prog.scm", "(write (command-line)) 3");
    vlispc(&scratch, &["run", "prog.scm", "--scheme", "--", "-a"]).expect(
        3,
        r#"("prog.scm" "-a")"#,
        (),
    );
    scratch.write("deep.scm", "(let deeper () (+ 1 (deeper)))");
    vlispc(&scratch, &["run", "--scheme", "--target", "m68k-elf", "--heap", "64K", "deep.scm"])
        .expect_error(70, "its limit is 64 KiB");
}

#[test]
fn an_image_is_written_listed_and_run() {
    let scratch = Scratch::default();
    scratch.write("prog.scm", "(define (f x) (car x)) (f '(9))");
    vlispc(&scratch, &["image", "prog.scm"]).expect(0, "", ());
    vlispc(&scratch, &["image", "prog.scm", "-o", "-"]).expect(0, scratch.read("prog.image"), ());
    vlispc(&scratch, &["run", "--scheme", "prog.image"]).expect(9, "", ());
    let listing = vlispc(&scratch, &["image", "--disassemble", "prog.image"]).output;
    assert!(String::from_utf8_lossy(&listing).contains("car-slot 0"));
    vlispc(&scratch, &["image", "--disassemble", "prog.scm"]).expect(0, listing, ());
    scratch.write("cut.image", &scratch.read("prog.image")[..100]);
    vlispc(&scratch, &["image", "--disassemble", "cut.image"]).expect_error(1, "is cut short");
}

#[test]
fn a_bad_program_gives_no_image() {
    let scratch = Scratch::default();
    scratch.write("bad.scm", "1\n(display 1.5)");
    vlispc(&scratch, &["image", "bad.scm"]).expect_error(1, "bad.scm:2:10");
    assert!(!scratch.path("bad.image").exists());
    scratch.write("good.scm", "1");
    vlispc(&scratch, &["image", "good.scm", "-o", "good.scm"]).expect_error(1, "would overwrite");
}

fn piped(scratch: &Scratch, arguments: &[&str], input: &str) -> Behaviour {
    let input = File::open(scratch.write("input", input)).unwrap();
    let mut command = scratch.command("timeout");
    command.args(["120", env!("CARGO_BIN_EXE_vlispc-under-test")]);
    output_of(command.args(arguments).stdin(input)).into()
}

fn expect_answers(platform: &[&str]) {
    let scratch = Scratch::default();
    scratch.write("first.scm", "(define (square x) (* x x))");
    let input = "(square 12) (car 0) (define (deeper) (+ 1 (deeper))) (deeper) (values 'a 'b)";
    let arguments = [&["repl", "--heap", "1M", "first.scm"], platform].concat();
    let behaviour = piped(&scratch, &arguments, input);
    behaviour.expect(0, "144\na\nb\n", platform);
    behaviour.expect_error(0, "error: car: expected a pair, got 0");
    behaviour.expect_error(0, "the heap is full (its limit is 1024 KiB");
}

#[test]
fn the_repl_answers_on_every_target() {
    for target in Target::ALL {
        expect_answers(&["--target", &target.to_string()]);
    }
    vlispc(&Scratch::default(), &["repl", "absent.scm"])
        .expect_error(1, "cannot read `absent.scm`");
}

#[test]
fn the_repl_answers_over_the_serial_line_of_every_board() {
    expect_answers(&["--board", "malta"]);
    expect_answers(&["--board", "leon3", "--cpu", "v7"]);
    expect_answers(&["--board", "virt", "--cpu", "68000"]);
}

#[test]
fn on_a_raw_console_a_line_is_echoed_and_edited() {
    let scratch = Scratch::default();
    scratch.write("prog.scm", "(repl \"> \")");
    let typed = "(+ 1 3\x7f2)\r\nab\x15(car\r1)\r\x04'unread";
    let behaviour = piped(&scratch, &["run", "--scheme", "--raw-console", "prog.scm"], typed);
    let erase = "\x08 \x08";
    let shown = format!("> (+ 1 3{erase}2)\r\n3\r\n> ab{erase}{erase}(car\r\n1)\r\n> \r\n");
    behaviour.expect(0, shown, ());
    assert_eq!(behaviour.error, "error: car: expected a pair, got 1\r\n");
}

#[test]
fn the_sources_that_are_written_out_make_a_repl() {
    let scratch = Scratch::default();
    vlispc(&scratch, &["sources", "-o", "vm"]).expect(0, "", ());
    vlispc(&scratch, &["image", "vm/repl.scm"]).expect(0, "", ());
    scratch.write("nine.scm", "(exit 9)");
    let arguments = ["repl.image", "--quiet", "nine.scm"];
    Vm::on(Target::Sparc).run_in(&scratch, Emulator::Qemu, &arguments).expect(9, "", ());
}
