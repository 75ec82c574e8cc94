//! What a user sees in GDB.

use std::io::{BufRead, BufReader, Read};
use std::path::Path;
use std::process::Stdio;

use emu_tests::build::compile;
use emu_tests::gnu;
use emu_tests::tools::{Scratch, output_of};
use vlispc::{Form, Optimization, Options};
use vlispc_targets::{Machine, Target};

use super::{Running, attached, debug, program, transcript, with_debug_info};
use crate::VLISPC;

/// Each command with what it must print, in which `…` stands for any text within a line.
type Script<'a> = &'a [(&'a str, &'a str)];

/// Ends the output of one command.
const RULE: &str = "--next--\n";

fn follow(script: Script, context: impl std::fmt::Debug, run: impl FnOnce(&[&str]) -> String) {
    let rule = format!("echo {}", RULE.escape_debug());
    let commands: Vec<_> = script.iter().flat_map(|step| [step.0, &rule]).collect();
    let transcript = run(&[&[rule.as_str()], &commands[..]].concat());
    assert_eq!(transcript.matches(RULE).count(), 1 + script.len(), "{context:?}\n{transcript}");
    for (printed, (command, expected)) in transcript.split(RULE).skip(1).zip(script) {
        let [printed, expected] =
            [printed, expected].map(|text| Vec::from_iter(text.trim().lines().map(str::trim)));
        let agrees = printed.len() == expected.len()
            && printed.iter().zip(&expected).all(|(line, pattern)| matches(line, pattern));
        assert!(agrees, "{context:?}: `{command}` should print {expected:#?}\n{transcript}");
    }
}

fn matches(line: &str, pattern: &str) -> bool {
    match pattern.split_once('…') {
        None => line == pattern,
        Some((start, rest)) => line.strip_prefix(start).is_some_and(|line| {
            (0..=line.len()).filter_map(|at| line.get(at..)).any(|line| matches(line, rest))
        }),
    }
}

fn follow_in(source: &Path, options: &Options, script: Script) {
    let elf = compile(source, options, Form::Exe);
    follow(script, options, |commands| debug(options.machine, &elf, commands));
}

