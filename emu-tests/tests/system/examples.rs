//! The examples do what the manual says.

use emu_tests::build::executable;
use emu_tests::emulate::{Emulator, Invocation};
use emu_tests::repository;
use emu_tests::tools::Scratch;
use vlispc::Options;
use vlispc_targets::Machine;

fn prints(example: &str, c_file: Option<&str>, output: &str) {
    let path = |name| repository("examples").join(name);
    for machine in Machine::all() {
        let scratch = Scratch::default();
        let object =
            c_file.map(|name| scratch.write("c.o", scratch.compile(machine, &path(name), &[])));
        let options = Options { objects: object.into_iter().collect(), ..machine.into() };
        let elf = executable(&path(example), &options);
        Emulator::Unicorn.run(machine, &elf, Invocation::default()).expect(0, output, machine);
    }
}

#[test]
fn hello() {
    prints("hello.pps", None, "Hello from PreScheme!\n");
}

#[test]
fn threads() {
    prints("threads.pps", None, "2 3 5 7 11 13 17 19 23 29 31 37 41 43 47 \n");
}

#[test]
fn records() {
    prints("records.pps", None, "be 2\nis 1\nnot 1\nor 1\nquestion 1\nthat 1\nthe 1\nto 2\n");
}

#[test]
fn calling_c() {
    prints("calling-c.pps", Some("calling-c.c"), "0 -1 2 -3 4 -5 6 -7 \n19 comparisons\n");
}

#[test]
fn rpn() {
    for machine in Machine::all() {
        let elf = executable(&repository("examples/rpn.pps"), &machine.into());
        let run = |input| {
            Emulator::Unicorn.run(machine, &elf, Invocation { input, ..Invocation::default() })
        };
        run(b"2 3 + 7 * p 100 7 / 20 - p").expect(0, "35\n-6\n", machine);
        assert!(run(b"1 0 /").error.starts_with("division by zero"));
    }
}
