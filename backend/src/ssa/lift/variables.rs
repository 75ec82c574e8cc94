//! Keeps track of the variables of the source while a procedure is lifted.

use vlispc_frontend::scopes::ScopeId;

use super::Lifter;
use crate::pal::{self, Register};
use crate::ssa::{Cell, Op, Operand};

#[derive(Default)]
pub(super) struct Variables {
    /// How many of the procedure's have come into scope so far.
    opened: usize,
    /// Those in the frame, each with where its scope ends. A position here is a cell's number.
    in_frame: Vec<(Register, usize)>,
    /// The cell of each register, by its index.
    cells: Vec<Option<u32>>,
    /// Those that have been overwritten with the arguments of a tail call.
    overwritten: Vec<(Register, u32)>,
    /// The last register to be written, and its value, unless paths have met since.
    latest: Option<(Register, Operand)>,
}

impl Variables {
    pub fn new(procedure: &pal::Procedure) -> Variables {
        Variables { cells: vec![None; procedure.register_count], ..Variables::default() }
    }

    pub fn cell_of(&self, register: Register) -> Option<Cell> {
        self.cells[register.index()].map(Cell::Variable)
    }

    pub fn value_of(&self, register: Register) -> Option<Operand> {
        self.latest.filter(|latest| latest.0 == register).map(|latest| latest.1)
    }

    pub fn write(&mut self, register: Register, value: Operand) {
        self.latest = Some((register, value));
        self.overwritten.extend(self.cells[register.index()].take().map(|cell| (register, cell)));
    }

    /// Control arrives from elsewhere.
    pub fn join(&mut self) {
        self.latest = None;
        for (register, cell) in self.overwritten.drain(..) {
            self.cells[register.index()] = Some(cell);
        }
    }

    fn close(&mut self, position: usize) {
        while let Some((register, _)) = self.in_frame.pop_if(|open| open.1 <= position) {
            self.cells[register.index()] = None;
            self.overwritten.retain(|each| each.0 != register);
        }
    }
}

impl Lifter<'_> {
    /// Ends and begins the scopes that do so before the instruction at `position`.
    pub(super) fn update_variables(&mut self, procedure: &pal::Procedure, position: usize) {
        self.variables.close(position);
        while let Some(variable) =
            procedure.variables.get(self.variables.opened).filter(|it| it.scope.start <= position)
        {
            let parameter = self.code.function.params().get(self.variables.opened).copied();
            self.variables.opened += 1;
            let (scope, register) = (variable.name.span.scope, variable.register);
            if scope == ScopeId::default() || variable.scope.end <= position {
                continue;
            }
            if self.options.notes_variables {
                let in_frame = self.options.variables_in_frame;
                let computed = self.variables.value_of(register).filter(|_| !in_frame);
                let value = parameter.map(Operand::from).or(computed);
                self.code.function.variables.values.extend(value.map(|value| (scope, value)));
            }
            if self.options.variables_in_frame {
                let (cell, value) = (self.variables.in_frame.len() as u32, self.read(register));
                self.code.perform(Op::Set(Cell::Variable(cell), value));
                self.code.function.variables.cells.push((scope, cell));
                self.variables.in_frame.push((register, variable.scope.end));
                self.variables.cells[register.index()] = Some(cell);
            }
        }
    }
}
