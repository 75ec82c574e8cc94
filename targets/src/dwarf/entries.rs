//! The entries for procedures, blocks and their variables.

use std::ops::Range;

use cranelift_entity::{PrimaryMap, SecondaryMap};
use gimli::write::{
    self, AttributeValue as Value, DwarfUnit, Expression, LocationList, RangeList, UnitEntryId,
};
use gimli::{DwAt, DwTag};
use rustc_hash::{FxHashMap, FxHashSet};
use vlispc_backend::optimize::OptLevel;
use vlispc_backend::ssa::{Operand, Program, Symbol};
use vlispc_frontend::declarations::{Constant, Name};
use vlispc_frontend::scopes::{Author, Known, Role, Scope, ScopeId};
use vlispc_frontend::source::Span;

use super::locations::Locations;
use super::tree::{Instance, Kind, Node, NodeId, Tree};
use super::{Origin, Outline, code_address, is_main, lines, types};
use crate::assembly::Statics;

pub(super) struct Entries<'a> {
    dwarf: &'a mut DwarfUnit,
    pub origin: Origin<'a>,
    pub program: &'a Program,
    pub statics: &'a Statics,
    pub level: OptLevel,
    pub types: types::Known,
    /// The entry that the inlined copies of a `lambda` share, by its index.
    abstracts: FxHashMap<usize, UnitEntryId>,
    /// Where some function begins that was made of a `lambda`.
    addresses: FxHashMap<usize, u32>,
    global_names: FxHashSet<&'a str>,
}

/// Where the variables of the function in hand are.
struct Homes<'a> {
    outline: &'a Outline,
    locations: &'a Locations<'a>,
    cells: FxHashMap<Instance, u32>,
    values: FxHashMap<Instance, Operand>,
    on_entry: FxHashMap<Instance, Operand>,
}

impl Homes<'_> {
    fn at_first_instruction(&self, variable: Instance) -> Option<(Range<u32>, Expression)> {
        // If the first block is empty, the first instruction is that of a loop.
        let (_, first) = self.outline.stretches().next().filter(|(point, _)| point.rank == 0)?;
        let mut list = self.locations.of_value(self.on_entry.get(&variable)?.value()?).into_iter();
        list.find(|(range, _)| range.start == first.start).map(|(_, place)| (first, place))
    }
}

