//! Prints Simple PreScheme as source that compiles again to the same behaviour.

use std::fmt;
use std::path::Path;

use cranelift_entity::{EntityRef, PrimaryMap, SecondaryMap};

use super::{Expr, ExprKind, LocalId, Procedure, Program};
use crate::declarations::{Constant, GlobalId, ProcedureId, StringId};
use crate::diagnostics::Diagnostics;
use crate::graph::{components, is_cycle};
use crate::limits;
use crate::print::layout::{Doc, Style, write_forms};
use crate::print::names::Names;
use crate::print::{self, Vocabulary};
use crate::source::SourceMap;

impl fmt::Display for Program {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let plain = Source { program: self, hides_types: false }.to_string();
        if is_well_typed(&plain) {
            f.write_str(&plain)
        } else {
            Source { program: self, hides_types: true }.fmt(f)
        }
    }
}

/// Whether `text` passes type inference, or is beyond the limits within which that can be told.
fn is_well_typed(text: &str) -> bool {
    let (mut sources, path) = (SourceMap::default(), Path::new("printed.pps"));
    sources.provide(path, text.to_owned());
    text.len() > limits::SOURCE_BYTES
        || crate::analyse(path, &mut sources, &mut Diagnostics::default()).is_some()
}

struct Source<'a> {
    program: &'a Program,
    /// Lifting can put a polymorphic procedure in a cycle of calls, where inference allows it only
    /// one type. The procedures of a cycle then find each other through untyped addresses.
    hides_types: bool,
}

impl fmt::Display for Source<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (program, mut names) = (self.program, Names::top_level());
        let vocabulary = Vocabulary::new(&program.declarations, &mut names);
        let mut order: Vec<_> = program.procedures.iter().collect();
        order.sort_by_key(|(_, procedure)| procedure.name.span);
        let mut procedures = SecondaryMap::new();
        for (id, Procedure { name, .. }) in &order {
            // A procedure that initialises a mutable variable must not itself look like one.
            procedures[*id] = names.fresh(&if name.is_mutable() {
                format!("initial-{}", name.text)
            } else {
                name.text.clone()
            });
        }
        let mut cells = SecondaryMap::new();
        for id in self.hides_types.then(|| recursive_procedures(program)).into_iter().flatten() {
            cells[id] = Some(names.fresh(&format!("cell-of-{}", procedures[id])));
        }
        let strings = shared_strings(program, &mut names);
        let printer = Printer { vocabulary, names, procedures, cells, strings };
        let procedures = order.into_iter().map(|(id, procedure)| printer.procedure(id, procedure));
        let exports = program
            .declarations
            .exports
            .iter()
            .map(|it| print::export(&it.name, &printer.procedures[it.procedure]));
        let definitions = printer
            .vocabulary
            .definitions()
            .chain(printer.constants())
            .chain(procedures)
            .chain(exports);
        write_forms(f, definitions.chain(printer.main(program)))
    }
}

fn recursive_procedures(program: &Program) -> Vec<ProcedureId> {
    fn mentions(expr: &Expr, found: &mut Vec<usize>) {
        if let ExprKind::Procedure(id) = expr.kind {
            found.push(id.index());
        }
        expr.for_each_part(|part| mentions(part, found));
    }
    let mut graph = vec![Vec::new(); program.procedures.len()];
    program
        .procedures
        .values()
        .zip(&mut graph)
        .for_each(|(procedure, edges)| mentions(&procedure.body, edges));
    let cycles = components(&graph, 0..graph.len())
        .into_iter()
        .filter(|component| is_cycle(&graph, component));
    cycles.flatten().map(ProcedureId::new).collect()
}

/// Names each string that is used more than once, since two literals would be two strings.
fn shared_strings(
    program: &Program,
    names: &mut Names<'_>,
) -> SecondaryMap<StringId, Option<String>> {
    fn count(expr: &Expr, uses: &mut SecondaryMap<StringId, usize>) {
        if let ExprKind::Constant(Constant::String(string)) = expr.kind {
            uses[string] += 1;
        }
        expr.for_each_part(|part| count(part, uses));
    }
    let (mut uses, mut shared) = (SecondaryMap::new(), SecondaryMap::new());
    program
        .procedures
        .values()
        .chain([&program.main])
        .for_each(|procedure| count(&procedure.body, &mut uses));
    for (string, _) in uses.iter().filter(|(_, uses)| **uses > 1) {
        shared[string] = Some(names.fresh("text"));
    }
    shared
}

