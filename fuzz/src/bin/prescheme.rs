//! Any bytes as a PreScheme program, through the whole front end.

#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    vlispc_fuzz::read_source(bytes, |path, sources, diagnostics| {
        vlispc_frontend::compile(path, sources, diagnostics).is_some()
    });
});
