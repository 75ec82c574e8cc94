//! Finds the sections that the entry point can reach, and checks that those can be linked.
//!
//! What is wrong in an unreachable section, an undefined symbol for instance, does no harm.

use std::collections::{BTreeMap, BTreeSet};

use super::error::{Problem, Undefined, printable};
use super::input::{Home, Role};
use super::relocation::Kind;
use super::symbols::{Meaning, Program, SymbolId};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct SectionId {
    pub object: usize,
    pub index: usize,
}

/// Only position-independent code refers to these.
const PIC_SYMBOLS: [&[u8]; 3] = [b"_GLOBAL_OFFSET_TABLE_", b"_gp_disp", b"__gnu_local_gp"];

/// The sections to keep: those in reach of `roots`, and the debug sections of their objects.
pub(super) fn live_sections(
    program: &Program,
    roots: &[&[u8]],
) -> Result<BTreeSet<SectionId>, Problem> {
    let mut search =
        Search { program, live: BTreeSet::new(), pending: Vec::new(), undefined: BTreeMap::new() };
    for root in roots {
        let missing = || Undefined { symbol: printable(root), user: "start-up".to_owned() };
        search.reach(program.global(root).ok_or_else(|| Problem::Undefined(vec![missing()]))?);
    }
    while let Some(section) = search.pending.pop() {
        search.scan(section)?;
    }
    if !search.undefined.is_empty() {
        let describe = |(name, user)| Undefined { symbol: printable(name), user };
        return Err(Problem::Undefined(search.undefined.into_iter().map(describe).collect()));
    }
    let mut live = search.live;
    for object in live.iter().map(|id| id.object).collect::<BTreeSet<_>>() {
        let sections = program.objects[object].sections.iter().enumerate();
        let debug = sections.filter(|(_, section)| section.role == Role::Debug);
        live.extend(debug.map(|(index, _)| SectionId { object, index }));
    }
    Ok(live)
}

struct Search<'p, 'a> {
    program: &'p Program<'a>,
    live: BTreeSet<SectionId>,
    pending: Vec<SectionId>,
    /// Each undefined name, with its first user.
    undefined: BTreeMap<&'a [u8], String>,
}

impl Search<'_, '_> {
    fn reach(&mut self, definition: SymbolId) {
        if let Home::Section(index) = self.program.symbol(definition).home {
            let section = SectionId { object: definition.object, index };
            if self.live.insert(section) {
                self.pending.push(section);
            }
        }
    }

    fn scan(&mut self, id: SectionId) -> Result<(), Problem> {
        let program = self.program;
        let object = &program.objects[id.object];
        let section = &object.sections[id.index];
        let unsupported =
            |feature| Err(Problem::Unsupported { file: object.name.clone(), feature });
        match section.role {
            Role::ThreadLocal => return unsupported("thread-local storage".to_owned()),
            Role::Debug | Role::Constructors | Role::Ignored => {
                return unsupported(format!("the address of `{}`", printable(section.name)));
            }
            _ => {}
        }
        for relocation in &section.relocations {
            let symbol = SymbolId { object: id.object, index: relocation.symbol };
            let name = program.symbol(symbol).name;
            if relocation.kind == Kind::PositionIndependent || PIC_SYMBOLS.contains(&name) {
                let (file, machine) = (object.name.clone(), program.machine);
                return Err(Problem::PositionIndependent { file, machine });
            }
            match (relocation.kind, program.meaning(symbol)) {
                (Kind::ThreadLocal, _) => return unsupported("thread-local storage".to_owned()),
                (Kind::Unknown(number), _) => {
                    return unsupported(format!("relocation type {number}"));
                }
                (_, Meaning::Defined(definition)) => self.reach(definition),
                (_, Meaning::Undefined) => {
                    let user = || object.describe(id.index, relocation.offset);
                    self.undefined.entry(name).or_insert_with(user);
                }
                (_, Meaning::Boundary(_) | Meaning::Absent) => {}
            }
        }
        Ok(())
    }
}
