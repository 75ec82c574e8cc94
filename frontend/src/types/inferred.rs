//! The types that inference found, for debug information.

use cranelift_entity::{PrimaryMap, SecondaryMap};

use super::store::{Head, Store, Type};
use crate::declarations::{GlobalId, Name, RecordId};
use crate::mfps::LocalId;

/// Variables are numbered as in Macro-Free PreScheme.
#[derive(Clone, Debug)]
pub struct Types {
    pub(super) store: Store,
    pub fields: PrimaryMap<RecordId, Vec<Type>>,
    pub globals: SecondaryMap<GlobalId, Option<Type>>,
    pub locals: SecondaryMap<LocalId, Option<Type>>,
    /// The name and the type of each `lambda`, by its index.
    pub lambdas: Vec<Option<(Name, Type)>>,
}

impl Types {
    /// The head and the parts of a type, unless it may be any.
    pub fn view(&self, ty: Type) -> Option<(Head, &[Type])> {
        self.store.peek(ty)
    }
}
