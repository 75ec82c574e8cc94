//! The forms that only PreScheme has: `define-record-type`, `external` and `define-export`.
//!
//! Each operator that they make is a top-level variable without a definition.

use cranelift_entity::PrimaryMap;
use rustc_hash::FxHashMap;

use super::tree::{ExprKind, Form, VariableId};
use super::{Expander, Expansion, Use};
use crate::declarations::{External, ExternalId, ForeignType, Name, Operator, Record, RecordId};
use crate::diagnostics::{Diagnostic, most_similar};
use crate::read::{Identifier, Syntax};

pub(crate) const FOREIGN_TYPES: [(&str, ForeignType); 6] = [
    ("integer", ForeignType::Integer),
    ("char", ForeignType::Char),
    ("boolean", ForeignType::Boolean),
    ("string", ForeignType::String),
    ("address", ForeignType::Address),
    ("unit", ForeignType::Unit),
];

#[derive(Default)]
pub(crate) struct Systems {
    pub records: PrimaryMap<RecordId, Record>,
    pub externals: PrimaryMap<ExternalId, External>,
    pub operators: FxHashMap<VariableId, Operator>,
    /// For each record type, the field that each argument of its constructor sets.
    pub constructors: PrimaryMap<RecordId, Vec<usize>>,
    /// Each is defined by a form of the program, and named as C knows it.
    pub exports: Vec<VariableId>,
    exported_names: FxHashMap<String, VariableId>,
}

impl Expander<'_> {
    pub(super) fn record_type(&mut self, form: Use<'_>) -> Expansion<()> {
        let [name, constructor, predicate, specifications @ ..] = form.operands else {
            return Err(form.malformed());
        };
        let name = Name { text: form.identifier(name)?.to_string(), span: name.span };
        if !predicate.is_false() {
            self.report(
                Diagnostic::error(predicate.span, "a record type cannot have a predicate")
                    .label("write `#f` here")
                    .note("values carry no type at run time"),
            );
        }
        let record = self.systems.records.next_key();
        let (mut fields, mut positions) = (Vec::new(), FxHashMap::default());
        for specification in specifications {
            let Some([field, procedures @ ..]) =
                specification.as_list().filter(|parts| matches!(parts.len(), 2 | 3))
            else {
                return Err(form.malformed_at(
                    specification.span,
                    "expected a field, its accessor and perhaps a modifier",
                ));
            };
            let (index, identifier) = (fields.len() as u32, form.identifier(field)?);
            if positions.insert(identifier, fields.len()).is_some() {
                return Err(Diagnostic::error(
                    field.span,
                    format!("the field `{identifier}` is defined twice"),
                ));
            }
            fields.push(identifier.to_string());
            for (name, operator) in procedures.iter().zip([Operator::GetField, Operator::SetField])
            {
                self.define_operator(form, name, operator(record, index))?;
            }
        }
        let Some([maker, arguments @ ..]) = constructor.as_list() else {
            return Err(
                form.malformed_at(constructor.span, "expected the constructor's name and fields")
            );
        };
        self.define_operator(form, maker, Operator::Construct(record))?;
        self.systems.constructors.push(initialised_fields(form, arguments, &positions)?);
        self.systems.records.push(Record { name, fields });
        Ok(())
    }

    fn define_operator(
        &mut self,
        form: Use<'_>,
        name: &Syntax,
        operator: Operator,
    ) -> Expansion<()> {
        let variable = self.define_global(form.identifier(name)?, name.span);
        self.systems.operators.insert(variable, operator);
        Ok(())
    }

    pub(super) fn external(
        &mut self,
        form: Use<'_>,
        name: &Syntax,
        signature: &Syntax,
    ) -> Expansion {
        let name = c_name(form, name)?;
        let is_arrow =
            |syntax: &Syntax| syntax.as_identifier().is_some_and(|arrow| &**arrow.name() == "=>");
        let Some([_, written, result]) =
            signature.as_list().filter(|parts| parts.first().is_some_and(is_arrow))
        else {
            return Err(form.malformed_at(signature.span, "expected the function's type"));
        };
        let parameter = |syntax| match foreign_type(form, syntax)? {
            ForeignType::Unit => {
                Err(Diagnostic::error(syntax.span, "only a result can have the type `unit`")
                    .help("a function without parameters has the type `(=> () RESULT)`"))
            }
            other => Ok(other),
        };
        let parameters = form.list(written)?.iter().map(parameter).collect::<Expansion<_>>()?;
        let external =
            External { name: name.clone(), parameters, result: foreign_type(form, result)? };
        let (variable, external) =
            (self.hidden_global(name), self.systems.externals.push(external));
        self.systems.operators.insert(variable, Operator::External(external));
        Ok(ExprKind::Global(variable).at(form.span))
    }

    pub(super) fn export(&mut self, form: Use<'_>) -> Expansion<Form> {
        let [name, procedure] = form.operands else { return Err(form.malformed()) };
        let name = c_name(form, name)?;
        let variable = self.hidden_global(name.clone());
        if let Some(first) = self.systems.exported_names.insert(name.text.clone(), variable) {
            return Err(Diagnostic::error(name.span, format!("`{}` is exported twice", name.text))
                .also(self.globals[first].name.span, "first exported here"));
        }
        self.systems.exports.push(variable);
        Ok(Form::Define(variable, self.expression(procedure).named(&name)))
    }
}

fn initialised_fields(
    form: Use<'_>,
    arguments: &[Syntax],
    fields: &FxHashMap<&Identifier, usize>,
) -> Expansion<Vec<usize>> {
    let (mut indices, mut is_set) = (Vec::new(), vec![false; fields.len()]);
    for argument in arguments {
        let name = form.identifier(argument)?;
        let Some(&index) = fields.get(name) else {
            let error =
                Diagnostic::error(argument.span, format!("this record type has no field `{name}`"));
            return Err(error
                .suggest(most_similar(name.name(), fields.keys().map(|field| &**field.name()))));
        };
        if std::mem::replace(&mut is_set[index], true) {
            return Err(Diagnostic::error(
                argument.span,
                format!("the constructor sets `{name}` twice"),
            ));
        }
        indices.push(index);
    }
    Ok(indices)
}

fn foreign_type(form: Use<'_>, syntax: &Syntax) -> Expansion<ForeignType> {
    let name = form.identifier(syntax)?;
    let known = FOREIGN_TYPES.iter().find(|(known, _)| **known == **name.name());
    known.map(|(_, foreign)| *foreign).ok_or_else(|| {
        Diagnostic::error(syntax.span, format!("`{name}` is not a type that C can be given")).note(
            format!(
                "the types are {}",
                FOREIGN_TYPES.map(|(name, _)| format!("`{name}`")).join(", ")
            ),
        )
    })
}

fn c_name(form: Use<'_>, syntax: &Syntax) -> Expansion<Name> {
    let bytes =
        syntax.as_string().ok_or_else(|| form.malformed_at(syntax.span, "expected a string"))?;
    let starts_well = bytes.first().is_some_and(|first| !first.is_ascii_digit());
    if !starts_well || !bytes.iter().all(|byte| byte.is_ascii_alphanumeric() || *byte == b'_') {
        return Err(Diagnostic::error(syntax.span, "this is not a C identifier")
            .note("it must consist of letters, digits and `_`, and not begin with a digit"));
    }
    Ok(Name { text: String::from_utf8_lossy(bytes).into_owned(), span: syntax.span })
}
