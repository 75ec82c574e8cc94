//! What the C file declares ahead of its functions. Each item is whole lines, or empty.

use vlispc_frontend::declarations::ForeignType;

use super::names::escaped;
use super::{Unit, from_table, lines, list, parameters};
use crate::ssa::{Linkage, MAIN};

impl Unit<'_> {
    /// The strings are one structure, so that each has a fixed offset in the arena.
    pub(super) fn declare_strings(&self) -> String {
        let strings = self.strings.iter().map(|(&id, name)| (name, &self.program.strings[id]));
        let members = lines(strings.clone().map(|(name, bytes)| {
            format!("    char {name}[{}];", (bytes.len() + 1).next_multiple_of(4))
        }));
        let values =
            lines(strings.map(|(name, text)| format!("    .{name} = \"{}\",", escaped(text))));
        format!(
            "const struct vlisp_strings {{\n    word alignment;\n{members}\
             }} vlisp_strings = {{\n    .alignment = 0,\n{values}}};\n"
        )
    }

    pub(super) fn declare_globals(&self) -> String {
        if !self.has_threads {
            return lines(self.globals.values().map(|name| format!("static word {name};")));
        }
        let indices = lines(self.globals.values().map(|name| format!("    {name},")));
        // C has no empty arrays.
        let count = self.globals.len() + 1;
        format!(
            "/* The runtime exchanges these when it switches threads. */\n\
             enum {{\n{indices}    VLISP_SPARE_GLOBAL\n}};\n\
             word vlisp_globals[{count}];\n\
             #ifdef VLISP_RUNTIME\n\
             __asm__(\".globl vlisp_globals_end; vlisp_globals_end = vlisp_globals + 4 * {count}\");\n\
             #endif\n"
        )
    }

    /// The C functions that the program calls, and those that it exports.
    pub(super) fn declare_border(&self) -> String {
        let externals = self.externals.iter().map(|(&id, name)| {
            let external = &self.signatures[id];
            let parameters = parameters(external.parameters.iter().map(|&kind| c_type(kind)));
            let prototype = format!("{} {name}({parameters})", c_type(external.result));
            (name, &external.name.text, prototype)
        });
        let exports = self.program.functions.iter();
        let exports = exports.filter(|(id, f)| f.linkage == Linkage::Exported && *id != MAIN);
        let exports = exports.map(|(id, f)| (&self.functions[id], &f.name, self.heading(id)));
        let border: Vec<_> = externals.chain(exports).collect();
        if border.is_empty() {
            return String::new();
        }
        // The front end has seen to it that each symbol is a C identifier.
        let aliases = border.iter().map(|(name, symbol, _)| format!("#define {name} {symbol}"));
        let prototypes =
            border.iter().map(|(_, symbol, head)| format!("{head} SYMBOL(\"{symbol}\");"));
        format!("#ifndef __GNUC__\n{}#endif\n{}", lines(aliases), lines(prototypes))
    }

    pub(super) fn declare_functions(&self) -> String {
        let own = self.program.functions.iter().filter(|(_, f)| f.linkage != Linkage::Exported);
        lines(own.map(|(id, _)| self.heading(id) + ";"))
    }

    /// A pointer to a function may not fit in a word, so a procedure is its place in a table.
    pub(super) fn declare_table(&self) -> String {
        let mut calls = self.program.functions.values().flat_map(|function| function.calls());
        if self.tail_calls.numbered.is_empty() && !calls.any(|call| call.is_indirect()) {
            return String::new();
        }
        let names = self.tail_calls.numbered.iter().map(|&id| &self.functions[id]);
        let numbers = lines(names.clone().map(|name| format!("    number_of_{name},")));
        let entries = lines(names.map(|name| format!("    (void (*)(void)){name},")));
        format!(
            "enum {{\n    VLISP_NO_PROCEDURE,\n{numbers}}};\n\
             void (*const vlisp_procedures[])(void) = {{\n    NULL,\n{entries}}};\n"
        )
    }

    pub(super) fn declare_trampoline(&self) -> String {
        let arities = &self.tail_calls.arities;
        let Some(&most) = arities.last() else { return String::new() };
        let cases = lines(arities.iter().map(|&arity| {
            let arguments = list((0..arity).map(|index| format!("vlisp_next.arguments[{index}]")));
            let callee = from_table("procedure", arity);
            format!("        case {arity}: result = {callee}({arguments}); break;")
        }));
        include_str!("text/trampoline.c")
            .replace("MOST_ARGUMENTS", &most.max(1).to_string())
            .replace("        CASES\n", &cases)
    }
}

fn c_type(kind: ForeignType) -> &'static str {
    match kind {
        ForeignType::Integer | ForeignType::Char | ForeignType::Boolean => "int",
        ForeignType::String => "const char *",
        ForeignType::Address => "void *",
        ForeignType::Unit => "void",
    }
}
