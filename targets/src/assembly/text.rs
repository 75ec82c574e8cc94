//! A program as text for GNU `as`.

use std::fmt::{self, Display, Formatter};

use super::statics::{GLOBALS_END, GLOBALS_START};
use super::{Item, Unit};
use crate::dwarf::{Anchor, Section};
use crate::machine::{Instruction, Label};

pub(super) struct Text<'a, I>(pub &'a Unit<I>);

impl<I: Instruction> Display for Text<'_, I> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        writeln!(f, "{}\t.text\n\t.balign\t4", self.0.preamble)?;
        if !self.0.debug.is_empty() {
            writeln!(f, "{}:", label_of(Anchor::Code))?;
        }
        self.code(f)?;
        writeln!(f, "\n\t.section\t.rodata\n\t.balign\t4")?;
        self.constants(f)?;
        writeln!(f, "\n\t.section\t.bss\n\t.balign\t4")?;
        self.globals(f)?;
        self.0.debug.iter().try_for_each(|section| debug_section(section, f))?;
        writeln!(f, "\n\t.section\t.note.GNU-stack,\"\",@progbits")
    }
}

impl<I: Instruction> Text<'_, I> {
    fn code(&self, f: &mut Formatter<'_>) -> fmt::Result {
        for item in &self.0.items {
            match item {
                Item::Begin(id) => {
                    let function = self.0.statics.function(*id);
                    let name = quoted(&function.name);
                    writeln!(f)?;
                    if function.is_exported {
                        writeln!(f, "\t.globl\t{name}")?;
                    }
                    writeln!(f, "\t.type\t{name}, @function\n{name}:")?;
                }
                Item::End(id) => {
                    let function = self.0.statics.function(*id);
                    writeln!(f, "\t.size\t{}, .-{}", quoted(&function.name), function.label)?;
                }
                Item::Label(label) => writeln!(f, "{label}:")?,
                Item::Line(line) => writeln!(f, "\t{}", line.inst)?,
                Item::Exit(..) => {}
            }
        }
        Ok(())
    }

    fn constants(&self, f: &mut Formatter<'_>) -> fmt::Result {
        for (label, entries) in &self.0.tables {
            writeln!(f, "{label}:")?;
            entries.iter().try_for_each(|entry| writeln!(f, "\t.long\t{entry}"))?;
        }
        for (id, bytes) in &self.0.statics.strings {
            write!(f, "{}:\n\t.ascii\t\"", Label::String(*id))?;
            for &byte in bytes {
                match byte {
                    b' '..=b'~' if !b"\"\\".contains(&byte) => write!(f, "{}", char::from(byte))?,
                    _ => write!(f, "\\{byte:03o}")?,
                }
            }
            writeln!(f, "\"\n\t.balign\t4, 0")?;
        }
        Ok(())
    }

    fn globals(&self, f: &mut Formatter<'_>) -> fmt::Result {
        writeln!(f, "\t.globl\t{GLOBALS_START}\n{GLOBALS_START}:\n{}:", Label::Globals)?;
        for name in self.0.statics.words.iter().map(|name| quoted(name)) {
            writeln!(f, "\t.type\t{name}, @object\n\t.size\t{name}, 4\n{name}:\n\t.skip\t4")?;
        }
        writeln!(f, "\t.globl\t{GLOBALS_END}\n{GLOBALS_END}:")
    }
}

/// As data, which holds only as long as no instruction is added or removed.
fn debug_section(section: &Section, f: &mut Formatter<'_>) -> fmt::Result {
    let bytes = |bytes: &[u8], f: &mut Formatter<'_>| {
        bytes.chunks(16).try_for_each(|row| {
            writeln!(f, "\t.byte\t{}", Vec::from_iter(row.iter().map(u8::to_string)).join(","))
        })
    };
    let label = label_of(Anchor::Debug(section.name));
    writeln!(f, "\n\t.section\t{},\"\",@progbits\n{label}:", section.name)?;
    let mut done = 0;
    for &(offset, anchor, addend) in &section.words {
        bytes(&section.bytes[done..offset], f)?;
        writeln!(f, "\t.4byte\t{}+{addend}", label_of(anchor))?;
        done = offset + 4;
    }
    bytes(&section.bytes[done..], f)
}

fn label_of(anchor: Anchor) -> String {
    match anchor {
        Anchor::Code => ".Lcode".to_owned(),
        Anchor::Globals => Label::Globals.to_string(),
        Anchor::Debug(name) => format!(".L{name}"),
    }
}

fn quoted(name: &str) -> String {
    let is_plain = name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
    if is_plain { name.to_owned() } else { format!("\"{name}\"") }
}
