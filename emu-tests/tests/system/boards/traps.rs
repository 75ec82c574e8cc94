//! Faults and traps on a board, and SPARC's register windows.

use object::{Object, ObjectSymbol};

use super::*;
use crate::assemble;

const CALL_FAULT: &str = "(write \"before\") ((external \"fault\" (=> () integer)))";

/// Runs `code`, whose instruction at the label `here` must trap. `report` has `HERE` for its address.
#[track_caller]
pub(super) fn traps(
    scratch: &Scratch,
    board: &str,
    machine: Machine,
    code: &str,
    (status, report): (u8, &str),
) {
    scratch.write("fault.pps", CALL_FAULT);
    scratch.write("fault.o", assemble(machine, &format!(".globl fault, here\nfault: {code}")));
    build(scratch, &format!("{board} fault.pps fault.o"));
    let elf = scratch.read("fault.elf");
    let here = object::File::parse(&*elf).unwrap().symbol_by_name("here").unwrap().address();
    let run = vlispc(scratch, &format!("run {board} fault.pps fault.o"));
    run.expect(status, "before", (board, code));
    assert_eq!(
        run.error,
        report.replace("HERE", &format!("{here:#010x}")) + "\n",
        "{board}: {code}"
    );
}

fn traps_on(machine: Machine, cases: &[(&str, u8, &str)]) {
    for &(code, status, report) in cases {
        traps(&workspace(), &board_for(machine), machine, code, (status, report));
    }
}

#[test]
fn on_mips() {
    traps_on(
        Target::Mipsel.into(),
        &[
            ("here: lw $2, 16($0)", 139, "trap 0x02 (unmapped load) at HERE, for 0x00000010"),
            (
                ".set noreorder; lui $2, 0x8020; jr $31; here: sw $0, 2($2)",
                135,
                "trap 0x05 (misaligned store) at HERE, for 0x80200002",
            ),
            (
                "move $sp, $0; here: .word 0xec000000",
                132,
                "trap 0x0a (illegal instruction) at HERE",
            ),
            ("here: break", 133, "trap 0x09 at HERE"),
        ],
    );
}

#[test]
fn on_sparc() {
    traps_on(
        Target::Sparc.into(),
        &[
            ("clr %sp; here: ld [%sp + 2], %o0", 135, "trap 0x07 (misaligned address) at HERE"),
            ("here: sdiv %o0, %g0, %o0", 136, "trap 0x2a (division by zero) at HERE"),
            (".rept 7; save %sp, -96, %sp; .endr; here: ta 0x7f", 133, "trap 0xff at HERE"),
        ],
    );
}

#[test]
fn on_the_680x0() {
    // qemu's 68000 does not mind odd addresses, so this pushes what a real one would.
    let address_error = "pea here; move.l #0x27003010, -(%sp); pea 0x1235; move.w #0x15, -(%sp)
        move.l 12, %a0; jmp (%a0); here: nop";
    for cpu in ["68000", "68020"] {
        traps_on(
            Machine::with_cpu(Target::M68k, cpu).unwrap(),
            &[
                ("here: illegal", 132, "trap 0x04 (illegal instruction) at HERE"),
                ("divu #0, %d0; here: nop", 136, "trap 0x05 (division by zero) at HERE"),
                (address_error, 135, "trap 0x03 (odd address) at HERE, for 0x00001235"),
            ],
        );
    }
}

#[test]
fn checked_programs_name_their_faults() {
    let scratch = workspace();
    scratch.write("deep.pps", "(define (f n) (- (f (+ n 1)) (f n)))\n(write-int 1) (f 0)");
    scratch.write("outside.pps", "(vector-ref (make-vector 3) (+ 2 (command-line-count)))");
    for board in BOARDS {
        let run = |file| vlispc(&scratch, &format!("run --board {board} --checked -O0 {file}"));
        run("deep.pps").expect_error(70, "stack overflow");
        run("outside.pps").expect_error(70, "outside.pps:1:1: index 3 is outside a vector");
    }
}

#[test]
fn windowed_c_recurses_and_switches_threads() {
    let scratch = workspace();
    scratch.write("main.pps", "((external \"windows\" (=> () integer)))");
    let source = std::fs::read_to_string(repository("emu-tests/c/windows.c")).unwrap();
    let source = scratch.write("windows.c", source.replace("vlisp_globals", "other_globals"));
    for cpu in ["v8", "v7"] {
        let machine = Machine::with_cpu(Target::Sparc, cpu).unwrap();
        scratch.write("windows.o", scratch.compile(machine, &source, &["-Dvlisp_main=windows"]));
        let run = |platform| {
            vlispc(&scratch, &format!("run {platform} --cpu {cpu} --seed 1 main.pps windows.o"))
        };
        let on_linux = run("--target sparc-elf");
        assert!(on_linux.status == 0 && !on_linux.output.is_empty(), "{on_linux:?}");
        assert_eq!(run("--board leon3"), on_linux);
    }
}
