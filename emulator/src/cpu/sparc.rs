//! SPARC V8, flat or with register windows.
//!
//! Unicorn does not spill windows, so the host does. Window 0 is always the invalid one, and the
//! oldest frame in registers is always in window 7. A `save` from window 1 traps: the host spills
//! the callers and moves the current frame to window 7. A `restore` from window 7 traps: the host
//! moves the current frame to window 6 and reloads its caller. The instruction then runs again.

use unicorn_engine::{Arch, MemType, Mode, RegisterSPARC as Register};

use super::{Cpu, Trap};
use crate::EmulatorError;
use crate::fault::Cause;
use crate::guest::{Engine, read_register, read_word, write_register};
use crate::linux::{Abi, Errno};
use crate::measure::Class;
use crate::memory;

pub(super) struct Sparc;

const LEON3: i32 = 12;
const OLDEST_WINDOW: u32 = 7;
const SUPERVISOR: u32 = 0x80;
const CARRY: u32 = 1 << 20;
const CONDITION_CODES: u32 = 15 << 20;

/// Each instruction of the arithmetic format has this in its top bits, and an operation below.
const ARITHMETIC: u32 = 2;
const SAVE: u32 = 0x3c;
const RESTORE: u32 = 0x3d;

impl Cpu for Sparc {
    fn model(&self) -> (Arch, Mode, i32) {
        (Arch::SPARC, Mode::SPARC32 | Mode::BIG_ENDIAN, LEON3)
    }

    fn abi(&self) -> &'static Abi {
        &Abi {
            first_call: 0,
            brk: 17,
            exit_group: 188,
            o_append: 0x8,
            o_creat: 0x200,
            o_excl: 0x800,
            o_trunc: 0x400,
            tcgets: 0x4024_5408,
            enosys: Errno(90),
        }
    }

    fn program_counter(&self) -> i32 {
        Register::PC.into()
    }

    fn stack_pointer(&self) -> i32 {
        Register::SP.into()
    }

    fn end_of_user_space(&self) -> u32 {
        0xf000_0000
    }

    fn is_risc(&self) -> bool {
        true
    }

    fn classify(&self, word: u32) -> Class {
        match (word >> 30, word >> 19 & 63) {
            (ARITHMETIC, 0x0a | 0x0b | 0x1a | 0x1b) => Class::Multiply,
            (ARITHMETIC, 0x0e | 0x0f | 0x1e | 0x1f) => Class::Divide,
            (3, operation) if operation & 4 == 0 => Class::Load,
            (3, _) => Class::Store,
            _ => Class::Other,
        }
    }

    fn prepare(&self, engine: &mut Engine, stack: u32) -> Result<Vec<u32>, EmulatorError> {
        const WR_1_WIM: u32 = 0x8190_2001;
        const JMP_G1: u32 = 0x81c0_4000;
        const CLR_G1: u32 = 0x8210_0000;
        super::use_flat_tlb(engine)?;
        // Until this first write of the PSR, a use of the condition codes crashes the host.
        write_register(engine, Register::PSR, SUPERVISOR | OLDEST_WINDOW);
        write_register(engine, Register::SP, stack - 64);
        write_register(engine, Register::G1, engine.get_data().executable.entry);
        Ok(vec![WR_1_WIM, JMP_G1, CLR_G1])
    }

    fn trap(&self, engine: &mut Engine, number: u32) -> Result<Trap, Cause> {
        // In a hook, the PC reads as the instruction that would have come next.
        let next = read_register(engine, Register::PC);
        let resume = match number {
            0x90 => {
                return Ok(Trap::SystemCall {
                    number: read_register(engine, Register::G1),
                    arguments: [Register::O0, Register::O1, Register::O2]
                        .map(|r| read_register(engine, r)),
                });
            }
            0x83 => spill_callers(engine).map(|()| next)?,
            5 => spill_callers(engine).map(|()| run_again(engine, next, SAVE))?,
            6 => reload_caller(engine).map(|()| run_again(engine, next, RESTORE))?,
            2..=4 => return Err(Cause::Illegal),
            7 => return Err(Cause::Misaligned),
            42 | 0x82 => return Err(Cause::DivisionByZero),
            _ => return Err(Cause::Exception(number)),
        };
        write_register(engine, Register::PC, resume);
        Ok(Trap::Served)
    }

    fn finish_system_call(&self, engine: &mut Engine, result: Result<u32, Errno>) {
        let window = current_window(engine);
        let carry = if result.is_err() { CARRY } else { 0 };
        write_register(engine, Register::PSR, carry | SUPERVISOR | window);
        write_register(engine, Register::O0, result.unwrap_or_else(|errno| errno.0));
        // Writing the PC back also sets the next PC, which the trap has left wrong.
        write_register(engine, Register::PC, read_register(engine, Register::PC));
    }
}