impl<'a> Entries<'a> {
    /// `size` is that of all the code.
    pub fn new(
        dwarf: &'a mut DwarfUnit,
        origin: Origin<'a>,
        program: &'a Program,
        statics: &'a Statics,
        level: OptLevel,
        size: u32,
    ) -> Entries<'a> {
        let main_file = &origin.main_file.to_string_lossy();
        dwarf.unit.line_program = lines::program(origin, main_file);
        let globals = origin.compiled.macro_free.declarations.globals.values();
        let global_names = globals.map(|name| name.text.as_str()).collect();
        let (types, abstracts, addresses) = Default::default();
        let mut entries = Entries {
            dwarf,
            origin,
            program,
            statics,
            level,
            types,
            abstracts,
            addresses,
            global_names,
        };
        let root = entries.root();
        entries.set_string(
            root,
            gimli::DW_AT_producer,
            concat!("vlispc ", env!("CARGO_PKG_VERSION")),
        );
        // DWARF has no number for Scheme, and debuggers know how to show C's words and pointers.
        entries.set(root, gimli::DW_AT_language, Value::Language(gimli::DW_LANG_C99));
        entries.set_name(root, main_file);
        entries.set_string(root, gimli::DW_AT_comp_dir, &origin.directory.to_string_lossy());
        entries.set_extent(root, &(0..size));
        entries
    }

    pub fn functions(&mut self, functions: &[(Outline, Locations)]) {
        let scopes = &self.program.scopes;
        for (outline, _) in functions {
            let own = self.program.functions[outline.id].span.scope;
            if let Some(Scope::Procedure { lambda, .. }) = self.enclosing(own).last() {
                self.addresses.entry(lambda).or_insert(outline.extent.start);
            }
        }
        for (outline, locations) in functions {
            let mut tree = Tree::new(scopes, outline, self.program.functions[outline.id].span);
            lines::add(&mut self.dwarf.unit.line_program, self.origin, outline, &tree);
            let variables = locations.variables();
            let cells = tree.by_instance(&variables.cells);
            let [values, on_entry] =
                [&variables.values, &variables.on_entry].map(|it| tree.by_instance(it));
            self.nodes(&tree.nodes, &Homes { outline, locations, cells, values, on_entry });
        }
    }

    /// A scope that the front end made and those around it, out to its procedure.
    fn enclosing(&self, scope: ScopeId) -> impl Iterator<Item = Scope> + use<'a> {
        let all = &self.program.scopes.all;
        std::iter::successors(Some(all[scope]), |scope| match *scope {
            Scope::Variable { outer, .. } => Some(all[outer]),
            _ => None,
        })
    }

    fn nodes(&mut self, nodes: &PrimaryMap<NodeId, Node>, homes: &Homes) {
        let mut entries = SecondaryMap::<NodeId, Option<UnitEntryId>>::new();
        for (id, node) in nodes.iter().filter(|(_, node)| !node.ranges.is_empty()) {
            let parent = node.parent.and_then(|parent| entries[parent]).unwrap_or(self.root());
            let entry = match node.kind {
                Kind::Block => self.add(parent, gimli::DW_TAG_lexical_block),
                Kind::Procedure { lambda: Some(lambda), call: Some(call) } => {
                    self.inlined(parent, lambda, call)
                }
                Kind::Procedure { lambda, .. } => self.subprogram(lambda, homes),
            };
            self.set_ranges(entry, node);
            node.variables.iter().for_each(|&variable| self.variable(entry, variable, homes));
            entries[id] = Some(entry);
        }
    }

    fn subprogram(&mut self, lambda: Option<usize>, homes: &Homes) -> UnitEntryId {
        let outline = homes.outline;
        let entry = self.add(self.root(), gimli::DW_TAG_subprogram);
        let function = &self.program.functions[outline.id];
        match lambda {
            Some(lambda) => self.declare_lambda(entry, lambda),
            None => self.declare(entry, &Name { text: function.name.clone(), span: function.span }),
        }
        if lambda.is_none() {
            let is_main = is_main(self.program, outline.id);
            let what = if is_main { gimli::DW_AT_main_subprogram } else { gimli::DW_AT_artificial };
            self.set(entry, what, Value::FlagPresent);
        }
        // It may have lost parameters or its result, so a debugger must not call it or read that.
        if self.level != OptLevel::None {
            let convention = Value::CallingConvention(gimli::DW_CC_nocall);
            self.set(entry, gimli::DW_AT_calling_convention, convention);
        }
        self.set_locations(entry, gimli::DW_AT_frame_base, homes.locations.of_frame());
        entry
    }

    fn inlined(&mut self, parent: UnitEntryId, lambda: usize, call: Span) -> UnitEntryId {
        let shared = self.abstracts.get(&lambda).copied().unwrap_or_else(|| {
            let shared = self.add(self.root(), gimli::DW_TAG_subprogram);
            self.declare_lambda(shared, lambda);
            self.set(shared, gimli::DW_AT_inline, Value::Inline(gimli::DW_INL_inlined));
            self.abstracts.insert(lambda, shared);
            shared
        });
        let entry = self.add(parent, gimli::DW_TAG_inlined_subroutine);
        self.set(entry, gimli::DW_AT_abstract_origin, Value::UnitRef(shared));
        self.set_line(entry, [gimli::DW_AT_call_file, gimli::DW_AT_call_line], call);
        entry
    }

    fn declare_lambda(&mut self, entry: UnitEntryId, lambda: usize) {
        let types = &self.origin.compiled.types;
        let (name, ty) = types.lambdas[lambda].as_ref().expect("every lambda has a type");
        self.declare(entry, name);
        self.set(entry, gimli::DW_AT_prototyped, Value::FlagPresent);
        self.set_type(entry, types.view(*ty).and_then(|(_, parts)| parts.last().copied()));
    }

    fn variable(&mut self, parent: UnitEntryId, own @ (nest, scope): Instance, homes: &Homes) {
        let Scope::Variable { outer, local, role, value } = self.program.scopes.all[scope] else {
            unreachable!("only variables are listed")
        };
        let compiled = self.origin.compiled;
        let name = &compiled.macro_free.locals[local];
        if compiled.macro_free.authors[local] == Author::Macro && self.would_hide(name, outer) {
            return;
        }
        let is_parameter = role == Role::Parameter;
        let tag =
            if is_parameter { gimli::DW_TAG_formal_parameter } else { gimli::DW_TAG_variable };
        let entry = self.add(parent, tag);
        self.declare(entry, name);
        self.set_type(entry, compiled.types.locals[local]);
        match value {
            Known::Local(first) => self.locate(entry, (nest, first), homes),
            Known::Nothing => self.locate(entry, own, homes),
            Known::Global(global) if self.level == OptLevel::None => {
                self.set_global(entry, global, None)
            }
            _ => self.set_known(entry, value),
        }
    }

    /// Whether a variable of this name can be seen in `scope` already.
    fn would_hide(&self, name: &Name, scope: ScopeId) -> bool {
        let locals = &self.origin.compiled.macro_free.locals;
        self.global_names.contains(name.text.as_str())
            || self.enclosing(scope).any(
                |scope| matches!(scope, Scope::Variable { local, .. } if locals[local].text == name.text),
            )
    }

    fn locate(&mut self, entry: UnitEntryId, variable: Instance, homes: &Homes) {
        let mut list = match homes.values.get(&variable) {
            Some(&Operand::Value(value)) => homes.locations.of_value(value),
            Some(&Operand::Constant(word)) => return self.set_word(entry, word),
            Some(&Operand::Symbol(Symbol::String(id))) => {
                return self.set_text(entry, &self.program.strings[id]);
            }
            _ => homes.at_first_instruction(variable).into_iter().collect(),
        };
        if let Some(cell) = homes.cells.get(&variable).map(|&cell| homes.locations.of_cell(cell)) {
            if list.is_empty() {
                return self.set(entry, gimli::DW_AT_location, Value::Exprloc(cell));
            }
            // A parameter is on its way to its cell until the body begins.
            let Outline { body, ref extent, .. } = *homes.outline;
            list.iter_mut().for_each(|(range, _)| range.end = range.end.min(body));
            list.push((body..extent.end, cell));
        }
        self.set_locations(entry, gimli::DW_AT_location, list);
    }

    /// Gives a variable the value that is known for it at compile time, if there is one.
    pub fn set_known(&mut self, entry: UnitEntryId, value: Known) {
        match value {
            Known::Constant(Constant::Int(word)) => self.set_word(entry, word),
            Known::Constant(Constant::Char(byte)) => self.set_word(entry, byte.into()),
            Known::Constant(Constant::Bool(truth)) => self.set_word(entry, truth.into()),
            Known::Constant(Constant::Unspecified) => self.set_word(entry, 0),
            Known::Constant(Constant::String(id)) => {
                self.set_text(entry, &self.origin.compiled.macro_free.declarations.strings[id]);
            }
            Known::Procedure(lambda) if let Some(&offset) = self.addresses.get(&lambda) => {
                let mut address = Expression::new();
                address.op_addr(code_address(offset));
                address.op(gimli::DW_OP_stack_value);
                self.set(entry, gimli::DW_AT_location, Value::Exprloc(address));
            }
            _ => {}
        }
    }
}

