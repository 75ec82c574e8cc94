//! What the three decoders share: all that is known of the registers, and where control goes next.

use std::ops::{Add, Index, IndexMut, Sub};

use crate::link::Outline;
use crate::machine::{Convention, RegSet};

/// Applies the instruction at an address, with its delay slot, to the registers. `None` means that
/// it is not one whose effect is known.
type Stepper = fn(&Outline, u32, &mut Registers) -> Option<Step>;

pub(super) struct Decoder {
    pub step: Stepper,
    /// The number of the stack pointer.
    pub stack: u32,
    /// The registers that a call of C leaves as they were.
    pub preserved: RegSet,
    /// The bytes that a call pushes.
    pub pushed: u32,
    /// The least stack from which C may be called with one argument, the call included.
    pub least_frame: u32,
}

impl Decoder {
    pub fn new(step: Stepper, Convention { stack, link, c, .. }: &Convention) -> Decoder {
        let pushed = if link.is_some() { 0 } else { 4 };
        let arguments = c.reserved as u32 + if c.arguments.is_empty() { 4 } else { 0 };
        let least_frame = arguments.next_multiple_of(c.alignment as u32) + pushed;
        Decoder { step, stack: stack.number().into(), preserved: c.preserved, pushed, least_frame }
    }
}

pub(super) struct Step {
    pub flow: Flow,
    /// The address after it, which is also where a call returns.
    pub next: u32,
}

pub(super) enum Flow {
    Next,
    /// It may go there, with these registers.
    Branch(u32, Box<Registers>),
    Jump(Value),
    /// A jump by one of the 16-bit distances that follow it.
    InlineTable,
    Call(Value),
    /// A call of the operating system or a monitor, which has a stack of its own.
    Trap,
    Return,
    Stop,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(super) enum Value {
    #[default]
    Unknown,
    Number(u32),
    /// This much more than the stack pointer was on entry to the procedure.
    Stack(i32),
}

impl From<i32> for Value {
    fn from(number: i32) -> Value {
        Value::Number(number as u32)
    }
}

impl Add for Value {
    type Output = Value;

    fn add(self, other: Value) -> Value {
        match (self, other) {
            (Value::Number(a), Value::Number(b)) => Value::Number(a.wrapping_add(b)),
            (Value::Stack(a), Value::Number(b)) | (Value::Number(b), Value::Stack(a)) => {
                Value::Stack(a.wrapping_add(b as i32))
            }
            _ => Value::Unknown,
        }
    }
}

impl Sub for Value {
    type Output = Value;

    fn sub(self, other: Value) -> Value {
        match other {
            Value::Number(number) => self.add(Value::Number(number.wrapping_neg())),
            _ => Value::Unknown,
        }
    }
}

impl Value {
    /// For "or" and "exclusive or", which both leave an operand as it is if the other is zero.
    pub fn combine(self, other: Value, operation: fn(u32, u32) -> u32) -> Value {
        match (self, other) {
            (Value::Number(a), Value::Number(b)) => Value::Number(operation(a, b)),
            (value, Value::Number(0)) | (Value::Number(0), value) => value,
            _ => Value::Unknown,
        }
    }
}

/// By their numbers in the machine code.
#[derive(Clone, Default)]
pub(super) struct Registers([Value; 32]);

impl Registers {
    /// For a CPU whose register 0 is always zero.
    pub fn or_zero(&self, number: u32) -> Value {
        if number == 0 { Value::Number(0) } else { self[number] }
    }

    pub fn forget(&mut self, number: u32) {
        self[number] = Value::Unknown;
    }

    pub fn keep_only(&mut self, kept: RegSet) {
        (0..32).filter(|&number| !kept.contains(number as u8)).for_each(|n| self.forget(n));
    }

    /// Forgets where `other` disagrees, and tells whether that changed anything.
    pub fn meet(&mut self, other: &Registers) -> bool {
        let mut changed = false;
        for (own, &theirs) in
            self.0.iter_mut().zip(&other.0).filter(|(own, _)| **own != Value::Unknown)
        {
            if *own != theirs {
                (*own, changed) = (Value::Unknown, true);
            }
        }
        changed
    }
}

impl Index<u32> for Registers {
    type Output = Value;

    fn index(&self, number: u32) -> &Value {
        &self.0[number as usize]
    }
}

impl IndexMut<u32> for Registers {
    fn index_mut(&mut self, number: u32) -> &mut Value {
        &mut self.0[number as usize]
    }
}

/// A conditional branch with a delay slot, which is `annulled` if it runs only on the way to `to`.
pub(super) fn delayed_branch(
    to: u32,
    annulled: bool,
    registers: &mut Registers,
    slot: impl Fn(&mut Registers) -> Option<()>,
) -> Option<Flow> {
    let mut taken = registers.clone();
    slot(&mut taken)?;
    if !annulled {
        registers.clone_from(&taken);
    }
    Some(Flow::Branch(to, Box::new(taken)))
}
