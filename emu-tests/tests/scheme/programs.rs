//! The programs in `scheme/`, and the `r4rstest.scm` of Debian's `scm` package, on every build of
//! the machine.

use std::fs;
use std::path::PathBuf;

use emu_tests::build::compile_all;
use emu_tests::gnu;
use emu_tests::tools::succeed;

use super::*;

pub const R4RS_TEST: &str = "/usr/share/doc/scm/examples/r4rstest.scm";

pub struct Program {
    pub path: PathBuf,
    pub expected: Vec<u8>,
}

pub fn programs(folder: &str) -> Vec<Program> {
    let entries = fs::read_dir(repository("emu-tests/scheme").join(folder)).unwrap();
    let mut paths: Vec<_> = entries.map(|entry| entry.unwrap().path()).collect();
    paths.retain(|path| path.extension().is_some_and(|extension| extension == "scm"));
    paths.sort();
    assert!(!paths.is_empty());
    let program = |path: PathBuf| {
        let expected = fs::read(path.with_extension("out")).unwrap();
        Program { path, expected }
    };
    paths.into_iter().map(program).collect()
}

fn check(folder: &str, vm: &Vm, emulator: Emulator, options: &[&str], set: InstructionSet) {
    for Program { path, expected } in programs(folder) {
        let behaviour = vm.run_under(emulator, options, &shared_image(&path, None, set));
        behaviour.expect(0, expected, (path, vm.machine, emulator, options, set));
    }
}

/// A directory in which `r4rstest.scm` finds itself, as it needs to.
pub fn r4rs_directory() -> Scratch {
    let scratch = Scratch::default();
    let text = fs::read(R4RS_TEST).expect("Debian's package `scm` is installed");
    scratch.write("r4rstest.scm", text);
    scratch
}

#[track_caller]
pub fn expect_r4rs_passes(behaviour: Behaviour, parts: usize) {
    let output = String::from_utf8_lossy(&behaviour.output);
    let passes = output.matches("Passed all tests").count();
    assert_eq!((behaviour.status, passes, &*behaviour.error), (0, parts, ""), "{output}");
}

fn run_r4rs(vm: &Vm, options: &[&str], program: &str, set: InstructionSet) -> Behaviour {
    let scratch = r4rs_directory();
    scratch.write("test.image", image_of(program, set));
    vm.run_in(&scratch, Emulator::Qemu, &[options, &["test.image"]].concat())
}

/// Runs all the parts that do without `load`, so that the image has no compiler and no guards.
fn check_r4rs(vm: &Vm, options: &[&str], set: InstructionSet) {
    let program = format!("(define load #f) (include \"{R4RS_TEST}\") (test-cont) (test-delay)");
    expect_r4rs_passes(run_r4rs(vm, options, &program, set), 3);
}

fn check_all(vm: &Vm, set: InstructionSet) {
    check("benchmarks", vm, Emulator::Qemu, &[], set);
    check("r5rs", vm, Emulator::Qemu, &[], set);
    check("eval", vm, Emulator::Qemu, &[], set);
    check_r4rs(vm, &[], set);
    let whole = format!("(include \"{R4RS_TEST}\") (test-cont) (test-sc4) (test-delay)");
    expect_r4rs_passes(run_r4rs(vm, &[], &whole, set), 4);
}