/// Where to resume so that a `save` or `restore` runs again: at its branch if it fills a delay slot.
fn run_again(engine: &mut Engine, next: u32, operation: u32) -> u32 {
    let (block, previous) = (&engine.get_data().block, next.wrapping_sub(4));
    let is_it = |word: u32| word >> 30 == ARITHMETIC && word >> 19 & 63 == operation;
    let ran_in_sequence =
        block.contains(&previous) && read_word(engine, previous).is_some_and(is_it);
    let resume = if ran_in_sequence { previous } else { block.end.wrapping_sub(8) };
    engine.get_data_mut().meter.repeats += block.end.wrapping_sub(resume) / 4;
    resume
}

/// The registers `%l0` to `%i7` in the order in which they are spilled, and then `%o0` to `%o7`.
fn window_registers() -> impl Iterator<Item = i32> {
    [Register::L0, Register::I0, Register::O0]
        .into_iter()
        .flat_map(|first| first as i32..first as i32 + 8)
}

fn read_window(engine: &Engine) -> Vec<u32> {
    window_registers().map(|register| read_register(engine, register)).collect()
}

fn write_window(engine: &mut Engine, values: &[u32]) {
    for (register, &value) in window_registers().zip(values) {
        write_register(engine, register, value);
    }
}

fn select_window(engine: &mut Engine, window: u32) {
    let codes = read_register(engine, Register::PSR) & CONDITION_CODES;
    write_register(engine, Register::PSR, codes | SUPERVISOR | window);
}

/// The PSR reads back without the window's number, so this marks the window and looks for the mark.
fn current_window(engine: &mut Engine) -> u32 {
    const MARK: [u32; 2] = [0x9e37_79b9, 0x7f4a_7c15];
    let locals = |engine: &Engine| [Register::L0, Register::L1].map(|r| read_register(engine, r));
    let saved = locals(engine);
    write_window(engine, &MARK);
    let found = (0..=OLDEST_WINDOW).rev().find(|&window| {
        select_window(engine, window);
        locals(engine) == MARK
    });
    write_window(engine, &saved);
    found.expect("one of the windows is the current one")
}

fn spill_callers(engine: &mut Engine) -> Result<(), Cause> {
    let frame = read_window(engine);
    for window in current_window(engine) + 1..=OLDEST_WINDOW {
        select_window(engine, window);
        let stack = read_register(engine, Register::SP);
        let bytes = engine.get_data().executable.encode(&read_window(engine)[..16]);
        let stored = engine.mem_write(stack.into(), &bytes);
        stored.map_err(|_| memory::cause_of(MemType::WRITE_UNMAPPED, stack))?;
    }
    write_window(engine, &frame);
    Ok(())
}

fn reload_caller(engine: &mut Engine) -> Result<(), Cause> {
    let (frame, stack) = (read_window(engine), read_register(engine, Register::FP));
    let caller: Option<Vec<_>> =
        (0..16).map(|i| read_word(engine, stack.wrapping_add(4 * i))).collect();
    write_window(engine, &caller.ok_or(memory::cause_of(MemType::READ_UNMAPPED, stack))?);
    select_window(engine, OLDEST_WINDOW - 1);
    write_window(engine, &frame);
    Ok(())
}
