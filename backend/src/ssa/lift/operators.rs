//! The code for each operator.

use vlispc_frontend::declarations::{ExternalId, ForeignType, Operator};
use vlispc_frontend::primitives::Primitive;

use super::Lifter;
use crate::ssa::BinaryOp::{self, *};
use crate::ssa::{
    Access, Builder, Call, Callee, Condition, Op, Operand, Runtime, StandardPort, Symbol, Test,
    Width,
};

impl Lifter<'_> {
    pub(super) fn operate(&mut self, operator: Operator, operands: &[Operand]) -> Operand {
        match operator {
            Operator::Primitive(primitive) => self.primitive(primitive, operands),
            Operator::Construct(_) => {
                let size = (operands.len() as i32).into();
                let record = self.primitive(Primitive::MakeVector, &[size, Operand::ZERO]);
                for (offset, &value) in (0..).step_by(4).zip(operands) {
                    let field = Access { offset, ..Access::new(record, Width::Word) };
                    self.code.perform(Op::Store(field, value));
                }
                record
            }
            Operator::GetField(_, field) => {
                self.primitive(Primitive::VectorRef, &[operands[0], (field as i32).into()])
            }
            Operator::SetField(_, field) => {
                let operands = [operands[0], (field as i32).into(), operands[1]];
                self.primitive(Primitive::VectorSet, &operands)
            }
            Operator::External(id) => self.external(id, operands),
        }
    }

    fn external(&mut self, id: ExternalId, arguments: &[Operand]) -> Operand {
        let call = Call { callee: Callee::External(id), arguments: arguments.to_vec() };
        let result = self.code.compute(Op::Call(call));
        match self.declarations.externals[id].result {
            ForeignType::Unit => Operand::ZERO,
            ForeignType::Boolean => self.compare(Condition::NotEqual, result, 0),
            _ => result,
        }
    }

    fn primitive(&mut self, primitive: Primitive, operands: &[Operand]) -> Operand {
        use Primitive as P;
        let [a, b, c] = [0, 1, 2].map(|at| operands.get(at).copied().unwrap_or(Operand::ZERO));
        match primitive {
            P::Add => self.code.binary(Add, a, b),
            P::Subtract => self.code.binary(Sub, a, b),
            P::Multiply => self.code.binary(Mul, a, b),
            P::Abs => {
                let negative = Test::new(Condition::Less, a, 0);
                self.code.choose(negative, |code| code.binary(Sub, 0, a), |_| a)
            }
            P::Min => self.code.choose(Test::new(Condition::Less, b, a), |_| b, |_| a),
            P::Max => self.code.choose(Test::new(Condition::Less, a, b), |_| b, |_| a),
            P::Quotient => self.divide(Div, a, b),
            P::Remainder => self.divide(Rem, a, b),
            P::Modulo => self.modulo(a, b),
            P::UnsignedQuotient => self.divide(DivUnsigned, a, b),
            P::UnsignedRemainder => self.divide(RemUnsigned, a, b),

            P::Less | P::CharLess => self.compare(Condition::Less, a, b),
            P::LessOrEqual => self.compare(Condition::LessOrEqual, a, b),
            P::Equal | P::Eq | P::CharEqual | P::AddrEqual => self.compare(Condition::Equal, a, b),
            P::GreaterOrEqual => self.compare(Condition::GreaterOrEqual, a, b),
            P::Greater => self.compare(Condition::Greater, a, b),
            P::UnsignedLess | P::AddrLess => self.compare(Condition::Below, a, b),
            P::UnsignedLessOrEqual => self.compare(Condition::BelowOrEqual, a, b),
            P::UnsignedGreaterOrEqual => self.compare(Condition::AboveOrEqual, a, b),
            P::UnsignedGreater => self.compare(Condition::Above, a, b),
            P::Not | P::IsNullPort | P::IsNullPointer => self.compare(Condition::Equal, a, 0),
            P::IsEofObject => self.compare(Condition::Equal, a, -1),

            P::BitwiseAnd => self.code.binary(And, a, b),
            P::BitwiseIor => self.code.binary(Or, a, b),
            P::BitwiseXor => self.code.binary(Xor, a, b),
            P::BitwiseNot => self.code.binary(Xor, a, -1),
            P::Ashl => self.shift_either_way(Shl, Shr, a, b),
            P::Ashr => self.shift_either_way(Shr, Shl, a, b),
            P::ShiftLeft => self.shift(Shl, a, b),
            P::ArithmeticShiftRight => self.shift(Shr, a, b),
            P::LogicalShiftRight => self.shift(ShrUnsigned, a, b),
            P::LowBits => {
                let bit = self.shift(Shl, 1.into(), b);
                let mask = self.code.binary(Add, bit, -1);
                self.code.binary(And, a, mask)
            }

            P::IntegerToChar
            | P::CharToInteger
            | P::VectorToAddr
            | P::SharedVectorToAddr
            | P::AddrToString
            | P::PortToInteger
            | P::IntegerToPort => a,
            // This tells the analysis of regions that an address has become a number, or that the
            // words behind one may not be those of a vector that the program has filled.
            P::AddrToInteger | P::IntegerToAddr | P::StringToAddr => {
                self.code.compute(Op::Binary(Or, a, Operand::ZERO))
            }
            P::NullPointer | P::RootTid => Operand::ZERO,
            P::AddrAdd => self.element(a, b, Width::Word),
            P::AddrSubtract => {
                let bytes = self.code.binary(Sub, a, b);
                self.code.binary(Shr, bytes, 2)
            }

            P::MakeVector | P::MakeSharedVector => {
                self.either(Runtime::MakeVector, Runtime::CheckedMakeVector, operands)
            }
            P::Deallocate => {
                self.either(Runtime::Deallocate, Runtime::CheckedDeallocate, operands);
                Operand::ZERO
            }
            P::VectorRef | P::SharedVectorRef | P::VectorByteRef | P::StringRef => {
                let access = self.indexed(primitive, a, b);
                self.code.compute(Op::Load(access))
            }
            P::VectorSet | P::SharedVectorSet | P::VectorByteSet => {
                let access = self.indexed(primitive, a, b);
                self.code.perform(Op::Store(access, c))
            }
            P::VectorAccess | P::SharedVectorAccess => {
                let access = self.access(primitive, a, b);
                self.code.compute(Op::Load(access))
            }
            P::VectorModify | P::SharedVectorModify => {
                let access = self.access(primitive, a, b);
                self.code.perform(Op::Store(access, c))
            }
            P::VolatileRef8 | P::VolatileRef16 | P::VolatileRef32 => {
                self.code.compute(Op::Load(device_register(primitive, a)))
            }
            P::VolatileSet8 | P::VolatileSet16 | P::VolatileSet32 => {
                self.code.perform(Op::Store(device_register(primitive, a), b))
            }

            P::CurrentInputPort => Operand::Symbol(Symbol::Port(StandardPort::Input)),
            P::CurrentOutputPort => Operand::Symbol(Symbol::Port(StandardPort::Output)),
            P::CurrentErrorPort => Operand::Symbol(Symbol::Port(StandardPort::Error)),
            P::StringLength => self.on_string(Runtime::StringLength, a),
            P::OpenInputFile => self.on_string(Runtime::OpenInputFile, a),
            P::OpenOutputFile => self.on_string(Runtime::OpenOutputFile, a),
            P::CloseInputPort => self.input(Runtime::ClosePort, operands),
            P::CloseOutputPort => self.output(Runtime::ClosePort, operands),
            P::ReadChar => self.input(Runtime::ReadChar, operands),
            P::PeekChar => self.input(Runtime::PeekChar, operands),
            P::WriteChar => self.output(Runtime::WriteChar, operands),
            P::WriteInt => self.output(Runtime::WriteInt, operands),
            P::ForceOutput => self.output(Runtime::ForceOutput, operands),
            P::Write => {
                self.check(Runtime::CheckString, &[a]);
                self.output(Runtime::WriteString, operands)
            }
            P::ReadImage => {
                self.check(Runtime::CheckWords, &[a, b]);
                self.input(Runtime::ReadImage, operands)
            }
            P::WriteImage => {
                self.check(Runtime::CheckWords, &[a, b]);
                self.output(Runtime::WriteImage, operands)
            }
            P::CommandLineCount => self.code.runtime(Runtime::CommandLineCount, &[]),
            P::CommandLineRef => {
                self.check(Runtime::CheckArgumentIndex, operands);
                self.code.runtime(Runtime::CommandLineRef, operands)
            }
            P::Exit => self.code.runtime(Runtime::Exit, operands),
            P::Err => {
                self.check(Runtime::CheckString, &[b]);
                self.positioned(Runtime::Err, operands)
            }

            P::CreateThread => {
                let entry = self.threads.expect("the program creates threads").entry;
                let procedure = self.checked_procedure(a);
                self.code.runtime(Runtime::CreateThread, &[entry.into(), procedure, b])
            }
            P::JoinThread => {
                self.check(Runtime::CheckThread, operands);
                self.code.runtime(Runtime::JoinThread, operands)
            }
            P::ExitThread => self.code.runtime(Runtime::ExitThread, operands),
        }
    }

    fn compare(&mut self, condition: Condition, a: Operand, b: impl Into<Operand>) -> Operand {
        self.code.compute(Op::Compare(Test::new(condition, a, b)))
    }

    /// A remainder that is not zero and differs from the divisor in sign moves by one divisor.
    fn modulo(&mut self, a: Operand, b: Operand) -> Operand {
        let remainder = self.divide(Rem, a, b);
        if b.constant().is_some_and(|b| b > 0 && b.count_ones() == 1) {
            let mask = self.code.binary(Add, b, -1);
            return self.code.binary(And, a, mask);
        }
        let adjust_if = |code: &mut Builder, condition: Condition| {
            let test = Test::new(condition, remainder, 0);
            code.choose(test, |code| code.binary(Add, remainder, b), |_| remainder)
        };
        if let Some(b) = b.constant() {
            let opposite = if b < 0 { Condition::Greater } else { Condition::Less };
            return adjust_if(&mut self.code, opposite);
        }
        let if_signed =
            |code: &mut Builder, signs: Operand, then: &dyn Fn(&mut Builder) -> Operand| {
                code.choose(Test::new(Condition::Less, signs, 0), then, |_| remainder)
            };
        // The first test needs no result, so it can run while the division does.
        let either = self.code.binary(Or, a, b);
        if_signed(&mut self.code, either, &|code| {
            let differing = code.binary(Xor, remainder, b);
            if_signed(code, differing, &|code| adjust_if(code, Condition::NotEqual))
        })
    }

    fn shift(&mut self, op: BinaryOp, a: Operand, count: Operand) -> Operand {
        self.check_count(count, 0);
        self.code.binary(op, a, count)
    }

    fn shift_either_way(
        &mut self,
        op: BinaryOp,
        opposite: BinaryOp,
        a: Operand,
        count: Operand,
    ) -> Operand {
        self.check_count(count, -31);
        let backwards = |code: &mut Builder| {
            let count = code.binary(Sub, 0, count);
            code.binary(opposite, a, count)
        };
        let negative = Test::new(Condition::Less, count, 0);
        self.code.choose(negative, backwards, |code| code.binary(op, a, count))
    }

    fn element(&mut self, base: Operand, index: Operand, width: Width) -> Operand {
        let offset = if width == Width::Word { self.code.binary(Shl, index, 2) } else { index };
        self.code.binary(Add, base, offset)
    }

    fn indexed(&mut self, primitive: Primitive, base: Operand, index: Operand) -> Access {
        let address = self.element(base, index, width_of(primitive));
        self.access(primitive, base, address)
    }

    /// An access at `address` within the vector that `base` points into.
    fn access(&mut self, primitive: Primitive, base: Operand, address: Operand) -> Access {
        use Primitive::*;
        let shared = matches!(
            primitive,
            SharedVectorRef | SharedVectorSet | SharedVectorAccess | SharedVectorModify
        );
        if shared {
            self.poll();
        }
        let width = width_of(primitive);
        self.check(Runtime::CheckAccess, &[base, address, (width as i32).into()]);
        Access { volatile: shared, ..Access::new(address, width) }
    }

    fn on_string(&mut self, function: Runtime, string: Operand) -> Operand {
        self.check(Runtime::CheckString, &[string]);
        self.code.runtime(function, &[string])
    }

    /// The port is the last operand.
    fn input(&mut self, function: Runtime, operands: &[Operand]) -> Operand {
        self.check(Runtime::CheckInputPort, &operands[operands.len() - 1..]);
        self.code.runtime(function, operands)
    }

    fn output(&mut self, function: Runtime, operands: &[Operand]) -> Operand {
        self.check(Runtime::CheckOutputPort, &operands[operands.len() - 1..]);
        self.code.runtime(function, operands)
    }
}

fn width_of(primitive: Primitive) -> Width {
    use Primitive::*;
    match primitive {
        VectorByteRef | VectorByteSet | StringRef | VolatileRef8 | VolatileSet8 => Width::Byte,
        VolatileRef16 | VolatileSet16 => Width::Half,
        _ => Width::Word,
    }
}

fn device_register(primitive: Primitive, address: Operand) -> Access {
    Access { volatile: true, ..Access::new(address, width_of(primitive)) }
}
