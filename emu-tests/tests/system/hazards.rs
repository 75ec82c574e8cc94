//! The hazard check must see each kind of hazard, and pass the nearest correct code.

use emu_tests::hazards;
use vlispc_targets::{Machine, Target};

use crate::{assemble, link};

/// `code` has a hazard where it says `@`, and none once that is replaced by `cure`.
#[track_caller]
fn check(machine: impl Into<Machine>, code: &str, hazard: &str, cure: &str, description: &str) {
    let machine = machine.into();
    let findings = |filling| {
        let prelude = match machine.target() {
            Target::Mips | Target::Mipsel => ".set noreorder",
            Target::Sparc | Target::M68k => "",
        };
        let text = format!("{prelude}\n.globl _start\n_start: {}", code.replace('@', filling));
        hazards::find(machine, &link(machine, &[&assemble(machine, &text)]).unwrap())
    };
    let found = findings(hazard);
    assert!(found.len() == 1 && found[0].description.contains(description), "{code}: {found:?}");
    assert_eq!(findings(cure), [], "{code}");
}

#[test]
fn mips_load_delays() {
    let (early, other) = ("addu $3, $4, $2", "addu $2, $4, $5");
    for code in [
        "lw $2, 0($4); @",
        "beq $4, $5, 1f; lbu $2, 0($4); @; 1: nop",
        "beq $4, $5, 1f; lh $2, 0($4); nop; 1: @",
        "b 1f; lw $2, 0($4); sw $2, 0($4); 1: @",
        "jal 1f; lw $2, 0($4); nop; 1: @",
        "jal 1f; nop; @; 1: jr $31; lw $2, 0($4)",
        "lui $8, %hi(2f); lw $8, %lo(2f)($8); nop; jr $8; lw $2, 0($4); nop; 1: @
         .section .rodata; 2: .word 1b",
    ] {
        check(Target::Mips, code, early, other, "in the delay of its load");
        check(
            Target::Mipsel,
            code,
            "sw $2, 0($4)",
            "lw $2, 0($4); nop",
            "in the delay of its load",
        );
    }
}

#[test]
fn mips_hi_and_lo() {
    check(Target::Mips, "mflo $2; @ mult $4, $5", "nop;", "nop; nop;", "hi or lo");
    check(Target::Mips, "b 1f; mfhi $2; nop; 1: nop; @", "mthi $4", "mtlo $4", "hi or lo");
}

#[test]
fn branches_in_slots() {
    check(Target::Mips, "bnez $4, 1f; @ jr $31; nop; 1: nop", "", "nop;", "delay slot");
    check(Target::Sparc, "@ 1f; retl; nop; 1: nop", "ba", "ba,a", "delay slot");
}

#[test]
fn the_68000_lacks_what_the_68020_added() {
    let machine = Machine::with_cpu(Target::M68k, "68000").unwrap();
    for (later, earlier) in [
        ("0x49c0", "ext.l %d0"),
        ("0x4a88", "tst.l %d0"),
        ("0x60ff, 0, 4", "bra.w _start"),
        ("0x4808, 0, 0", "link %a0, #0"),
        ("0x4c01, 0x0800", "muls.w %d1, %d0"),
        ("0x2030, 0x1c00", "move.l (%a0,%d1.l), %d0"),
        ("0x2180, 0x0170, 1, 0", "move.l %d0, 32767(%a0)"),
        ("0x0c7a, 1, 2", "cmpi.l #0x49c049c0, 0x49c049c0"),
        ("0xe9c0, 0x0008", "lsr.l #8, %d0"),
    ] {
        let code = "nop; @; rts; .type _start, STT_FUNC; .size _start, . - _start";
        check(machine, code, &format!(".short {later}"), earlier, "not a 68000");
    }
}

#[test]
fn instructions_of_later_cpus() {
    check(Target::Mips, ".set mips32r2; @ $2, $4, $5", "mul", "addu", "not a MIPS I");
    check(Target::Mips, ".set mips32r2; @ $2, $4, 3", "rotr", "srl", "not a MIPS I");
    check(Target::Mips, ".set mips32r2; @ $4, 1f; nop; 1:", "bltzl", "bltz", "not a MIPS I");
    check(Target::Sparc, ".word @", "0x90480008", "0x90580008", "SPARC V8");
    let v7 = Machine::with_cpu(Target::Sparc, "v7").unwrap();
    check(v7, ".word @", "0x90580008", "0x91200008", "SPARC V7");
    let mips32 = Machine::with_cpu(Target::Mips, "mips32").unwrap();
    check(mips32, ".set mips32r2; lw $4, 0($4); @ $2, $4, $5", "rotrv", "mul", "not a MIPS32");
}

#[test]
fn sparc_y() {
    check(Target::Sparc, "wr %g0, %y; nop; nop; @ udiv %o0, 3, %o0", "", "nop;", "%y");
    check(Target::Sparc, "wr %g0, %y; be,a 1f; nop; nop; @ rd %y, %o0; 1: nop", "", "nop;", "%y");
    check(Target::Sparc, "ba 1f; wr %g0, %y; 1: nop; nop; @ sdiv %o0, 3, %o0", "", "nop;", "%y");
}
