//! The files that are built for a board: their sizes, forms and maps.

use emu_tests::hazards;
use emu_tests::tools::succeed;
use object::{Object, ObjectSection, ObjectSymbol, SectionKind};

use super::*;

#[test]
fn a_greeting_is_under_2_kib_of_code_and_boots_without_vlispc() {
    let scratch = workspace();
    for machine in Machine::all() {
        build(&scratch, &format!("{} -Os examples/hello.pps", board_for(machine)));
        let elf = scratch.read("hello.elf");
        let file = object::File::parse(&*elf).unwrap();
        let code = file.sections().filter(|section| section.kind() == SectionKind::Text);
        let bytes: u64 = code.map(|section| section.size()).sum();
        assert!((500..2048).contains(&bytes), "{machine}: {bytes}");

        let board = match machine.target() {
            Target::Mips | Target::Mipsel => "malta",
            Target::Sparc => "leon3_generic",
            Target::M68k => "virt",
        };
        let words =
            format!("-M {board} -cpu {} -m 256M -kernel hello.elf", machine.cpu().qemu_model());
        boot(&scratch, machine.target(), &words).expect(0, "Hello from PreScheme!\n", machine);
    }
}

#[test]
fn start_up_and_the_runtime_have_no_hazards() {
    let scratch = workspace();
    scratch.write(
        "all.pps",
        "(include \"examples/threads.pps\") (read-char (open-input-file (command-line-ref 1))) 0",
    );
    for machine in Machine::all() {
        build(&scratch, &format!("{} --checked all.pps", board_for(machine)));
        hazards::forbid(machine, &scratch.read("all.elf"));
        scratch.check_with_readelf(machine.target(), &scratch.read("all.elf"));
    }
}

#[test]
fn bin_and_srec_are_what_gnu_objcopy_makes() {
    let scratch = workspace();
    let low = "target = 'm68k-elf'\nram = { start = 0x20_0000, size = '64K' }\nstack = '1K'\ndriver = 'boards/virt.pps'";
    scratch.write("ram.toml", low);
    scratch.write("rom.toml", format!("{low}\nrom = {{ start = 0, size = '32K' }}"));
    for (board, target) in [
        ("rom.toml", Target::M68k),
        ("ram.toml", Target::M68k),
        ("leon3", Target::Sparc),
        ("malta --target mipsel-elf", Target::Mipsel),
        ("examples/boards/flash.toml", Target::Mips),
    ] {
        for form in ["exe", "bin", "srec"] {
            build(&scratch, &format!("--board {board} --emit {form} examples/rpn.pps"));
        }
        let [bin, srec] = ["binary", "srec"].map(|format| {
            succeed(scratch.gnu(target, "objcopy").args(["-O", format, "rpn.elf", "theirs"]));
            scratch.read("theirs")
        });
        assert!(scratch.read("rpn.bin") == bin, "{board}");
        // The first record holds a name.
        let records =
            |text| String::from_utf8(text).unwrap().split_once('\n').unwrap().1.to_owned();
        assert_eq!(records(scratch.read("rpn.srec")), records(srec), "{board}");
        succeed(
            scratch
                .gnu(target, "objcopy")
                .args(["-I", "srec", "-O", "binary", "rpn.srec", "theirs"]),
        );
    }
}

#[test]
fn the_map_and_the_size_report_agree_with_the_executable() {
    let scratch = workspace();
    let build = |more| {
        build(&scratch, &format!("--board examples/boards/flash.toml {more} examples/rpn.pps"))
    };
    let (report, elf) = (build("--size-report --map rpn.map"), scratch.read("rpn.elf"));
    let (map, file) =
        (String::from_utf8(scratch.read("rpn.map")).unwrap(), object::File::parse(&*elf).unwrap());
    for symbol in file.symbols().filter(|symbol| symbol.section_index().is_some()) {
        let line = format!(
            "{:#010x} {:9}    {} ",
            symbol.address(),
            symbol.size(),
            symbol.name().unwrap()
        );
        assert!(map.contains(&line), "{line} is not in\n{map}");
    }
    assert!(
        map.contains("  .data, copied from 0xbfc0") && map.contains("flash-uart.pps\n"),
        "{map}"
    );

    build("--emit bin");
    let rom = scratch.read("rpn.bin").len().next_multiple_of(8);
    assert!(report.starts_with(&format!("ROM at 0xbfc00000: {rom} of 262144 bytes")), "{report}");
    let bss = file.section_by_name(".bss").unwrap();
    let heap = 0xa008_0000 - 8192 - (bss.address() + bss.size()).next_multiple_of(8);
    assert!(
        report.ends_with(&format!("  stack               8192\n  heap          {heap:10}\n")),
        "{report}"
    );
}

#[test]
fn a_map_that_cannot_be_written_leaves_no_executable() {
    let scratch = workspace();
    for map in ["absent/map", "boards"] {
        vlispc(&scratch, &format!("--map {map} examples/hello.pps"))
            .expect_error(1, "cannot write");
        assert!(!scratch.path("hello.elf").exists());
    }
}
