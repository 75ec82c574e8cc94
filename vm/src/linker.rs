//! The linker: the program's flattened template in, a store of all that it can reach out.
//!
//! There is one symbol for each name and one location for each variable. A library procedure is
//! compiled when a location first needs it, and is stored as a closure, so nothing runs to define it.

use rustc_hash::FxHashMap;
use vlispc_frontend::expand::tree::{Datum, Expr, ExprKind, Lambda, VariableId};
use vlispc_frontend::source::Span;

use crate::analysis::Analysis;
use crate::code::{Entry, Shared, Template};
use crate::data::{Contents, Object, Store, Type, Value};
use crate::flattener::Flat;

pub(crate) fn link<'a>(
    program: &Template<'a, Flat>,
    analysis: &'a Analysis<'a>,
    compile: impl Fn(&'a Lambda, Span) -> Template<'a, Flat>,
) -> Store {
    let (objects, symbols, files, locations, unfilled, program_locations) = Default::default();
    let mut linker =
        Linker { analysis, objects, symbols, files, locations, unfilled, program_locations };
    let root = linker.template(program);
    let mut standard_values = FxHashMap::default();
    while let Some((location, variable)) = linker.unfilled.pop() {
        let value = match analysis.globals[variable].standard {
            None => linker.undeclared_value(variable),
            Some((standard, definition)) => *standard_values
                .entry(standard)
                .or_insert_with(|| linker.standard_value(definition, &compile)),
        };
        let name = linker.symbol(&analysis.program.globals[variable].name.text);
        linker.objects[location].contents = Contents::Values(vec![value, name]);
    }
    Store { objects: linker.objects, root }
}

struct Linker<'a> {
    analysis: &'a Analysis<'a>,
    objects: Vec<Object>,
    symbols: FxHashMap<&'a str, Value>,
    files: FxHashMap<&'a str, Value>,
    locations: FxHashMap<VariableId, usize>,
    unfilled: Vec<(usize, VariableId)>,
    program_locations: Vec<Value>,
}

impl<'a> Linker<'a> {
    fn add(&mut self, of_type: Type, contents: Contents) -> Value {
        self.objects.push(Object { of_type, is_mutable: false, contents });
        Value::Pointer(self.objects.len() - 1)
    }

    fn values(&mut self, of_type: Type, values: Vec<Value>) -> Value {
        self.add(of_type, Contents::Values(values))
    }

    fn string(&mut self, bytes: &[u8]) -> Value {
        self.add(Type::String, Contents::Bytes(bytes.to_vec()))
    }

    fn symbol(&mut self, name: &'a str) -> Value {
        if !self.symbols.contains_key(name) {
            let string = self.string(name.as_bytes());
            let symbol = self.values(Type::Symbol, vec![string]);
            self.symbols.insert(name, symbol);
        }
        self.symbols[name]
    }

    fn file(&mut self, name: &'a str) -> Value {
        if !self.files.contains_key(name) {
            let string = self.string(name.as_bytes());
            self.files.insert(name, string);
        }
        self.files[name]
    }

    fn location(&mut self, variable: VariableId) -> Value {
        Value::Pointer(*self.locations.entry(variable).or_insert_with(|| {
            if !self.analysis.is_in_library(variable) {
                self.program_locations.push(Value::Pointer(self.objects.len()));
            }
            let is_mutable = self.analysis.may_change(variable);
            let contents = Contents::Values(Vec::new());
            self.unfilled.push((self.objects.len(), variable));
            self.objects.push(Object { of_type: Type::Location, is_mutable, contents });
            self.objects.len() - 1
        }))
    }

    fn constant(&mut self, datum: &'a Datum) -> Value {
        match datum {
            Datum::Boolean(false) => Value::False,
            Datum::Boolean(true) => Value::True,
            Datum::Integer(n) => Value::Fixnum(*n),
            Datum::Char(code) => Value::Char(*code),
            Datum::String(bytes) => self.string(bytes),
            Datum::Symbol(name) => self.symbol(name),
            Datum::List(items) => self.list(items, Value::Null),
            Datum::Dotted(items, tail) => {
                let tail = self.constant(tail);
                self.list(items, tail)
            }
            Datum::Vector(items) => {
                let items = items.iter().map(|item| self.constant(item)).collect();
                self.values(Type::Vector, items)
            }
        }
    }

    fn list(&mut self, items: &'a [Datum], tail: Value) -> Value {
        items.iter().rfold(tail, |rest, item| {
            let first = self.constant(item);
            self.values(Type::Pair, vec![first, rest])
        })
    }

    fn template(&mut self, template: &Template<'a, Flat>) -> Value {
        let code = self.add(Type::CodeVector, Contents::Bytes(template.code.bytes.clone()));
        let mut cells = vec![code, self.origin(template)];
        cells.extend(template.table.iter().map(|entry| match entry {
            Entry::Shared(Shared::Constant(datum)) => self.constant(datum),
            Entry::Shared(Shared::Undefined) => Value::Undefined,
            Entry::Shared(Shared::Location(variable)) => self.location(*variable),
            Entry::Shared(Shared::Guard(variable)) => {
                let both = [*variable, self.analysis.standard(*variable)];
                let locations = both.map(|variable| self.location(variable));
                self.values(Type::Pair, locations.into())
            }
            Entry::Procedure(inner) => self.template(inner),
        }));
        self.values(Type::Template, cells)
    }

    /// `#(name file offset line ...)`, which the library's backtraces read.
    fn origin(&mut self, template: &Template<'a, Flat>) -> Value {
        let mut cells = vec![template.origin.name.map_or(Value::False, |name| self.symbol(name))];
        cells.extend(template.origin.file.map(|file| self.file(file)));
        for &(offset, line) in &template.code.lines {
            let line = if line == 0 { Value::False } else { Value::Fixnum(line as i32) };
            cells.extend([Value::Fixnum(offset as i32), line]);
        }
        self.values(Type::Vector, cells)
    }

    /// Two of the library's variables describe the program's top level, for `eval`.
    fn undeclared_value(&mut self, variable: VariableId) -> Value {
        let program = self.analysis.program;
        match &*program.globals[variable].name.text {
            _ if !self.analysis.is_in_library(variable) => Value::Undefined,
            "%program-locations" => {
                let locations = self.program_locations.clone().into_iter();
                locations
                    .rfold(Value::Null, |rest, first| self.values(Type::Pair, vec![first, rest]))
            }
            "%program-macros" => program.macros.iter().rfold(Value::Null, |rest, (datum, _)| {
                let first = self.constant(datum);
                self.values(Type::Pair, vec![first, rest])
            }),
            _ => Value::Undefined,
        }
    }

    fn standard_value(
        &mut self,
        definition: &'a Expr,
        compile: impl Fn(&'a Lambda, Span) -> Template<'a, Flat>,
    ) -> Value {
        match &definition.kind {
            ExprKind::Constant(datum) => self.constant(datum),
            ExprKind::Lambda(lambda) => {
                let template = self.template(&compile(lambda, definition.span));
                let cells = vec![template, Value::EmptyEnvironment, Value::Unspecified];
                self.values(Type::Closure, cells)
            }
            _ => unreachable!("the library defines only procedures and constants"),
        }
    }
}
