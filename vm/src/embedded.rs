//! The sources of the machine, the library and the REPL, which `vlispc` carries within itself.

use std::path::Path;

use vlispc_frontend::source::SourceMap;

macro_rules! sources {
    ($($folder:literal: $($file:literal)*;)*) => {
        &[$($((concat!($folder, $file), include_str!(concat!("../", $folder, $file))),)*)*]
    };
}

/// Each file's relative path, and its text.
pub(crate) const SOURCES: &[(&str, &str)] = sources! {
    "":
        "vm.pps" "repl.scm" "compile.scm";
    "machine/":
        "allocation.pps" "arithmetic.pps" "collector.pps" "console.pps" "continuations.pps"
        "control.pps" "data.pps" "dispatch.pps" "faults.pps" "image.pps" "objects.pps" "options.pps"
        "ports.pps" "registers.pps" "rules.pps" "structures.pps" "symbols.pps";
    "library/":
        "characters.scm" "control.scm" "errors.scm" "eval.scm" "exports.scm" "library.scm"
        "lists.scm" "numbers.scm" "ports.scm" "read.scm" "repl.scm" "strings.scm" "vectors.scm"
        "write.scm";
    "library/compiler/":
        "analysis.scm" "binders.scm" "bindings.scm" "bodies.scm" "branches.scm" "calls.scm"
        "code.scm" "compiler.scm" "conditionals.scm" "expander.scm" "files.scm" "flattener.scm"
        "image.scm" "keywords.scm" "linker.scm" "loader.scm" "opcodes.scm" "patterns.scm"
        "peephole.scm" "primitives.scm" "quotation.scm" "rules.scm" "scopes.scm" "stages.scm"
        "structures.scm" "syntax.scm" "tabulator.scm" "templates.scm" "tree.scm";
};

/// Makes all the files readable, in a folder whose name no user's has.
fn provide(sources: &mut SourceMap) {
    for (path, text) in SOURCES {
        sources.provide(Path::new("<vlispc>").join(path), *text);
    }
}

/// Makes the PreScheme source of the virtual machine readable, and returns its main file.
pub fn provide_machine(sources: &mut SourceMap) -> &'static Path {
    provide(sources);
    Path::new("<vlispc>/vm.pps")
}

/// The same for the Scheme program that runs a read-eval-print loop.
pub fn provide_repl(sources: &mut SourceMap) -> &'static Path {
    provide(sources);
    Path::new("<vlispc>/repl.scm")
}

pub(crate) fn provide_library(sources: &mut SourceMap) -> &'static Path {
    provide(sources);
    Path::new("<vlispc>/library/library.scm")
}
