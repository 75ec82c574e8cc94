//! Files and arguments that are built into an executable.

use emu_tests::emulate::{Behaviour, Emulator, Invocation};
use emu_tests::tools::{Scratch, output_of, succeed};
use vlispc_targets::Target;

use crate::VLISPC;

/// Prints each file that an argument names. Its second port shows that ports are independent.
const CAT: &str = "
    (do ((i 1 (+ i 1))) ((= i (command-line-count)) 0)
      (let* ((port (open-input-file (command-line-ref i))) (other (open-input-file (command-line-ref i))))
        (cond ((null-port? port) (write \"?\"))
              (else (read-char other)
                    (do () ((eof-object? (peek-char port))) (write-char (read-char port)))
                    (close-input-port port)))
        (write \"|\")))";

const BUILT_IN: &str = "--embed five --embed empty --embed alias=five cat.pps -- empty alias fiv";

fn workspace() -> Scratch {
    let scratch = Scratch::default();
    scratch.write("cat.pps", CAT);
    scratch.write("five", b"12\0\xff5");
    scratch.write("empty", "");
    scratch
}

fn vlispc(scratch: &Scratch, words: &str) -> Behaviour {
    output_of(scratch.command(VLISPC).args(words.split_whitespace())).into()
}

#[test]
fn an_executable_finds_its_files_anywhere_and_takes_more_arguments() {
    let scratch = workspace();
    for target in Target::ALL {
        vlispc(&scratch, &format!("--target {target} --checked {BUILT_IN}")).expect(0, "", target);
        let invocation =
            Invocation { arguments: &["five", "input"], input: b"disk", ..Invocation::default() };
        let run = Emulator::Qemu.run(target, &scratch.read("cat.elf"), invocation);
        run.expect(0, b"|12\0\xff5|?|12\0\xff5|disk|", target);
    }
}

#[test]
fn a_board_has_no_other_files() {
    let run = vlispc(&workspace(), &format!("run --board leon3 --checked {BUILT_IN} cat.pps"));
    run.expect(0, b"|12\0\xff5|?|?|", ());
}

#[test]
fn a_scheme_program_becomes_one_executable() {
    let scratch = workspace();
    scratch.write("args.scm", "(write (command-line))");
    succeed(scratch.command(VLISPC).args(["--scheme", "args.scm", "--", "a"]));
    let invocation = Invocation { arguments: &["b"], ..Invocation::default() };
    let run = Emulator::Qemu.run(Target::Mips, &scratch.read("args.elf"), invocation);
    run.expect(0, "(\"args.scm\" \"a\" \"b\")", ());
}

#[test]
fn mistakes_are_refused() {
    let scratch = workspace();
    vlispc(&scratch, "--embed absent cat.pps").expect_error(1, "cannot read `absent`");
    vlispc(&scratch, "--embed five -o five cat.pps").expect_error(1, "would overwrite the input");
    vlispc(&scratch, "--embed five --embed five=empty cat.pps")
        .expect_error(2, "embedded as `five`");
    vlispc(&scratch, "--embed five -c cat.pps").expect_error(2, "`five` would not be used");
}
