//! The built-in linker, on objects that GCC and GNU as make.

use emu_tests::emulate::{Emulator, Invocation};
use emu_tests::repository;
use emu_tests::tools::{Scratch, succeed};
use object::{Object, ObjectSection, ObjectSymbol};
use vlispc_targets::link::Layout;
use vlispc_targets::{Machine, Target};

use crate::{assemble, compile_c, link, link_at, scenario_programs};

const MIPS: Target = Target::Mips;

#[track_caller]
fn exits_with(machine: Machine, objects: &[&[u8]], status: u8) {
    let elf = link(machine, objects).unwrap();
    Scratch::default().check_with_readelf(machine.target(), &elf);
    for emulator in Emulator::BOTH {
        emulator.run(machine, &elf, Invocation::default()).expect(status, "", (machine, emulator));
    }
}

#[track_caller]
fn is_refused(machine: impl Into<Machine>, objects: &[&[u8]], message: &str) {
    let error = link(machine.into(), objects).expect_err(message).to_string();
    assert!(error.contains(message), "{error}");
}

fn address_of(elf: &[u8], name: &str) -> Option<u64> {
    object::File::parse(elf).unwrap().symbol_by_name(name).map(|symbol| symbol.address())
}

#[test]
fn readelf_finds_nothing_amiss() {
    for (machine, elf) in scenario_programs() {
        Scratch::default().check_with_readelf(machine.target(), elf);
    }
}

