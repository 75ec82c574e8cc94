//! The C runtime, driven by the scenarios of `c/runtime.c`.

use std::cell::RefCell;
use std::collections::BTreeSet;
use std::fs::File;
use std::io::{self, Read, Write};

use emu_tests::emulate::{Behaviour, Emulator, Invocation, qemu};
use emu_tests::tools::{Scratch, output_of, succeed};
use emu_tests::{hazards, repository};
use object::{Object, ObjectSection, ObjectSymbol};
use vlisp_emu::{Executable, Options, Streams};
use vlispc_targets::Machine;

use crate::{compile_c, everywhere, link, scenario_programs};

#[track_caller]
fn prints(scenario: &str, input: &[u8], status: u8, output: impl AsRef<[u8]>) {
    let invocation = Invocation { arguments: &[scenario], input, ..Invocation::default() };
    everywhere(invocation, |run, place| run.expect(status, &output, (scenario, place)));
}

#[track_caller]
fn stops(scenario: &str, message: &str) {
    let invocation = Invocation { arguments: &[scenario], ..Invocation::default() };
    everywhere(invocation, |run, _| run.expect_error(70, message));
}

fn varied_bytes(count: u32) -> Vec<u8> {
    (0..count).map(|i| (i.wrapping_mul(2_654_435_761) >> 13) as u8).collect()
}

#[test]
fn the_prebuilt_archives_are_fresh() {
    succeed(Scratch::default().command(repository("scripts/build-runtime")).arg("--check"));
}

#[test]
fn it_has_no_hazards() {
    scenario_programs().iter().for_each(|(machine, elf)| hazards::forbid(*machine, elf));
}

#[test]
fn a_greeting_links_only_what_it_uses() {
    let source = "#include \"vlisp.h\"
        int vlisp_main(void) { return vlisp_write_string(\"hello\", &vlisp_stdout); }";
    for machine in Machine::all() {
        let elf = link(machine, &[&compile_c(machine, source, &[])]).unwrap();
        let file = object::File::parse(&*elf).unwrap();
        for name in file.symbols().map(|symbol| symbol.name().unwrap()) {
            assert!(
                !["thread", "heap", "check", "stdin"].iter().any(|part| name.contains(part)),
                "{name}"
            );
        }
        let size = file.section_by_name(".text").unwrap().size();
        assert!(size < 2048, "{machine}: {size} bytes of code");
    }
}

#[test]
fn arguments_arrive() {
    let invocation =
        Invocation { arguments: &["arguments", "a b", "", "-é"], ..Invocation::default() };
    everywhere(invocation, |run, place| run.expect(0, "a b||-é|", place));
}

#[test]
fn integers_print_in_decimal() {
    prints("integers", b"", 0, "0 9 10 -1 1000000000 2147483647 -2147483648 ");
}

#[test]
fn bytes_and_words_cross_buffer_boundaries() {
    let bytes = varied_bytes(100_001);
    prints("copy", &bytes, 0, &bytes);
    prints("copy_images", &bytes, 0, &bytes);
    prints("copy_images", &bytes[..100_000], 0, &bytes[..99_997]);
}

#[test]
fn files_can_be_opened_without_limit() {
    prints("files", b"", 0, "1099");
}

#[test]
fn err_flushes_every_port_in_order() {
    for (machine, elf) in scenario_programs() {
        let scratch = Scratch::default();
        let log = File::create(scratch.path("log")).unwrap();
        let mut command = qemu(&scratch, *machine, elf);
        let run = output_of(command.arg("unclosed").stdout(log.try_clone().unwrap()).stderr(log));
        assert_eq!(run.status.code(), Some(3));
        assert_eq!(scratch.read("log"), b"before between after stop\nat test.pps:1:2\n");
        assert_eq!(scratch.read("unclosed"), b"kept");
    }
}

#[test]
fn failed_transfers_are_reported() {
    stops("full_file", "cannot write to /dev/full: no space is left on the device");
    stops("read_directory", "cannot read from .: it is a directory");
    stops("write_to_input", "cannot write to standard input: it is not open for output");
    for (machine, elf) in scenario_programs() {
        for scenario in ["integers", "endless_output"] {
            let scratch = Scratch::default();
            let mut command = qemu(&scratch, *machine, elf);
            let run = output_of(command.arg(scenario).stdout(File::create("/dev/full").unwrap()));
            Behaviour::from(run).expect_error(70, "cannot write to standard output: no space");
        }
    }
}

/// Moves a few bytes at a time, is interrupted every other time, and notes each transfer.
struct Awkward<'a> {
    unread: &'a [u8],
    transcript: &'a RefCell<Vec<u8>>,
    calls: usize,
}

impl Awkward<'_> {
    fn allowance(&mut self, wanted: usize) -> io::Result<usize> {
        self.calls += 1;
        if self.calls % 2 == 1 { Err(io::ErrorKind::Interrupted.into()) } else { Ok(wanted.min(3)) }
    }
}

