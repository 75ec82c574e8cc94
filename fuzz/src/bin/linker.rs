//! Any bytes as an object or an archive, linked with the runtime for each machine until one fits.

#![no_main]

use vlispc_targets::Machine;
use vlispc_targets::link::{Input, Layout, link};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    for machine in Machine::all() {
        let runtime = vlispc_runtime::archive(&machine.to_string()).expect("each has a runtime");
        let inputs = [Input { name: "input", bytes }, Input { name: "runtime", bytes: runtime }];
        match link(machine, &inputs, &Layout::linux(machine.target())) {
            Ok(_) => break,
            Err(error) => assert!(!error.to_string().is_empty()),
        }
    }
});