const USES_EVERYTHING: &str = "
    int shared[2], small = 3, zero;
    static int far[40000], *pointer = &far[39999];
    static const char *const names[] = {\"a\", \"bc\"};
    extern int absent(void) __attribute__((weak)), other(int);
    __attribute__((weak)) int chosen(void) { return 100; }
    __attribute__((noipa)) static int pick(int n, int **p) {
        switch (n) { case 0: return other(1); case 1: return **p; case 2: return far[8200];
                     case 3: return names[small - 2][1]; case 4: return shared[1]; case 5: return chosen(); }
        return absent ? absent() : zero;
    }
    int vlisp_main(void) {
        int sum = 0;
        far[39999] = 5, far[8200] = 7;
        for (int n = 0; n < 7; n++) sum += pick(n, &pointer);
        return sum;
    }";

const COMPANION: &str = "
    int shared[900];
    extern int small;
    int chosen(void) { return 11; }
    int other(int n) { shared[1] = 13, shared[899] = -1; return n + small; }";

#[test]
fn ordinary_c_links_under_many_flags() {
    for machine in Machine::all() {
        let special: &[&str] = match machine.target() {
            Target::Mips | Target::Mipsel => &["-G8"],
            Target::Sparc => &["-mflat", "-Os"],
            Target::M68k => &["-mcpu=68000", "-Os"],
        };
        for flags in [&["-O0"], &["-g", "-ffunction-sections", "-fdata-sections"][..], special] {
            let flags = [flags, &["-fcommon"]].concat();
            let [main, companion] =
                [USES_EVERYTHING, COMPANION].map(|c| compile_c(machine, c, &flags));
            exits_with(machine, &[&main, &companion], 4 + 5 + 7 + b'c' + 13 + 11);
        }
    }
}

#[test]
fn mips_halves_pair_up_in_any_arrangement() {
    let code = ".set noreorder; .globl vlisp_main
        vlisp_main: lui $8, %hi(table + 0x17ff0); lui $9, %hi(table + 0x8004); lui $10, %hi(table + 0x8004)
            lw $2, %lo(table + 0x8004)($9); lw $3, %lo(table + 0x17ff0)($8); lw $4, %lo(table + 0x8004)($10)
            addu $2, $3; jr $31; addu $2, $4
        .data; table: .org 0x8004; .word 20; .org 0x17ff0; .word 3";
    for machine in [Target::Mips, Target::Mipsel].map(Machine::from) {
        exits_with(machine, &[&assemble(machine, code)], 43);
    }
}

#[test]
fn archives_give_only_what_is_needed_in_any_order() {
    let (scratch, machine) = (Scratch::default(), MIPS.into());
    scratch.write("b.o", compile_c(machine, "int b(void) { return 40; }", &[]));
    scratch.write("a.o", compile_c(machine, "int b(void); int a(void) { return b() + 2; }", &[]));
    scratch.write("clash.o", compile_c(machine, "int vlisp_main(void) { return 1; }", &[]));
    succeed(scratch.gnu(MIPS, "ar").args(["rc", "lib.a", "b.o", "clash.o", "a.o"]));
    let main = compile_c(machine, "int a(void); int vlisp_main(void) { return a(); }", &[]);
    exits_with(machine, &[&scratch.read("lib.a"), &main], 42);
}

#[test]
fn users_may_replace_memcpy() {
    let source = "#include \"memory.h\"
        int calls;
        __attribute__((noipa)) void *memcpy(void *to, const void *from, size_t count) { calls += count; return to; }
        int vlisp_main(void) { memcpy(&calls, \"\", 4); return calls + strlen(\"abc\"); }";
    exits_with(MIPS.into(), &[&compile_c(MIPS.into(), source, &[])], 7);
}

#[test]
fn unused_sections_are_dropped_with_their_undefined_symbols() {
    let source = "int missing(void); int unused(void) { return missing(); } int vlisp_main(void) { return 0; }";
    let elf =
        link(MIPS.into(), &[&compile_c(MIPS.into(), source, &["-ffunction-sections"])]).unwrap();
    assert!(address_of(&elf, "vlisp_main").is_some() && address_of(&elf, "unused").is_none());
}

#[test]
fn debug_sections_are_relocated() {
    let flags = ["-g", "-ffunction-sections"];
    for machine in Machine::all() {
        let main = compile_c(machine, "int f(int);\nint vlisp_main(void) { return f(1); }", &flags);
        let other = compile_c(
            machine,
            "int unused(int n) { return 3 * n; }\n\nint f(int n) { return -n; }",
            &flags,
        );
        let (scratch, elf) = (Scratch::default(), link(machine, &[&main, &other]).unwrap());
        scratch.write("program.elf", &elf);
        let address = format!("{:#x}", address_of(&elf, "f").unwrap());
        let place = succeed(scratch.gnu(machine.target(), "addr2line").args([
            "-fse",
            "program.elf",
            &address,
        ]));
        assert_eq!(place, "f\nsource.c:3\n", "{machine}");
        succeed(
            scratch
                .gnu(machine.target(), "readelf")
                .args(["--debug-dump=info,line", "program.elf"]),
        );
    }
}

#[test]
fn variables_can_live_apart_from_their_first_values() {
    let machine = Target::M68k.into();
    let source = "int x = 0x01020304; extern char __data_load[]; char *volatile load;
        void _start(void) { load = __data_load + x++; }";
    let object = compile_c(machine, source, &[]);
    let layout = Layout {
        code: 0x1000..0x2000,
        data: Some(0x80_0000..0x80_0100),
        page_size: 4,
        reset: None,
    };
    let elf = link_at(machine, &[&object], &layout).unwrap();
    assert_eq!(
        (address_of(&elf, "_start"), address_of(&elf, "x")),
        (Some(0x1000), Some(0x80_0000))
    );
    let scratch = Scratch::default();
    scratch.write("rom.elf", &elf);
    succeed(scratch.gnu(Target::M68k, "objcopy").args(["-O", "binary", "rom.elf", "rom.bin"]));
    let code = object::File::parse(&*elf).unwrap().section_by_name(".text").unwrap().size();
    assert_eq!(scratch.read("rom.bin")[code.next_multiple_of(8) as usize..], [1, 2, 3, 4]);

    let cramped = Layout { data: Some(0x80_0000..0x80_0004), ..layout };
    let error = link_at(machine, &[&object], &cramped).unwrap_err().to_string();
    assert_eq!(error, "the program's variables take 16 bytes, but there is room for 4");
}

#[test]
fn symbols_must_have_one_definition() {
    let source = "int f(void), g(void); int vlisp_main(void) { return f() + g(); }";
    let main = compile_c(MIPS.into(), source, &[]);
    let both = "undefined symbol `f`, used by `vlisp_main` in 1.o\nundefined symbol `g`, used by";
    is_refused(MIPS, &[&main], both);
    is_refused(MIPS, &[&main, &main], "duplicate symbol `vlisp_main`: both 1.o and 2.o define it");
}

#[test]
fn code_for_other_machines_is_refused() {
    let object =
        |target: Target, flags| compile_c(target.into(), "int f(void) { return 1; }", flags);
    is_refused(
        MIPS,
        &[&object(Target::M68k, &[])],
        "1.o holds 680x0 code, but the target is mips-elf",
    );
    is_refused(MIPS, &[&object(Target::Mipsel, &[])], "little-endian MIPS code");
    is_refused(MIPS, &[&assemble(MIPS.into(), ".module mips32r2; nop")], "for another CPU");
    is_refused(Target::M68k, &[&object(Target::M68k, &["-mcpu=5475"])], "for another CPU");
    is_refused(Target::Sparc, &[b"\x7fELF\x02\x02\x01"], "64-bit");
    is_refused(MIPS, &[&scenario_programs()[0].1], "linked already");
    is_refused(MIPS, &[b"int x;"], "1.o is neither an ELF object nor an archive");
}

#[test]
fn code_that_needs_a_loader_is_refused() {
    for machine in Machine::all() {
        let is_mips = matches!(machine.target(), Target::Mips | Target::Mipsel);
        let pic: &[&str] = if is_mips { &["-fPIC", "-mabicalls"] } else { &["-fPIC"] };
        let compile = |x, flags| {
            compile_c(machine, &format!("{x}; int vlisp_main(void) {{ return x++; }}"), flags)
        };
        is_refused(machine, &[&compile("int x", pic)], "1.o holds position-independent code (PIC)");
        is_refused(machine, &[&compile("__thread int x", &[])], "thread-local storage");
        let constructor = "int x; __attribute__((constructor)) void f(void) { x++; }";
        is_refused(machine, &[&compile(constructor, &[])], "constructors");
    }
}

#[test]
fn addresses_that_do_not_fit_are_refused() {
    for (target, code, message) in [
        (MIPS, ".set noreorder; jal far; nop", "outside the jump's 256 MiB region"),
        (MIPS, "lw $2, %gp_rel(far)($28)", "-G0"),
        (Target::Sparc, "ba far; nop", "does not fit in 24 bits"),
        (Target::M68k, "move.l far.w, %d0", "address 0x20000000 does not fit in 16 bits"),
    ] {
        let main = assemble(target.into(), &format!(".globl vlisp_main\nvlisp_main: {code}"));
        let far = assemble(target.into(), ".globl far\nfar = 0x20000000");
        is_refused(target, &[&main, &far], "cannot reach `far`");
        is_refused(target, &[&main, &far], message);
    }
}

#[test]
fn damage_anywhere_in_an_object_gives_an_error_or_an_executable() {
    for target in [MIPS, Target::Sparc, Target::M68k] {
        let source = repository("emu-tests/c/windows.c");
        let object = Scratch::default().compile(target.into(), &source, &["-fcommon", "-g1"]);
        let mut refusals = 0;
        for position in (0..object.len()).step_by(3) {
            let mut damaged = object.clone();
            damaged[position] ^= [0xff, 0x01, 0x80, 0x04, 0x10][position % 5];
            refusals += usize::from(link(target.into(), &[&damaged]).is_err());
            assert!(position % 16 != 0 || link(target.into(), &[&object[..position]]).is_err());
        }
        assert!(refusals > 50, "only {refusals} were refused");
    }
}