#[test]
fn guile_prints_what_is_expected() {
    for Program { path, expected } in ["benchmarks", "r5rs", "eval"].into_iter().flat_map(programs)
    {
        // Guile sees a later definition of a standard name only if the name is already its user's.
        let script = format!(
            "(define car car) (define + +) (define < <) (define load primitive-load)
             (use-modules ((ice-9 r5rs) #:select (scheme-report-environment))
                          ((ice-9 safe-r5rs) #:select (null-environment)))
             (load {path:?})"
        );
        let scratch = Scratch::default();
        let output =
            succeed(scratch.command("guile-3.0").args(["--no-auto-compile", "-c", &script]));
        assert_eq!(output, String::from_utf8_lossy(&expected), "{path:?}");
    }
}

#[test]
fn every_target_under_qemu() {
    Target::ALL.into_iter().for_each(|target| check_all(Vm::on(target), InstructionSet::Extended));
}

#[test]
fn every_other_cpu_with_qemu_and_gnu_as_held_to_it() {
    for machine in Machine::all().filter(|machine| *machine != machine.target().into()) {
        let forms = [Form::Asm, Form::Obj, Form::Exe];
        let [text, object, elf] = compile_all(&repository("vm/vm.pps"), &machine.into(), forms);
        gnu::require_same_code(machine, &object, &gnu::assemble(machine, &text));
        hazards::forbid(machine, &elf);
        let vm = Vm { machine, elf };
        check_all(&vm, InstructionSet::Extended);
        errors::check_messages(&vm, InstructionSet::Extended);
    }
}

#[test]
fn every_target_under_unicorn() {
    for (target, folder) in Target::ALL.into_iter().flat_map(|t| [(t, "benchmarks"), (t, "r5rs")]) {
        check(folder, Vm::on(target), Emulator::Unicorn, &[], InstructionSet::Extended);
    }
}

#[test]
fn on_mips_it_takes_at_most_0_6_of_the_instructions_of_scheme_48() {
    let folder = repository("emu-tests/scheme/benchmarks");
    let peer = fs::read_to_string(folder.join("scheme48.tsv")).unwrap();
    let scratch = Scratch::default();
    scratch.write("vm.elf", &Vm::on(Target::Mips).elf);
    let ratio = |row: &str| {
        let (name, theirs) = row.split_once('\t').unwrap();
        let source = folder.join(name).with_extension("scm");
        scratch.write("test.image", compile_scheme(&source, None, InstructionSet::Extended));
        let run = output_of(scratch.command(VLISP_EMU).args(["--stats", "vm.elf", "test.image"]));
        let stats = String::from_utf8(run.stderr).unwrap();
        let ours = stats.lines().find_map(|line| line.strip_prefix("instructions: ")).unwrap();
        let ratio = ours.parse::<f64>().unwrap() / theirs.parse::<f64>().unwrap();
        println!("{name}: {ours} against {theirs}, or {ratio:.2}");
        ratio
    };
    let ratios: Vec<f64> = peer.lines().filter(|row| !row.starts_with('#')).map(ratio).collect();
    let mean = ratios.iter().product::<f64>().powf(1.0 / ratios.len() as f64);
    println!("geometric mean: {mean:.2}");
    assert!(mean <= 0.6);
}

#[test]
fn with_the_papers_instructions() {
    check_all(Vm::on(Target::default()), InstructionSet::Paper);
}

#[test]
fn collecting_at_every_allocation() {
    for target in Target::ALL {
        for set in BOTH_SETS {
            check("r5rs", Vm::on(target), Emulator::Qemu, &["--gc-stress"], set);
        }
    }
    check_r4rs(Vm::on(Target::default()), &["--gc-stress"], InstructionSet::Extended);
    run(&["--gc-stress"], "(eval '(let loop ((n 3)) (if (> n 0) (loop (- n 1)) (length '(1 2)))))")
        .expect(2, "", ());
}

#[test]
fn in_a_small_heap() {
    let vm = Vm::on(Target::default());
    check("benchmarks", vm, Emulator::Qemu, &["--heap", "300K"], InstructionSet::Extended);
    check_r4rs(vm, &["--heap", "96K"], InstructionSet::Extended);
}

#[test]
fn a_checked_machine_finds_no_fault() {
    let options = Options { checked: true, ..Machine::from(Target::default()).into() };
    check_all(&Vm::build(&repository("vm/vm.pps"), &options), InstructionSet::Extended);
}

#[test]
fn the_machine_compiles_again_from_simple_prescheme() {
    let scratch = Scratch::default();
    let options = Machine::from(Target::default()).into();
    let simple = compile_prescheme(&repository("vm/vm.pps"), &options, Form::Pps);
    let vm = Vm::build(&scratch.write("simple.pps", simple), &options);
    check_all(&vm, InstructionSet::Extended);
    check("r5rs", &vm, Emulator::Qemu, &["--gc-stress"], InstructionSet::Extended);
    errors::check_messages(&vm, InstructionSet::Extended);
}
