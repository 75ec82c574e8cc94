//! The interpreter's values, and the words that stand for closures in memory and in globals.

use std::cell::RefCell;
use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::layout::{Code, Layouts};
use crate::eval::{Fault, Word, procedure_at, procedure_word};

#[derive(Clone)]
pub(super) enum Value {
    Word(Word),
    /// A `lambda`, by index, with the values that it has captured.
    Closure(u32, Rc<[Value]>),
}

/// What a closure has captured, if anything.
pub(super) type Captured = Option<Rc<[Value]>>;

impl From<Word> for Value {
    fn from(word: Word) -> Value {
        Value::Word(word)
    }
}

impl Value {
    /// A procedure that captures nothing is simply the word for its `lambda`.
    pub(super) fn procedure(lambda: usize, captured: Captured) -> Value {
        match captured {
            None => Value::Word(procedure_word(lambda)),
            Some(values) => Value::Closure(lambda as u32, values),
        }
    }
}

/// Gives a word to each closure that needs one. Closures of the same `lambda` over the same values
/// share it, as they do once they have been compiled to one procedure.
pub(super) struct Closures<'p> {
    pub(super) layouts: Layouts<'p>,
    /// Their procedure indices follow those of the `lambda` expressions.
    numbered: RefCell<Vec<(usize, Captured)>>,
    words: RefCell<FxHashMap<(u32, Vec<Word>), Word>>,
}

impl<'p> Closures<'p> {
    pub(super) fn new(layouts: Layouts<'p>) -> Closures<'p> {
        Closures { layouts, numbered: RefCell::default(), words: RefCell::default() }
    }

    #[inline]
    pub(super) fn word(&self, value: &Value) -> Word {
        match value {
            Value::Word(word) => *word,
            Value::Closure(lambda, captured) => self.number(*lambda, captured),
        }
    }

    fn number(&self, lambda: u32, captured: &Rc<[Value]>) -> Word {
        let key = (lambda, captured.iter().map(|value| self.word(value)).collect());
        *self.words.borrow_mut().entry(key).or_insert_with(|| {
            let mut numbered = self.numbered.borrow_mut();
            numbered.push((lambda as usize, Some(captured.clone())));
            procedure_word(self.layouts.count() + numbered.len() - 1)
        })
    }

    pub(super) fn code(&self, lambda: usize) -> &Code<'p> {
        self.layouts.get(lambda).expect("every lambda is laid out")
    }

    /// What runs when `callee` is given `given` arguments.
    pub(super) fn open(&self, callee: Value, given: usize) -> Result<(&Code<'p>, Captured), Fault> {
        let closure_at = |index: usize| match index.checked_sub(self.layouts.count()) {
            None => Some((index, None)),
            Some(number) => self.numbered.borrow().get(number).cloned(),
        };
        let (lambda, captured) = match callee {
            Value::Closure(lambda, captured) => (lambda as usize, Some(captured)),
            Value::Word(word) => {
                let arity =
                    |index| Some(self.layouts.get(closure_at(index)?.0)?.lambda.parameters.len());
                closure_at(procedure_at(word, given, arity)?).ok_or(Fault::NotAProcedure(word))?
            }
        };
        Ok((self.code(lambda), captured))
    }
}
