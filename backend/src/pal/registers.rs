//! Registers, and sets of them that are cheap to copy.

use std::fmt;
use std::sync::Arc;

/// A register, by the paper's number (figure 7.4). Variables are in the positive ones.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Register(pub(crate) i32);

impl Register {
    pub const VALUE: Register = Register(0);
    /// Breaks cycles in a parallel assignment.
    pub(crate) const SPARE: Register = Register(-3);

    /// Where a procedure receives the argument at `position`, counted from zero.
    pub fn argument(position: usize) -> Register {
        Register(position as i32 + 1)
    }

    /// A small natural number that is different for each register.
    pub fn index(self) -> usize {
        (self.0 - Self::SPARE.0) as usize
    }
}

impl fmt::Display for Register {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// A bit set whose copies share the parts in which they agree.
///
/// Every call and label has a set of live registers. Sharing keeps their total size in proportion
/// to the code, however many variables are live at once.
#[derive(Clone, Debug, Default)]
pub struct RegisterSet(Option<Arc<Node>>);

/// Word 0 of the set. Words 1, 3, 5... form the first child, and words 2, 4, 6... the second.
#[derive(Clone, Debug, Default)]
struct Node {
    bits: u64,
    children: [RegisterSet; 2],
}

impl RegisterSet {
    pub(crate) fn insert(&mut self, register: Register) {
        self.set(register.index() / 64, 1 << (register.index() % 64), true);
    }

    pub(crate) fn remove(&mut self, register: Register) {
        self.set(register.index() / 64, 1 << (register.index() % 64), false);
    }

    fn set(&mut self, word: usize, bit: u64, present: bool) {
        let node = Arc::make_mut(self.0.get_or_insert_default());
        match word.checked_sub(1) {
            None if present => node.bits |= bit,
            None => node.bits &= !bit,
            Some(rest) => node.children[rest % 2].set(rest / 2, bit, present),
        }
        if node.bits == 0 && node.children.iter().all(|child| child.0.is_none()) {
            self.0 = None;
        }
    }

    pub(crate) fn union(&self, other: &RegisterSet) -> RegisterSet {
        match (&self.0, &other.0) {
            (None, _) => other.clone(),
            (Some(a), Some(b)) if !Arc::ptr_eq(a, b) => {
                let children = [0, 1].map(|side| a.children[side].union(&b.children[side]));
                RegisterSet(Some(Arc::new(Node { bits: a.bits | b.bits, children })))
            }
            (Some(_), _) => self.clone(),
        }
    }

    /// The members in ascending order.
    pub fn to_vec(&self) -> Vec<Register> {
        let mut members = Vec::new();
        self.collect(0, 1, &mut members);
        members.sort_unstable();
        members
    }

    /// This subtree holds the words `first`, `first + stride` and so on of the whole set.
    fn collect(&self, first: usize, stride: usize, members: &mut Vec<Register>) {
        let Some(node) = &self.0 else { return };
        let indices = (0..64).filter(|bit| node.bits >> bit & 1 == 1).map(|bit| first * 64 + bit);
        members.extend(indices.map(|index| Register(index as i32 + Register::SPARE.0)));
        node.children[0].collect(first + stride, 2 * stride, members);
        node.children[1].collect(first + 2 * stride, 2 * stride, members);
    }
}

/// Takes time only for the parts that the two sets do not share.
impl PartialEq for RegisterSet {
    fn eq(&self, other: &RegisterSet) -> bool {
        match (&self.0, &other.0) {
            (Some(a), Some(b)) => {
                Arc::ptr_eq(a, b) || (a.bits == b.bits && a.children == b.children)
            }
            (a, b) => a.is_none() && b.is_none(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn multiples(step: usize) -> RegisterSet {
        let mut set = RegisterSet::default();
        (0..2000).step_by(step).for_each(|number| set.insert(Register(number)));
        set
    }

    #[test]
    fn a_union_lists_its_members_in_order() {
        let expected: Vec<_> =
            (0..2000).filter(|n| n % 7 == 0 || n % 300 == 0).map(Register).collect();
        assert_eq!(multiples(7).union(&multiples(300)).to_vec(), expected);
    }

    #[test]
    fn changing_a_copy_leaves_the_original() {
        let original = multiples(500);
        let mut copy = original.clone();
        copy.remove(Register(500));
        copy.remove(Register(1500));
        copy.remove(Register(1999));
        assert_eq!(copy, multiples(1000));
        assert_eq!(original.to_vec(), [0, 500, 1000, 1500].map(Register));
    }
}
