//! Types as a graph in one arena, with unification, generalisation by levels, and printing.
//!
//! Every walk visits a shared part once, and is charged against [`limits::TYPE_STEPS`].

use cranelift_entity::{PrimaryMap, entity_impl};
use rustc_hash::FxHashMap;

use crate::declarations::{Declarations, RecordId};
use crate::limits;
use crate::source::Span;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Type(u32);
entity_impl!(Type, "type");

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Head {
    Int,
    Chr,
    Bool,
    String,
    Port,
    Tid,
    Record(RecordId),
    Vector,
    SharedVector,
    /// Its parts are the parameters, then the result.
    Procedure,
}

/// How many generalising bindings lie around the outermost place where a variable occurs.
pub(super) type Level = u32;

/// The level of a variable that is new at each use.
const GENERIC: Level = Level::MAX;

#[derive(Clone, Debug)]
enum Node {
    /// If `is_pointer`, it can become only a vector or a record.
    Variable {
        level: Level,
        is_pointer: bool,
    },
    Same(Type),
    /// `origin` is the expression that gave or demanded this type.
    Known {
        head: Head,
        parts: Box<[Type]>,
        origin: Span,
    },
}

/// Why two types are not the same.
pub(super) enum Clash {
    /// The parts that differ: the expected one, and the one found.
    Different(Type, Type),
    Circular,
    TooLarge,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Store {
    nodes: PrimaryMap<Type, Node>,
    /// The last walk that came to each node.
    visits: Vec<u32>,
    walk: u32,
    steps: usize,
}

impl Store {
    fn push(&mut self, node: Node) -> Type {
        self.visits.push(0);
        self.nodes.push(node)
    }

    pub fn variable(&mut self, level: Level) -> Type {
        self.push(Node::Variable { level, is_pointer: false })
    }

    pub fn pointer(&mut self, level: Level) -> Type {
        self.push(Node::Variable { level, is_pointer: true })
    }

    pub fn known(&mut self, head: Head, parts: impl Into<Box<[Type]>>, origin: Span) -> Type {
        self.push(Node::Known { head, parts: parts.into(), origin })
    }

    fn find(&mut self, ty: Type) -> Type {
        let mut root = ty;
        while let Node::Same(next) = self.nodes[root] {
            root = next;
        }
        let mut at = ty;
        while let Node::Same(next) = &mut self.nodes[at] {
            at = std::mem::replace(next, root);
        }
        root
    }

    /// The head and parts of a type, unless it is still a variable.
    pub fn view(&mut self, ty: Type) -> Option<(Head, Box<[Type]>)> {
        let ty = self.find(ty);
        self.peek(ty).map(|(head, parts)| (head, parts.into()))
    }

    /// The same, without shortening the way to it.
    pub fn peek(&self, mut ty: Type) -> Option<(Head, &[Type])> {
        loop {
            match &self.nodes[ty] {
                Node::Same(next) => ty = *next,
                Node::Known { head, parts, .. } => return Some((*head, parts)),
                Node::Variable { .. } => return None,
            }
        }
    }

    pub fn origin(&mut self, ty: Type) -> Option<Span> {
        let ty = self.find(ty);
        match self.nodes[ty] {
            Node::Known { origin, .. } => Some(origin),
            _ => None,
        }
    }

    fn step(&mut self, cost: usize, depth: usize) -> Result<(), Clash> {
        self.steps += cost;
        if self.steps > limits::TYPE_STEPS || depth > limits::NESTING {
            Err(Clash::TooLarge)
        } else {
            Ok(())
        }
    }

    pub fn unify(&mut self, expected: Type, found: Type) -> Result<(), Clash> {
        self.unify_at(expected, found, 0)
    }

    fn unify_at(&mut self, expected: Type, found: Type, depth: usize) -> Result<(), Clash> {
        self.step(1, depth)?;
        let (a, b) = (self.find(expected), self.find(found));
        let different = Clash::Different(a, b);
        match (self.nodes[a].clone(), self.nodes[b].clone()) {
            _ if a == b => Ok(()),
            (Node::Variable { level, is_pointer }, _) => {
                self.assign(a, level, is_pointer, b, different)
            }
            (_, Node::Variable { level, is_pointer }) => {
                self.assign(b, level, is_pointer, a, different)
            }
            (Node::Known { head, parts, .. }, Node::Known { head: other, parts: others, .. })
                if head == other && parts.len() == others.len() =>
            {
                for (&part, &other) in parts.iter().zip(&others) {
                    self.unify_at(part, other, depth + 1)?;
                }
                // Types without parts stay apart, so that each keeps its own origin.
                if !parts.is_empty() {
                    self.nodes[b] = Node::Same(a);
                }
                Ok(())
            }
            _ => Err(different),
        }
    }

