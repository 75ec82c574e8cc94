//! The machines that vlispc compiles for.
//!
//! A [`Target`] is an instruction set family with its byte order, a [`Cpu`] is one member of a
//! family, and a [`Machine`] is a pair of them that belong together.

use std::fmt;
use std::str::FromStr;

use object::write::Object;
use object::{Endianness, FileFlags, elf};
use target_lexicon::{Architecture, BinaryFormat, Mips32Architecture, OperatingSystem, Triple};

const M68K_68000: u32 = 0x0100_0000;

/// An instruction set family with its byte order.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Target {
    #[default]
    Mips,
    Mipsel,
    Sparc,
    M68k,
}

/// One member of a family: it settles which instructions exist and which hazards apply.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Cpu {
    Mips1,
    Mips32,
    V7,
    V8,
    M68000,
    M68020,
}

/// A target with one of its CPUs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Machine {
    target: Target,
    cpu: Cpu,
}

/// Why a name denotes no machine.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub enum UnknownMachine {
    #[error("unknown target `{0}`; the targets are {names}", names = list(&Target::ALL))]
    Target(String),
    #[error("{target} has no CPU `{name}`; it has {}", list(target.cpus()))]
    Cpu { target: Target, name: String },
}

fn list(items: &[impl ToString]) -> String {
    items.iter().map(ToString::to_string).collect::<Vec<_>>().join(", ")
}

impl Target {
    pub const ALL: [Target; 4] = [Target::Mips, Target::Mipsel, Target::Sparc, Target::M68k];

    /// The first part of the triple, which also names the emulator: `qemu-mipsel`.
    pub fn architecture_name(self) -> &'static str {
        match self {
            Target::Mips => "mips",
            Target::Mipsel => "mipsel",
            Target::Sparc => "sparc",
            Target::M68k => "m68k",
        }
    }

    /// What the names of Debian's cross tools for this target begin with.
    pub fn gnu_prefix(self) -> String {
        let name = if self == Target::Sparc { "sparc64" } else { self.architecture_name() };
        format!("{name}-linux-gnu-")
    }

    /// The CPUs of this family, the default first.
    pub fn cpus(self) -> &'static [Cpu] {
        match self {
            Target::Mips | Target::Mipsel => &[Cpu::Mips1, Cpu::Mips32],
            Target::Sparc => &[Cpu::V8, Cpu::V7],
            Target::M68k => &[Cpu::M68020, Cpu::M68000],
        }
    }

    pub fn is_big_endian(self) -> bool {
        self != Target::Mipsel
    }

    pub(crate) fn endianness(self) -> Endianness {
        if self.is_big_endian() { Endianness::Big } else { Endianness::Little }
    }

    pub(crate) fn elf_machine(self) -> elf::Machine {
        match self {
            Target::Mips | Target::Mipsel => elf::EM_MIPS,
            Target::Sparc => elf::EM_SPARC,
            Target::M68k => elf::EM_68K,
        }
    }
}

impl fmt::Display for Target {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&format!("{}-elf", self.architecture_name()))
    }
}

impl FromStr for Target {
    type Err = UnknownMachine;

    /// Accepts any triple for one of our CPUs, with Linux or no operating system, in ELF.
    fn from_str(name: &str) -> Result<Self, Self::Err> {
        let unknown = || UnknownMachine::Target(name.to_owned());
        let triple = Triple::from_str(name).map_err(|_| unknown())?;
        let system_fits = matches!(
            triple.operating_system,
            OperatingSystem::Unknown | OperatingSystem::None_ | OperatingSystem::Linux
        );
        let format_fits = matches!(triple.binary_format, BinaryFormat::Elf | BinaryFormat::Unknown);
        match triple.architecture {
            _ if !system_fits || !format_fits => Err(unknown()),
            Architecture::Mips32(Mips32Architecture::Mips) => Ok(Target::Mips),
            Architecture::Mips32(Mips32Architecture::Mipsel) => Ok(Target::Mipsel),
            Architecture::Sparc => Ok(Target::Sparc),
            Architecture::M68k => Ok(Target::M68k),
            _ => Err(unknown()),
        }
    }
}

