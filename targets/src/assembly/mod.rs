//! A whole compiled program, which can be written as assembler text or as an ELF object.

mod elf;
mod positions;
mod relax;
mod statics;
mod text;

use cranelift_entity::SecondaryMap;
use vlispc_backend::optimize::OptLevel;
use vlispc_backend::ssa::{BlockId, FunctionId, Program};

use crate::Machine;
use crate::dwarf::{self, Origin};
use crate::machine::code::{Code, Exit, Line};
use crate::machine::{self, Instruction, Isa, Label};
use crate::stack::notes::{Notes, Positions};
pub(crate) use elf::Encoder;
pub(crate) use statics::Statics;

/// The code and data of a program for one machine.
pub struct Assembly(Box<dyn Output>);

trait Output {
    fn text(&self) -> String;
    fn object(&self) -> Vec<u8>;
    fn positions(&self) -> Positions;
}

impl Assembly {
    pub(crate) fn new<M: Isa>(
        isa: &M,
        machine: Machine,
        program: &Program,
        level: OptLevel,
        origin: Option<Origin>,
    ) -> Assembly
    where
        M::Inst: 'static,
    {
        let statics = Statics::new(program, isa.convention().arguments.len());
        let mut unit = Unit {
            machine,
            preamble: isa.preamble(),
            statics,
            items: Vec::new(),
            tables: Vec::new(),
            debug: Vec::new(),
        };
        let mut described = Vec::new();
        for mut code in machine::compile(isa, program, &unit.statics, level) {
            unit.add(&mut code);
            described.extend(origin.is_some().then_some(code));
        }
        relax::run(&mut unit.items);
        if let Some(origin) = origin {
            unit.debug =
                dwarf::describe(&unit, &described, isa.convention(), (program, level), origin);
        }
        Assembly(Box::new(unit))
    }

    /// Text for GNU `as`, which assembles to the code and data of [`Assembly::object`].
    pub fn text(&self) -> String {
        self.0.text()
    }

    /// A relocatable ELF file.
    pub fn object(&self) -> Vec<u8> {
        self.0.object()
    }

    /// What the stack report needs to know of the code, given the program that it was made from.
    pub fn stack_notes(&self, program: &Program) -> Notes {
        Notes::new(program, self.0.positions())
    }
}

pub(crate) enum Item<I> {
    Begin(FunctionId),
    End(FunctionId),
    Label(Label),
    Line(Line<I>),
    /// Follows each block.
    Exit(FunctionId, Exit),
}

impl<I: Instruction> Item<I> {
    pub fn line(&self) -> Option<&Line<I>> {
        if let Item::Line(line) = self { Some(line) } else { None }
    }

    pub fn size(&self) -> u32 {
        self.line().map_or(0, |line| line.inst.size())
    }
}

pub(crate) struct Unit<I> {
    pub machine: Machine,
    preamble: String,
    pub statics: Statics,
    pub items: Vec<Item<I>>,
    tables: Vec<(Label, Vec<Label>)>,
    debug: Vec<dwarf::Section>,
}

impl<I: Instruction> Unit<I> {
    fn add(&mut self, code: &mut Code<I>) {
        let function = code.id;
        let label = |block: BlockId| Label::Block(function, block);
        let mut is_target = SecondaryMap::<BlockId, bool>::new();
        for (number, table) in (0..).zip(&code.tables).filter(|(_, table)| !table.is_empty()) {
            table.iter().for_each(|&block| is_target[block] = true);
            self.tables
                .push((Label::Table(function, number), table.iter().copied().map(label).collect()));
        }
        for &id in &code.order {
            let block = &mut code.blocks[id];
            if let Exit::Goto(to) | Exit::Branch { taken: to, .. } = block.exit
                && let Some(target) = block.transfer.as_mut().and_then(|line| line.inst.target())
            {
                (*target, is_target[to]) = (label(to), true);
            }
        }
        self.items.extend([
            Item::Begin(function),
            Item::Label(self.statics.function(function).label.clone()),
        ]);
        for &id in &code.order {
            self.items.extend(is_target[id].then(|| Item::Label(label(id))));
            self.items.extend(code.blocks[id].all_lines().cloned().map(Item::Line));
            self.items.push(Item::Exit(function, code.blocks[id].exit));
        }
        self.items.push(Item::End(function));
    }
}

impl<I: Instruction> Output for Unit<I> {
    fn text(&self) -> String {
        text::Text(self).to_string()
    }

    fn object(&self) -> Vec<u8> {
        elf::write(self)
    }

    fn positions(&self) -> Positions {
        positions::positions(self)
    }
}