const TOUR: Script = &[
    ("break tour.pps:14", "Breakpoint 1 at …, line 14."),
    ("continue", "Breakpoint 1, range->sum (n=0, …) at tour.pps:14 \n 14…"),
    (
        "backtrace",
        r#"#0  range->sum (n=0, odd?=true, letter=97 U'a', text=… "hello", origin=…, f=… <square>) at tour.pps:14
           #1  … in range->sum (n=1, odd?=false, letter=97 U'a', text=… "hello", …) at tour.pps:17
           #2  … in range->sum (n=2, odd?=true, letter=97 U'a', text=… "hello", …) at tour.pps:17
           #3  … in loop (i=0) at tour.pps:24
           #4  … in repeat (times=2) at tour.pps:22
           #5  … in vlisp_main () at tour.pps:28"#,
    ),
    ("print '*count*'", "$1 = 6"),
    ("print *origin", "$2 = {x = 3, y-position = 4}"),
    ("print origin->'y-position' + limit", "$3 = 7"),
    ("print *table@3", "$4 = {7, 7, 7}"),
    ("print greeting", r#"$5 = "hello""#),
    ("whatis 'range->sum'", "type = Int (Int, Bool, Chr, String, struct point *, Int (*)(Int))"),
    ("up", "#1 … at tour.pps:17 \n 17…"),
    ("info locals", "unused = 5 \n my-square = 1"),
    ("down", "#0 … \n 14…"),
    // The runtime is stepped over, and the tail call takes the place of its caller.
    ("step", "square (x=8) at tour.pps:9 \n 9…"),
    ("finish", "… range->sum (n=1, …) at tour.pps:17 \n 17… \n Value returned is $6 = 64"),
    ("next", "18…"),
    ("next", "19…"),
    ("print rest", "$7 = 64"),
    ("tbreak halve", "Temporary breakpoint 2 at …parts.scm, line 10."),
    ("continue", "Temporary breakpoint 2, halve (whole=83) at parts.scm:10 \n 10…"),
    ("step", "11…"),
    ("print half", "$8 = 41"),
    // A macro's code is at its use, and its own `n` does not hide the parameter.
    ("tbreak range->sum", "Temporary breakpoint 3 at …, line 12."),
    ("continue", "Temporary breakpoint 3, range->sum (n=3, …) at tour.pps:12 \n 12…"),
    ("step", "13…"),
    ("set variable '*count*' = 20", ""),
    ("set variable n = 0", ""),
    ("continue", "Breakpoint 1, range->sum (n=0, …) at tour.pps:14 \n 14…"),
    ("continue", "[Inferior 1 (…) exited with code 024]"),
];

#[test]
fn unoptimized_code_shows_everything_on_each_cpu() {
    for machine in Machine::all() {
        follow_in(&program("tour.pps"), &with_debug_info(machine, Optimization::None), TOUR);
    }
}

#[test]
fn an_object_can_be_debugged_when_gnu_ld_has_linked_it() {
    for machine in [Target::Mipsel, Target::Sparc, Target::M68k].map(Machine::from) {
        let options = with_debug_info(machine, Optimization::None);
        let elf = gnu::link(machine, &compile(&program("tour.pps"), &options, Form::Obj));
        follow(&TOUR[..5], machine, |commands| debug(machine, &elf, commands));
    }
}

#[test]
fn optimized_code_shows_inlined_procedures_and_what_is_known() {
    let script = [
        ("break tour.pps:18", "Breakpoint 1 at …"),
        ("continue", "Breakpoint 1… range->sum (…) at tour.pps:18 \n 18…"),
        (
            "backtrace",
            "#0  range->sum (…letter=97 U'a', …) at tour.pps:18
             #1  … in range->sum (…letter=97 U'a', …) at tour.pps:17
             #2  … in loop (…) at tour.pps:24
             #3  repeat (…) at tour.pps:22
             #4  vlisp_main () at tour.pps:28",
        ),
        ("print rest", "$1 = 64"),
        ("print limit", "$2 = 3"),
        (
            "finish",
            "… range->sum (…) at … \n … \n Value returned has type: Int. Cannot determine contents",
        ),
    ];
    for target in [Target::Mips, Target::Sparc, Target::M68k] {
        follow_in(
            &program("tour.pps"),
            &with_debug_info(target.into(), Optimization::Speed),
            &script,
        );
    }
}

#[test]
fn backtraces_go_through_the_runtime_and_end_at_the_start_of_a_thread() {
    let scratch = Scratch::default();
    let source = scratch.write(
        "threads.pps",
        "(define (fail code) (err code \"no\"))
         (define (work n) (+ 1 (fail (* n 2))))
         (let ((argument (command-line-count)))
           (join-thread (create-thread work (+ argument 3)))
           0)",
    );
    let script = [
        ("tbreak threads.pps:4", "Temporary breakpoint 1 at …"),
        ("continue", "Temporary breakpoint 1, vlisp_main () at threads.pps:4 \n 4…"),
        ("info locals", "argument = 1"),
        ("break vlisp_os_write", "Breakpoint 2 at …"),
        ("continue", "Breakpoint 2, … in vlisp_os_write ()"),
        (
            "backtrace -3",
            "#… in fail (code=8) at threads.pps:1
             #… in work (n=4) at threads.pps:2
             #… in thread entry () at …",
        ),
    ];
    for target in [Target::Mips, Target::Sparc, Target::M68k] {
        follow_in(&source, &with_debug_info(target.into(), Optimization::None), &script);
    }
}

#[test]
fn c_that_calls_a_procedure_has_its_registers_in_a_backtrace() {
    let scratch = Scratch::default();
    let source = scratch.write(
        "inner.pps",
        "(define outer (external \"outer\" (=> (integer) integer)))
         (define (inner n) (if (< n 1) 0 (+ (inner (- n 1)) (write-int n))))
         (define-export \"entry\" inner)
         (outer 2)",
    );
    let c =
        "int entry(int);\nint outer(int n) { int kept = entry(0) + 77; return entry(n) * kept; }";
    let script = [
        ("break vlisp_write_int", "Breakpoint 1 at …"),
        ("continue", "Breakpoint 1, … in vlisp_write_int ()"),
        ("frame function outer", "#… in outer (…) at outer.c:2 \n 2…"),
        ("print kept", "$1 = 77"),
        ("backtrace -1", "#… vlisp_main () at inner.pps:4"),
    ];
    for machine in [Target::Mips, Target::Sparc, Target::M68k].map(Machine::from) {
        let flags = if machine.target() == Target::Sparc { &["-g", "-mflat"][..] } else { &["-g"] };
        let object = scratch.compile(machine, &scratch.write("outer.c", c), flags);
        let objects = vec![scratch.write("outer.o", object)];
        follow_in(
            &source,
            &Options { objects, ..with_debug_info(machine, Optimization::Speed) },
            &script,
        );
    }
}

/// `vlispc run --gdb`, once it waits, with the executable and the socket that it names.
fn waiting(scratch: &Scratch, options: &[&str]) -> (Running, String, String) {
    let mut command = scratch.command(VLISPC);
    command.args(["run", "--gdb", "-O0"]).args(options).arg(program("tour.pps"));
    command.env("TMPDIR", scratch.root()).stdin(Stdio::null());
    let mut run = Running(command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap());
    let mut lines = BufReader::new(run.0.stderr.as_mut().unwrap()).lines().map(Result::unwrap);
    assert_eq!(lines.next().unwrap(), "waiting for a debugger; attach with");
    let advice = lines.next().unwrap();
    let ["gdb-multiarch", executable, "-ex", "'target", "remote", socket] =
        advice.split_whitespace().collect::<Vec<_>>()[..]
    else {
        panic!("{advice}")
    };
    (run, executable.to_owned(), socket.trim_end_matches('\'').to_owned())
}

#[test]
fn run_waits_for_a_debugger_on_linux_and_on_each_board() {
    let platforms = [
        ["--target", "sparc-elf"],
        ["--board", "malta"],
        ["--board", "leon3"],
        ["--board", "virt"],
    ];
    for platform in platforms {
        let scratch = Scratch::default();
        let (mut run, executable, socket) = waiting(&scratch, &platform);
        let gdb = attached(executable.as_ref(), socket.as_ref());
        follow(&TOUR[..5], platform, |commands| transcript(gdb, &[commands, &["detach"]].concat()));
        let mut output = String::new();
        run.0.stdout.as_mut().unwrap().read_to_string(&mut output).unwrap();
        assert_eq!((output.as_str(), run.0.wait().unwrap().code()), ("aa41aaa49\n", Some(16)));
        assert!(!Path::new(&socket).parent().unwrap().exists());
    }
}

#[test]
fn a_run_that_is_killed_while_it_waits_leaves_nothing_behind() {
    let scratch = Scratch::default();
    drop(waiting(&scratch, &[]));
    let is_clean = |_| {
        std::thread::sleep(std::time::Duration::from_millis(10));
        scratch.root().read_dir().unwrap().next().is_none()
    };
    assert!((0..3000).any(is_clean));
}

#[test]
fn run_says_what_it_needs_to_wait_for_a_debugger() {
    let scratch = Scratch::default();
    let output = output_of(
        scratch.command(VLISPC).args(["run", "--gdb"]).arg(program("tour.pps")).env("PATH", ""),
    );
    emu_tests::emulate::Behaviour::from(output).expect_error(1, "`--gdb` needs qemu-mips");
}
