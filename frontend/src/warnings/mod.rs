//! The warnings that look at Simple PreScheme, where closures are gone and most callees are known.

mod early_use;
mod sharing;

use crate::diagnostics::Diagnostics;
use crate::simple::Program;

pub(crate) fn warn(program: &Program, diagnostics: &mut Diagnostics) {
    early_use::warn(program, diagnostics);
    sharing::warn(program, diagnostics);
}
