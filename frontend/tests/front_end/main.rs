//! Tests of the front end through its public interface.

mod checks;
mod limits;
mod programs;
mod scheme;

use std::path::Path;

use vlispc_frontend::diagnostics::Diagnostics;
use vlispc_frontend::source::SourceMap;
use vlispc_frontend::{Compiled, compile};

struct Compilation {
    compiled: Option<Compiled>,
    sources: SourceMap,
    messages: String,
}

impl Compilation {
    fn of_file(path: &Path, mut sources: SourceMap) -> Compilation {
        let mut diagnostics = Diagnostics::default();
        let compiled = compile(path, &mut sources, &mut diagnostics);
        Compilation { compiled, messages: diagnostics.render(&sources, false), sources }
    }

    fn of(text: &str) -> Compilation {
        let mut sources = SourceMap::default();
        sources.provide("test.pps", text.to_owned());
        Compilation::of_file(Path::new("test.pps"), sources)
    }

    fn accepted(&self) -> &Compiled {
        self.compiled.as_ref().unwrap_or_else(|| panic!("refused:\n{}", self.messages))
    }
}
