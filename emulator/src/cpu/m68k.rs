//! The 68000 and the 68020.

use unicorn_engine::{Arch, HookType, Mode, RegisterM68K as Register};

use super::{Cpu, Trap};
use crate::EmulatorError;
use crate::fault::Cause;
use crate::guest::{Engine, fail, read_register, read_word, write_register};
use crate::linux::{Abi, Errno};
use crate::measure::Class;

/// The values are Unicorn's model numbers. Its own names for them are off by one.
#[derive(Clone, Copy)]
pub(super) enum M68k {
    M68000 = 0,
    M68020 = 1,
}

/// A real 68000 reads and writes only single bytes there. Unicorn's does not care.
fn forbid_odd_addresses(engine: &mut Engine) -> Result<(), EmulatorError> {
    let accesses = HookType::MEM_READ | HookType::MEM_WRITE;
    engine.add_mem_hook(accesses, 0, u64::MAX, |engine, _, address, bytes, _| {
        if bytes > 1 && address % 2 == 1 {
            fail(engine, Cause::Misaligned);
        }
        true
    })?;
    Ok(())
}

/// Unicorn crashes the host when it translates a floating-point test with a reserved condition.
/// This ends the run at any instruction that would be one, before it is translated.
fn stop_at_reserved_conditions(engine: &mut Engine) -> Result<(), EmulatorError> {
    const RESERVED: u32 = 0x20;
    let is_reserved = |word: u32| match word >> 16 {
        0xf240..0xf280 => word & RESERVED != 0,
        branch @ 0xf280..0xf300 => branch & RESERVED != 0,
        _ => false,
    };
    let mut exits = Vec::new();
    for segment in &engine.get_data().executable.segments {
        let bytes = segment.bytes.iter().enumerate();
        let starts = bytes.filter(|&(_, &byte)| segment.executable && byte == 0xf2);
        let addresses = starts.map(|(offset, _)| segment.addresses.start + offset as u32);
        let found = addresses.filter(|&at| read_word(engine, at).is_some_and(is_reserved));
        exits.extend(found.map(u64::from));
    }
    if !exits.is_empty() {
        engine.ctl_exits_enable()?;
        engine.ctl_set_exits(&exits)?;
    }
    Ok(())
}

impl Cpu for M68k {
    fn model(&self) -> (Arch, Mode, i32) {
        (Arch::M68K, Mode::BIG_ENDIAN, *self as i32)
    }

    fn abi(&self) -> &'static Abi {
        &Abi {
            first_call: 0,
            brk: 45,
            exit_group: 247,
            o_append: 0x400,
            o_creat: 0x40,
            o_excl: 0x80,
            o_trunc: 0x200,
            tcgets: 0x5401,
            enosys: Errno(38),
        }
    }

    fn program_counter(&self) -> i32 {
        Register::PC.into()
    }

    fn stack_pointer(&self) -> i32 {
        Register::A7.into()
    }

    fn end_of_user_space(&self) -> u32 {
        0xf000_0000
    }

    fn is_risc(&self) -> bool {
        false
    }

    fn classify(&self, word: u32) -> Class {
        match word >> 16 {
            opcode if opcode & 0xf0c0 == 0xc0c0 || opcode & 0xffc0 == 0x4c00 => Class::Multiply,
            opcode if opcode & 0xf0c0 == 0x80c0 || opcode & 0xffc0 == 0x4c40 => Class::Divide,
            _ => Class::Other,
        }
    }

    fn prepare(&self, engine: &mut Engine, stack: u32) -> Result<Vec<u32>, EmulatorError> {
        const NOP_THEN_JMP: u32 = 0x4e71_4ef9;
        super::use_flat_tlb(engine)?;
        stop_at_reserved_conditions(engine)?;
        if matches!(self, M68k::M68000) {
            forbid_odd_addresses(engine)?;
        }
        // Until this first write of the SR, a use of the condition codes crashes the host.
        write_register(engine, Register::SR, 0);
        write_register(engine, Register::A7, stack);
        Ok(vec![NOP_THEN_JMP, engine.get_data().executable.entry])
    }

    fn trap(&self, engine: &mut Engine, number: u32) -> Result<Trap, Cause> {
        match number {
            32 => Ok(Trap::SystemCall {
                number: read_register(engine, Register::D0),
                arguments: [Register::D1, Register::D2, Register::D3]
                    .map(|r| read_register(engine, r)),
            }),
            3 | 4 | 8 | 10 | 11 => Err(Cause::Illegal),
            5 => Err(Cause::DivisionByZero),
            _ => Err(Cause::Exception(number)),
        }
    }

    fn finish_system_call(&self, engine: &mut Engine, result: Result<u32, Errno>) {
        write_register(engine, Register::D0, result.unwrap_or_else(|errno| errno.0.wrapping_neg()));
        write_register(engine, Register::PC, read_register(engine, Register::PC).wrapping_add(2));
    }
}
