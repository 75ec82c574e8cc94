//! The VLISP virtual machine's source, and the extended compiler: Scheme in, an image out.
//!
//! The stages are those of section 3.1 of the VLISP guide. docs/vm.md describes the machine.
//!
//! Its items are public only for the other crates of vlispc.

#![doc(hidden)]

mod analysis;
mod code;
mod compiler;
mod data;
mod disassembler;
mod embedded;
mod flattener;
mod image;
mod linker;
mod opcodes;
mod peephole;
mod primitives;
mod tabulator;
#[cfg(test)]
mod tests;

use std::path::Path;

use vlispc_frontend::diagnostics::{Diagnostic, Diagnostics};
use vlispc_frontend::expand;
use vlispc_frontend::source::SourceMap;

use analysis::Analysis;
use code::{Procedure, Template};
use compiler::Compiler;
pub use disassembler::disassemble;
pub use embedded::{provide_machine, provide_repl};
pub use image::{ImageError, is_image};

/// The instructions that a program is compiled to. The library always uses them all.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum InstructionSet {
    /// The paper's, with `wide` where an operand needs it and `eq?` for `case`.
    Paper,
    Extended,
}

/// Compiles an R5RS program to an image, or returns `None` after reporting errors.
/// Call it under [`vlispc_frontend::with_large_stack`].
pub fn compile(
    path: &Path,
    instruction_set: InstructionSet,
    sources: &mut SourceMap,
    diagnostics: &mut Diagnostics,
) -> Option<Vec<u8>> {
    let library = embedded::provide_library(sources);
    compile_with_library(library, path, instruction_set, sources, diagnostics)
}

fn compile_with_library(
    library: &Path,
    path: &Path,
    instruction_set: InstructionSet,
    sources: &mut SourceMap,
    diagnostics: &mut Diagnostics,
) -> Option<Vec<u8>> {
    let program = expand::scheme(library, path, sources, diagnostics)?;
    let analysis = Analysis::new(&program, diagnostics);
    if diagnostics.has_errors() {
        return None;
    }
    let file = path.display().to_string();
    let root = Compiler::new(&analysis, sources, instruction_set).program(&file);
    let store = linker::link(&assemble(root, instruction_set), &analysis, |lambda, span| {
        let compiler = Compiler::new(&analysis, sources, InstructionSet::Extended);
        assemble(compiler.library_procedure(lambda, span), InstructionSet::Extended)
    });
    let too_large = |header: data::Header| {
        let message = format!("`{file}` has a constant or a procedure of {} bytes", header.bytes);
        Diagnostic::unplaced(message).note(format!("the limit is {} bytes", data::GREATEST_SIZE))
    };
    image::build(&store).map_err(|header| diagnostics.report(too_large(header))).ok()
}

fn assemble(procedure: Procedure<'_>, set: InstructionSet) -> Template<'_, flattener::Flat> {
    let mut template = tabulator::tabulate(procedure);
    if set == InstructionSet::Extended {
        template = template.map(&peephole::optimize);
    }
    template.map(&|code, _| flattener::flatten(&code))
}
