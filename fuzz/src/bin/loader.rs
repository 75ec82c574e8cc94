//! Any bytes as an executable, parsed and mapped into the emulator.

#![no_main]

use std::io;

use vlisp_emu::{Executable, Options, Streams};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Ok(executable) = Executable::parse(bytes) else { return };
    // The emulator is no sandbox, so none of the guest's instructions may run.
    let options = Options { max_instructions: Some(0), ..Options::default() };
    let streams =
        Streams { input: &mut io::empty(), output: &mut io::sink(), error: &mut io::sink() };
    vlisp_emu::run(&executable, &options, streams).expect("what is accepted can be loaded");
});
