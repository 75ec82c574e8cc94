//! What a program declares besides code. Every level from Simple PreScheme to SSA shares it.

use cranelift_entity::{PrimaryMap, entity_impl};

use crate::primitives::Primitive;
use crate::scopes::Scopes;
use crate::source::Span;

macro_rules! ids {
    ($($(#[$doc:meta])* $name:ident $prefix:literal)*) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
        pub struct $name(u32);
        entity_impl!($name, $prefix);
    )*};
}

ids! {
    /// A defined variable.
    GlobalId "d"
    /// A procedure of the top-level `letrec`.
    ProcedureId "p"
    StringId "s"
    RecordId "record"
    ExternalId "external"
}

/// A name as the user wrote it, and where it is bound. Names need not be unique.
#[derive(Clone, Debug)]
pub struct Name {
    pub text: String,
    pub span: Span,
}

impl Name {
    /// Whether a top-level variable of this name may be assigned.
    pub(crate) fn is_mutable(&self) -> bool {
        self.text.len() >= 3 && self.text.starts_with('*') && self.text.ends_with('*')
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Constant {
    Int(i32),
    Char(u8),
    Bool(bool),
    String(StringId),
    /// The zero word, at any type.
    Unspecified,
}

/// What an inlined operator invocation applies.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Operator {
    Primitive(Primitive),
    /// Allocates a record. There is an operand for every field, in order.
    Construct(RecordId),
    GetField(RecordId, u32),
    /// Takes the record and the value, and yields unspecified.
    SetField(RecordId, u32),
    External(ExternalId),
}

/// A record is one word for each field, in order.
#[derive(Clone, Debug)]
pub struct Record {
    pub name: Name,
    pub fields: Vec<String>,
}

/// A type at the border with C.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ForeignType {
    Integer,
    Char,
    Boolean,
    String,
    Address,
    Unit,
}

/// A C function.
#[derive(Clone, Debug)]
pub struct External {
    pub name: Name,
    pub parameters: Vec<ForeignType>,
    pub result: ForeignType,
}

/// A procedure that C can call.
#[derive(Clone, Debug)]
pub struct Export {
    pub name: Name,
    pub procedure: ProcedureId,
}

#[derive(Clone, Debug, Default)]
pub struct Declarations {
    /// Each starts as the zero word; the program's body initialises it.
    pub globals: PrimaryMap<GlobalId, Name>,
    /// The bytes of each string literal, without the final NUL.
    pub strings: PrimaryMap<StringId, Vec<u8>>,
    pub records: PrimaryMap<RecordId, Record>,
    pub externals: PrimaryMap<ExternalId, External>,
    pub exports: Vec<Export>,
    pub scopes: Scopes,
}

impl Declarations {
    /// The number of operands that `operator` takes, or `None` if it is not declared.
    pub fn arity(&self, operator: Operator) -> Option<usize> {
        let field = |record, index| self.records.get(record)?.fields.get(index as usize);
        match operator {
            Operator::Primitive(primitive) => Some(primitive.operands().len()),
            Operator::Construct(record) => Some(self.records.get(record)?.fields.len()),
            Operator::GetField(record, index) => field(record, index).map(|_| 1),
            Operator::SetField(record, index) => field(record, index).map(|_| 2),
            Operator::External(id) => Some(self.externals.get(id)?.parameters.len()),
        }
    }
}
