//! The sources of the machine and of the library, which `vlispc` carries within itself.

use std::path::Path;

use vlispc_frontend::source::SourceMap;

/// Provides each file under a name that no user's file has, and yields the first one's name.
macro_rules! provide {
    ($sources:expr, $main:literal $($part:literal)*) => {{
        $sources.provide(concat!("<vlispc>/", $main), include_str!(concat!("../", $main)));
        $($sources.provide(concat!("<vlispc>/", $part), include_str!(concat!("../", $part)));)*
        Path::new(concat!("<vlispc>/", $main))
    }};
}

/// Makes the PreScheme source of the virtual machine readable, and returns its main file.
pub fn provide_machine(sources: &mut SourceMap) -> &'static Path {
    provide!(sources, "vm.pps"
        "machine/data.pps" "machine/objects.pps" "machine/registers.pps" "machine/collector.pps"
        "machine/allocation.pps" "machine/continuations.pps" "machine/faults.pps"
        "machine/rules.pps" "machine/control.pps" "machine/arithmetic.pps"
        "machine/structures.pps" "machine/symbols.pps" "machine/ports.pps" "machine/dispatch.pps"
        "machine/image.pps" "machine/options.pps")
}

pub(crate) fn provide_library(sources: &mut SourceMap) -> &'static Path {
    provide!(sources, "library/library.scm"
        "library/errors.scm" "library/control.scm" "library/numbers.scm" "library/lists.scm"
        "library/characters.scm" "library/strings.scm" "library/vectors.scm" "library/ports.scm"
        "library/write.scm" "library/read.scm")
}
