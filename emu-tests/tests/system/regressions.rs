//! Programs that once went wrong, laid out like the conformance corpus. Their outputs are those of
//! a big-endian machine.

use emu_tests::build::executable;
use emu_tests::corpus::Case;
use emu_tests::emulate::Emulator;
use vlispc_targets::Machine;

#[test]
fn each_gives_its_output() {
    for case in Case::all_in("emu-tests/regressions") {
        for machine in Machine::all().filter(|machine| machine.target().is_big_endian()) {
            let elf = executable(&case.source, &machine.into());
            case.expect(
                &Emulator::Unicorn.run(machine, &elf, case.invocation()),
                (&case.name, machine),
            );
        }
    }
}
