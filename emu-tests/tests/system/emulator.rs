//! The emulator: its library, and the `vlisp-emu` command.

use std::io::{self, Read};
use std::process::Stdio;

use emu_tests::emulate::{Behaviour, Emulator, Invocation, qemu};
use emu_tests::repository;
use emu_tests::tools::{Scratch, output_of};
use vlisp_emu::{Counts, Executable, Options, Outcome, Streams};
use vlispc_targets::{Machine, Target};

use crate::{VLISP_EMU, assemble, link, scenario_programs};

fn run_silently(executable: &Executable, options: &Options) -> Outcome {
    let streams =
        Streams { input: &mut io::empty(), output: &mut io::sink(), error: &mut io::sink() };
    vlisp_emu::run(executable, options, streams).unwrap()
}

#[test]
fn a_fault_names_the_address_and_the_procedure() {
    for (scenario, cause, procedure) in [
        ("wild_read", "read of unmapped address 0x12345678", "wild_read"),
        ("wild_write", "write to unmapped address 0x60000000", "wild_write"),
        ("constant_write", "write to read-only address 0x004", "constant_write"),
        ("wild_jump", "holds no code", "wild_jump"),
        ("null_jump", "holds no code", "null_jump"),
        ("overflow", "stack overflow", "descend"),
    ] {
        for (machine, elf) in scenario_programs() {
            let invocation = Invocation { arguments: &[scenario], ..Invocation::default() };
            let run = Emulator::Unicorn.run(*machine, elf, invocation);
            run.expect_error(139, cause);
            run.expect_error(139, &format!("in `{procedure}"));
        }
    }
}

#[test]
fn a_trap_ends_the_run_as_its_signal_would() {
    for (target, code, status, cause) in [
        (Target::Mips, "lw $2, 1($sp)", 135, "misaligned"),
        (Target::Mipsel, ".word 0xec000000", 132, "illegal instruction"),
        (Target::Sparc, "ld [%sp + 1], %o0", 135, "misaligned"),
        (Target::Sparc, "sdiv %o0, %g0, %o0", 136, "division by zero"),
        (Target::Sparc, "unimp 0", 132, "illegal instruction"),
        (Target::M68k, "clr.l %d1; divs.l %d1, %d0", 136, "division by zero"),
        (Target::M68k, "illegal", 132, "illegal instruction"),
    ] {
        let object = assemble(target.into(), &format!(".globl vlisp_main\nvlisp_main: {code}"));
        let elf = link(target.into(), &[&object]).unwrap();
        let run = Emulator::Unicorn.run(target, &elf, Invocation::default());
        run.expect_error(status, cause);
        run.expect_error(status, "in `vlisp_main`");
    }
}

/// Each loads, multiplies, divides and stores ten times, and exits.
const COUNTED_LOOPS: [(Target, &str, u64); 3] = [
    (
        Target::Mips,
        ".set noreorder; li $8, 10
         1: lw $9, 0($sp); addiu $8, -1; mult $9, $9; div $0, $9, $sp; bnez $8, 1b; sw $9, -4($sp)
         li $2, 4001; li $4, 0; syscall",
        64,
    ),
    (
        Target::Sparc,
        "mov 10, %l0
         1: ld [%sp], %l1; smul %l1, %l1, %l1; udiv %l1, 3, %l1; st %l1, [%sp]; deccc %l0; bne,a 1b; nop
         mov 1, %g1; clr %o0; ta 0x10",
        73,
    ),
    (
        Target::M68k,
        "moveq &9, %d2
         1: move.l (%sp), %d1; muls.l %d1, %d1; divu.w &3, %d1; move.l %d1, (%sp); dbf %d2, 1b
         moveq &1, %d0; moveq &0, %d1; trap &0",
        54,
    ),
];