/// Attributes.
impl Entries<'_> {
    pub fn root(&self) -> UnitEntryId {
        self.dwarf.unit.root()
    }

    pub fn add(&mut self, parent: UnitEntryId, tag: DwTag) -> UnitEntryId {
        self.dwarf.unit.add(parent, tag)
    }

    pub fn set(&mut self, entry: UnitEntryId, name: DwAt, value: Value) {
        self.dwarf.unit.get_mut(entry).set(name, value);
    }

    fn set_string(&mut self, entry: UnitEntryId, name: DwAt, text: &str) {
        let string = self.dwarf.strings.add(lines::bytes_of(text));
        self.set(entry, name, Value::StringRef(string));
    }

    pub fn set_name(&mut self, entry: UnitEntryId, name: &str) {
        self.set_string(entry, gimli::DW_AT_name, name);
    }

    fn set_word(&mut self, entry: UnitEntryId, word: i32) {
        self.set(entry, gimli::DW_AT_const_value, Value::Sdata(word.into()));
    }

    fn set_line(&mut self, entry: UnitEntryId, [file, line]: [DwAt; 2], span: Span) {
        let location = self.origin.sources.locate(span);
        let id = lines::file(&mut self.dwarf.unit.line_program, location);
        self.set(entry, file, Value::FileIndex(Some(id)));
        self.set(entry, line, Value::Udata(location.line.into()));
    }

    pub fn declare(&mut self, entry: UnitEntryId, name: &Name) {
        self.set_name(entry, &name.text);
        self.set_line(entry, [gimli::DW_AT_decl_file, gimli::DW_AT_decl_line], name.span);
    }

    fn set_extent(&mut self, entry: UnitEntryId, extent: &Range<u32>) {
        self.set(entry, gimli::DW_AT_low_pc, Value::Address(code_address(extent.start)));
        self.set(entry, gimli::DW_AT_high_pc, Value::Udata(extent.len() as u64));
    }

    /// A debugger takes the start of the first range for a procedure's entry.
    fn set_ranges(&mut self, entry: UnitEntryId, node: &Node) {
        let first = if let Kind::Block = node.kind { 0 } else { node.entry.1 };
        let later = node.ranges.iter().map(|range| range.start.max(first)..range.end);
        let earlier = node.ranges.iter().map(|range| range.start..range.end.min(first));
        let ranges: Vec<_> = later.chain(earlier).filter(|range| !range.is_empty()).collect();
        if let [extent] = &ranges[..] {
            return self.set_extent(entry, extent);
        }
        let pair = |range: Range<u32>| write::Range::OffsetPair {
            begin: range.start.into(),
            end: range.end.into(),
        };
        let list = self.dwarf.unit.ranges.add(RangeList(ranges.into_iter().map(pair).collect()));
        self.set(entry, gimli::DW_AT_ranges, Value::RangeListRef(list));
    }

    pub fn set_locations(
        &mut self,
        entry: UnitEntryId,
        name: DwAt,
        list: Vec<(Range<u32>, Expression)>,
    ) {
        let pair = |(range, data): (Range<u32>, _)| {
            let (begin, end) = (range.start.into(), range.end.into());
            (begin < end).then_some(write::Location::OffsetPair { begin, end, data })
        };
        let list: Vec<_> = list.into_iter().filter_map(pair).collect();
        if !list.is_empty() {
            let list = self.dwarf.unit.locations.add(LocationList(list));
            self.set(entry, name, Value::LocationListRef(list));
        }
    }
}
