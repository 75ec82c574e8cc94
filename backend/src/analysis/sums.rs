//! A word as a sum of multiples of other words, modulo 2^32. Two ways to compute the same address
//! come out alike in this form.

use smallvec::SmallVec;

use crate::ssa::{BinaryOp, Builder, Operand, Value};

/// How many operations are looked through.
const DEPTH: usize = 5;

/// The operator and the operands of a value that a binary operation computes.
pub(crate) type Definitions<'a> = &'a dyn Fn(Value) -> Option<(BinaryOp, Operand, Operand)>;

#[derive(Clone, Default, PartialEq, Eq)]
pub(crate) struct Sum {
    /// Sorted, and no factor is zero.
    pub terms: SmallVec<[(Operand, i32); 3]>,
    pub constant: i32,
}

impl Sum {
    pub fn of(operand: Operand, definitions: Definitions) -> Sum {
        Sum::default().plus(operand, 1, definitions)
    }

    pub fn plus(mut self, operand: Operand, factor: i32, definitions: Definitions) -> Sum {
        self.expand(operand, factor, definitions, DEPTH);
        self
    }

    fn expand(&mut self, operand: Operand, factor: i32, definitions: Definitions, depth: usize) {
        let parts = match operand.value().filter(|_| depth > 0).and_then(definitions) {
            Some((BinaryOp::Add, a, b)) => [(a, 1), (b, 1)],
            Some((BinaryOp::Sub, a, b)) => [(a, 1), (b, -1)],
            Some((BinaryOp::Mul, a, Operand::Constant(k))) => [(a, k), (Operand::ZERO, 0)],
            Some((BinaryOp::Shl, a, Operand::Constant(count @ 0..32))) => {
                [(a, 1 << count), (Operand::ZERO, 0)]
            }
            _ => return self.add_term(operand, factor),
        };
        for (part, inner) in parts {
            self.expand(part, factor.wrapping_mul(inner), definitions, depth - 1);
        }
    }

    fn add_term(&mut self, operand: Operand, factor: i32) {
        if let Some(constant) = operand.constant() {
            self.constant = self.constant.wrapping_add(constant.wrapping_mul(factor));
            return;
        }
        match self.terms.binary_search_by_key(&operand, |term| term.0) {
            Ok(at) => self.terms[at].1 = self.terms[at].1.wrapping_add(factor),
            Err(at) => self.terms.insert(at, (operand, factor)),
        }
        self.terms.retain(|term| term.1 != 0);
    }

    pub fn mentions(&self, value: Value) -> bool {
        self.terms.iter().any(|term| term.0 == value.into())
    }

    /// The same sum with what `replacement` gives for each term.
    pub fn replace(
        &self,
        replacement: impl Fn(Operand) -> Operand,
        definitions: Definitions,
    ) -> Sum {
        let mut sum = Sum { constant: self.constant, ..Sum::default() };
        for &(term, factor) in &self.terms {
            match replacement(term) {
                same if same == term => sum.add_term(term, factor),
                other => sum.expand(other, factor, definitions, DEPTH),
            }
        }
        sum
    }

    /// About how many instructions [`Sum::emit`] makes.
    pub fn cost(&self) -> usize {
        let scaled = self.terms.iter().filter(|term| term.1 != 1).count();
        self.terms.len().saturating_sub(1) + scaled
    }

    pub fn emit(&self, code: &mut Builder) -> Operand {
        let variable = self.terms.iter().fold(Operand::ZERO, |total, &(term, factor)| {
            let multiple = code.binary(BinaryOp::Mul, term, factor);
            code.binary(BinaryOp::Add, total, multiple)
        });
        code.binary(BinaryOp::Add, variable, self.constant)
    }
}
