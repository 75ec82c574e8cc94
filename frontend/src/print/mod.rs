//! What the printers of Macro-Free and Simple PreScheme share. Both write PreScheme source.

pub(crate) mod layout;
pub(crate) mod names;

use cranelift_entity::PrimaryMap;

use crate::declarations::{
    Constant, Declarations, ExternalId, ForeignType, GlobalId, Name, Operator, RecordId,
};
use crate::expand::systems::FOREIGN_TYPES;
use crate::lower::operators::{Omitted, omitted};
use crate::primitives::Primitive;
use crate::read::atoms::{CHARACTER_NAMES, ESCAPES};
use layout::{Doc, Style};
use names::Names;

struct RecordNames {
    constructor: String,
    /// Each field, its accessor and its modifier.
    fields: Vec<[String; 3]>,
}

/// The printed names of all that a program declares.
pub(crate) struct Vocabulary<'a> {
    declarations: &'a Declarations,
    pub globals: PrimaryMap<GlobalId, String>,
    records: PrimaryMap<RecordId, RecordNames>,
    externals: PrimaryMap<ExternalId, String>,
}

impl<'a> Vocabulary<'a> {
    pub fn new(declarations: &'a Declarations, names: &mut Names<'_>) -> Self {
        let globals = declarations.globals.values().map(|name| names.fresh(&name.text)).collect();
        let externals = declarations
            .externals
            .values()
            .map(|it| names.fresh(&format!("c-{}", it.name.text)))
            .collect();
        let records = declarations.records.values().map(|record| {
            let (stem, mut fields) =
                (record.name.text.trim_matches(['<', '>', ':', '*']), Names::default());
            let stem = if stem.starts_with(char::is_alphabetic) { stem } else { "record" };
            let constructor = names.fresh(&format!("make-{stem}"));
            let field = |field: &String| {
                [
                    fields.fresh(field),
                    names.fresh(&format!("{stem}-{field}")),
                    names.fresh(&format!("set-{stem}-{field}!")),
                ]
            };
            RecordNames { constructor, fields: record.fields.iter().map(field).collect() }
        });
        Vocabulary { declarations, globals, records: records.collect(), externals }
    }

    /// The definitions of the record types and C functions.
    pub fn definitions(&self) -> impl Iterator<Item = Doc> {
        let records = self.records.iter().map(|(id, RecordNames { constructor, fields })| {
            let constructor = Doc::form(
                constructor,
                Style::Filled,
                fields.iter().map(|[field, ..]| Doc::atom(field)),
            );
            let heading =
                [Doc::atom(&self.declarations.records[id].name.text), constructor, Doc::atom("#f")];
            let fields =
                fields.iter().map(|names| Doc::list(Style::Filled, names.iter().map(Doc::atom)));
            Doc::form("define-record-type", Style::Body(2), heading.into_iter().chain(fields))
                .broken()
        });
        let externals = self.declarations.externals.iter().map(|(id, external)| {
            let parameters =
                Doc::list(Style::Filled, external.parameters.iter().copied().map(foreign_type));
            let signature =
                Doc::form("=>", Style::Call, [parameters, foreign_type(external.result)]);
            define(
                &self.externals[id],
                Doc::form(
                    "external",
                    Style::Call,
                    [string(external.name.text.as_bytes()), signature],
                ),
            )
        });
        records.chain(externals)
    }

    pub fn constant(&self, constant: Constant) -> Doc {
        Doc::Atom(self.declarations.spelling(constant))
    }

    pub fn operation(&self, operator: Operator, mut operands: Vec<Doc>) -> Doc {
        let name = match operator {
            Operator::Primitive(primitive) if operands.is_empty() => {
                return Doc::atom(nullary(primitive));
            }
            Operator::Primitive(primitive) => {
                let default = omitted(primitive).map(|omitted| match omitted {
                    Omitted::Zero => UNSPECIFIED.to_owned(),
                    Omitted::Port(port) => nullary(port),
                });
                operands.pop_if(|last| default.is_some_and(|default| last.is(&default)));
                primitive.name()
            }
            Operator::Construct(record) => &self.records[record].constructor,
            Operator::GetField(record, field) => &self.records[record].fields[field as usize][1],
            Operator::SetField(record, field) => &self.records[record].fields[field as usize][2],
            Operator::External(external) => &self.externals[external],
        };
        Doc::form(name, Style::Call, operands)
    }

    pub fn assignment(&self, global: GlobalId, value: Doc) -> Doc {
        Doc::form("set!", Style::Body(2), [Doc::atom(&self.globals[global]), value])
    }

    pub fn case<'k>(
        &self,
        key: Doc,
        clauses: impl Iterator<Item = (&'k [Constant], Doc)>,
        otherwise: Doc,
    ) -> Doc {
        let clauses = clauses.map(|(keys, body)| {
            clause(Doc::list(Style::Filled, keys.iter().map(|&key| self.constant(key))), body)
        });
        let otherwise = (!otherwise.is(UNSPECIFIED)).then(|| clause(Doc::atom("else"), otherwise));
        Doc::form("case", Style::Body(2), std::iter::once(key).chain(clauses).chain(otherwise))
            .broken()
    }
}

const UNSPECIFIED: &str = "(if #f #f)";

