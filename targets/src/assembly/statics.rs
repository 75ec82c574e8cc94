//! The symbols, strings and globals of a program, and where each lies.

use std::rc::Rc;

use cranelift_entity::{PrimaryMap, SecondaryMap};
use rustc_hash::{FxHashMap, FxHashSet};
use vlispc_backend::ssa::{Call, Callee, Cell, FunctionId, Linkage, Op, Operand, Program, Symbol};
use vlispc_frontend::declarations::{ExternalId, GlobalId, StringId};

use crate::machine::{Address, Label};

pub(super) const GLOBALS_START: &str = "vlisp_globals";
pub(super) const GLOBALS_END: &str = "vlisp_globals_end";

pub(super) struct FunctionSymbol {
    pub name: String,
    pub label: Label,
    pub is_exported: bool,
}

pub(crate) struct Statics {
    functions: PrimaryMap<FunctionId, FunctionSymbol>,
    externals: PrimaryMap<ExternalId, Label>,
    /// Those in use, each with its NUL.
    pub(super) strings: Vec<(StringId, Vec<u8>)>,
    /// The symbol of each word of the globals. The cells for arguments come first.
    pub(super) words: Vec<String>,
    offsets: SecondaryMap<GlobalId, Option<u32>>,
    /// If so, the bounds of the globals are not exported: threads copy only the program's.
    pub(super) is_library: bool,
}

impl Statics {
    pub fn new(program: &Program, argument_registers: usize) -> Statics {
        let mut names = Names::new(program);
        let mut functions = PrimaryMap::new();
        for (id, function) in &program.functions {
            let is_exported = function.linkage == Linkage::Exported;
            let name =
                if is_exported { function.name.clone() } else { names.claim(&function.name) };
            let reminder = function.name.replace(|c: char| !c.is_ascii_alphanumeric(), "_");
            functions.push(FunctionSymbol {
                name,
                label: Label::Function(id, reminder.into()),
                is_exported,
            });
        }

        let mut used_strings = SecondaryMap::<StringId, bool>::new();
        let mut uses = SecondaryMap::<GlobalId, usize>::new();
        for block in program.functions.values().flat_map(|function| function.blocks.values()) {
            for operand in block.operands() {
                if let Operand::Symbol(Symbol::String(id)) = *operand {
                    used_strings[id] = true;
                }
            }
            for inst in &block.insts {
                if let Op::Get(Cell::Global(id)) | Op::Set(Cell::Global(id), _) = inst.op {
                    uses[id] += 1;
                }
            }
        }
        let strings = program.strings.iter().filter(|&(id, _)| used_strings[id]);

        let arities = program.functions.values().flat_map(|function| {
            function.calls().map(|call| call.arguments.len()).chain([function.params().len()])
        });
        let argument_cells = arities.max().unwrap_or(0).saturating_sub(argument_registers);
        let mut words: Vec<_> =
            (0..argument_cells).map(|_| names.claim("extra-argument")).collect();
        // The most used come first, where the shortest offsets reach them.
        let mut globals: Vec<_> = program.globals.keys().filter(|&id| uses[id] > 0).collect();
        globals.sort_by_key(|&id| std::cmp::Reverse(uses[id]));
        let mut offsets = SecondaryMap::new();
        for id in globals {
            offsets[id] = Some(4 * words.len() as u32);
            words.push(names.claim(&program.globals[id]));
        }
        Statics {
            functions,
            externals: program.externals.values().map(|name| external(name)).collect(),
            strings: strings.map(|(id, bytes)| (id, [&bytes[..], &[0]].concat())).collect(),
            words,
            offsets,
            is_library: program.is_library,
        }
    }

    pub(super) fn function(&self, id: FunctionId) -> &FunctionSymbol {
        &self.functions[id]
    }

    pub fn has_globals(&self) -> bool {
        !self.words.is_empty()
    }

    /// Among the globals, if the code mentions it.
    pub fn offset_of(&self, global: GlobalId) -> Option<u32> {
        self.offsets[global]
    }

    /// The address of a global or of an argument's cell.
    pub fn address(&self, cell: Cell) -> Address {
        let offset = match cell {
            Cell::Global(id) => self.offset_of(id).expect("the code mentions it"),
            Cell::Argument(number) => 4 * number,
            Cell::Slot(_) | Cell::Variable(_) => unreachable!("{cell:?} is in the frame"),
        };
        Address { label: Label::Globals, offset: offset as i32 }
    }

    pub fn label(&self, within: FunctionId, symbol: Symbol) -> Label {
        match symbol {
            Symbol::Function(id) => self.functions[id].label.clone(),
            Symbol::String(id) => Label::String(id),
            Symbol::Port(port) => external(port.symbol()),
            Symbol::Table(number) => Label::Table(within, number),
        }
    }

    /// `None` for a call through a procedure value.
    pub fn callee(&self, call: &Call) -> Option<Label> {
        match call.callee {
            Callee::Procedure(_) => call.function().map(|id| self.functions[id].label.clone()),
            Callee::Runtime(function) => Some(external(function.symbol())),
            Callee::External(id) => Some(self.externals[id].clone()),
        }
    }
}

fn external(name: &str) -> Label {
    Label::External(Rc::from(name))
}

/// Hands out local symbols that are distinct, and safe between quotes in assembler text.
struct Names {
    taken: FxHashSet<String>,
    repeats: FxHashMap<String, u32>,
}

impl Names {
    fn new(program: &Program) -> Names {
        let exported = program.functions.values().filter(|f| f.linkage == Linkage::Exported);
        let taken = exported.map(|function| &function.name).chain(program.externals.values());
        Names { taken: taken.cloned().collect(), repeats: FxHashMap::default() }
    }

    fn claim(&mut self, name: &str) -> String {
        let is_safe = |c: char| c.is_ascii_alphanumeric() || "!$%&*+-./:<=>?^_~".contains(c);
        let mut base = name.replace(|c| !is_safe(c), "_");
        // Assemblers take other beginnings for registers, numbers, sections or labels of their own.
        let begins_well = base.starts_with(|c: char| c.is_ascii_lowercase() || c == '*');
        if !begins_well || base.starts_with("vlisp_") {
            base.insert_str(0, "pps.");
        }
        let mut unique = base.clone();
        while !self.taken.insert(unique.clone()) {
            let repeats = self.repeats.entry(base.clone()).or_insert(1);
            *repeats += 1;
            unique = format!("{base}.{repeats}");
        }
        unique
    }
}
