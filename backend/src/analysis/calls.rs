//! The call graph and its cycles.

use cranelift_entity::{EntityRef, SecondaryMap};

use crate::ssa::{Block, Call, Function, FunctionId, Operand, Program, Symbol};

pub struct CallGraph {
    /// Functions that call each other share a component. Callees come before their callers.
    components: Vec<Vec<FunctionId>>,
    component_of: SecondaryMap<FunctionId, usize>,
    callees: SecondaryMap<FunctionId, Vec<FunctionId>>,
    escapes: SecondaryMap<FunctionId, bool>,
}

/// Every mention of a function, in a call or as a value.
pub(crate) fn mentions(function: &Function) -> impl Iterator<Item = FunctionId> {
    function.blocks.values().flat_map(Block::operands).filter_map(|operand| match *operand {
        Operand::Symbol(Symbol::Function(id)) => Some(id),
        _ => None,
    })
}

impl CallGraph {
    /// Only direct calls are edges.
    pub fn of(program: &Program) -> CallGraph {
        let mut callees = SecondaryMap::<FunctionId, Vec<FunctionId>>::new();
        let mut uses_as_value = SecondaryMap::<FunctionId, i32>::new();
        let mut escapes = SecondaryMap::new();
        for (id, function) in &program.functions {
            callees[id] = function.calls().filter_map(Call::function).collect();
            mentions(function).for_each(|mentioned| uses_as_value[mentioned] += 1);
            callees[id].iter().for_each(|&callee| uses_as_value[callee] -= 1);
        }
        uses_as_value.iter().for_each(|(id, &uses)| escapes[id] = uses > 0);
        let components = components(program.functions.len(), |id| &callees[id]);
        let mut component_of = SecondaryMap::new();
        for (index, component) in components.iter().enumerate() {
            component.iter().for_each(|&id| component_of[id] = index);
        }
        CallGraph { components, component_of, callees, escapes }
    }

    /// All functions, each after those that it calls, as far as cycles allow.
    pub fn callees_first(&self) -> impl DoubleEndedIterator<Item = FunctionId> {
        self.components.iter().flatten().copied()
    }

    /// One for each call.
    pub(crate) fn callees(&self, caller: FunctionId) -> &[FunctionId] {
        &self.callees[caller]
    }

    /// Whether its address is taken, so that it may have callers that we cannot see.
    pub fn escapes(&self, function: FunctionId) -> bool {
        self.escapes[function]
    }

    /// The functions that escape, and all that they call.
    pub fn reached_through_values(&self) -> SecondaryMap<FunctionId, bool> {
        let mut pending: Vec<_> = self.callees_first().filter(|&id| self.escapes(id)).collect();
        let mut reached = SecondaryMap::new();
        while let Some(id) = pending.pop() {
            if !std::mem::replace(&mut reached[id], true) {
                pending.extend(&self.callees[id]);
            }
        }
        reached
    }

    pub(crate) fn share_cycle(&self, a: FunctionId, b: FunctionId) -> bool {
        self.component_of[a] == self.component_of[b]
    }

    pub(crate) fn is_recursive(&self, function: FunctionId) -> bool {
        self.callees[function].iter().any(|&callee| self.share_cycle(function, callee))
    }
}

/// Tarjan's strongly connected components, each after those that it leads to.
pub(crate) fn components<'a>(
    count: usize,
    successors: impl Fn(FunctionId) -> &'a [FunctionId],
) -> Vec<Vec<FunctionId>> {
    const UNSEEN: usize = 0;
    const DONE: usize = usize::MAX;
    // For an open node, the lowest height on `open` that it is known to reach.
    let mut low = vec![UNSEEN; count];
    let (mut components, mut open) = (Vec::new(), Vec::new());
    for root in (0..count).map(FunctionId::new) {
        let mut path = Vec::new();
        let mut entering = (low[root.index()] == UNSEEN).then_some(root);
        loop {
            if let Some(node) = entering.take() {
                open.push(node);
                low[node.index()] = open.len();
                path.push((node, open.len(), 0));
            }
            let Some((node, height, next)) = path.last_mut() else { break };
            match successors(*node).get(*next) {
                Some(&successor) if low[successor.index()] == UNSEEN => entering = Some(successor),
                Some(successor) => {
                    low[node.index()] = low[node.index()].min(low[successor.index()]);
                    *next += 1;
                }
                None => {
                    if low[node.index()] == *height {
                        let mut component = open.split_off(*height - 1);
                        component.reverse();
                        component.iter().for_each(|member| low[member.index()] = DONE);
                        components.push(component);
                    }
                    path.pop();
                }
            }
        }
    }
    components
}