#[test]
fn counts_and_limits_are_exact() {
    for (target, code, instructions) in COUNTED_LOOPS {
        let object = assemble(target.into(), &format!(".globl _start\n_start: {code}"));
        let elf = link(target.into(), &[&object]).unwrap();
        let executable = Executable::parse(&elf).unwrap();
        let within = |limit| {
            let options =
                Options { profile: true, max_instructions: Some(limit), ..Options::default() };
            run_silently(&executable, &options)
        };
        let outcome = within(instructions);
        let counts = Counts { instructions, loads: 10, stores: 10, multiplies: 10, divides: 10 };
        assert_eq!(outcome.status, Ok(0), "{target}");
        assert_eq!(
            outcome.profile.unwrap().procedures,
            [("_start".to_owned(), counts)],
            "{target}"
        );
        assert_eq!(within(instructions - 1).status.unwrap_err().status(), 124, "{target}");
    }
}

/// Each goes 20 calls deep, which is more than there are windows, with `save` and `restore` in
/// straight code or in delay slots.
#[test]
fn a_window_trap_is_not_counted() {
    for (entry, exit) in [
        ("nop; save %sp, -96, %sp; nop", "nop; restore; retl; nop"),
        ("nop; ba 3f; save %sp, -96, %sp; 3:", "nop; nop; ret; restore"),
    ] {
        let code = format!(
            ".globl _start\n_start: mov 20, %g2; call 1f; nop; mov 1, %g1; clr %o0; ta 0x10
             1: {entry} ; deccc %g2; be 2f; nop; call 1b; nop
             2: {exit}"
        );
        let elf = link(Target::Sparc.into(), &[&assemble(Target::Sparc.into(), &code)]).unwrap();
        let options = Options { profile: true, ..Options::default() };
        let profile = run_silently(&Executable::parse(&elf).unwrap(), &options).profile.unwrap();
        assert_eq!((profile.total.instructions, profile.stack_bytes), (6 + 20 * 12 - 2, 20 * 96));
    }
}

#[test]
fn very_long_straight_code_runs_and_is_counted() {
    for (target, fillers, exit) in [
        (Target::Mips, ["nop", "addiu $8, 1", "sw $8, 0($sp)"], "li $2, 4001; li $4, 0; syscall"),
        (
            Target::Sparc,
            ["nop", "addcc %l0, 1, %l0", "st %l0, [%sp]"],
            "mov 1, %g1; clr %o0; ta 0x10",
        ),
        (
            Target::M68k,
            ["nop", "addq.l &1, %d2", "move.l %d2, (%sp)"],
            "moveq &1, %d0; moveq &0, %d1; trap &0",
        ),
    ] {
        for filler in fillers {
            let code = format!(".globl _start\n_start: .rept 3000; {filler}; .endr; {exit}");
            let elf = link(target.into(), &[&assemble(target.into(), &code)]).unwrap();
            let executable = Executable::parse(&elf).unwrap();
            assert_eq!(run_silently(&executable, &Options::default()).status, Ok(0));
            let counted =
                run_silently(&executable, &Options { profile: true, ..Options::default() });
            assert_eq!(counted.profile.unwrap().total.instructions, 3003, "{filler}");
        }
    }
}

#[test]
fn windowed_sparc_code_agrees_with_the_other_machines() {
    let run = |target: Target, level, emulator: Emulator| {
        let source = repository("emu-tests/c/windows.c");
        let object = Scratch::default().compile(target.into(), &source, &[level]);
        emulator.run(target, &link(target.into(), &[&object]).unwrap(), Invocation::default())
    };
    let expected = run(Target::Mips, "-O2", Emulator::Qemu).output;
    for level in ["-O0", "-O2", "-Os"] {
        for emulator in Emulator::BOTH {
            run(Target::Sparc, level, emulator).expect(0, &expected, (level, emulator));
        }
    }
}

/// On MIPS, code whose ends are far from round addresses takes the most TLB entries to map.
#[test]
fn a_code_segment_may_fill_most_of_the_address_space() {
    const SIZE_IN_MEMORY: usize = 52 + 20;
    let machine = Target::Mips.into();
    let code = assemble(machine, ".globl _start\n_start: li $2, 4001; li $4, 7; syscall");
    let mut elf = link(machine, &[&code]).unwrap();
    elf[SIZE_IN_MEMORY..][..4].copy_from_slice(&0x6f6f_0900_u32.to_be_bytes());
    let executable = Executable::parse(&elf).unwrap();
    assert_eq!(run_silently(&executable, &Options::default()).status, Ok(7));
}

