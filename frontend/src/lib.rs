//! The front end of vlispc: source text to Simple PreScheme.
//!
//! [`compile`] lists the passes. Run it, and whatever walks its result, in [`with_large_stack`].
//!
//! Its items are public only for the other crates of vlispc.

#![doc(hidden)]

pub mod declarations;
mod decode;
pub mod diagnostics;
pub mod eval;
pub mod expand;
pub mod graph;
mod limits;
mod lower;
pub mod mfps;
pub mod primitives;
mod print;
mod read;
pub mod scopes;
pub mod simple;
pub mod source;
mod transform;
pub mod types;
mod warnings;
mod well_formed;

use std::path::Path;

use diagnostics::Diagnostics;
pub use limits::with_large_stack;
use mfps::references::References;
use source::SourceMap;
use transform::Fidelity;
use types::Types;

/// A program at both levels of the front end.
#[derive(Clone, Debug)]
pub struct Compiled {
    pub macro_free: mfps::Program,
    pub simple: simple::Program,
    pub types: Types,
}

impl Compiled {
    /// Transforms the program again for `-O0`, keeping its small procedures and all its variables.
    /// One that is PreScheme only once those procedures are inlined stays as it is.
    pub fn keep_as_written(&mut self) {
        let (source, ignored) = (&self.macro_free, &mut Diagnostics::default());
        let references = References::of(source);
        if let Some(simple) = transform::transform(source, &references, Fidelity::Faithful, ignored)
        {
            debug_assert_eq!(simple::check(&simple), Ok(()));
            self.simple = simple;
        }
    }
}

/// Compiles the PreScheme program in the file `path`, or returns `None` after reporting errors.
/// There may be warnings either way.
pub fn compile(
    path: &Path,
    sources: &mut SourceMap,
    diagnostics: &mut Diagnostics,
) -> Option<Compiled> {
    let (macro_free, references, types) = analyse(path, sources, diagnostics)?;
    debug_assert_eq!(mfps::check(&macro_free), Ok(()));
    let simple = transform::transform(&macro_free, &references, Fidelity::Free, diagnostics)?;
    debug_assert_eq!(simple::check(&simple), Ok(()));
    warnings::warn(&simple, diagnostics);
    Some(Compiled { macro_free, simple, types })
}

/// The passes that end in well-typed Macro-Free PreScheme.
fn analyse(
    path: &Path,
    sources: &mut SourceMap,
    diagnostics: &mut Diagnostics,
) -> Option<(mfps::Program, References, Types)> {
    let (expanded, systems) =
        expand::prescheme(path, lower::standard_names(), sources, diagnostics)?;
    let (macro_free, spellings) = lower::lower(expanded, systems, diagnostics);
    let references = References::of(&macro_free);
    let types = types::infer(&macro_free, &references, &spellings, diagnostics);
    (!diagnostics.has_errors()).then_some((macro_free, references, types))
}

/// The two languages that share the reader and the expander.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Dialect {
    PreScheme,
    Scheme,
}
