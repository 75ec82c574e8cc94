//! What the registers and the frame are known to hold at one point of a function.
//!
//! Nothing has the address of a frame but the function's own code, so a store to an address that
//! is not known cannot change it.

use std::collections::BTreeMap;

use vlispc_backend::ssa::Value;

use crate::machine::flow::{Flow, Sum};
use crate::machine::{Convention, Reg, RegSet};

/// A word that is known only by name.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Base {
    Zero,
    /// What this register held when the function was entered.
    Entry(u8),
    /// The latest result of the instruction that defines it.
    Value(Value),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Word {
    pub base: Base,
    pub plus: i32,
}

impl From<Base> for Word {
    fn from(base: Base) -> Word {
        Word { base, plus: 0 }
    }
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Holder {
    /// At this offset from where the stack pointer was when the function was entered.
    Frame(i32),
    Register(u8),
}

#[derive(Clone, PartialEq)]
pub(super) struct State {
    stack: u8,
    words: BTreeMap<Holder, Word>,
}

impl State {
    pub fn on_entry(convention: &Convention, return_address: u8) -> State {
        let own = |number: u8| (Holder::Register(number), Base::Entry(number).into());
        let registers = convention.allocatable | convention.pinned();
        let mut words: BTreeMap<_, _> = registers.iter().map(own).collect();
        words.extend(
            convention.zero.map(|zero| (Holder::Register(zero.number()), Base::Zero.into())),
        );
        let holder =
            convention.link.map_or(Holder::Frame(0), |link| Holder::Register(link.number()));
        words.insert(holder, Base::Entry(return_address).into());
        State { stack: convention.stack.number(), words }
    }

    /// The words of the frame come first.
    pub fn words(&self) -> impl DoubleEndedIterator<Item = (Holder, Word)> {
        self.words.iter().map(|(&holder, &word)| (holder, word))
    }

    pub fn holds(&self, holder: Holder, word: Word) -> bool {
        self.words.get(&holder) == Some(&word)
    }

    /// How far the stack pointer has moved.
    pub fn stack_offset(&self) -> i32 {
        let top = Sum::offset(Reg::Physical(self.stack), 0);
        self.frame_offset(top).expect("every path moves the stack pointer alike")
    }

    fn register(&self, register: Reg) -> Option<Word> {
        self.words.get(&Holder::Register(register.number())).copied()
    }

    fn sum(&self, Sum { registers, number }: Sum) -> Option<Word> {
        let add = |total: Word, register: Reg| {
            let word = self.register(register)?;
            let base = match (total.base, word.base) {
                (Base::Zero, base) | (base, Base::Zero) => base,
                _ => return None,
            };
            Some(Word { base, plus: total.plus.wrapping_add(word.plus) })
        };
        registers.into_iter().flatten().try_fold(Word { base: Base::Zero, plus: number }, add)
    }

    fn frame_offset(&self, address: Sum) -> Option<i32> {
        self.sum(address).filter(|word| word.base == Base::Entry(self.stack)).map(|word| word.plus)
    }

    fn set(&mut self, holder: Holder, word: Option<Word>) {
        match word {
            Some(word) => self.words.insert(holder, word),
            None => self.words.remove(&holder),
        };
    }

    /// Runs an instruction that has these flows, and writes these registers in all.
    pub fn run(&mut self, flows: Vec<Flow>, mut written: RegSet) {
        for flow in flows {
            let (to, word) = match flow {
                Flow::Add(to, sum) => (to, self.sum(sum)),
                Flow::Or(to, from, bits) => {
                    let number = self.register(from).filter(|word| word.base == Base::Zero);
                    (to, number.map(|word| Word { plus: word.plus | bits, ..word }))
                }
                Flow::Load(to, from) => {
                    let holder = self.frame_offset(from).map(Holder::Frame);
                    (to, holder.and_then(|holder| self.words.get(&holder).copied()))
                }
                Flow::Store(to, from) => {
                    if let Some(offset) = self.frame_offset(to) {
                        self.set(Holder::Frame(offset & !3), from.and_then(|it| self.register(it)));
                    }
                    continue;
                }
            };
            self.set(Holder::Register(to.number()), word);
            written = written - to.into();
        }
        self.overwrite(written);
        // An interrupt may use what lies below the stack pointer.
        let lowest = Holder::Frame(self.stack_offset());
        while let Some(below) = self.words.first_entry().filter(|it| *it.key() < lowest) {
            below.remove();
        }
    }

    pub fn overwrite(&mut self, registers: RegSet) {
        registers.iter().for_each(|number| self.set(Holder::Register(number), None));
    }

    pub fn overwrite_frame(&mut self, bytes: std::ops::Range<i32>) {
        bytes.step_by(4).for_each(|offset| self.set(Holder::Frame(offset), None));
    }

    /// The register has just been given a new result for `value`.
    pub fn define(&mut self, register: u8, value: Value) {
        self.words.retain(|_, word| word.base != Base::Value(value));
        self.set(Holder::Register(register), Some(Base::Value(value).into()));
    }

    /// Keeps what holds in `other` too. Returns whether anything was lost.
    pub fn meet(&mut self, other: &State) -> bool {
        let count = self.words.len();
        self.words.retain(|&holder, word| other.holds(holder, *word));
        self.words.len() < count
    }
}