    fn assign(
        &mut self,
        variable: Type,
        level: Level,
        must_point: bool,
        ty: Type,
        different: Clash,
    ) -> Result<(), Clash> {
        match &mut self.nodes[ty] {
            Node::Variable { is_pointer, .. } => *is_pointer |= must_point,
            Node::Known { head: Head::Vector | Head::SharedVector | Head::Record(_), .. } => {}
            _ if must_point => return Err(different),
            _ => {}
        }
        self.for_each_variable(ty, &mut |other, other_level| {
            *other_level = level.min(*other_level);
            if other == variable { Err(Clash::Circular) } else { Ok(()) }
        })?;
        self.nodes[variable] = Node::Same(ty);
        Ok(())
    }

    fn for_each_variable(
        &mut self,
        ty: Type,
        visit: &mut impl FnMut(Type, &mut Level) -> Result<(), Clash>,
    ) -> Result<(), Clash> {
        self.walk += 1;
        let mut pending = vec![ty];
        while let Some(ty) = pending.pop() {
            self.step(1, 0)?;
            let ty = self.find(ty);
            if std::mem::replace(&mut self.visits[ty.0 as usize], self.walk) != self.walk {
                match &mut self.nodes[ty] {
                    Node::Variable { level, .. } => visit(ty, level)?,
                    Node::Known { parts, .. } => pending.extend(&**parts),
                    Node::Same(_) => {}
                }
            }
        }
        Ok(())
    }

    /// Makes generic the variables of `ty` that lie deeper than `outer`. Returns whether any is.
    pub fn generalise(&mut self, ty: Type, outer: Level) -> Result<bool, Clash> {
        let mut is_generic = false;
        self.for_each_variable(ty, &mut |_, level| {
            if *level > outer {
                (*level, is_generic) = (GENERIC, true);
            }
            Ok(())
        })?;
        Ok(is_generic)
    }

    /// A copy of `ty` with a new variable for each generic one.
    pub fn instantiate(&mut self, ty: Type, level: Level) -> Result<Type, Clash> {
        self.copy(ty, level, &mut FxHashMap::default(), 0)
    }

    fn copy(
        &mut self,
        ty: Type,
        level: Level,
        copies: &mut FxHashMap<Type, Type>,
        depth: usize,
    ) -> Result<Type, Clash> {
        const COST_OF_A_COPY: usize = 5;
        self.step(COST_OF_A_COPY, depth)?;
        let ty = self.find(ty);
        if let Some(&copy) = copies.get(&ty) {
            return Ok(copy);
        }
        let copy = match self.nodes[ty].clone() {
            Node::Variable { level: GENERIC, is_pointer } => {
                self.push(Node::Variable { level, is_pointer })
            }
            Node::Known { head, mut parts, origin } if !parts.is_empty() => {
                for part in &mut parts {
                    *part = self.copy(*part, level, copies, depth + 1)?;
                }
                self.known(head, parts, origin)
            }
            _ => return Ok(ty),
        };
        copies.insert(ty, copy);
        Ok(copy)
    }
}

/// Writes the types of one message, giving a variable the same letter in all of them.
pub(super) struct Shown<'a> {
    pub store: &'a mut Store,
    pub declarations: &'a Declarations,
    pub variables: Vec<Type>,
}

impl Shown<'_> {
    pub fn show(&mut self, ty: Type) -> String {
        let mut text = String::new();
        self.write(ty, false, &mut text);
        text
    }

    fn write(&mut self, ty: Type, is_inner: bool, text: &mut String) {
        const LONGEST: usize = 120;
        let ty = self.store.find(ty);
        match self.store.nodes[ty].clone() {
            _ if text.len() > LONGEST => text.push_str("..."),
            Node::Variable { is_pointer: true, .. } => text.push_str("a vector or record"),
            Node::Variable { .. } | Node::Same(_) => {
                let index =
                    self.variables.iter().position(|&seen| seen == ty).unwrap_or_else(|| {
                        self.variables.push(ty);
                        self.variables.len() - 1
                    });
                text.push_str(
                    &["T", "U", "V", "W"]
                        .get(index)
                        .map_or(format!("T{index}"), ToString::to_string),
                );
            }
            Node::Known { head: Head::Procedure, parts, .. } => {
                self.write_procedure(&parts, is_inner, text)
            }
            Node::Known { head: head @ (Head::Vector | Head::SharedVector), parts, .. } => {
                text.push_str(if head == Head::Vector {
                    "vector of "
                } else {
                    "shared vector of "
                });
                self.write(parts[0], true, text);
            }
            Node::Known { head: Head::Record(record), .. } => {
                text.push_str(&format!("record {}", self.declarations.records[record].name.text));
            }
            Node::Known { head, .. } => text.push_str(&format!("{head:?}")),
        }
    }

    fn write_procedure(&mut self, parts: &[Type], is_inner: bool, text: &mut String) {
        let Some((result, parameters)) = parts.split_last() else { return };
        text.push_str(if is_inner { "((" } else { "(" });
        for (index, parameter) in parameters.iter().enumerate() {
            if text.ends_with("...") {
                break;
            }
            text.push_str(if index == 0 { "" } else { ", " });
            self.write(*parameter, false, text);
        }
        text.push_str(") -> ");
        self.write(*result, false, text);
        text.push_str(if is_inner { ")" } else { "" });
    }
}
