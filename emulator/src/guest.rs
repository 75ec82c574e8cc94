//! One run of one program: sets Unicorn up, follows the program, and records how it ends.

use std::ops::Range;
use std::sync::{Mutex, PoisonError};

use unicorn_engine::{Unicorn, uc_error};

use crate::cpu::Trap;
use crate::fault::{Cause, Fault};
use crate::linux::{self, Files};
use crate::measure::{self, Meter};
use crate::memory::{self, AddressSpace, BOOT_CODE};
use crate::{EmulatorError, Executable, Options, Outcome, Streams};

pub(crate) type Engine<'h, 'a> = Unicorn<'h, Guest<'a>>;

/// What the hooks share.
pub(crate) struct Guest<'a> {
    pub executable: &'a Executable<'a>,
    pub options: &'a Options,
    pub files: Files<'a>,
    pub space: AddressSpace,
    pub meter: Meter,
    /// The straight-line code that is running. After many traps, Unicorn's PC is not to be trusted.
    pub block: Range<u32>,
    pub status: Option<Result<u8, Fault>>,
}

/// Runs a program to its end.
pub fn run(
    executable: &Executable,
    options: &Options,
    streams: Streams,
) -> Result<Outcome, EmulatorError> {
    // Unicorn's engines share tables, so two at once in one process can crash it.
    static TURN: Mutex<()> = Mutex::new(());
    let _turn = TURN.lock().unwrap_or_else(PoisonError::into_inner);
    let cpu = executable.cpu;
    let guest = Guest {
        executable,
        options,
        files: Files::new(streams.input, streams.output, streams.error),
        space: AddressSpace::default(),
        meter: Meter::default(),
        block: executable.entry..executable.entry,
        status: None,
    };
    let (architecture, mode, model) = cpu.model();
    let mut engine = Unicorn::new_with_data(architecture, mode, guest)?;
    engine.ctl_set_cpu_model(model)?;
    let stack = memory::load(&mut engine, executable, options)?;
    let boot_code = cpu.prepare(&mut engine, stack)?;
    engine.mem_write(BOOT_CODE.start.into(), &executable.encode(&boot_code))?;
    measure::follow(&mut engine)?;
    engine.add_intr_hook(serve_trap)?;

    // The run also stops at address 0. Any other stopping address makes a finished run an error.
    let stopped = engine.emu_start(BOOT_CODE.start.into(), 0, 0, 0);
    let status = match engine.get_data_mut().status.take() {
        Some(status) => status,
        None => Err(fault(&engine, unreported_cause(&engine, stopped)?)),
    };
    Ok(Outcome { status, profile: options.profile.then(|| measure::profile(&engine)) })
}

fn unreported_cause(
    engine: &Engine,
    stopped: Result<(), uc_error>,
) -> Result<Cause, EmulatorError> {
    match stopped {
        // Exits mark the instructions that Unicorn cannot bear, and replace the stop at address 0.
        Ok(()) if engine.ctl_get_exits_count().is_ok_and(|exits| exits > 0) => Ok(Cause::Illegal),
        Ok(()) | Err(uc_error::FETCH_PROT) => Ok(Cause::Jump(program_counter(engine))),
        Err(uc_error::INSN_INVALID | uc_error::EXCEPTION) => Ok(Cause::Illegal),
        Err(error) => Err(error.into()),
    }
}

fn serve_trap(engine: &mut Engine, number: u32) {
    let cpu = engine.get_data().executable.cpu;
    let served = cpu.trap(engine, number).and_then(|trap| match trap {
        Trap::Served => Ok(()),
        Trap::SystemCall { number, arguments } => {
            if let Some(result) = linux::system_call(engine, number, arguments)? {
                cpu.finish_system_call(engine, result);
            }
            Ok(())
        }
    });
    if let Err(cause) = served {
        fail(engine, cause);
    }
}

/// Ends the run. The first ending stands.
pub(crate) fn stop(engine: &mut Engine, status: Result<u8, Fault>) {
    engine.get_data_mut().status.get_or_insert(status);
    // This fails only if the engine has stopped already.
    let _ = engine.emu_stop();
}

pub(crate) fn fail(engine: &mut Engine, cause: Cause) {
    let fault = fault(engine, cause);
    stop(engine, Err(fault));
}

fn fault(engine: &Engine, cause: Cause) -> Fault {
    let Guest { executable, block, .. } = engine.get_data();
    let address =
        Some(program_counter(engine)).filter(|pc| block.contains(pc)).unwrap_or(block.start);
    Fault { cause, address, procedure: executable.procedure_at(block.start) }
}

fn program_counter(engine: &Engine) -> u32 {
    read_register(engine, engine.get_data().executable.cpu.program_counter())
}

pub(crate) fn read_register(engine: &Engine, register: impl Into<i32>) -> u32 {
    engine.reg_read(register).expect("each CPU names only its own registers") as u32
}

pub(crate) fn write_register(engine: &mut Engine, register: impl Into<i32>, value: u32) {
    engine.reg_write(register, value.into()).expect("each CPU names only its own registers");
}

/// The 32 bits at `address`, if they are mapped.
pub(crate) fn read_word(engine: &Engine, address: u32) -> Option<u32> {
    let mut bytes = [0; 4];
    engine.mem_read(address.into(), &mut bytes).ok()?;
    Some(object::Endian::read_u32(engine.get_data().executable.endian, bytes))
}
