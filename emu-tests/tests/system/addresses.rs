//! Constant addresses at the borders of the instructions' fields, which few programs have.

use emu_tests::build::executable;
use emu_tests::emulate::{Emulator, Invocation};
use emu_tests::tools::Scratch;
use vlispc_targets::Machine;

/// Nothing is mapped at these addresses, so the emulator's message tells which one was read.
#[test]
fn a_device_register_is_read_where_it_is() {
    let scratch = Scratch::default();
    for address in [0xffc, 0x1000, 0x7ffc, 0x8000, 0xfffc, 0x1_0000, 0x1234_8000] {
        let source = scratch.write("program.pps", format!("(volatile-ref32 {address})"));
        for machine in Machine::all() {
            let elf = executable(&source, &machine.into());
            let run = Emulator::Unicorn.run(machine, &elf, Invocation::default());
            run.expect_error(139, &format!("read of unmapped address {address:#010x}"));
        }
    }
}

/// On MIPS the upper half of such an address takes a carry from the lower.
#[test]
fn a_string_may_lie_beyond_32_kib_of_others() {
    let (scratch, long) = (Scratch::default(), "x".repeat(40_000));
    let source = scratch.write("program.pps", format!("(write \"{long}\") (write \"end\") 0"));
    for machine in Machine::all() {
        let elf = executable(&source, &machine.into());
        let run = Emulator::Unicorn.run(machine, &elf, Invocation::default());
        run.expect(0, format!("{long}end"), machine);
    }
}
