//! Mistakes in a board's TOML file.

use super::*;

const GOOD: &str = r#"target = "m68k-elf"
cpu = "68000"
vectors = 0
stack = "4K"
driver = "boards/virt.pps"
run = ["emulator", "{bin}"]
rom = { start = 0, size = "32K" }
ram = { start = 0x10_0000, size = "64K" }
"#;

const MIPS: (&str, &str) = ("\"m68k-elf\"\ncpu = \"68000\"", "\"mips-elf\"\n");

/// Each case is some replacements in [`GOOD`].
const MISTAKES: &[&[(&str, &str)]] = &[
    &[("\"4K\"", "4K")],
    &[("cpu", "stack")],
    &[("vectors", "vectros"), ("size = \"32K\"", "length = \"32K\"")],
    &[("stack = \"4K\"\n", ""), ("{ start = 0x10_0000, size = \"64K\" }", "[0]")],
    &[
        ("vectors = 0\n", ""),
        (
            "ram = { start = 0x10_0000, size = \"64K\" }",
            "[ram]\nstart = 0x10_0000\nsize = 65536\nvectors = 0",
        ),
    ],
    &[("m68k-elf", "z80")],
    &[("\"m68k-elf\"", "[\"m68k-elf\", \"sparc-elf\"]")],
    &[("\"68000\"", "68000"), ("[\"emulator\", \"{bin}\"]", "\"emulator {bin}\"")],
    &[("68000", "v8"), ("[\"emulator\", \"{bin}\"]", "[]")],
    &[("\"4K\"", "\"4.5K\""), ("\"32K\"", "0"), ("0x10_0000", "\"0x100000\"")],
    &[
        ("vectors = 0", "vectors = -4"),
        ("0x10_0000", "0x1_0000_0000"),
        ("64K", "99999999999999999999G"),
    ],
    &[("boards/virt.pps", "uart.c")],
    &[("boards/virt.pps", "uart.pps")],
    &[("{bin}", "{binary}"), ("0x10_0000", "0x10_0002"), ("\"4K\"", "1001")],
    &[("0x10_0000", "0xffff_8000")],
    &[("0x10_0000", "0x4000")],
    &[("\"4K\"", "\"64K\"")],
    &[("\"4K\"", "64")],
    &[("vectors = 0", "vectors = 0x10_0400")],
    &[("vectors = 0", "vectors = 0x10_0000")],
    &[("\"m68k-elf\"\ncpu = \"68000\"", "\"sparc-elf\"\n"), ("vectors = 0", "vectors = 0x20_0800")],
    &[MIPS],
    &[
        MIPS,
        ("vectors = 0\n", "\n"),
        ("start = 0,", "start = 0xa000_0000,"),
        ("0x10_0000", "0x8000_0000"),
    ],
    &[("driver = \"boards/virt.pps\"", "")],
];

#[test]
fn each_gets_its_message() {
    let scratch = workspace();
    let messages = MISTAKES.iter().map(|replacements| {
        let replace = |text: String, (old, new): &(&str, &str)| text.replacen(old, new, 1);
        scratch.write("board.toml", replacements.iter().fold(GOOD.to_owned(), replace));
        let refusal = vlispc(&scratch, "--board board.toml examples/hello.pps");
        refusal.expect(1, "", replacements);
        refusal.error
    });
    insta::assert_snapshot!(Vec::from_iter(messages).join("\n----\n"));
}

#[test]
fn no_damage_makes_vlispc_panic() {
    let scratch = workspace();
    scratch.write("p.pps", "0");
    for at in (0..GOOD.len()).step_by(3) {
        let damage = ["é", "", "\"", "f", "9999999", "\n", "\0"][at % 7];
        scratch.write("board.toml", [&GOOD[..at], damage, &GOOD[at + 1..]].concat());
        let result = vlispc(&scratch, "--board board.toml -O0 p.pps");
        assert!(
            result.status == 0 || result.status == 1 && result.error.contains("board.toml:"),
            "{result:?}"
        );
    }
}

#[test]
fn memory_may_end_at_the_last_address() {
    let scratch = workspace();
    scratch.write(
        "board.toml",
        format!("\u{feff}{}", GOOD.replace("0x10_0000", "0xffff_0000").replace('\n', "\r\n")),
    );
    build(&scratch, "--board board.toml --emit bin examples/hello.pps");
    assert_eq!(scratch.read("hello.bin")[..4], [0xff, 0xff, 0xff, 0xf8]);
    vlispc(&scratch, "--board board.toml -o board.toml examples/hello.pps")
        .expect_error(1, "would overwrite");
}
