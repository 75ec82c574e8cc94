//! What the emulator must know of each CPU family, and the cures for Unicorn's ways with it.

mod m68k;
mod mips;
mod sparc;

use object::{Endian, Endianness, elf};
use unicorn_engine::{Arch, MemType, Mode, Prot, TlbEntry, TlbType};

use crate::EmulatorError;
use crate::fault::Cause;
use crate::guest::Engine;
use crate::linux::{Abi, Errno};
use crate::measure::Class;

/// A trap that the program survives.
pub(crate) enum Trap {
    SystemCall { number: u32, arguments: [u32; 3] },
    Served,
}

pub(crate) trait Cpu: Sync {
    /// Unicorn's architecture, mode and model number.
    fn model(&self) -> (Arch, Mode, i32);

    fn abi(&self) -> &'static Abi;

    fn program_counter(&self) -> i32;

    fn stack_pointer(&self) -> i32;

    fn end_of_user_space(&self) -> u32;

    /// Whether every instruction is one word, and tells by its opcode if it accesses memory.
    fn is_risc(&self) -> bool;

    /// The class of the instruction that begins with these 32 bits.
    fn classify(&self, word: u32) -> Class;

    /// Sets the registers for a start with the argument count at `stack`. Returns the boot code,
    /// which does what only the guest can do and jumps to the program's entry point.
    fn prepare(&self, engine: &mut Engine, stack: u32) -> Result<Vec<u32>, EmulatorError>;

    fn trap(&self, engine: &mut Engine, number: u32) -> Result<Trap, Cause>;

    fn finish_system_call(&self, engine: &mut Engine, result: Result<u32, Errno>);
}

pub(crate) fn identify(
    machine: elf::Machine,
    flags: elf::FileFlags,
    endian: Endianness,
) -> Option<&'static dyn Cpu> {
    const EF_M68K_M68000: u32 = 0x0100_0000;
    match machine {
        elf::EM_MIPS if flags.0 & elf::EF_MIPS_ABI2.0 != 0 => None,
        elf::EM_MIPS if endian.is_big_endian() => Some(&mips::Mips(Mode::BIG_ENDIAN)),
        elf::EM_MIPS => Some(&mips::Mips(Mode::LITTLE_ENDIAN)),
        _ if endian.is_little_endian() => None,
        elf::EM_SPARC => Some(&sparc::Sparc),
        elf::EM_68K if flags.0 & EF_M68K_M68000 != 0 => Some(&m68k::M68k::M68000),
        elf::EM_68K => Some(&m68k::M68k::M68020),
        _ => None,
    }
}

/// Unicorn checks each store to an executable page for self-modifying code, at ten times the cost,
/// and a CPU's own TLB makes every page executable. This replaces it with one that does not.
fn use_flat_tlb(engine: &mut Engine) -> Result<(), EmulatorError> {
    engine.ctl_set_tlb_type(TlbType::VIRTUAL)?;
    engine.add_tlb_hook(0, u64::MAX, |engine, page, access| {
        let code = engine.get_data().executable.code();
        let is_code = access == MemType::FETCH
            || (u64::from(code.start) & !0xfff..code.end.into()).contains(&page);
        Some(TlbEntry {
            paddr: page,
            perms: if is_code { Prot::ALL } else { Prot::READ | Prot::WRITE },
        })
    })?;
    Ok(())
}