struct Printer<'a> {
    vocabulary: Vocabulary<'a>,
    names: Names<'a>,
    procedures: SecondaryMap<ProcedureId, String>,
    /// The address of a word that holds the procedure, if its type is to be hidden.
    cells: SecondaryMap<ProcedureId, Option<String>>,
    strings: SecondaryMap<StringId, Option<String>>,
}

type Locals = PrimaryMap<LocalId, String>;

impl Printer<'_> {
    /// The definitions of the shared strings and the cells.
    fn constants(&self) -> impl Iterator<Item = Doc> {
        let strings = self.strings.iter().filter_map(|(id, name)| {
            Some(print::define(name.as_ref()?, self.vocabulary.constant(Constant::String(id))))
        });
        strings.chain(self.cells.iter().filter_map(|(id, name)| {
            let cell = format!(
                "(addr->integer (shared-vector->addr (make-shared-vector 1 {})))",
                self.procedures[id]
            );
            Some(print::define(name.as_ref()?, Doc::Atom(cell)))
        }))
    }

    fn locals(&self, procedure: &Procedure) -> Locals {
        let mut names = self.names.inner();
        procedure.locals.values().map(|name| names.fresh(&name.text)).collect()
    }

    fn procedure(&self, id: ProcedureId, procedure: &Procedure) -> Doc {
        let locals = self.locals(procedure);
        let heading = Doc::form(
            &self.procedures[id],
            Style::Filled,
            locals.values().take(procedure.arity).map(Doc::atom),
        );
        print::with_body("define", heading, self.expr(&procedure.body, &locals)).broken()
    }

    fn main(&self, program: &Program) -> Vec<Doc> {
        let (locals, mut is_defined) =
            (self.locals(&program.main), SecondaryMap::<GlobalId, bool>::new());

        let form = |form: &Expr| match &form.kind {
            ExprKind::Set(global, value) if !std::mem::replace(&mut is_defined[*global], true) => {
                vec![print::define(&self.vocabulary.globals[*global], self.expr(value, &locals))]
            }
            _ => self.expr(form, &locals).operands_of("begin"),
        };
        program.top_level_forms().iter().flat_map(form).collect()
    }

    fn expr(&self, expr: &Expr, locals: &Locals) -> Doc {
        let part = |part: &Expr| self.expr(part, locals);
        match &expr.kind {
            ExprKind::Constant(constant) => match constant {
                Constant::String(string) if let Some(name) = &self.strings[*string] => {
                    Doc::atom(name)
                }
                _ => self.vocabulary.constant(*constant),
            },
            ExprKind::Local(local) => Doc::atom(&locals[*local]),
            ExprKind::Global(global) => Doc::atom(&self.vocabulary.globals[*global]),
            ExprKind::Procedure(procedure) => match &self.cells[*procedure] {
                Some(cell) => Doc::Atom(format!("(vector-ref (integer->addr {cell}) 0)")),
                None => Doc::atom(&self.procedures[*procedure]),
            },
            ExprKind::Set(global, value) => self.vocabulary.assignment(*global, part(value)),
            ExprKind::Call { callee, arguments } => {
                print::call(part(callee), arguments.iter().map(part))
            }
            ExprKind::Operate { operator, operands } => {
                self.vocabulary.operation(*operator, operands.iter().map(part).collect())
            }
            ExprKind::Let { bindings, body } => {
                let bindings =
                    bindings.iter().map(|(local, value)| (Doc::atom(&locals[*local]), part(value)));
                print::binder(bindings.collect(), part(body))
            }
            ExprKind::Begin(steps) => print::sequence(steps.iter().map(part)),
            ExprKind::If { test, consequent, alternative } => {
                print::conditional(part(test), part(consequent), part(alternative))
            }
            ExprKind::Case { key, clauses, otherwise } => {
                let clauses =
                    clauses.iter().map(|clause| (clause.keys.as_slice(), part(&clause.body)));
                self.vocabulary.case(part(key), clauses, part(otherwise))
            }
        }
    }
}
