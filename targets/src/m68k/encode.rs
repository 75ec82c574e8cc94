//! The bytes and the text of an instruction's [`Form`].

use std::fmt::{self, Display, Formatter};

use smallvec::{SmallVec, smallvec};
use vlispc_backend::ssa::Width;

use super::forms::{Form, Operand};
use super::inst::{Ea, Inst, Length, Memory, Step};
use crate::assembly::Encoder;
use crate::machine::{Address, Label, Reg};

/// What follows an opcode.
pub(super) enum Extension {
    Half(u16),
    Word(i32),
    Address(Address),
    Distance(Label, Length),
}

type Extensions = SmallVec<[Extension; 4]>;

impl Memory {
    fn is_short_absolute(&self) -> bool {
        self.label.is_none() && i16::try_from(self.offset).is_ok()
    }

    fn whole_offset(&self) -> Extension {
        match self.label.clone() {
            Some(label) => Extension::Address(Address { label, offset: self.offset }),
            None => Extension::Word(self.offset),
        }
    }

    fn field(&self) -> u16 {
        let Some(base) = self.base else {
            return match self.index {
                Some(_) => 0o60,
                None if self.is_short_absolute() => 0o70,
                None => 0o71,
            };
        };
        let mode = match self.step {
            Some(Step::PostIncrement) => 0o30,
            Some(Step::PreDecrement) => 0o40,
            None if self.index.is_some() || !self.is_near() => 0o60,
            None if self.offset == 0 => 0o20,
            None => 0o50,
        };
        mode | u16::from(base.number() & 7)
    }

    fn extensions(&self) -> Extensions {
        const FULL: u16 = 0x100;
        const NO_BASE: u16 = 0x80;
        const NO_INDEX: u16 = 0x40;
        let half = Extension::Half(self.offset as u16);
        let index = self.index.map_or(NO_INDEX, |(reg, shift)| {
            u16::from(reg.number()) << 12 | 0x800 | u16::from(shift) << 9
        });
        let full = FULL | index | if self.base.is_some() { 0 } else { NO_BASE };
        match self.field() {
            0o50..0o60 | 0o70 => smallvec![half],
            0o71 => smallvec![self.whole_offset()],
            0o60..0o70 if self.is_near() => {
                smallvec![Extension::Half(index | u16::from(self.offset as u8))]
            }
            0o60..0o70 if self.is_short_absolute() => smallvec![Extension::Half(full | 0x20), half],
            0o60..0o70 => smallvec![Extension::Half(full | 0x30), self.whole_offset()],
            _ => smallvec![],
        }
    }
}

/// The mode and the register of an operand, in six bits.
pub(super) fn field(ea: &Ea) -> u16 {
    match ea {
        Ea::Reg(reg) | Ea::Tied(_, reg) => reg.number().into(),
        Ea::Number(_) | Ea::Address(_) => 0o74,
        Ea::Memory(memory) => memory.field(),
    }
}

impl Form {
    pub fn extensions(&self) -> Extensions {
        let mut all: Extensions = self.second.map(Extension::Half).into_iter().collect();
        for operand in &self.operands {
            match operand {
                &Operand::Ea(Ea::Number(number)) => all.push(match self.width {
                    Width::Byte => Extension::Half((number as u8).into()),
                    Width::Half => Extension::Half(number as u16),
                    Width::Word => Extension::Word(number),
                }),
                Operand::Ea(Ea::Address(address)) => all.push(Extension::Address(address.clone())),
                Operand::Ea(Ea::Memory(memory)) => all.extend(memory.extensions()),
                Operand::Distance(to, length) => all.push(Extension::Distance(to.clone(), *length)),
                _ => {}
            }
        }
        all
    }

    pub fn size(&self) -> u32 {
        let size = |extension: &Extension| match extension {
            Extension::Half(_) => 2,
            Extension::Word(_) | Extension::Address(_) => 4,
            Extension::Distance(_, length) => 2 * *length as u32,
        };
        2 + self.extensions().iter().map(size).sum::<u32>()
    }

    pub fn encode(&self, out: &mut Encoder) {
        let extensions = self.extensions();
        let distance = |to: &Label| out.distance(to).expect("a branch stays in our own code") - 2;
        if let [Extension::Distance(to, length)] = &extensions[..] {
            let distance = distance(to);
            out.half(
                self.opcode | if *length == Length::Short { distance as u16 & 0xff } else { 0 },
            );
            return match length {
                Length::Short => {}
                Length::Word => out.half(distance as u16),
                Length::Long => out.word(distance as u32),
            };
        }
        out.half(self.opcode);
        for extension in extensions {
            match extension {
                Extension::Half(half) => out.half(half),
                Extension::Word(word) => out.word(word as u32),
                Extension::Address(address) => out.address(&address),
                Extension::Distance(..) => unreachable!("a branch has no other operand"),
            }
        }
    }
}

struct Name(Reg);

impl Display for Name {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self.0.number() {
            number @ 0..8 => write!(f, "%d{number}"),
            15 => write!(f, "%sp"),
            number => write!(f, "%a{}", number - 8),
        }
    }
}

impl Display for Memory {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let offset = match self.label.clone() {
            Some(label) => Address { label, offset: self.offset }.to_string(),
            None => self.offset.to_string(),
        };
        let base = self.base.map_or(String::new(), |base| Name(base).to_string());
        match (self.field(), self.index) {
            (0o20..0o30, _) => write!(f, "({base})"),
            (0o30..0o40, _) => write!(f, "({base})+"),
            (0o40..0o50, _) => write!(f, "-({base})"),
            (0o70, _) => write!(f, "{offset}:w"),
            // Without the size, the assembler would make some of these relative to the PC.
            (0o71, _) => write!(f, "{offset}:l"),
            (_, None) => write!(f, "{offset}({base})"),
            (_, Some((index, shift))) => {
                let comma = if self.base.is_some() { "," } else { "" };
                let scale = ["", "*2", "*4", "*8"][usize::from(shift)];
                write!(f, "{offset}({base}{comma}{}.l{scale})", Name(index))
            }
        }
    }
}

impl Display for Inst {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let form = Form::of(self);
        let suffix = match (form.width, form.operands.first()) {
            _ if !form.has_suffix => "",
            (Width::Byte, Some(Operand::Distance(..))) => ".s",
            (Width::Byte, _) => ".b",
            (Width::Half, _) => ".w",
            (Width::Word, _) => ".l",
        };
        write!(f, "{}{suffix}", form.name)?;
        for (operand, separator) in form.operands.iter().zip(["\t", ","]) {
            write!(f, "{separator}")?;
            match operand {
                Operand::Ea(Ea::Reg(reg) | Ea::Tied(_, reg)) => write!(f, "{}", Name(*reg))?,
                Operand::Ea(Ea::Number(number)) if form.width == Width::Byte => {
                    write!(f, "#{}", *number as u8)?
                }
                Operand::Ea(Ea::Number(number)) | Operand::Quick(number) => write!(f, "#{number}")?,
                Operand::Ea(Ea::Address(address)) => write!(f, "#{address}")?,
                Operand::Ea(Ea::Memory(memory)) => write!(f, "{memory}")?,
                Operand::Pair(high, low) => write!(f, "{}:{}", Name(*high), Name(*low))?,
                Operand::List(set) => {
                    let names = set.iter().map(|number| Name(Reg::Physical(number)).to_string());
                    write!(f, "{}", names.collect::<Vec<_>>().join("/"))?
                }
                Operand::Distance(to, _) => write!(f, "{to}")?,
            }
        }
        Ok(())
    }
}
