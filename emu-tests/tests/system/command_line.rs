//! The `vlispc` command, as a user or a script meets it.

use std::fs::{self, File};
use std::io::{Read, Write};
use std::os::unix::fs::{PermissionsExt, symlink};
use std::path::PathBuf;
use std::process::{Command, Stdio};

use emu_tests::emulate::{Behaviour, Emulator, Invocation};
use emu_tests::repository;
use emu_tests::tools::{Scratch, output_of, succeed};
use vlispc_targets::Target;

use crate::{VLISP_EMU, VLISPC};

const ECHO: &str = "(include \"part.scm\")
    (do ((i 0 (+ i 1))) ((= i (command-line-count))) (write (command-line-ref i)) (write \"|\"))
    (do () ((eof-object? (peek-char))) (write-char (read-char)))
    (write \"note\" (current-error-port))
    status";

/// A directory that holds `echo.pps`, which includes `part.scm`, and `wrong.pps`.
fn workspace() -> Scratch {
    let scratch = Scratch::default();
    scratch.write("echo.pps", ECHO);
    scratch.write("part.scm", "(define status 7)");
    scratch.write("wrong.pps", "\n  (+ 1 #t)");
    scratch
}

/// `vlispc` with these words as its arguments, and no other tool within reach.
fn command(scratch: &Scratch, words: &str) -> Command {
    let mut command = scratch.command(VLISPC);
    command.args(words.split_whitespace()).env("PATH", "");
    command
}

fn vlispc(scratch: &Scratch, words: &str) -> Behaviour {
    output_of(&mut command(scratch, words)).into()
}

fn listing(scratch: &Scratch) -> Vec<String> {
    let names = fs::read_dir(scratch.root()).unwrap().map(|entry| entry.unwrap().file_name());
    let mut names: Vec<_> = names.map(|name| name.into_string().unwrap()).collect();
    names.sort();
    names
}

/// Installs `vlispc` in `bin/`, with or without `vlisp-emu` beside it.
fn install(scratch: &Scratch, with_emulator: bool) -> PathBuf {
    fs::create_dir(scratch.path("bin")).unwrap();
    // Another process does the copying, so that no other test's child inherits the open file.
    succeed(scratch.command("cp").args([VLISPC, "bin/vlispc"]));
    if with_emulator {
        symlink(VLISP_EMU, scratch.path("bin/vlisp-emu")).unwrap();
    }
    scratch.path("bin/vlispc")
}

#[test]
fn outputs_are_named_after_the_source_in_the_current_directory() {
    let (sources, scratch) = (workspace(), Scratch::default());
    for flags in ["", "-c", "-S"] {
        succeed(command(&scratch, flags).arg(sources.path("echo.pps")));
    }
    assert_eq!(listing(&scratch), ["echo.elf", "echo.o", "echo.s"]);
    let is_executable =
        |name| fs::metadata(scratch.path(name)).unwrap().permissions().mode() & 0o100 != 0;
    assert!(is_executable("echo.elf") && !is_executable("echo.o"));
    let run = Emulator::Qemu.run(Target::Mips, &scratch.read("echo.elf"), Invocation::default());
    run.expect(7, "program.elf|", "");
}

#[test]
fn other_text_goes_to_standard_output() {
    let scratch = workspace();
    for form in ["mfps", "pps", "pure", "sal", "pal", "ssa"] {
        let printed = succeed(&mut command(&scratch, &format!("--emit {form} echo.pps")));
        succeed(&mut command(&scratch, &format!("--emit {form} echo.pps -o text")));
        assert!(printed.contains("note") && printed.as_bytes() == scratch.read("text"), "{form}");
    }
    assert_eq!(listing(&scratch), ["echo.pps", "part.scm", "text", "wrong.pps"]);
}

#[test]
fn builds_are_reproducible() {
    let program = "emu-tests/conformance/core/copying-collector.pps";
    for target in Target::ALL {
        for flags in ["-O0", "--checked", "-S"] {
            let build = || {
                let mut command = Command::new(VLISPC);
                command.current_dir(repository("")).args([
                    flags,
                    program,
                    "-o",
                    "-",
                    "--target",
                    &target.to_string(),
                ]);
                output_of(&mut command).stdout
            };
            let first = build();
            assert!(!first.is_empty() && first == build() && first == build(), "{target} {flags}");
        }
    }
}

#[test]
fn run_passes_on_streams_arguments_and_status_under_either_emulator() {
    for with_emulator in [true, false] {
        let scratch = workspace();
        let (vlispc, input) = (install(&scratch, with_emulator), scratch.write("input", "text"));
        for target in Target::ALL {
            let mut command = scratch.command(&vlispc);
            command.args([
                "run",
                "--target",
                &target.to_string(),
                "echo.pps",
                "--",
                "a b",
                "--stats",
            ]);
            command
                .env("PATH", if with_emulator { "" } else { "/usr/bin" })
                .env("TMPDIR", scratch.root());
            let run = Behaviour::from(output_of(command.stdin(File::open(&input).unwrap())));
            run.expect(7, "echo.pps|a b|--stats|text", target);
            assert_eq!(run.error, "note");
        }
        assert_eq!(listing(&scratch), ["bin", "echo.pps", "input", "part.scm", "wrong.pps"]);
    }
}

#[test]
fn run_says_how_to_get_an_emulator() {
    let scratch = workspace();
    let run = output_of(
        scratch.command(install(&scratch, false)).args(["run", "echo.pps"]).env("PATH", ""),
    );
    Behaviour::from(run).expect_error(1, "apt-get install qemu-user");
}

#[test]
fn gnu_ld_links_our_object_with_the_runtime_that_we_write_out() {
    let scratch = workspace();
    succeed(&mut command(&scratch, "-c --target m68k-unknown-linux-gnu --cpu 68020 echo.pps"));
    succeed(&mut command(&scratch, "runtime --target m68k-elf"));
    succeed(scratch.gnu(Target::M68k, "ld").args(["-o", "echo.elf", "echo.o", "libvlisp.a"]));
    let run = Emulator::Qemu.run(Target::M68k, &scratch.read("echo.elf"), Invocation::default());
    run.expect(7, "program.elf|", "");
}

#[test]
fn check_builds_nothing() {
    let scratch = workspace();
    assert_eq!(succeed(&mut command(&scratch, "check echo.pps")), "");
    vlispc(&scratch, "check wrong.pps").expect_error(1, "wrong.pps:2:8");
    assert_eq!(listing(&scratch), ["echo.pps", "part.scm", "wrong.pps"]);
}

#[test]
fn targets_and_help_and_version_print() {
    let scratch = Scratch::default();
    let targets = succeed(&mut command(&scratch, "targets"));
    assert!(Target::ALL.iter().all(|target| targets.contains(&target.to_string())), "{targets}");
    assert!(succeed(&mut command(&scratch, "--help")).contains("Examples:"));
    assert!(succeed(&mut command(&scratch, "run --help")).contains("--checked"));
    assert!(succeed(&mut command(&scratch, "--version")).starts_with("vlispc "));
}

#[test]
fn bad_usage_has_status_2() {
    let scratch = workspace();
    for (words, message) in [
        ("", "Usage:"),
        ("-O2", "<FILE>"),
        ("--target x86_64-elf echo.pps", "the targets are mips-elf, mipsel-elf"),
        ("--cpu v8 echo.pps", "mips-elf has no CPU `v8`"),
        ("-O7 echo.pps", "possible values: 0, 2, s"),
        ("-c -S echo.pps", "cannot be used with"),
        ("echo.pps part.scm", "which can (include \"part.scm\")"),
        ("-c echo.pps other.o", "`other.o` would not be used"),
        ("--checked run echo.pps", "`run` must come before its options"),
    ] {
        vlispc(&scratch, words).expect_error(2, message);
    }
}

#[test]
fn trouble_with_files_has_status_1() {
    let scratch = workspace();
    symlink("loop", scratch.path("loop")).unwrap();
    for (words, message) in [
        ("absent.pps", "absent.pps"),
        ("echo.pps absent.o", "cannot read `absent.o`: No such file"),
        ("echo.pps /dev/null", "/dev/null is neither an ELF object nor an archive"),
        ("echo.pps -o absent/out", "cannot write `absent/out`: No such file"),
        ("echo.pps -o .", "cannot write `.`: Is a directory"),
        ("echo.pps -o loop", "too many levels of symbolic links"),
        ("echo.pps -o /dev/full", "No space left"),
    ] {
        vlispc(&scratch, words).expect_error(1, message);
    }
    assert_eq!(listing(&scratch), ["echo.pps", "loop", "part.scm", "wrong.pps"]);
}

#[test]
fn a_failed_build_leaves_the_old_output() {
    let scratch = workspace();
    scratch.write("wrong.elf", "old");
    vlispc(&scratch, "wrong.pps").expect_error(1, "wrong.pps:2:8");
    assert_eq!(scratch.read("wrong.elf"), b"old");
    assert_eq!(listing(&scratch), ["echo.pps", "part.scm", "wrong.elf", "wrong.pps"]);
}

#[test]
fn no_output_overwrites_an_input_under_any_name() {
    let scratch = workspace();
    let object = crate::compile_c(Target::Mips.into(), "int x;", &[]);
    scratch.write("c.o", &object);
    symlink("echo.pps", scratch.path("soft")).unwrap();
    fs::hard_link(scratch.path("echo.pps"), scratch.path("hard")).unwrap();
    for output in ["echo.pps", "./part.scm", "c.o", "soft", "hard"] {
        vlispc(&scratch, &format!("echo.pps c.o -o {output}"))
            .expect_error(1, "would overwrite the input");
    }
    scratch.write("source.s", "0");
    vlispc(&scratch, "-S source.s").expect_error(1, "would overwrite the input");
    assert_eq!((scratch.read("echo.pps"), scratch.read("c.o")), (ECHO.into(), object));
}

#[test]
fn links_and_devices_stay_what_they_are() {
    let scratch = workspace();
    fs::create_dir(scratch.path("sub")).unwrap();
    symlink("real", scratch.path("sub/link")).unwrap();
    succeed(&mut command(&scratch, "echo.pps -o sub/link"));
    assert!(
        scratch.path("sub/link").is_symlink() && scratch.read("sub/real").starts_with(b"\x7fELF")
    );

    succeed(scratch.command("mkfifo").arg("pipe"));
    let mut writer = command(&scratch, "echo.pps -o pipe").spawn().unwrap();
    assert_eq!(scratch.read("pipe"), scratch.read("sub/real"));
    assert!(writer.wait().unwrap().success() && !scratch.path("pipe").is_file());
    succeed(&mut command(&scratch, "echo.pps -o /dev/null"));

    let mut log = File::options().create_new(true).append(true).open(scratch.path("log")).unwrap();
    log.write_all(b"earlier").unwrap();
    succeed(command(&scratch, "echo.pps -o /dev/stdout").stdout(log));
    assert!(scratch.read("log").starts_with(b"earlier\x7fELF"));
}

#[test]
fn a_closed_pipe_is_no_error() {
    let scratch = Scratch::default();
    scratch.write("long.pps", format!("(write \"{}\")", "x".repeat(1 << 20)));
    let mut command = command(&scratch, "--emit pps long.pps");
    let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    child.stdout.take().unwrap().read_exact(&mut [0]).unwrap();
    let run = Behaviour::from(child.wait_with_output().unwrap());
    assert_eq!((run.status, run.error.as_str()), (0, ""));
}
