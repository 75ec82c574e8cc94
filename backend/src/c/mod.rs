//! The C back end: PAL in, one C11 file out.
//!
//! The program is lifted to SSA and its procedures are joined, so that most tail calls become
//! `goto`s. Loops, globals and memory are left for the C compiler to optimize. The file holds a
//! prelude, the program, and a runtime on the C library, which `VLISP_RUNTIME` turns off; the
//! fixed parts are in `text/`.

mod control;
mod declarations;
mod expression;
mod names;
mod statements;
mod tail_calls;

use std::collections::BTreeMap;
use std::fmt::Display;

use cranelift_entity::{PrimaryMap, SecondaryMap};
use vlispc_frontend::declarations::{External, ExternalId, GlobalId, Operator, StringId};
use vlispc_frontend::primitives::Primitive;
use vlispc_frontend::source::SourceMap;

use crate::optimize::{self, Options};
use crate::pal;
use crate::ssa::{
    self, Block, Callee, Cell, FunctionId, Linkage, MAIN, Op, Operand, Program, Symbol,
};
use names::{Identifiers, escaped};
use tail_calls::TailCalls;

const DEVICES: &str = "#ifndef VLISP_RUNTIME
#error \"this program uses device registers, which are outside the arena: define VLISP_RUNTIME\"
#endif
";

/// The program, with a C identifier for all that it mentions.
struct Unit<'a> {
    program: &'a Program,
    signatures: &'a PrimaryMap<ExternalId, External>,
    checked: bool,
    has_threads: bool,
    tail_calls: TailCalls<'a>,
    functions: SecondaryMap<FunctionId, String>,
    globals: BTreeMap<GlobalId, String>,
    strings: BTreeMap<StringId, String>,
    externals: BTreeMap<ExternalId, String>,
}

/// The text does not depend on the processor in `options`.
pub fn generate(
    source: &pal::Program,
    sources: &SourceMap,
    checked: bool,
    options: &Options,
) -> String {
    use Primitive::*;
    let mut program =
        ssa::lift(source, sources, ssa::LiftOptions { checked, ..Default::default() });
    optimize::join_only(&mut program, options);
    let has_threads = uses(source, &[CreateThread, JoinThread, ExitThread]);
    let has_devices = uses(
        source,
        &[VolatileRef8, VolatileRef16, VolatileRef32, VolatileSet8, VolatileSet16, VolatileSet32],
    );
    let unit = Unit::new(&program, &source.declarations.externals, checked, has_threads);

    let text_if = |wanted, text: &str| if wanted { text.to_owned() } else { String::new() };
    let mut parts = vec![
        include_str!("text/prelude.h").to_owned(),
        text_if(checked, include_str!("text/checked.h")),
        text_if(has_threads, include_str!("text/threads.h")),
        text_if(has_devices, DEVICES),
        unit.declare_strings(),
        unit.declare_globals(),
        unit.declare_border(),
        unit.declare_functions(),
        unit.declare_table(),
        unit.declare_trampoline(),
    ];
    parts.extend(program.functions.keys().map(|id| unit.define(id, sources)));
    parts.extend([
        concat!("#ifndef VLISP_RUNTIME\n", include_str!("text/library.c")).to_owned(),
        text_if(checked, include_str!("text/checked.c")),
        text_if(has_threads, include_str!("text/threads.c")),
    ]);
    parts.retain(|part| !part.is_empty());
    parts.join("\n") + "#endif\n"
}

fn uses(program: &pal::Program, primitives: &[Primitive]) -> bool {
    let procedures = program.procedures.values().chain([&program.main]);
    procedures.flat_map(|procedure| &procedure.code).any(|instruction| match instruction.kind {
        pal::Kind::Operate(_, Operator::Primitive(used), _) => primitives.contains(&used),
        _ => false,
    })
}

impl<'a> Unit<'a> {
    fn new(
        program: &'a Program,
        signatures: &'a PrimaryMap<ExternalId, External>,
        checked: bool,
        has_threads: bool,
    ) -> Unit<'a> {
        let mut unit = Unit {
            program,
            signatures,
            checked,
            has_threads,
            tail_calls: TailCalls::of(program),
            functions: SecondaryMap::new(),
            globals: BTreeMap::new(),
            strings: BTreeMap::new(),
            externals: BTreeMap::new(),
        };
        let exports = program.functions.values().filter(|f| f.linkage == Linkage::Exported);
        let symbols = exports.map(|export| &export.name).chain(program.externals.values());
        let mut identifiers = Identifiers::new(symbols.cloned());
        for (id, function) in &program.functions {
            unit.functions[id] = match function.linkage {
                _ if id == MAIN => function.name.clone(),
                Linkage::Exported => identifiers.make("c", function.name.as_bytes()),
                _ => identifiers.make("p", function.name.as_bytes()),
            };
            function.blocks.values().for_each(|block| unit.name_mentions(block, &mut identifiers));
        }
        unit
    }

    fn name_mentions(&mut self, block: &Block, identifiers: &mut Identifiers) {
        let program = self.program;
        for operand in block.operands() {
            if let Operand::Symbol(Symbol::String(id)) = *operand {
                self.strings
                    .entry(id)
                    .or_insert_with(|| identifiers.make("s", &program.strings[id]));
            }
        }
        for inst in &block.insts {
            if let Op::Get(Cell::Global(id)) | Op::Set(Cell::Global(id), _) = inst.op {
                let name = program.globals[id].as_bytes();
                self.globals.entry(id).or_insert_with(|| identifiers.make("g", name));
            }
        }
        for call in block.calls() {
            if let Callee::External(id) = call.callee {
                let name = program.externals[id].as_bytes();
                self.externals.entry(id).or_insert_with(|| identifiers.make("c", name));
            }
        }
    }

    fn global(&self, id: GlobalId) -> String {
        let name = &self.globals[&id];
        if self.has_threads { format!("vlisp_globals[{name}]") } else { name.clone() }
    }

    fn heading(&self, id: FunctionId) -> String {
        let function = &self.program.functions[id];
        let storage = if function.linkage == Linkage::Exported { "" } else { "static " };
        let params = function.params().iter().map(|param| format!("word {param}"));
        format!("{storage}word {}({})", self.functions[id], parameters(params))
    }

    fn define(&self, id: FunctionId, sources: &SourceMap) -> String {
        let function = &self.program.functions[id];
        // The position comes last, so that no backslash can end the comment and continue it.
        let origin = match id {
            MAIN => "The body of the program.".to_owned(),
            _ => format!("{} at {}", function.name, sources.locate(function.span)),
        };
        let body = lines(control::body(self, id));
        format!("// {}\n{}\n{{\n{body}}}\n", escaped(origin.as_bytes()), self.heading(id))
    }
}

/// The C function that a procedure value stands for.
fn from_table(procedure: &str, arity: usize) -> String {
    format!("((word (*)({}))vlisp_procedures[{procedure}])", parameters(vec!["word"; arity]))
}

fn list(items: impl IntoIterator<Item = impl Display>) -> String {
    items.into_iter().map(|item| item.to_string()).collect::<Vec<_>>().join(", ")
}

fn parameters(items: impl IntoIterator<Item = impl Display>) -> String {
    Some(list(items)).filter(|text| !text.is_empty()).unwrap_or_else(|| "void".to_owned())
}

fn lines(items: impl IntoIterator<Item = String>) -> String {
    items.into_iter().map(|line| line + "\n").collect()
}
