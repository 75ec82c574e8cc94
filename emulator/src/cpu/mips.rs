//! MIPS, o32, in either byte order.
//!
//! Unicorn's flat TLB breaks loads and stores in delay slots. To keep stores fast all the same, the
//! model is a P5600, whose own TLB can mark pages as not executable, and the boot code fills it.

use std::ops::Range;

use object::Endian;
use unicorn_engine::{Arch, Mode, RegisterMIPS as Register};

use super::{Cpu, Trap};
use crate::fault::Cause;
use crate::guest::{Engine, read_register, write_register};
use crate::linux::{Abi, Errno};
use crate::measure::Class;
use crate::memory::{BOOT_CODE, PAGE};
use crate::{EmulatorError, Executable};

pub(super) struct Mips(pub Mode);

const P5600: i32 = 13;
const USER_SPACE: Range<u32> = 0..0x8000_0000;

impl Cpu for Mips {
    fn model(&self) -> (Arch, Mode, i32) {
        (Arch::MIPS, Mode::MIPS32 | self.0, P5600)
    }

    fn abi(&self) -> &'static Abi {
        &Abi {
            first_call: 4000,
            brk: 45,
            exit_group: 246,
            o_append: 0x8,
            o_creat: 0x100,
            o_excl: 0x400,
            o_trunc: 0x200,
            tcgets: 0x540d,
            enosys: Errno(89),
        }
    }

    fn program_counter(&self) -> i32 {
        Register::PC.into()
    }

    fn stack_pointer(&self) -> i32 {
        Register::SP.into()
    }

    fn end_of_user_space(&self) -> u32 {
        USER_SPACE.end
    }

    fn is_risc(&self) -> bool {
        true
    }

    fn classify(&self, word: u32) -> Class {
        match (word >> 26, word & 63) {
            (0, 24 | 25) | (28, 0..=5) => Class::Multiply,
            (0, 26 | 27) => Class::Divide,
            (32..=38, _) => Class::Load,
            (40..=46, _) => Class::Store,
            _ => Class::Other,
        }
    }

    fn prepare(&self, engine: &mut Engine, stack: u32) -> Result<Vec<u32>, EmulatorError> {
        write_register(engine, Register::SP, stack);
        shorten_long_blocks(engine)?;
        let executable = engine.get_data().executable;
        let mut boot = BootCode::default();
        boot.set(PAGE_GRAIN, NO_EXECUTE);
        // The first entry that matches wins.
        boot.map(BOOT_CODE, 0);
        boot.map(executable.code(), 0);
        boot.map(USER_SPACE, NO_EXECUTE);
        boot.set(STATUS, USER_MODE);
        boot.load_k0(executable.entry);
        boot.words.extend([JR_K0, NOP]);
        Ok(boot.words)
    }

    fn trap(&self, engine: &mut Engine, number: u32) -> Result<Trap, Cause> {
        match number {
            17 => Ok(Trap::SystemCall {
                number: read_register(engine, Register::V0),
                arguments: [Register::A0, Register::A1, Register::A2]
                    .map(|r| read_register(engine, r)),
            }),
            12 | 13 => Err(Cause::MisalignedOrKernel),
            // Compilers use `break` and `teq` to report it.
            18 | 22 => Err(Cause::DivisionByZero),
            19 | 20 => Err(Cause::Illegal),
            26 => Err(Cause::JumpToData),
            _ => Err(Cause::Exception(number)),
        }
    }

    fn finish_system_call(&self, engine: &mut Engine, result: Result<u32, Errno>) {
        write_register(engine, Register::V0, result.unwrap_or_else(|errno| errno.0));
        write_register(engine, Register::A3, result.is_err().into());
    }
}

/// Unicorn's translator leaks a temporary for each MIPS instruction of a block, and crashes the host
/// after about 390. A hook makes each instruction so much code that blocks end before that.
fn shorten_long_blocks(engine: &mut Engine) -> Result<(), EmulatorError> {
    // Every hooked instruction tests every hook, so beyond this one hook covers them all.
    const MOST_HOOKS: usize = 8;
    let mut runs = long_runs(engine.get_data().executable);
    if runs.len() > MOST_HOOKS {
        runs = Vec::from([engine.get_data().executable.code()]);
    }
    for run in runs {
        engine.add_code_hook(run.start.into(), u64::from(run.end) - 1, |_, _, _| {})?;
    }
    Ok(())
}

