//! Arranges the scopes of one function's instructions as DWARF wants them: procedures, with the
//! procedures inlined in them and a block for each local variable.
//!
//! Procedures that were joined because they tail-call each other are separate roots, so that a
//! backtrace shows the same as if they had not been.

use std::ops::Range;

use cranelift_entity::{PrimaryMap, entity_impl};
use rustc_hash::FxHashMap;
use vlispc_frontend::scopes::{Role, Scope, ScopeId, Scopes};
use vlispc_frontend::source::Span;

use super::{Outline, extend_ranges};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct NodeId(u32);
entity_impl!(NodeId);

/// A nest of copies that the optimizer has made. `None` is the function's own code.
pub(super) type Nest = Option<NestId>;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct NestId(u32);
entity_impl!(NestId);

/// A scope that the front end made, in one copy of its code.
pub(super) type Instance = (Nest, ScopeId);

pub(super) enum Kind {
    /// Without a `lambda`, it is the top level or a function that the compiler has added.
    Procedure {
        lambda: Option<usize>,
        call: Option<Span>,
    },
    Block,
}

pub(super) struct Node {
    pub kind: Kind,
    /// It comes earlier among the nodes.
    pub parent: Option<NodeId>,
    /// The innermost procedure.
    pub procedure: NodeId,
    depth: usize,
    pub variables: Vec<Instance>,
    /// In order of address.
    pub ranges: Vec<Range<u32>>,
    /// The rank and the offset of the instruction that is likely to run first.
    pub entry: (usize, u32),
}

pub(super) struct Tree<'a> {
    scopes: &'a Scopes,
    pub nodes: PrimaryMap<NodeId, Node>,
    /// Each with the nest around it, and its innermost copy.
    nests: PrimaryMap<NestId, (Nest, ScopeId)>,
    nest_of: FxHashMap<(Nest, ScopeId), NestId>,
    node_of: FxHashMap<Instance, NodeId>,
    /// The span and the innermost node of each point.
    pub points: Vec<(Span, NodeId)>,
}

impl<'a> Tree<'a> {
    /// `own` is the span of the function itself.
    pub fn new(scopes: &'a Scopes, outline: &Outline, own: Span) -> Tree<'a> {
        let (nodes, nests, nest_of, node_of, points) = Default::default();
        let mut tree = Tree { scopes, nodes, nests, nest_of, node_of, points };
        let root = tree.node(None, own.scope);
        let (mut open, mut end) = (None, outline.extent.start);
        for (point, stretch) in outline.stretches() {
            let span = point.span.unwrap_or(own);
            let mut place = (span, tree.node(None, span.scope));
            // A breakpoint on the function's name needs an instruction.
            if open.is_none() && tree.ancestors(place.1).last() != Some(root) {
                place = (own, root);
            }
            tree.switch(open, Some(place.1), stretch.start);
            let entry = &mut tree.nodes[place.1].entry;
            *entry = (point.rank, point.offset).min(*entry);
            tree.points.push(place);
            (open, end) = (Some(place.1), stretch.end);
        }
        tree.switch(open, None, end);
        for id in tree.nodes.keys().rev().collect::<Vec<_>>() {
            if let Node { parent: Some(parent), entry, .. } = tree.nodes[id] {
                tree.nodes[parent].entry = tree.nodes[parent].entry.min(entry);
            }
        }
        tree
    }

    fn ancestors(&self, id: NodeId) -> impl Iterator<Item = NodeId> {
        std::iter::successors(Some(id), |&id| self.nodes[id].parent)
    }

    /// At `offset`, ends the ranges around `from` and begins those around `to`, but for the shared.
    fn switch(&mut self, mut from: Option<NodeId>, mut to: Option<NodeId>, offset: u32) {
        while from != to {
            let depth = |id: Option<NodeId>| id.map(|id| self.nodes[id].depth);
            let is_leaving = depth(from) >= depth(to);
            let side = if is_leaving { &mut from } else { &mut to };
            let node = &mut self.nodes[side.expect("the deeper side has a node")];
            match node.ranges.last_mut() {
                Some(last) if is_leaving => last.end = offset,
                _ => extend_ranges(&mut node.ranges, offset..offset),
            }
            *side = node.parent;
        }
    }

    pub fn by_instance<T: Copy>(&mut self, notes: &[(ScopeId, T)]) -> FxHashMap<Instance, T> {
        notes.iter().map(|&(scope, note)| (self.instance(None, scope), note)).collect()
    }

    /// Takes the copies off a scope, and adds them to `nest`.
    fn instance(&mut self, mut nest: Nest, mut scope: ScopeId) -> Instance {
        while let Scope::Copied { scope: inner, copy } = self.scopes.all[scope] {
            nest = Some(
                *self.nest_of.entry((nest, copy)).or_insert_with(|| self.nests.push((nest, copy))),
            );
            scope = inner;
        }
        (nest, scope)
    }

    fn node(&mut self, nest: Nest, scope: ScopeId) -> NodeId {
        let instance @ (nest, scope) = self.instance(nest, scope);
        if let Some(&node) = self.node_of.get(&instance) {
            return node;
        }
        let node = match self.scopes.all[scope] {
            Scope::TopLevel => self.add(Kind::Procedure { lambda: None, call: None }, None),
            Scope::Procedure { lambda, call } => {
                let call = call.map(|call| (nest, call)).or_else(|| self.replaced_call(nest));
                let parent = call.map(|(nest, call)| self.node(nest, call.scope));
                self.add(
                    Kind::Procedure { lambda: Some(lambda), call: call.map(|it| it.1) },
                    parent,
                )
            }
            Scope::Variable { outer, role, .. } => {
                let outer = self.node(nest, outer);
                let node =
                    if role == Role::Local { self.add(Kind::Block, Some(outer)) } else { outer };
                self.nodes[node].variables.push(instance);
                node
            }
            Scope::Copy { .. } | Scope::Copied { .. } => unreachable!("copies have been taken off"),
        };
        self.node_of.insert(instance, node);
        node
    }

    /// The innermost call that one of the copies stands in for, with the nest that it is in.
    fn replaced_call(&self, mut nest: Nest) -> Option<(Nest, Span)> {
        loop {
            let (outer, copy) = self.nests[nest?];
            if let Scope::Copy { call: Some(call) } = self.scopes.all[copy] {
                return Some((outer, call));
            }
            nest = outer;
        }
    }

    fn add(&mut self, kind: Kind, parent: Option<NodeId>) -> NodeId {
        let procedure = match (&kind, parent) {
            (Kind::Block, Some(parent)) => self.nodes[parent].procedure,
            _ => self.nodes.next_key(),
        };
        let depth = parent.map_or(0, |parent| self.nodes[parent].depth + 1);
        let (variables, ranges, entry) = (Vec::new(), Vec::new(), (usize::MAX, 0));
        self.nodes.push(Node { kind, parent, procedure, depth, variables, ranges, entry })
    }
}
