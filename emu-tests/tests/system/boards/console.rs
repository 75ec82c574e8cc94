//! What `vlispc run --board` passes on: streams, the end of input, and the status.

use std::io::{Read, Write};
use std::process::Stdio;
use std::time::Duration;

use super::*;

const COPY: &str = "(do () ((eof-object? (peek-char))) (write-char (read-char)))
    (write \"\\xff;x\" (current-error-port))
    (write-char #\\.)
    255";

#[test]
fn any_bytes_pass_both_ways_until_the_input_ends() {
    let scratch = workspace();
    scratch.write("copy.pps", COPY);
    let escapes = b"\xffx\x07\xffr\x01\xff2\xff\xff\x01x\x04\r\n";
    let input: Vec<u8> = (0..=255).cycle().take(3000).chain(*escapes).collect();
    for board in BOARDS {
        let run = vlispc_reading(&scratch, &format!("run --board {board} copy.pps"), &input);
        run.expect(255, [&input[..], b"."].concat(), board);
        assert_eq!(run.error, "\u{fffd}x");
    }
}

#[test]
fn statuses_are_exact() {
    let scratch = workspace();
    scratch.write(
        "exit.pps",
        "(let ((c (read-char))) (if (eof-object? c) (err 259 \"no\") (char->integer c)))",
    );
    for board in BOARDS {
        let run = |input: &[u8]| {
            vlispc_reading(&scratch, &format!("run --board {board} exit.pps"), input)
        };
        [0, 1, 134].into_iter().for_each(|status| run(&[status]).expect(status, "", board));
        run(b"").expect_error(3, "no\nat exit.pps:1:");
    }
}

#[test]
fn a_prompt_comes_before_its_answer_however_late_that_is() {
    let scratch = workspace();
    scratch
        .write("ask.pps", "(write \"? \") (write-char (read-char)) (write \"? \") (read-char) 0");
    let mut ask = command(&scratch, VLISPC, "run --board malta ask.pps");
    let mut child = ask.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    let (mut keyboard, mut screen) = (child.stdin.take().unwrap(), child.stdout.take().unwrap());
    let mut expect = |text: &[u8]| {
        let mut seen = vec![0; text.len()];
        screen.read_exact(&mut seen).unwrap();
        assert_eq!(seen, text);
    };
    expect(b"? ");
    // By then the emulator has been paused.
    std::thread::sleep(Duration::from_millis(300));
    keyboard.write_all(b"y").unwrap();
    expect(b"y? ");
    drop(keyboard);
    assert!(child.wait().unwrap().success());
}

#[test]
fn a_closed_pipe_ends_the_run() {
    let scratch = workspace();
    scratch.write("yes.pps", "(do () (#f 0) (write \"y\\n\"))");
    let mut child = command(&scratch, VLISPC, "run --board virt yes.pps")
        .stdout(Stdio::piped())
        .spawn()
        .unwrap();
    child.stdout.take().unwrap().read_exact(&mut [0; 100]).unwrap();
    assert_eq!(child.wait().unwrap().code(), Some(141));
}

#[test]
fn the_emulator_does_not_outlive_vlispc() {
    let scratch = workspace();
    let description = std::fs::read_to_string(repository("boards/virt.toml")).unwrap();
    let through_a_shell = "run = [\"sh\", \"-c\", 'exec \"$@\" 9>alive', \"sh\",";
    scratch.write(
        "b.toml",
        description.replace("virt.pps", "boards/virt.pps").replace("run = [", through_a_shell),
    );
    scratch.write("spin.pps", "(write \"!\") (do () (#f 0))");
    emu_tests::tools::succeed(scratch.command("mkfifo").arg("alive"));
    let mut run = scratch.command(VLISPC);
    run.args(["run", "--board", "b.toml", "spin.pps"]).stdout(Stdio::piped());
    let mut watch = command(&scratch, "cat", "alive").spawn().unwrap();
    let mut child = run.spawn().unwrap();
    let started = child.stdout.as_mut().unwrap().read_exact(&mut [0]);
    child.kill().and_then(|()| child.wait()).unwrap();
    assert!(watch.wait().unwrap().success() && started.is_ok());
}

#[test]
fn trouble_with_the_emulator_is_explained() {
    let scratch = workspace();
    let mut without_qemu = scratch.command(VLISPC);
    without_qemu.args(["run", "--board", "virt", "examples/hello.pps"]).env("PATH", "");
    Behaviour::from(output_of(&mut without_qemu))
        .expect_error(1, "apt-get install qemu-system-misc");

    let board = "target = 'm68k-elf'\nram = { start = 0, size = '64K' }\nstack = '1K'\ndriver = 'boards/virt.pps'\n";
    for (run, message) in [
        ("", "`b.toml` does not say how to run it"),
        ("run = ['true']", "`true` ended before the program did"),
        ("run = ['qemu-system-m68k', '-M', 'absent']", "unsupported machine type"),
    ] {
        scratch.write("b.toml", format!("{board}{run}"));
        vlispc(&scratch, "run --board b.toml examples/hello.pps").expect_error(1, message);
    }
}