/// The long stretches of code without a branch or a jump. Zeros may follow a segment's contents.
fn long_runs(executable: &Executable) -> Vec<Range<u32>> {
    const LONG_BYTES: u32 = 4 * 300;
    let ends_block = |word: u32| matches!((word >> 26, word & 63), (0, 8 | 9) | (2..=7, _));
    let mut runs = Vec::new();
    for segment in executable.segments.iter().filter(|segment| segment.executable) {
        let Range { start, end } = segment.addresses;
        let aligned = start.next_multiple_of(4);
        let (words, _) =
            segment.bytes.get((aligned - start) as usize..).unwrap_or_default().as_chunks();
        let code = (aligned..).step_by(4).zip(words);
        let branches = code.filter(|&(_, &word)| ends_block(executable.endian.read_u32(word)));
        let mut edges = vec![start / PAGE * PAGE];
        edges.extend(branches.map(|(address, _)| address));
        edges.push(end.next_multiple_of(PAGE));
        let between = edges.windows(2).map(|edge| edge[0]..edge[1]);
        runs.extend(between.filter(|run| run.end - run.start >= LONG_BYTES));
    }
    runs
}

/// Registers of coprocessor 0, as the fields of `mtc0` that select them.
const INDEX: u32 = 0;
const ENTRY_LO: [u32; 2] = [2 << 11, 3 << 11];
const PAGE_MASK: u32 = 5 << 11;
const PAGE_GRAIN: u32 = 5 << 11 | 1;
const ENTRY_HI: u32 = 10 << 11;
const STATUS: u32 = 12 << 11;

const NO_EXECUTE: u32 = 1 << 30;
const WRITABLE_VALID_GLOBAL: u32 = 7;
const USER_MODE: u32 = 0x10;

const LUI_K0: u32 = 0x3c1a_0000;
const ORI_K0: u32 = 0x375a_0000;
const MTC0_K0: u32 = 0x409a_0000;
const TLBWI: u32 = 0x4200_0002;
const JR_K0: u32 = 0x0340_0008;
const BRANCH_ONWARD: u32 = 0x1000_0001;
const NOP: u32 = 0;

/// A TLB entry maps an aligned pair of pages, whose joint size lies between these.
const SMALLEST_ENTRY: u32 = 1 << 13;
const LARGEST_ENTRY: u32 = 1 << 29;

#[derive(Default)]
struct BootCode {
    words: Vec<u32>,
    entries: u32,
}

impl BootCode {
    fn load_k0(&mut self, value: u32) {
        self.words.extend([LUI_K0 | value >> 16, ORI_K0 | value & 0xffff]);
    }

    fn set(&mut self, register: u32, value: u32) {
        self.load_k0(value);
        self.words.push(MTC0_K0 | register);
    }

    /// Maps addresses to themselves. This takes at most 36 of the TLB's 64 entries.
    fn map(&mut self, addresses: Range<u32>, flags: u32) {
        let mut start = addresses.start / SMALLEST_ENTRY * SMALLEST_ENTRY;
        let end = addresses.end.next_multiple_of(SMALLEST_ENTRY);
        while start < end {
            let size = 1 << (start | LARGEST_ENTRY).trailing_zeros().min((end - start).ilog2());
            self.set(INDEX, self.entries);
            self.set(PAGE_MASK, size - SMALLEST_ENTRY);
            self.set(ENTRY_HI, start);
            for (register, page) in ENTRY_LO.into_iter().zip([start, start + size / 2]) {
                self.set(register, page >> 6 | WRITABLE_VALID_GLOBAL | flags);
            }
            // The branch keeps each block short, for the reason given at `shorten_long_blocks`.
            self.words.extend([TLBWI, BRANCH_ONWARD, NOP]);
            self.entries += 1;
            start += size;
        }
    }
}
