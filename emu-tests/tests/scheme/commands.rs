//! `vlispc image` and `vlispc run --scheme`.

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
