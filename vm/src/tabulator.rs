//! The tabulator: basic byte code in, tabular byte code out.
//!
//! What the instructions refer to moves into a table, where a constant or variable appears once.

use rustc_hash::FxHashMap;

use crate::code::{
    Basic, Entry, FIRST_ENTRY, Instruction, Node, Procedure, Shared, Tabular, Template,
};

type Tabulated<'a> = Template<'a, Vec<Tabular>>;

pub(crate) fn tabulate(procedure: Procedure<'_>) -> Tabulated<'_> {
    let mut table = Table::default();
    let code = table.nodes(procedure.code);
    Template { origin: procedure.origin, code, table: table.entries }
}

#[derive(Default)]
struct Table<'a> {
    entries: Vec<Entry<'a, Tabulated<'a>>>,
    indices: FxHashMap<Shared<'a>, u32>,
}

impl<'a> Table<'a> {
    fn nodes(&mut self, nodes: Vec<Basic<'a>>) -> Vec<Tabular> {
        let node = |node| match node {
            Node::Instruction(instruction) => Node::Instruction(instruction),
            Node::Reference(instruction, entry) => {
                let operands = [self.index(entry), instruction.operands[1]];
                Node::Instruction(Instruction { operands, ..instruction })
            }
            Node::Block(label, body) => Node::Block(label, self.nodes(body)),
            Node::Loop(label, body) => Node::Loop(label, self.nodes(body)),
        };
        nodes.into_iter().map(node).collect()
    }

    fn index(&mut self, entry: Entry<'a, Procedure<'a>>) -> u32 {
        let next = FIRST_ENTRY + self.entries.len() as u32;
        match entry {
            Entry::Shared(shared) => *self.indices.entry(shared).or_insert_with(|| {
                self.entries.push(Entry::Shared(shared));
                next
            }),
            Entry::Procedure(procedure) => {
                self.entries.push(Entry::Procedure(tabulate(procedure)));
                next
            }
        }
    }
}
