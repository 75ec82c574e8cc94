//! Registers, sets of them, and their part in calls.

use std::ops::{BitAnd, BitOr, BitOrAssign, Sub};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) enum Class {
    #[default]
    General,
    /// The address registers of the 680x0.
    Address,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Reg {
    /// Before allocation, only one that is not allocatable.
    Physical(u8),
    /// Defined once.
    Virtual(u32, Class),
}

impl Reg {
    pub fn number(self) -> u8 {
        match self {
            Reg::Physical(number) => number,
            Reg::Virtual(..) => unreachable!("{self:?} was not allocated"),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Role {
    Use,
    Def,
    /// A definition in the register of the use visited just before it.
    Reuse,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct RegSet(u64);

impl RegSet {
    pub const EMPTY: RegSet = RegSet(0);

    pub const fn of(numbers: &[u8]) -> RegSet {
        match numbers {
            [] => RegSet::EMPTY,
            [first, rest @ ..] => RegSet(1 << *first | RegSet::of(rest).0),
        }
    }

    /// From `first` to `last`, inclusive.
    pub const fn range(first: u8, last: u8) -> RegSet {
        RegSet((2 << last) - (1 << first))
    }

    pub const fn union(self, other: RegSet) -> RegSet {
        RegSet(self.0 | other.0)
    }

    pub fn contains(self, number: u8) -> bool {
        self.0 >> number & 1 == 1
    }

    pub fn meets(self, other: RegSet) -> bool {
        self.0 & other.0 != 0
    }

    pub fn len(self) -> usize {
        self.0.count_ones() as usize
    }

    pub fn iter(self) -> impl Iterator<Item = u8> {
        (0..64).filter(move |&number| self.contains(number))
    }
}

impl From<Reg> for RegSet {
    fn from(reg: Reg) -> RegSet {
        RegSet(1 << reg.number())
    }
}

impl FromIterator<u8> for RegSet {
    fn from_iter<T: IntoIterator<Item = u8>>(numbers: T) -> RegSet {
        RegSet(numbers.into_iter().fold(0, |bits, number| bits | 1 << number))
    }
}

impl BitOr for RegSet {
    type Output = RegSet;
    fn bitor(self, other: RegSet) -> RegSet {
        self.union(other)
    }
}

impl BitOrAssign for RegSet {
    fn bitor_assign(&mut self, other: RegSet) {
        *self = self.union(other);
    }
}

impl BitAnd for RegSet {
    type Output = RegSet;
    fn bitand(self, other: RegSet) -> RegSet {
        RegSet(self.0 & other.0)
    }
}

impl Sub for RegSet {
    type Output = RegSet;
    fn sub(self, other: RegSet) -> RegSet {
        RegSet(self.0 & !other.0)
    }
}

/// The use of each register.
pub(crate) struct Convention {
    pub allocatable: RegSet,
    /// Those of [`Class::Address`].
    pub addresses: RegSet,
    pub stack: Reg,
    /// Always reads as zero.
    pub zero: Option<Reg>,
    /// Free for the code that is made after allocation.
    pub scratch: Option<Reg>,
    /// Takes the return address. Without one, a call pushes it.
    pub link: Option<Reg>,
    /// Points to the globals, and is one that C preserves. Without one, addresses are absolute.
    pub globals: Option<Reg>,
    /// The registers outside `allocatable`, special ones included, that any call may overwrite.
    pub overwritten_by_call: RegSet,
    /// Where procedures take their arguments.
    pub arguments: &'static [u8],
    /// Where procedures and C functions leave their result.
    pub result: u8,
    pub c: Abi,
}

/// The platform's convention for C.
#[derive(Clone, Copy)]
pub(crate) struct Abi {
    pub arguments: &'static [u8],
    /// The bytes at the stack pointer that belong to the callee or the kernel. Further arguments
    /// lie just above them.
    pub reserved: i32,
    pub alignment: i32,
    pub preserved: RegSet,
    /// A second register in which callers look for a result that is a pointer.
    pub pointer_result: Option<u8>,
}

impl Convention {
    pub fn class_of(&self, number: u8) -> Class {
        if self.addresses.contains(number) { Class::Address } else { Class::General }
    }

    /// Gives each argument the first free register of the class that it wants, or else of any.
    pub fn arguments_of(&self, wanted: impl Iterator<Item = Class>) -> Vec<u8> {
        let mut free = self.arguments.to_vec();
        let take = |class: Class| {
            let position = free.iter().position(|&number| self.class_of(number) == class);
            free.remove(position.unwrap_or(0))
        };
        wanted.map(take).collect()
    }

    /// The class to hold the address of an indirect call or jump.
    pub fn code_class(&self) -> Class {
        if self.addresses == RegSet::EMPTY { Class::General } else { Class::Address }
    }

    pub fn scratch_set(&self) -> RegSet {
        self.scratch.map_or(RegSet::EMPTY, RegSet::from)
    }

    /// The registers that always hold something.
    pub fn pinned(&self) -> RegSet {
        [Some(self.stack), self.globals].into_iter().flatten().map(Reg::number).collect()
    }
}
