//! The meaning of the operators that need more than their operands.

use super::ports::{STANDARD_ERROR, STANDARD_INPUT, STANDARD_OUTPUT};
use super::{Action, Fault, Reason, Stop, Word, World};
use crate::declarations::Operator;
use crate::primitives::{Effect, Primitive};

const UNSPECIFIED: Word = 0;

/// The byte offset of an element. It does not wrap, so a huge index cannot come back into bounds.
fn element(index: Word) -> i64 {
    i64::from(index) * 4
}

/// The byte offset of `address` from `vector`.
fn distance(vector: Word, address: Word) -> i64 {
    address.wrapping_sub(vector).into()
}

impl World<'_> {
    /// Applies an operator to as many operands as it takes.
    #[inline]
    pub fn operate(&mut self, operator: Operator, operands: &[Word]) -> Result<Word, Stop> {
        match operator {
            Operator::Primitive(primitive) => match primitive.apply(operands) {
                Some(result) => result.map_err(|fault| Fault::Arithmetic(fault).into()),
                None if primitive.effect() == Effect::AccessesOracle => {
                    self.consult_oracle(primitive, operands)
                }
                None => Ok(self.use_store(primitive, operands)?),
            },
            Operator::Construct(_) => Ok(self.construct(operands)?),
            Operator::GetField(_, field) => {
                Ok(self.memory.load(operands[0], element(field as Word))?)
            }
            Operator::SetField(_, field) => {
                self.memory.store(operands[0], element(field as Word), operands[1])?;
                Ok(UNSPECIFIED)
            }
            Operator::External(id) => {
                Err(Fault::cannot_call(&self.declarations.externals[id].name.text).into())
            }
        }
    }

    fn construct(&mut self, fields: &[Word]) -> Result<Word, Fault> {
        let record = self.memory.make_vector(fields.len() as Word, 0)?;
        for (index, &field) in (0..).zip(fields) {
            self.memory.store(record, element(index), field)?;
        }
        Ok(record)
    }

    fn use_store(&mut self, primitive: Primitive, operands: &[Word]) -> Result<Word, Fault> {
        use Primitive::*;
        let memory = &mut self.memory;
        match (primitive, operands) {
            (VectorRef, &[vector, index]) => return memory.load(vector, element(index)),
            (VectorAccess, &[vector, address]) => {
                return memory.load(vector, distance(vector, address));
            }
            (VectorByteRef | StringRef, &[base, index]) => {
                return Ok(memory.bytes(base, index.into(), 1)?[0].into());
            }
            (MakeVector, &[length, fill]) => return memory.make_vector(length, fill),
            (StringLength, &[string]) => return Ok(memory.string(string)?.len() as Word),
            (CurrentInputPort, []) => return Ok(STANDARD_INPUT),
            (CurrentOutputPort, []) => return Ok(STANDARD_OUTPUT),
            (CurrentErrorPort, []) => return Ok(STANDARD_ERROR),
            (CommandLineCount, []) => return Ok(self.arguments.len() as Word),
            (CommandLineRef, &[index]) => {
                return self
                    .arguments
                    .get(index as usize)
                    .copied()
                    .ok_or(Fault::ArgumentIndex(index));
            }
            (VectorSet, &[vector, index, value]) => memory.store(vector, element(index), value)?,
            (VectorModify, &[vector, address, value]) => {
                memory.store(vector, distance(vector, address), value)?
            }
            (VectorByteSet, &[vector, index, value]) => {
                memory.bytes(vector, index.into(), 1)?[0] = value as u8
            }
            (Deallocate, &[pointer]) => memory.deallocate(pointer)?,
            _ => unreachable!("{} cannot take {} operands", primitive.name(), operands.len()),
        }
        Ok(UNSPECIFIED)
    }

    /// Threads observe each other only here, so this is where they change turns.
    fn consult_oracle(&mut self, primitive: Primitive, operands: &[Word]) -> Result<Word, Stop> {
        use Primitive::*;
        if self.entries_left == 0 && primitive != MakeSharedVector {
            return Result::Err(Stop(Reason::EndOfTurn));
        }
        let (result, action) = match (primitive, operands) {
            (Exit, &[status]) => return Result::Err(Stop(Reason::Exit(status))),
            (ExitThread, &[answer]) => return Result::Err(Stop(Reason::ExitThread(answer))),
            (Err, &[status, message]) => {
                self.ports.report(self.memory.string(message)?);
                return Result::Err(Stop(Reason::Err(status)));
            }
            (CreateThread, &[procedure, argument]) => {
                let child =
                    self.created.take().ok_or(Stop(Reason::Create { procedure, argument }))?;
                (child as Word, Action::Create { child, argument })
            }
            (JoinThread, &[id]) => {
                let other = id as usize;
                let answer = self.answers.get(other).ok_or(Fault::NotAThread(id))?;
                let answer = answer.ok_or(Stop(Reason::Join(other)))?;
                (answer, Action::Join { other, answer })
            }
            (MakeSharedVector, &[length, fill]) => {
                let vector = self.memory.make_vector(length, fill)?;
                (vector, Action::MakeVector { vector, length, fill })
            }
            (SharedVectorRef | SharedVectorAccess | SharedVectorSet | SharedVectorModify, _) => {
                self.use_shared_vector(primitive, operands)?
            }
            (
                VolatileRef8 | VolatileRef16 | VolatileRef32 | VolatileSet8 | VolatileSet16
                | VolatileSet32,
                _,
            ) => {
                let what = format!("reach a device register with `{}`", primitive.name());
                return Result::Err(Fault::Unsupported(what).into());
            }
            _ => {
                let result = self.use_port(primitive, operands)?;
                (result, Action::InputOutput { operator: primitive, result })
            }
        };
        self.record(action);
        Ok(result)
    }

    fn use_shared_vector(
        &mut self,
        primitive: Primitive,
        operands: &[Word],
    ) -> Result<(Word, Action), Fault> {
        let vector = operands[0];
        let by_address =
            matches!(primitive, Primitive::SharedVectorAccess | Primitive::SharedVectorModify);
        let offset = if by_address { distance(vector, operands[1]) } else { element(operands[1]) };
        let index = (offset / 4) as Word;
        if let Some(&value) = operands.get(2) {
            self.memory.store(vector, offset, value)?;
            return Ok((UNSPECIFIED, Action::Write { vector, index, value, by_address }));
        }
        let value = self.memory.load(vector, offset)?;
        Ok((value, Action::Read { vector, index, value, by_address }))
    }

    fn use_port(&mut self, primitive: Primitive, operands: &[Word]) -> Result<Word, Fault> {
        use Primitive::*;
        let World { memory, ports, .. } = self;
        match (primitive, operands) {
            (OpenInputFile, &[name]) => return Ok(ports.open_input(memory.string(name)?)),
            (OpenOutputFile, &[name]) => return Ok(ports.open_output(memory.string(name)?)),
            (ReadChar, &[port]) => return ports.read_char(port),
            (PeekChar, &[port]) => return ports.peek_char(port),
            (ReadImage | WriteImage, &[_, ..=0, port]) => {
                ports.check(port, primitive == ReadImage)?
            }
            (ReadImage, &[start, count, port]) => {
                return Ok((ports.read(port, memory.words(start, 0, count as u64)?)? / 4) as Word);
            }
            (WriteImage, &[start, count, port]) => {
                return ports.write(port, memory.words(start, 0, count as u64)?).map(|()| count);
            }
            (CloseInputPort, &[port]) => ports.close(port, true)?,
            (CloseOutputPort, &[port]) => ports.close(port, false)?,
            (WriteChar, &[char, port]) => ports.write(port, &[char as u8])?,
            (WriteInt, &[number, port]) => ports.write(port, number.to_string().as_bytes())?,
            (Write, &[string, port]) => ports.write(port, memory.string(string)?)?,
            (ForceOutput, &[port]) => ports.flush(port)?,
            _ => unreachable!("{} cannot take {} operands", primitive.name(), operands.len()),
        }
        Ok(0)
    }
}