fn nullary(primitive: Primitive) -> String {
    if primitive == Primitive::RootTid {
        primitive.name().to_owned()
    } else {
        format!("({})", primitive.name())
    }
}

fn foreign_type(foreign: ForeignType) -> Doc {
    Doc::atom(
        FOREIGN_TYPES.iter().find(|(_, known)| *known == foreign).map_or("", |(name, _)| name),
    )
}

impl Declarations {
    /// The constant as source text.
    pub fn spelling(&self, constant: Constant) -> String {
        match constant {
            Constant::Int(value) => value.to_string(),
            Constant::Bool(value) => if value { "#t" } else { "#f" }.to_owned(),
            Constant::Char(byte) => {
                match CHARACTER_NAMES.iter().find(|(_, named)| *named == byte) {
                    Some((name, _)) => format!("#\\{name}"),
                    None if byte.is_ascii_graphic() => format!("#\\{}", char::from(byte)),
                    None => format!("#\\x{byte:02x}"),
                }
            }
            Constant::String(id) => string_text(&self.strings[id]),
            Constant::Unspecified => UNSPECIFIED.to_owned(),
        }
    }
}

fn string(bytes: &[u8]) -> Doc {
    Doc::Atom(string_text(bytes))
}

fn string_text(bytes: &[u8]) -> String {
    let hexadecimal =
        |bytes: &[u8]| bytes.iter().map(|byte| format!("\\x{byte:02x};")).collect::<String>();
    let mut text = String::from('"');
    for chunk in bytes.utf8_chunks() {
        for c in chunk.valid().chars() {
            match ESCAPES.iter().find(|(_, byte)| char::from(*byte) == c) {
                Some((letter, _)) => text.extend(['\\', *letter]),
                None if c == ' ' || c.is_ascii_graphic() || c.is_alphanumeric() => text.push(c),
                None => text += &hexadecimal(c.to_string().as_bytes()),
            }
        }
        text += &hexadecimal(chunk.invalid());
    }
    text + "\""
}

pub(crate) fn define(name: &str, value: Doc) -> Doc {
    Doc::form("define", Style::Body(2), [Doc::atom(name), value])
}

pub(crate) fn export(name: &Name, procedure: &str) -> Doc {
    Doc::form("define-export", Style::Call, [string(name.text.as_bytes()), Doc::atom(procedure)])
}

/// `(keyword heading body ...)`
pub(crate) fn with_body(keyword: &str, heading: Doc, body: Doc) -> Doc {
    Doc::form(keyword, Style::Body(2), std::iter::once(heading).chain(body.operands_of("begin")))
        .broken_if_long()
}

/// Binds each name to its value in turn.
pub(crate) fn binder(bindings: Vec<(Doc, Doc)>, body: Doc) -> Doc {
    let are_several = bindings.len() > 1;
    let bindings = Doc::list(
        Style::Column,
        bindings.into_iter().map(|(name, value)| Doc::list(Style::Call, [name, value])),
    );
    if are_several {
        with_body("let*", bindings.broken(), body)
    } else {
        with_body("let", bindings, body)
    }
    .broken()
}

pub(crate) fn call(callee: Doc, arguments: impl Iterator<Item = Doc>) -> Doc {
    let items: Vec<_> = std::iter::once(callee).chain(arguments).collect();
    let is_flat = items.iter().all(|item| matches!(item, Doc::Atom(_)));
    Doc::list(if is_flat { Style::Filled } else { Style::Call }, items)
}

pub(crate) fn sequence(steps: impl Iterator<Item = Doc>) -> Doc {
    Doc::form("begin", Style::Body(1), steps.flat_map(|step| step.operands_of("begin"))).broken()
}

/// An `if`, as the derived form that says it most plainly.
pub(crate) fn conditional(test: Doc, consequent: Doc, alternative: Doc) -> Doc {
    let connective = |keyword, first: Doc, second: Doc| {
        Doc::form(
            keyword,
            Style::Call,
            [first, second].into_iter().flat_map(|it| it.operands_of(keyword)),
        )
    };
    let guarded = |keyword, test, body: Doc| with_body(keyword, test, body).broken();
    if consequent.is(UNSPECIFIED) {
        guarded("unless", test, alternative)
    } else if alternative.is(UNSPECIFIED) {
        guarded("when", test, consequent)
    } else if alternative.is("#f") {
        connective("and", test, consequent)
    } else if consequent.is("#t") {
        connective("or", test, alternative)
    } else if ["if", "cond"].iter().any(|keyword| alternative.is_form(keyword)) {
        let clauses = std::iter::once(clause(test, consequent)).chain(cond_clauses(alternative));
        Doc::form("cond", Style::Call, clauses).broken()
    } else {
        Doc::form("if", Style::Call, [test, consequent, alternative]).broken_if_long()
    }
}

fn clause(head: Doc, body: Doc) -> Doc {
    Doc::list(Style::Column, std::iter::once(head).chain(body.operands_of("begin")))
}

/// The clauses that say what an `if` or a `cond` says.
fn cond_clauses(conditional: Doc) -> Vec<Doc> {
    if conditional.is_form("cond") {
        return conditional.operands_of("cond");
    }
    let mut parts = conditional.operands_of("if");
    parts.insert(2, Doc::atom("else"));
    let mut parts = parts.into_iter();
    std::iter::from_fn(|| Some(clause(parts.next()?, parts.next()?))).collect()
}
