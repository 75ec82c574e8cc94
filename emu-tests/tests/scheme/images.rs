//! The machine's command line, and the files that it refuses.

use emu_tests::emulate::Invocation;

use super::*;

#[test]
fn an_integer_answer_is_the_exit_status() {
    for (program, status) in
        [("", 0), ("(* 6 7)", 42), ("-1", 255), ("'other", 0), ("(exit 3) 4", 3), ("(exit #f)", 1)]
    {
        run(&[], program).expect(status, "", program);
    }
}

#[test]
fn options_end_at_the_image() {
    let scratch = Scratch::default();
    scratch.write("a.image", image_of("(write (command-line))", InstructionSet::Extended));
    let run = |arguments| Vm::on(Target::default()).run_in(&scratch, Emulator::Qemu, arguments);
    run(&["--heap", "1m", "a.image", "--heap", ""]).expect(0, r#"("a.image" "--heap" "")"#, ());
    run(&[]).expect_error(2, "missing IMAGE");
    run(&["--heap"]).expect_error(2, "missing SIZE");
    run(&["--fast", "a.image"]).expect_error(2, "unknown option --fast");
    run(&["absent"]).expect_error(1, "cannot run absent: the file cannot be opened");
}

#[test]
fn an_image_may_precede_the_input() {
    let input = [&image_of("(write (read))", InstructionSet::Extended)[..], b"(a . b)"].concat();
    let vm = Vm::on(Target::default());
    let invocation = Invocation { input: &input, arguments: &["-"], ..Invocation::default() };
    Emulator::Qemu.run(vm.machine, &vm.elf, invocation).expect(0, "(a . b)", ());
}

#[test]
fn a_heap_size_must_make_sense() {
    for size in ["", "0", "15K", "2G", "1KB", "-1", "4294983680", "4194320K"] {
        run(&["--heap", size], "0").expect_error(2, "the heap's size must be from 16K to 1G");
    }
    run(&["--heap", "16384"], "7").expect(7, "", ());
    run(&["--heap", "1G"], "7").expect(7, "", ());
}

#[test]
fn a_bad_image_is_refused_with_the_cause() {
    let image = image_of("(display 1)", InstructionSet::Extended);
    let changed = |at: usize| {
        let mut image = image.clone();
        image[at] ^= 2;
        image
    };
    let mut cases = vec![
        (Vec::new(), "it is not a VLISP image"),
        (b"(display \"a program, not an image\")".to_vec(), "it is not a VLISP image"),
        (changed(7), "it is not a VLISP image"),
        (changed(10), "newer than this machine: its format version is 514, not 2"),
        (changed(11), "damaged: its format version is 0, not 2"),
        ([&image[..], b"\n"].concat(), "there are bytes after its end"),
    ];
    let last = image.len() - 1;
    cases.extend([4, 10, 24, 1000, last].map(|end| (image[..end].to_vec(), "is cut short")));
    cases.extend([12, 15, 19, 23, 24, 1001, last].map(|at| (changed(at), "its checksum is wrong")));
    for target in [Target::Mips, Target::Mipsel] {
        for (image, cause) in &cases {
            let behaviour = Vm::on(target).run(&[], image);
            behaviour.expect(1, "", cause);
            behaviour.expect_error(1, cause);
        }
    }
}

/// Users keep images, so this one is never rebuilt. It was made from `r5rs/data.scm`.
#[test]
fn an_image_of_format_1_still_runs() {
    let image = include_bytes!("../../scheme/format-1/data.image");
    let expected = include_bytes!("../../scheme/format-1/data.out");
    Target::ALL.into_iter().for_each(|t| Vm::on(t).run(&[], image).expect(0, expected, t));
}