impl Read for Awkward<'_> {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        let count = self.allowance(bytes.len())?;
        self.transcript.borrow_mut().push(b'<');
        self.unread.read(&mut bytes[..count])
    }
}

impl Write for Awkward<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let count = self.allowance(bytes.len())?;
        self.transcript.borrow_mut().write(&bytes[..count])
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

#[test]
fn output_is_flushed_before_each_read_despite_short_and_interrupted_transfers() {
    for (_, elf) in scenario_programs() {
        let transcript = RefCell::default();
        let stream = || Awkward { unread: b"Ada Byron", transcript: &transcript, calls: 0 };
        let streams = Streams { input: &mut stream(), output: &mut stream(), error: &mut stream() };
        let options =
            Options { arguments: vec!["test".into(), "prompt".into()], ..Options::default() };
        let outcome = vlisp_emu::run(&Executable::parse(elf).unwrap(), &options, streams).unwrap();
        assert_eq!(outcome.status, Ok(0));
        assert_eq!(transcript.into_inner(), b"name? <Ada< By<ron<");
    }
}

#[test]
fn a_terminal_gets_each_line_at_once() {
    for terminal in [true, false] {
        let (_, elf) = &scenario_programs()[0];
        let arguments = vec!["test".into(), "endless_output".into()];
        let options =
            Options { arguments, terminal, max_instructions: Some(10_000), ..Options::default() };
        let mut output = Vec::new();
        let streams =
            Streams { input: &mut io::empty(), output: &mut output, error: &mut io::sink() };
        vlisp_emu::run(&Executable::parse(elf).unwrap(), &options, streams).unwrap();
        assert_eq!(output.starts_with(b"more\nmore\n"), terminal);
    }
}

#[test]
fn the_heap_reuses_and_merges() {
    for scenario in ["churn", "coalesce", "huge", "checked_churn"] {
        prints(scenario, b"", 0, "");
    }
}

#[test]
fn impossible_vectors_are_refused() {
    stops("negative_size", "negative size -5");
    stops("wrapping_size", "out of memory for a vector of 1073741825 words");
    stops("exhaust", "out of memory");
}

#[test]
fn c_has_what_gcc_expects() {
    prints("c_library", b"", 0, "XYbcdefgmnol--o");
}

#[test]
fn each_check_names_its_fault_and_the_place() {
    for (scenario, message) in [
        ("past_end", "index 3 is outside a vector of length 3"),
        ("before_start", "index -1 is outside a vector of length 3"),
        ("into_neighbour", "index 10 is outside a vector of length 3"),
        ("byte_past_end", "byte 12 is outside a vector of 12 bytes"),
        ("past_string", "index 4 is outside a string of length 3"),
        ("misaligned", "address 0x"),
        ("after_free", "access to a vector that has been deallocated"),
        ("double_free", "this vector has already been deallocated"),
        ("inner_free", "cannot deallocate 0x"),
        ("null_access", "access through the null pointer"),
        ("wild_access", "address 0x00000040 is outside every live vector"),
        ("too_many_words", "3 words do not fit in the 2 that remain"),
        ("unterminated", "this string does not end within its vector"),
        ("bad_argument", "index 2 is outside a command line of length 2"),
        ("null_port", "this is the null port"),
        ("closed_port", "this port is not open"),
        ("wrong_direction", "this is not an input port"),
        ("bad_thread", "there is no thread 1"),
        ("thread_overflow", "stack overflow"),
    ] {
        stops(scenario, &format!("test.pps:1:2: {message}"));
    }
    prints("checked_overflow", b"", 70, "7501 ");
}

#[test]
fn threads_keep_their_own_variables_and_stacks() {
    prints("thousand_threads", b"", 0, "1001000 1000 -1 ");
    prints("deep_threads", b"", 0, "5001 7001 3001 ");
}

#[test]
fn finished_threads_leave_only_their_answers() {
    prints("threads_in_turn", b"", 0, "30000 ");
}

#[test]
fn threads_end_as_the_language_says() {
    prints("root_exits", b"", 5, "5 ");
    prints("deadlock", b"", 70, "waiting");
    stops("deadlock", "deadlock: all threads wait on each other");
}

#[test]
fn a_seed_picks_one_schedule_on_every_machine() {
    let schedule = |seed| {
        let invocation =
            Invocation { arguments: &["interleave"], input: b"", schedule_seed: Some(seed) };
        let (machine, elf) = &scenario_programs()[0];
        let first = Emulator::Unicorn.run(*machine, elf, invocation).output;
        everywhere(invocation, |run, place| run.expect(0, &first, place));
        first
    };
    assert_eq!((0..5).map(schedule).collect::<BTreeSet<_>>().len(), 5);
}