impl Cpu {
    /// The name that `--cpu` takes.
    pub fn name(self) -> &'static str {
        match self {
            Cpu::Mips1 => "mips1",
            Cpu::Mips32 => "mips32",
            Cpu::V7 => "v7",
            Cpu::V8 => "v8",
            Cpu::M68000 => "68000",
            Cpu::M68020 => "68020",
        }
    }

    /// The model that has the fewest instructions beyond this CPU's, for qemu's `-cpu`.
    pub fn qemu_model(self) -> &'static str {
        match self {
            Cpu::Mips1 | Cpu::Mips32 => "4Kc",
            Cpu::V7 => "LEON3,-mul,-div",
            Cpu::V8 => "LEON3",
            Cpu::M68000 => "m68000",
            Cpu::M68020 => "m68020",
        }
    }

    /// The `e_flags` of an ELF file that holds code for this CPU.
    pub(crate) fn elf_flags(self) -> elf::FileFlags {
        match self {
            Cpu::Mips1 => elf::FileFlags(0x1001), // o32, noreorder
            Cpu::Mips32 => elf::FileFlags(0x5000_1001),
            Cpu::M68000 => elf::FileFlags(M68K_68000),
            Cpu::V7 | Cpu::V8 | Cpu::M68020 => elf::FileFlags(0),
        }
    }

    /// Whether this CPU and our ABI suit an object of the same family with these `e_flags`.
    pub(crate) fn runs(self, flags: elf::FileFlags) -> bool {
        const MIPS_NOT_O32: u32 = 0xe020;
        const MIPS_EXTENSIONS: u32 = 0x0f00_0000;
        const MIPS_2: u32 = 0x1000_0000;
        const MIPS_32: u32 = 0x5000_0000;
        let mips = flags.0 & (elf::EF_MIPS_ARCH | MIPS_EXTENSIONS | MIPS_NOT_O32);
        match self {
            Cpu::Mips1 => mips == 0,
            Cpu::Mips32 => matches!(mips, 0 | MIPS_2 | MIPS_32),
            // The flags do not tell these apart.
            Cpu::V7 | Cpu::V8 => true,
            Cpu::M68000 => flags.0 == M68K_68000,
            Cpu::M68020 => flags.0 & !M68K_68000 == 0,
        }
    }
}

impl fmt::Display for Cpu {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl Machine {
    /// The CPU of `target` that has this name.
    pub fn with_cpu(target: Target, name: &str) -> Result<Self, UnknownMachine> {
        match target.cpus().iter().find(|cpu| cpu.name().eq_ignore_ascii_case(name)) {
            Some(&cpu) => Ok(Machine { target, cpu }),
            None => Err(UnknownMachine::Cpu { target, name: name.to_owned() }),
        }
    }

    /// Every CPU of every target.
    pub fn all() -> impl Iterator<Item = Machine> {
        let of = |target: Target| target.cpus().iter().map(move |&cpu| Machine { target, cpu });
        Target::ALL.into_iter().flat_map(of)
    }

    pub fn target(self) -> Target {
        self.target
    }

    pub fn cpu(self) -> Cpu {
        self.cpu
    }

    /// An ELF object for this machine, with nothing in it yet.
    pub(crate) fn empty_object(self) -> Object<'static> {
        let architecture = match self.target {
            Target::Mips | Target::Mipsel => object::Architecture::Mips,
            Target::Sparc => object::Architecture::Sparc,
            Target::M68k => object::Architecture::M68k,
        };
        let format = object::BinaryFormat::Elf;
        let mut object = Object::new(format, architecture, self.target.endianness());
        let e_flags = self.cpu.elf_flags();
        object.flags = FileFlags::Elf { os_abi: elf::ELFOSABI_NONE, abi_version: 0, e_flags };
        object
    }

    /// Debian's GCC for this machine, with the flags that make objects that vlispc can link.
    pub fn gcc_command(self) -> String {
        let flags = match self.cpu {
            Cpu::Mips1 => "-march=mips1 -mno-abicalls -G0",
            Cpu::Mips32 => "-march=mips32 -mno-abicalls -G0",
            Cpu::V7 => "-m32 -mcpu=v7",
            Cpu::V8 => "-m32 -mcpu=v8",
            Cpu::M68000 => "-mcpu=68000",
            Cpu::M68020 => "-mcpu=68020",
        };
        format!("{}gcc {flags} -msoft-float -fno-pic -ffreestanding", self.target.gnu_prefix())
    }
}

impl From<Target> for Machine {
    /// The target's default CPU.
    fn from(target: Target) -> Self {
        Machine { target, cpu: target.cpus()[0] }
    }
}

impl fmt::Display for Machine {
    /// A short name that is fit for a file: `mipsel-mips1`.
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&format!("{}-{}", self.target.architecture_name(), self.cpu))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_target_parses_from_its_own_name() {
        for target in Target::ALL {
            assert_eq!(target.to_string().parse(), Ok(target));
        }
    }

    #[test]
    fn longer_triples_name_the_same_targets() {
        assert_eq!("mips-unknown-linux-gnu".parse(), Ok(Target::Mips));
        assert_eq!("mipsel-linux-gnu".parse(), Ok(Target::Mipsel));
        assert_eq!("m68k-unknown-none-elf".parse(), Ok(Target::M68k));
        assert_eq!("sparc".parse(), Ok(Target::Sparc));
    }

    #[test]
    fn other_machines_and_systems_are_refused() {
        for name in ["", "x86_64-elf", "mips64-elf", "sparc64-linux-gnu", "sparc-sun-solaris"] {
            assert_eq!(name.parse::<Target>(), Err(UnknownMachine::Target(name.to_owned())));
        }
    }

    #[test]
    fn a_cpu_must_belong_to_its_target() {
        assert_eq!(Machine::with_cpu(Target::Sparc, "V8"), Ok(Target::Sparc.into()));
        let error = Machine::with_cpu(Target::M68k, "v8").unwrap_err();
        assert!(error.to_string().starts_with("m68k-elf has no CPU `v8`; it has 68020"));
    }
}
