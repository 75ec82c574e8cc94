//! What the transformer knows of a value, and closures in particular.
//!
//! A closure exists only at compile time. It is a [`Shape`], which says all that is known about
//! it, and its *leaves*: the run-time variables that it captures, directly or through other
//! closures. Shapes are interned, so a call is specialised on one by looking up two integers.

use std::rc::Rc;

use cranelift_entity::{EntityRef, PrimaryMap, entity_impl};
use rustc_hash::FxHashMap;

use crate::declarations::{Constant, GlobalId};
use crate::primitives::Primitive;
use crate::simple::{Expr, LocalId};

/// A value that can be used any number of times, anywhere in its procedure, at no cost.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) enum Value {
    /// A string is numbered as in the source program.
    Constant(Constant),
    /// A standard port, the root thread or the null pointer.
    Standard(Primitive),
    /// An immutable variable of the source program whose value is not known.
    Global(GlobalId),
    /// A variable of the procedure being built.
    Local(LocalId),
    Closure(Closure),
}

/// The result of transforming an expression.
pub(super) enum Partial {
    Value(Value),
    /// Code that must run exactly once, before anything that is emitted later.
    Code(Expr),
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Closure {
    pub shape: Shape,
    pub leaves: Rc<[LocalId]>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Shape {
    pub lambda: usize,
    pub environment: EnvironmentId,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct EnvironmentId(u32);
entity_impl!(EnvironmentId);

impl Closure {
    /// Another procedure of the same `letrec`.
    pub fn sibling(&self, lambda: usize) -> Closure {
        Closure { shape: Shape { lambda, ..self.shape }, leaves: self.leaves.clone() }
    }
}

impl Value {
    pub fn is_static(&self) -> bool {
        self.leaves().is_empty()
    }

    pub fn leaves(&self) -> &[LocalId] {
        match self {
            Value::Local(local) => std::slice::from_ref(local),
            Value::Closure(closure) => &closure.leaves,
            _ => &[],
        }
    }

    fn map_leaves(&self, mut rename: impl FnMut(LocalId) -> LocalId) -> Value {
        match self {
            Value::Local(local) => Value::Local(rename(*local)),
            Value::Closure(Closure { shape, leaves }) => Value::Closure(Closure {
                shape: *shape,
                leaves: leaves.iter().copied().map(rename).collect(),
            }),
            _ => self.clone(),
        }
    }
}

struct Environment {
    /// The value of each free variable, in which variable `n` stands for the `n`th leaf.
    values: Rc<[Value]>,
    /// The length of the longest chain of closures that capture each other, starting here.
    depth: usize,
}

#[derive(Default)]
pub(super) struct Environments {
    all: PrimaryMap<EnvironmentId, Environment>,
    interned: FxHashMap<Rc<[Value]>, EnvironmentId>,
}

impl Environments {
    /// The closure of `lambda` whose free variables have these values.
    pub fn close(&mut self, lambda: usize, captured: &[Value]) -> Closure {
        let (mut leaves, mut positions) = (Vec::new(), FxHashMap::default());
        let mut position = |leaf| {
            *positions.entry(leaf).or_insert_with(|| {
                leaves.push(leaf);
                LocalId::new(leaves.len() - 1)
            })
        };
        let values: Rc<[Value]> =
            captured.iter().map(|value| value.map_leaves(&mut position)).collect();
        let depth_of = |value: &Value| match value {
            Value::Closure(closure) => 1 + self.depth(closure.shape),
            _ => 0,
        };
        let depth = captured.iter().map(depth_of).max().unwrap_or(0);
        let environment = *self
            .interned
            .entry(values.clone())
            .or_insert_with(|| self.all.push(Environment { values, depth }));
        Closure { shape: Shape { lambda, environment }, leaves: leaves.into() }
    }

    /// The values that `closure` was made from.
    pub fn open(&self, closure: &Closure) -> Vec<Value> {
        let values = self.all[closure.shape.environment].values.iter();
        values.map(|value| value.map_leaves(|position| closure.leaves[position.index()])).collect()
    }

    pub fn depth(&self, shape: Shape) -> usize {
        self.all[shape.environment].depth
    }
}
