//! The conformance corpus and the benchmark kernels: a test for each program on each machine.
//!
//! Names are like `core/hello::sparc-v8`, so a filter can pick a folder, a program or a machine.

use emu_tests::build::{both_levels, compile, compile_all, executable, try_compile};
use emu_tests::corpus::Case;
use emu_tests::emulate::{Emulator, Invocation};
use emu_tests::host::{COMPILERS, Native};
use emu_tests::tools::Scratch;
use emu_tests::{gnu, hazards};
use libtest_mimic::{Arguments, Trial};
use vlispc::{Form, Optimization, Options};
use vlispc_targets::{Machine, Target};

const SCHEDULES: u32 = 50;

type Test = fn(&Case, Machine);

fn main() {
    let mut trials = Vec::new();
    let mut add = |case: &Case, variant: String, test: Test, machine| {
        let (name, case) = (format!("{}::{variant}", case.name), case.clone());
        trials.push(Trial::test(name, move || {
            test(&case, machine);
            Ok(())
        }));
    };
    let on_each_machine: [(_, Test); 5] = [
        ("conformance/core", conforms),
        ("conformance/extensions", conforms),
        ("conformance/threads", conforms_under_many_schedules),
        ("conformance/faults", is_stopped),
        ("bench", computes),
    ];
    for (folder, test) in on_each_machine {
        for case in Case::all_in(&format!("emu-tests/{folder}")) {
            Machine::all().for_each(|machine| add(&case, machine.to_string(), test, machine));
            add(&case, "c".to_owned(), conforms_as_c, Target::default().into());
            if !folder.ends_with("faults") {
                add(&case, "pps".to_owned(), survives_printing, Target::default().into());
            }
        }
    }
    for case in Case::all_in("emu-tests/conformance/reject") {
        add(&case, "refused".to_owned(), is_refused, Target::default().into());
    }
    libtest_mimic::run(&Arguments::from_args(), trials).exit();
}

#[track_caller]
fn behaves(case: &Case, options: &Options, elf: &[u8], emulator: Emulator) {
    case.expect(&emulator.run(options.machine, elf, case.invocation()), (emulator, options));
}

fn conforms(case: &Case, machine: Machine) {
    let optimization = level_in_turn(case, machine);
    for options in both_levels(machine) {
        let [text, object, elf] =
            compile_all(&case.source, &options, [Form::Asm, Form::Obj, Form::Exe]);
        hazards::forbid(machine, &elf);
        Emulator::BOTH.into_iter().for_each(|emulator| behaves(case, &options, &elf, emulator));
        gnu::require_same_code(machine, &object, &gnu::assemble(machine, &text));
        // The form of the files does not depend on the level, so one of the two will do.
        if (options.optimization == Optimization::None) == (optimization == Optimization::None) {
            for file in [&object, &elf] {
                Scratch::default().check_with_readelf(machine.target(), file);
            }
            behaves(case, &options, &gnu::link(machine, &object), Emulator::Unicorn);
        }
    }
    let unchecked_too = (optimization == Optimization::Size).then_some(false);
    for checked in [true].into_iter().chain(unchecked_too) {
        let options = Options { optimization, checked, ..machine.into() };
        behaves(case, &options, &executable(&case.source, &options), Emulator::Unicorn);
    }
}

/// The machines take turns with the levels, so that each program meets all of them.
fn level_in_turn(case: &Case, machine: Machine) -> Optimization {
    let turn = case.name.len() + Machine::all().take_while(|&other| other != machine).count();
    [Optimization::Speed, Optimization::None, Optimization::Size][turn % 3]
}

/// A kernel runs for long, so it gets the quicker emulator, and one other build besides `-O2`.
fn computes(case: &Case, machine: Machine) {
    let optimization = level_in_turn(case, machine);
    let checked = optimization == Optimization::Speed;
    for options in [machine.into(), Options { optimization, checked, ..machine.into() }] {
        let [text, object, elf] =
            compile_all(&case.source, &options, [Form::Asm, Form::Obj, Form::Exe]);
        hazards::forbid(machine, &elf);
        behaves(case, &options, &elf, Emulator::Qemu);
        gnu::require_same_code(machine, &object, &gnu::assemble(machine, &text));
    }
}

fn conforms_under_many_schedules(case: &Case, machine: Machine) {
    conforms(case, machine);
    let builds = both_levels(machine).map(|options| (executable(&case.source, &options), options));
    for (seed, (elf, options)) in (0..SCHEDULES).zip(builds.iter().cycle()) {
        let invocation = Invocation { schedule_seed: Some(seed), ..case.invocation() };
        case.expect(&Emulator::Unicorn.run(machine, elf, invocation), (seed, options));
    }
}

fn is_stopped(case: &Case, machine: Machine) {
    for options in both_levels(machine) {
        // A fault never stops the compiler.
        executable(&case.source, &options);
        let checked = Options { checked: true, ..options };
        let elf = executable(&case.source, &checked);
        for emulator in Emulator::BOTH {
            let behaviour = emulator.run(machine, &elf, case.invocation());
            case.expect(&behaviour, (emulator, &checked));
            let position = behaviour.error.split(": ").next().unwrap_or_default();
            let is_number = |part: &str| part.parse::<u32>().is_ok();
            assert!(
                position.rsplit(':').take(2).all(is_number),
                "no position in {:?}",
                behaviour.error
            );
        }
    }
}

/// The programs take turns with the host's compilers, with our levels and with `--checked`.
fn conforms_as_c(case: &Case, machine: Machine) {
    let turn: usize = case.name.bytes().map(usize::from).sum();
    let options = Options {
        optimization: [Optimization::Speed, Optimization::None, Optimization::Size][turn % 3],
        checked: case.name.starts_with("faults") || turn.is_multiple_of(5),
        ..machine.into()
    };
    let (c, compiler) = (compile(&case.source, &options, Form::C), COMPILERS[turn % 4]);
    case.expect(&Native::build(compiler, &[&c]).run(case.invocation()), (compiler, options));
}

/// `--emit pps` gives a program that behaves the same.
fn survives_printing(case: &Case, machine: Machine) {
    let (scratch, options) =
        (Scratch::default(), Options { optimization: Optimization::None, ..machine.into() });
    let printed = scratch.write("printed.pps", compile(&case.source, &options, Form::Pps));
    behaves(case, &options, &executable(&printed, &options), Emulator::Qemu);
}

fn is_refused(case: &Case, machine: Machine) {
    let text = std::fs::read_to_string(&case.source).unwrap();
    let demand =
        text.lines().next().and_then(|line| line.strip_prefix("; error on line ")).unwrap();
    let (line, word) = demand.split_once(": ").unwrap_or((demand, ""));
    for options in both_levels(machine) {
        let messages = try_compile(&case.source, &options, Form::Exe).expect_err("it was accepted");
        let first_place = messages.lines().find_map(|line| line.trim_start().strip_prefix("--> "));
        let wanted = format!("{}:{line}:", case.source.display());
        assert!(first_place.is_some_and(|place| place.starts_with(&wanted)), "{messages}");
        assert!(messages.contains(word), "{messages}");
    }
}
