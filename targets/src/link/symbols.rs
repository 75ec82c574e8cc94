//! Decides which objects take part in a link, and which definition each global name means.

use rustc_hash::FxHashMap;

use super::Input;
use super::error::{Problem, printable};
use super::input::{self, File, Home, Object, Role, Strength, Symbol};
use super::layout::Boundary;
use super::reach::SectionId;
use crate::Machine;

/// The objects of a link, with their symbols resolved.
pub(super) struct Program<'a> {
    pub machine: Machine,
    pub objects: Vec<Object<'a>>,
    globals: FxHashMap<&'a [u8], SymbolId>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct SymbolId {
    pub object: usize,
    pub index: usize,
}

/// What a symbol stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Meaning {
    Defined(SymbolId),
    Boundary(Boundary),
    /// An undefined weak symbol, whose address is 0.
    Absent,
    Undefined,
}

impl<'a> Program<'a> {
    pub fn symbol(&self, id: SymbolId) -> &Symbol<'a> {
        &self.objects[id.object].symbols[id.index]
    }

    pub fn global(&self, name: &[u8]) -> Option<SymbolId> {
        self.globals.get(name).copied()
    }

    /// The section that holds a global symbol.
    pub fn section_of(&self, name: &[u8]) -> Option<SectionId> {
        let id = self.global(name)?;
        let Home::Section(index) = self.symbol(id).home else { return None };
        Some(SectionId { object: id.object, index })
    }

    pub fn meaning(&self, id: SymbolId) -> Meaning {
        let symbol = self.symbol(id);
        if symbol.strength == Strength::Local {
            return if symbol.home == Home::Undefined {
                Meaning::Absent
            } else {
                Meaning::Defined(id)
            };
        }
        let fallback = match symbol.strength {
            Strength::Weak => Meaning::Absent,
            _ => Meaning::Undefined,
        };
        let boundary = || Boundary::named(symbol.name).map(Meaning::Boundary);
        self.global(symbol.name).map(Meaning::Defined).or_else(boundary).unwrap_or(fallback)
    }

    /// Adds an object, and notes the names that it needs in `wanted`.
    fn add(&mut self, object: Object<'a>, wanted: &mut Vec<&'a [u8]>) -> Result<(), Problem> {
        if object.sections.iter().any(|s| s.role == Role::Constructors && s.size > 0) {
            let feature = "constructors or destructors".to_owned();
            return Err(Problem::Unsupported { file: object.name, feature });
        }
        let (number, count) = (self.objects.len(), object.symbols.len());
        self.objects.push(object);
        for id in (0..count).map(|index| SymbolId { object: number, index }) {
            match *self.symbol(id) {
                Symbol { strength: Strength::Local, .. } => {}
                Symbol { home: Home::Undefined, strength: Strength::Weak, .. } => {}
                Symbol { home: Home::Undefined, name, .. } => wanted.push(name),
                _ => self.define(id)?,
            }
        }
        Ok(())
    }

    fn define(&mut self, id: SymbolId) -> Result<(), Problem> {
        let new = self.symbol(id);
        let wins = match self.global(new.name) {
            None => true,
            Some(rival) => match (self.symbol(rival).strength, new.strength) {
                (Strength::Global, Strength::Global) => {
                    return Err(Problem::Duplicate {
                        symbol: printable(new.name),
                        first: self.objects[rival.object].name.clone(),
                        second: self.objects[id.object].name.clone(),
                    });
                }
                (Strength::Common, Strength::Common) => {
                    self.merge_common(rival, id);
                    false
                }
                (old, new) => new > old,
            },
        };
        if wins {
            self.globals.insert(self.symbol(id).name, id);
        }
        Ok(())
    }

    /// Makes the space of one common symbol suit the users of another too.
    fn merge_common(&mut self, kept: SymbolId, other: SymbolId) {
        let (Home::Section(kept_section), Home::Section(other_section)) =
            (self.symbol(kept).home, self.symbol(other).home)
        else {
            return;
        };
        let other = &self.objects[other.object].sections[other_section];
        let (size, alignment, role) = (other.size, other.alignment, other.role);
        let object = &mut self.objects[kept.object];
        let section = &mut object.sections[kept_section];
        section.size = section.size.max(size);
        section.alignment = section.alignment.max(alignment);
        if role == Role::SmallZeros {
            section.role = role;
        }
        object.symbols[kept.index].size = section.size;
    }
}

pub(super) fn resolve<'a>(
    machine: Machine,
    inputs: &[Input<'a>],
    roots: &[&'a [u8]],
) -> Result<Program<'a>, Problem> {
    let mut program = Program { machine, objects: Vec::new(), globals: FxHashMap::default() };
    let mut wanted = roots.to_vec();
    let mut members = Vec::new();
    for (position, &input) in inputs.iter().enumerate() {
        let numbered = |object| Object { input: position, ..object };
        match input::read(machine, input)? {
            File::Object(object) => program.add(numbered(object), &mut wanted)?,
            File::Archive(objects) => members.extend(objects.into_iter().map(numbered)),
        }
    }
    let providers = first_providers(&members);
    let mut members: Vec<_> = members.into_iter().map(Some).collect();
    while let Some(name) = wanted.pop() {
        if program.global(name).is_none()
            && let Some(member) = providers.get(name).and_then(|&index| members[index].take())
        {
            program.add(member, &mut wanted)?;
        }
    }
    Ok(program)
}

/// For each name, the first member that defines it.
fn first_providers<'a>(members: &[Object<'a>]) -> FxHashMap<&'a [u8], usize> {
    let mut providers = FxHashMap::default();
    for (index, member) in members.iter().enumerate() {
        for symbol in &member.symbols {
            if symbol.strength != Strength::Local && symbol.home != Home::Undefined {
                providers.entry(symbol.name).or_insert(index);
            }
        }
    }
    providers
}