#[test]
fn a_reserved_floating_point_condition_is_illegal_only_where_it_is_executed() {
    let machine = Target::M68k.into();
    let run = |code: &str| {
        let code = format!(".globl _start\n_start: {code}; moveq &1, %d0; moveq &7, %d1; trap &0");
        let elf = link(machine, &[&assemble(machine, &code)]).unwrap();
        Emulator::Unicorn.run(machine, &elf, Invocation::default())
    };
    for word in ["0xf2a00010", "0xf2ff0010", "0xf240003f"] {
        run(&format!("nop; .long {word}")).expect_error(132, "illegal");
        run(&format!("move.l &{word}, %d2")).expect(7, "", word);
    }
}

#[test]
fn damaged_headers_give_an_error_or_a_run() {
    let options = Options { max_instructions: Some(1000), ..Options::default() };
    let mut refusals = 0;
    for (_, elf) in scenario_programs() {
        for (position, value) in (0..116).flat_map(|position| [(position, 0x7f), (position, 0xff)])
        {
            let mut damaged = elf.clone();
            damaged[position] = value;
            match Executable::parse(&damaged) {
                Ok(executable) => drop(run_silently(&executable, &options)),
                Err(_) => refusals += 1,
            }
        }
        assert!((0..200).all(|length| Executable::parse(&elf[..length]).is_err()));
    }
    assert!(refusals > 100, "only {refusals} were refused");
}

fn vlisp_emu(arguments: &[&str]) -> Behaviour {
    let scratch = Scratch::default();
    scratch.write("program.elf", &scenario_programs()[0].1);
    scratch.write("object.o", assemble(Machine::from(Target::Mips), "nop"));
    scratch.write("source.pps", "0");
    output_of(scratch.command(VLISP_EMU).args(arguments)).into()
}

#[test]
fn the_command_passes_on_arguments_and_status() {
    vlisp_emu(&["program.elf", "arguments", "--stats", "-h"]).expect(0, "--stats|-h|", "");
    vlisp_emu(&["program.elf", "root_exits"]).expect(5, "5 ", "");
}

#[test]
fn the_command_reports_on_standard_error() {
    vlisp_emu(&["--stats", "program.elf", "integers"]).expect_error(0, "\ndivides:");
    vlisp_emu(&["--profile", "program.elf", "integers"]).expect_error(0, "  vlisp_write_int\n");
    let limited = vlisp_emu(&["--max-instructions", "99999", "program.elf", "spin"]);
    limited.expect_error(124, "limit of 99999 instructions");
    vlisp_emu(&["program.elf", "wild_read"]).expect_error(139, "in `wild_read`");
}

#[test]
fn the_command_says_why_it_cannot_run_a_file() {
    vlisp_emu(&["absent"]).expect_error(1, "absent: No such file");
    vlisp_emu(&["source.pps"]).expect_error(1, "source.pps: this is not an ELF file");
    vlisp_emu(&["object.o"]).expect_error(1, "must be linked");
    vlisp_emu(&[]).expect_error(2, "Usage");
}

#[test]
fn a_closed_pipe_ends_the_guest_quietly() {
    let (scratch, (machine, elf)) = (Scratch::default(), &scenario_programs()[0]);
    let mut ours = scratch.command(VLISP_EMU);
    ours.arg("program.elf");
    for mut command in [qemu(&scratch, *machine, elf), ours] {
        let command = command.arg("endless_output").stdout(Stdio::piped()).stderr(Stdio::piped());
        let mut child = command.spawn().unwrap();
        child.stdout.take().unwrap().read_exact(&mut [0; 10]).unwrap();
        let run = Behaviour::from(child.wait_with_output().unwrap());
        assert_eq!((run.status, run.error.as_str()), (141, ""));
    }
}
