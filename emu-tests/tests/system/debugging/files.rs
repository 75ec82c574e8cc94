//! What `-g` adds to each kind of output, and that it changes nothing else.

use std::path::Path;

use emu_tests::build::{compile, compile_all};
use emu_tests::corpus::Case;
use emu_tests::gnu;
use emu_tests::tools::{Scratch, succeed};
use object::{Object, ObjectSection, ObjectSegment};
use vlispc::{Form, Optimization, Options};
use vlispc_targets::{Machine, Target};

use super::{LEVELS, program, with_debug_info};
use crate::frames::program_with_frame_of;

/// The address and the bytes of each section that is loaded, and the size of each segment.
fn loaded(elf: &[u8]) -> (Vec<(u64, &[u8])>, Vec<u64>) {
    let file = object::File::parse(elf).unwrap();
    let sections = file.sections().filter(|section| section.address() != 0);
    let contents = sections.map(|section| (section.address(), section.data().unwrap()));
    (contents.collect(), file.segments().map(|segment| segment.size()).collect())
}

/// What `readelf` makes of some debug sections, which must give it no cause for a warning.
fn dump(elf: &[u8], sections: &str) -> String {
    let scratch = Scratch::default();
    scratch.write("examined", elf);
    let mut readelf = scratch.gnu(Target::Mips, "readelf");
    succeed(readelf.arg(format!("--debug-dump={sections}")).arg("examined"))
}

const EVERYTHING: &str = "info,abbrev,line,decodedline,loc,Ranges,frames,str";

/// A debug build of the compiler also requires that the return address is never lost.
fn only_adds_information(source: &Path, options: &Options) {
    let plain = compile(source, &Options { debug_info: false, ..options.clone() }, Form::Exe);
    let [object, elf] = compile_all(source, options, [Form::Obj, Form::Exe]);
    assert!(loaded(&plain) == loaded(&elf), "{source:?} differs with {options:?}");
    for file in [object, elf] {
        assert!(dump(&file, EVERYTHING).contains("DW_AT_main_subprogram"));
    }
}

/// The programs take turns with the machines, and with `--checked`.
fn corpus_is_unchanged(optimization: Optimization) {
    let folders = ["conformance/core", "conformance/extensions", "conformance/threads", "bench"];
    let cases = folders.into_iter().flat_map(|it| Case::all_in(&format!("emu-tests/{it}")));
    let first = LEVELS.iter().position(|&level| level == optimization).unwrap();
    let machines: Vec<_> = Machine::all().collect();
    for (turn, case) in cases.skip(first).step_by(LEVELS.len()).enumerate() {
        let options = with_debug_info(machines[turn % machines.len()], optimization);
        only_adds_information(&case.source, &Options { checked: turn % 3 == 2, ..options });
    }
}

#[test]
fn the_code_is_the_same_at_o0() {
    corpus_is_unchanged(Optimization::None);
}

#[test]
fn the_code_is_the_same_at_o2() {
    corpus_is_unchanged(Optimization::Speed);
}

#[test]
fn the_code_is_the_same_at_os() {
    corpus_is_unchanged(Optimization::Size);
}

#[test]
fn frames_and_branches_may_be_beyond_the_reach_of_an_instruction() {
    let scratch = Scratch::default();
    let source = scratch.write("frame.pps", program_with_frame_of(1100));
    only_adds_information(&source, &with_debug_info(Target::Sparc.into(), Optimization::None));

    let stores: String = (0..4200).map(|i| format!("(set! *x* {})", 1000 + i)).collect();
    let text = format!("(define *x* 0) (define (f n) (when (> n 1) {stores}) n) (f *x*)");
    let source = scratch.write("branch.pps", text);
    let options =
        with_debug_info(Machine::with_cpu(Target::M68k, "68000").unwrap(), Optimization::None);
    assert!(String::from_utf8(compile(&source, &options, Form::Asm)).unwrap().contains(".Ldetour"));
    only_adds_information(&source, &options);
}

#[test]
fn a_small_procedure_is_inlined_at_o0_only_if_the_program_needs_that() {
    let scratch = Scratch::default();
    let options = with_debug_info(Target::Mips.into(), Optimization::None);
    let is_inlined = |exponent: &str| {
        let text = format!(
            "(define (twice x) (* 2 x))
             (define-integrable (power x n) (if (= n 0) 1 (* x (power x (- n 1)))))
             (power (twice (command-line-count)) {exponent})"
        );
        let object = compile(&scratch.write("power.pps", text), &options, Form::Obj);
        object::File::parse(&*object).unwrap().symbol_by_name("twice").is_none()
    };
    assert_eq!(["4", "(twice 2)"].map(is_inlined), [false, true]);
}

#[test]
fn assembler_text_holds_the_same_information_as_the_object() {
    for target in Target::ALL {
        let options = with_debug_info(target.into(), Optimization::Speed);
        let [text, object] = compile_all(&program("tour.pps"), &options, [Form::Asm, Form::Obj]);
        let objects = [gnu::assemble(target.into(), &text), object];
        let [theirs, ours] = objects.map(|object| dump(&object, "info,decodedline,loc,frames"));
        assert_eq!(theirs, ours);
    }
}
