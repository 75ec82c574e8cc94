//! Programs that once went wrong, laid out like the conformance corpus.

use emu_tests::build::executable;
use emu_tests::corpus::Case;
use emu_tests::emulate::Emulator;
use vlispc_targets::Machine;

#[test]
fn each_runs_on_every_machine() {
    for case in Case::all_in("emu-tests/regressions") {
        for machine in Machine::all() {
            let elf = executable(&case.source, &machine.into());
            case.expect(
                &Emulator::Unicorn.run(machine, &elf, case.invocation()),
                (&case.name, machine),
            );
        }
    }
}
