//! The entries for types, under the names that the compiler's messages use.
//!
//! A vector is a pointer to its first element, and a record a pointer to a structure.

use gimli::write::{AttributeValue as Value, UnitEntryId};
use gimli::{DwAte, DwTag};
use rustc_hash::FxHashMap;
use vlispc_frontend::declarations::RecordId;
use vlispc_frontend::types::{Head, Type};

use super::entries::Entries;

/// The entries made so far.
#[derive(Default)]
pub(super) struct Known {
    by_type: FxHashMap<Type, UnitEntryId>,
    by_shape: FxHashMap<(Option<Head>, Vec<UnitEntryId>), UnitEntryId>,
    byte: Option<UnitEntryId>,
    /// Those whose fields are yet to be added, which may lead back to them.
    unfinished: Vec<(RecordId, UnitEntryId)>,
}

impl Entries<'_> {
    pub(super) fn set_type(&mut self, entry: UnitEntryId, ty: Option<Type>) {
        let ty = match ty {
            Some(ty) => self.entry_for(ty),
            None => self.shape(None, Vec::new()),
        };
        self.set(entry, gimli::DW_AT_type, Value::UnitRef(ty));
        while let Some((record, structure)) = self.types.unfinished.pop() {
            self.fields(record, structure);
        }
    }

    /// Makes `entry` a constant string, which the program need not have in its memory.
    pub(super) fn set_text(&mut self, entry: UnitEntryId, text: &[u8]) {
        let byte = self.byte();
        let array = self.derived(gimli::DW_TAG_array_type, byte);
        let bounds = self.add(array, gimli::DW_TAG_subrange_type);
        self.set(bounds, gimli::DW_AT_upper_bound, Value::Udata(text.len() as u64));
        self.set(entry, gimli::DW_AT_type, Value::UnitRef(array));
        self.set(entry, gimli::DW_AT_const_value, Value::Block([text, &[0]].concat()));
    }

    fn entry_for(&mut self, ty: Type) -> UnitEntryId {
        if let Some(&entry) = self.types.by_type.get(&ty) {
            return entry;
        }
        let (head, parts) = self.origin.compiled.types.view(ty).unzip();
        let parts = parts.unwrap_or_default().iter().map(|&part| self.entry_for(part)).collect();
        let entry = self.shape(head, parts);
        self.types.by_type.insert(ty, entry);
        entry
    }

    fn shape(&mut self, head: Option<Head>, parts: Vec<UnitEntryId>) -> UnitEntryId {
        let key = (head, parts);
        if let Some(&entry) = self.types.by_shape.get(&key) {
            return entry;
        }
        let entry = match (head, &key.1[..]) {
            (None, _) => self.base("Any", gimli::DW_ATE_signed, 4),
            (Some(Head::Int), _) => self.base("Int", gimli::DW_ATE_signed, 4),
            (Some(Head::Bool), _) => self.base("Bool", gimli::DW_ATE_boolean, 4),
            (Some(Head::Chr), _) => {
                // GDB shows a wide character as one only under a name that C has for it.
                let wide = self.base("char32_t", gimli::DW_ATE_UTF, 4);
                self.alias("Chr", wide)
            }
            (Some(Head::String), _) => {
                let byte = self.byte();
                let pointer = self.pointer(byte);
                self.alias("String", pointer)
            }
            (Some(head @ (Head::Port | Head::Tid)), _) => {
                let pointer = self.add(self.root(), gimli::DW_TAG_pointer_type);
                self.alias(&format!("{head:?}"), pointer)
            }
            (Some(Head::Record(record)), _) => {
                let structure = self.add(self.root(), gimli::DW_TAG_structure_type);
                self.types.unfinished.push((record, structure));
                self.pointer(structure)
            }
            (Some(Head::Vector | Head::SharedVector), parts) => self.pointer(parts[0]),
            (Some(Head::Procedure), parts) => self.procedure(parts),
        };
        self.types.by_shape.insert(key, entry);
        entry
    }

    fn base(&mut self, name: &str, encoding: DwAte, bytes: u8) -> UnitEntryId {
        let entry = self.add(self.root(), gimli::DW_TAG_base_type);
        self.set_name(entry, name);
        self.set(entry, gimli::DW_AT_encoding, Value::Encoding(encoding));
        self.set(entry, gimli::DW_AT_byte_size, Value::Data1(bytes));
        entry
    }

    fn byte(&mut self) -> UnitEntryId {
        let byte =
            self.types.byte.unwrap_or_else(|| self.base("char", gimli::DW_ATE_unsigned_char, 1));
        *self.types.byte.insert(byte)
    }

    fn derived(&mut self, tag: DwTag, from: UnitEntryId) -> UnitEntryId {
        let entry = self.add(self.root(), tag);
        self.set(entry, gimli::DW_AT_type, Value::UnitRef(from));
        entry
    }

    fn pointer(&mut self, to: UnitEntryId) -> UnitEntryId {
        self.derived(gimli::DW_TAG_pointer_type, to)
    }

    fn alias(&mut self, name: &str, of: UnitEntryId) -> UnitEntryId {
        let entry = self.derived(gimli::DW_TAG_typedef, of);
        self.set_name(entry, name);
        entry
    }

    fn procedure(&mut self, parts: &[UnitEntryId]) -> UnitEntryId {
        let (&result, parameters) = parts.split_last().expect("a procedure has a result");
        let code = self.derived(gimli::DW_TAG_subroutine_type, result);
        self.set(code, gimli::DW_AT_prototyped, Value::FlagPresent);
        for &ty in parameters {
            let parameter = self.add(code, gimli::DW_TAG_formal_parameter);
            self.set(parameter, gimli::DW_AT_type, Value::UnitRef(ty));
        }
        self.pointer(code)
    }

    fn fields(&mut self, id: RecordId, structure: UnitEntryId) {
        let compiled = self.origin.compiled;
        let (record, types) =
            (&compiled.macro_free.declarations.records[id], &compiled.types.fields[id]);
        self.declare(structure, &record.name);
        self.set(structure, gimli::DW_AT_byte_size, Value::Udata(4 * types.len() as u64));
        for ((name, &ty), offset) in record.fields.iter().zip(types).zip((0..).step_by(4)) {
            let (member, ty) = (self.add(structure, gimli::DW_TAG_member), self.entry_for(ty));
            self.set_name(member, name);
            self.set(member, gimli::DW_AT_type, Value::UnitRef(ty));
            self.set(member, gimli::DW_AT_data_member_location, Value::Udata(offset));
        }
    }
}
