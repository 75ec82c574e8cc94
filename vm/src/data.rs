//! Descriptors and headers: the encoding of one cell, as `machine/data.pps` has it.

use std::ops::RangeInclusive;

pub(crate) const FIXNUMS: RangeInclusive<i32> = -(1 << 29)..=(1 << 29) - 1;
pub(crate) const GREATEST_SIZE: usize = (1 << 24) - 1;

/// The types of stored object, numbered as in the paper.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Type {
    Pair = 0,
    Symbol = 1,
    Vector = 2,
    Closure = 3,
    Location = 4,
    Port = 5,
    Continuation = 6,
    Template = 7,
    Environment = 8,
    Record = 9,
    String = 10,
    CodeVector = 11,
}

impl Type {
    const ALL: [Type; 12] = {
        use Type::*;
        [
            Pair,
            Symbol,
            Vector,
            Closure,
            Location,
            Port,
            Continuation,
            Template,
            Environment,
            Record,
            String,
            CodeVector,
        ]
    };

    pub fn holds_bytes(self) -> bool {
        matches!(self, Type::String | Type::CodeVector)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Value {
    Fixnum(i32),
    False,
    True,
    Char(u8),
    Unspecified,
    Undefined,
    Null,
    EmptyEnvironment,
    /// In a store, an object's index. In an image, the index of its first data cell.
    Pointer(usize),
}

impl Value {
    pub fn encode(self) -> u32 {
        let immediate = |kind: u32| kind << 2 | 1;
        match self {
            Value::Fixnum(n) => (n as u32) << 2,
            Value::False => immediate(0),
            Value::True => immediate(1),
            Value::Char(code) => immediate(u32::from(code) << 6 | 2),
            Value::Unspecified => immediate(3),
            Value::Undefined => immediate(4),
            Value::Null => immediate(5),
            Value::EmptyEnvironment => immediate(7),
            Value::Pointer(cell) => (cell as u32) << 2 | 3,
        }
    }

    pub fn decode(cell: u32) -> Option<Value> {
        use Value::*;
        let candidates = [
            Fixnum(cell as i32 >> 2),
            Pointer(cell as usize >> 2),
            Char((cell >> 8) as u8),
            False,
            True,
            Unspecified,
            Undefined,
            Null,
            EmptyEnvironment,
        ];
        candidates.into_iter().find(|value| value.encode() == cell)
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Header {
    pub of_type: Type,
    pub is_mutable: bool,
    pub bytes: usize,
}

impl Header {
    pub fn encode(self) -> u32 {
        (self.bytes as u32) << 8 | u32::from(self.is_mutable) << 7 | (self.of_type as u32) << 2 | 2
    }

    pub fn decode(cell: u32) -> Option<Header> {
        let of_type = *Type::ALL.get(cell as usize >> 2 & 31)?;
        let header = Header { of_type, is_mutable: cell & 128 != 0, bytes: cell as usize >> 8 };
        (header.encode() == cell).then_some(header)
    }

    pub fn cells(self) -> usize {
        self.bytes.div_ceil(4)
    }
}

/// A program as stored objects: what the linker makes and an image holds.
#[derive(Debug, PartialEq, Eq)]
pub(crate) struct Store {
    pub objects: Vec<Object>,
    /// The template to run.
    pub root: Value,
}

#[derive(Debug, PartialEq, Eq)]
pub(crate) struct Object {
    pub of_type: Type,
    pub is_mutable: bool,
    pub contents: Contents,
}

#[derive(Debug, PartialEq, Eq)]
pub(crate) enum Contents {
    Values(Vec<Value>),
    Bytes(Vec<u8>),
}

impl Object {
    pub fn header(&self) -> Header {
        let bytes = match &self.contents {
            Contents::Values(values) => 4 * values.len(),
            Contents::Bytes(bytes) => bytes.len(),
        };
        Header { of_type: self.of_type, is_mutable: self.is_mutable, bytes }
    }
}
