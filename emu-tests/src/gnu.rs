//! The GNU assembler as the referee of our encoders, and the GNU linker as a second linker.

use std::collections::BTreeMap;

use object::read::elf::ElfFile32;
use object::{Endianness, Object, ObjectSection, ObjectSymbol, SectionKind};
use vlispc_targets::{Cpu, Machine};

use crate::tools::{Scratch, succeed};

/// GNU as may pad a section to a multiple of this.
const PADDING: usize = 16;

/// Assembles `text` with GNU as, which must accept it without a warning when held to this CPU.
pub fn assemble(machine: Machine, text: &[u8]) -> Vec<u8> {
    let flags: &[&str] = match machine.cpu() {
        Cpu::Mips1 => &["-march=mips1", "-mabi=32"],
        Cpu::Mips32 => &["-march=mips32", "-mabi=32"],
        Cpu::V7 => &["-32", "-Av7"],
        Cpu::V8 => &["-32", "-Av8"],
        Cpu::M68000 => &["-m68000"],
        Cpu::M68020 => &["-m68020"],
    };
    let scratch = Scratch::default();
    scratch.write("program.s", text);
    succeed(scratch.gnu(machine.target(), "as").args(flags).args(["-o", "program.o", "program.s"]));
    scratch.read("program.o")
}

/// Links an object with the runtime as the manual says, which must give no warning.
pub fn link(machine: Machine, object: &[u8]) -> Vec<u8> {
    let scratch = Scratch::default();
    scratch.write("program.o", object);
    scratch.write(
        "libvlisp.a",
        vlispc_runtime::archive(&machine.to_string()).expect("it has a runtime"),
    );
    let arguments = ["--gc-sections", "-o", "program.elf", "program.o", "libvlisp.a"];
    succeed(scratch.gnu(machine.target(), "ld").args(arguments));
    scratch.read("program.elf")
}

/// Requires that two objects have the same contents, with relocations of the same types in the same
/// places that yield the same values.
pub fn require_same_code(machine: Machine, ours: &[u8], theirs: &[u8]) {
    let (our_sections, their_sections) = (sections(ours), sections(theirs));
    assert_eq!(Vec::from_iter(our_sections.keys()), Vec::from_iter(their_sections.keys()));
    let script = linker_script(ours);
    let [our_image, their_image] = [ours, theirs].map(|object| {
        let scratch = Scratch::default();
        scratch.write("program.o", object);
        scratch.write("script", &script);
        succeed(scratch.gnu(machine.target(), "ld").args([
            "-T",
            "script",
            "-o",
            "image",
            "program.o",
        ]));
        sections(&scratch.read("image"))
    });
    for (name, section) in &our_sections {
        let (ours, theirs) = (&our_image[name], &their_image[name]);
        if let Some(offset) = ours.bytes.iter().zip(&theirs.bytes).position(|(a, b)| a != b) {
            let around =
                |bytes: &[u8]| bytes.iter().skip(offset & !3).take(8).copied().collect::<Vec<_>>();
            let (ours, theirs) = (around(&ours.bytes), around(&theirs.bytes));
            panic!("{name}+{:#x}: we encode {ours:02x?}, and GNU as {theirs:02x?}", offset & !3);
        }
        assert!(
            (ours.size..=ours.size.next_multiple_of(PADDING)).contains(&theirs.size),
            "size of {name}"
        );
        let theirs = &their_sections[name].relocations;
        let offsets = section.relocations.keys().chain(theirs.keys());
        for offset in offsets {
            assert_eq!(
                section.relocations.get(offset),
                theirs.get(offset),
                "relocation at {name}+{offset:#x}"
            );
        }
    }
}

struct Section {
    bytes: Vec<u8>,
    size: usize,
    /// Their types, by offset.
    relocations: BTreeMap<u64, object::RelocationFlags>,
}

fn parse(elf: &[u8]) -> ElfFile32<'_, Endianness> {
    ElfFile32::parse(elf).expect("the ELF file is well formed")
}

/// The sections of code and data that are not empty.
fn sections(elf: &[u8]) -> BTreeMap<String, Section> {
    use SectionKind::{Data, ReadOnlyData, ReadOnlyString, Text, UninitializedData};
    let file = parse(elf);
    let loaded = file.sections().filter(|section| {
        section.size() > 0
            && matches!(
                section.kind(),
                Text | Data | ReadOnlyData | ReadOnlyString | UninitializedData
            )
    });
    let summary = loaded.map(|section| {
        let relocations = section.relocations().map(|(offset, r)| (offset, r.flags())).collect();
        let bytes = section.data().expect("the section is in the file").to_vec();
        let name = section.name().expect("the section has a name").to_owned();
        (name, Section { bytes, size: section.size() as usize, relocations })
    });
    summary.collect()
}

/// Puts each section where padding cannot move it, and gives each undefined symbol its own address.
fn linker_script(object: &[u8]) -> String {
    let mut script = "PHDRS { all PT_LOAD FLAGS(4); } SECTIONS { . = 0x400000;\n".to_owned();
    let mut names: Vec<_> = sections(object).into_keys().collect();
    // The small sections come first, within reach of $gp.
    names.sort_by_key(|name| !name.starts_with(".s"));
    script += "_gp = . + 0x7ff0;\n";
    for name in names {
        script += &format!("\"{name}\" ALIGN({PADDING}) : {{ *(\"{name}\") }} :all\n");
    }
    let file = parse(object);
    let undefined =
        file.symbols().filter(ObjectSymbol::is_undefined).filter_map(|symbol| symbol.name().ok());
    for (index, name) in undefined.filter(|name| !name.is_empty()).enumerate() {
        script += &format!("PROVIDE(\"{name}\" = ALIGN({PADDING}) + {});\n", 4 * index);
    }
    script + "/DISCARD/ : { *(.reginfo .MIPS.abiflags .pdr) } }\n"
}
