//! Any bytes as a Scheme program, through the reader and the expander.

#![no_main]

use std::path::Path;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    vlispc_fuzz::read_source(bytes, |path, sources, diagnostics| {
        // Expanding the real library would take nearly all of each run.
        let library = Path::new("empty library");
        sources.provide(library, "");
        vlispc_frontend::expand::scheme(library, path, sources, diagnostics).is_some()
    });
});
