//! What the two fuzz targets for source text share.

use std::fs;
use std::path::Path;

use vlispc_frontend::diagnostics::Diagnostics;
use vlispc_frontend::source::SourceMap;
use vlispc_frontend::with_large_stack;

/// Saves `bytes` in the current directory, so that they are decoded as any file is, and gives the
/// file to `accepts`. The messages must render, and a refusal must have one.
pub fn read_source(bytes: &[u8], accepts: fn(&Path, &mut SourceMap, &mut Diagnostics) -> bool) {
    let path = Path::new("input");
    fs::write(path, bytes).expect("the current directory is writable");
    let work = || {
        let (mut sources, mut diagnostics) = (SourceMap::default(), Diagnostics::default());
        let accepted = accepts(path, &mut sources, &mut diagnostics);
        let messages = diagnostics.render(&sources, false);
        assert_eq!(accepted, !diagnostics.has_errors(), "{messages}");
    };
    with_large_stack(work).expect("a thread can be started");
}
