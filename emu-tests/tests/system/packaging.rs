//! What an installed `vlispc` writes out. `scripts/check-installs` tries the installing itself.

use emu_tests::emulate::Behaviour;
use emu_tests::repository;
use emu_tests::tools::{Scratch, output_of, succeed};

use crate::VLISPC;

#[test]
fn the_sources_come_out_whole_and_overwrite_nothing() {
    let scratch = Scratch::default();
    succeed(scratch.command(VLISPC).args(["sources", "-o", "out"]));
    succeed(scratch.command(VLISPC).args(["--board", "out/boards/virt.toml", "-O0", "out/vm.pps"]));
    assert_eq!(scratch.read("out/vm.pps"), std::fs::read(repository("vm/vm.pps")).unwrap());
    let again = output_of(scratch.command(VLISPC).args(["sources", "-o", "out"]));
    Behaviour::from(again).expect_error(1, "`out` exists already");
}

#[test]
fn the_manual_page_has_every_command_and_its_options() {
    let page = succeed(Scratch::default().command(VLISPC).arg("manual"));
    for part in [
        ".TH vlispc 1",
        ".SS run\n",
        ".SS verify\n",
        r"\-\-board",
        r"\-\-max\-steps",
        ".SH EXAMPLES",
    ] {
        assert!(page.contains(part), "{part} is not in\n{page}");
    }
}

#[test]
fn bash_completes_an_option() {
    let scratch = Scratch::default();
    scratch.write("script", succeed(scratch.command(VLISPC).args(["completions", "bash"])));
    let script = ". ./script; COMP_WORDS=(vlispc run --bo) COMP_CWORD=2; _vlispc vlispc --bo run; echo $COMPREPLY";
    assert_eq!(succeed(scratch.command("bash").args(["-c", script])), "--board\n");
}

#[test]
fn every_locked_crate_is_from_crates_io() {
    for lock in ["Cargo.lock", "fuzz/Cargo.lock"] {
        let text = std::fs::read_to_string(repository(lock)).unwrap();
        let mut sources: Vec<_> =
            text.lines().filter(|line| line.starts_with("source = ")).collect();
        sources.dedup();
        assert_eq!(sources, ["source = \"registry+https://github.com/rust-lang/crates.io-index\""]);
    }
}
