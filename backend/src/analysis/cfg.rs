//! The order, predecessors and dominators of a graph of blocks.

use cranelift_entity::{EntityRef, SecondaryMap};

use crate::ssa::{BlockId, ENTRY, Function};

/// Describes the blocks that the entry reaches, and no others.
pub struct Cfg {
    order: Vec<BlockId>,
    position: Vec<u32>,
    arrivals: Vec<Vec<(BlockId, usize)>>,
    dominator: Vec<BlockId>,
    /// Each block's subtree of the dominator tree, as a range of preorder numbers.
    subtree: Vec<(u32, u32)>,
}

const UNREACHED: u32 = u32::MAX;

/// Earlier successors come first where there is a choice.
pub(crate) fn reverse_postorder<I: DoubleEndedIterator<Item = BlockId>>(
    count: usize,
    successors: impl Fn(BlockId) -> I,
) -> Vec<BlockId> {
    let mut seen = vec![false; count];
    let mut order = Vec::with_capacity(count);
    let mut stack = vec![(ENTRY, successors(ENTRY))];
    seen[ENTRY.index()] = true;
    while let Some((block, rest)) = stack.last_mut() {
        match rest.next_back() {
            Some(next) if seen[next.index()] => {}
            Some(next) => {
                seen[next.index()] = true;
                stack.push((next, successors(next)));
            }
            None => {
                order.push(*block);
                stack.pop();
            }
        }
    }
    order.reverse();
    order
}

/// For each node of a graph, the node nearest the root, node 0, that every path to it passes.
/// That is the node itself if there is no other, and 0 if no path leads to it.
pub(crate) fn gatekeepers(successors: &[Vec<usize>]) -> Vec<usize> {
    let cfg = Cfg::new(successors.len(), |node| {
        successors[node.index()].iter().map(|&n| BlockId::new(n))
    });
    let mut keepers = vec![0; successors.len()];
    for node in cfg.order[1..].iter().map(|node| node.index()) {
        let dominator = cfg.dominator[node].index();
        keepers[node] = if dominator == 0 { node } else { keepers[dominator] };
    }
    keepers
}

impl Cfg {
    pub fn of(function: &Function) -> Cfg {
        Cfg::new(function.blocks.len(), |block| function.successors(block))
    }

    pub fn new<I: DoubleEndedIterator<Item = BlockId>>(
        count: usize,
        successors: impl Fn(BlockId) -> I,
    ) -> Cfg {
        let order = reverse_postorder(count, &successors);
        let mut position = vec![UNREACHED; count];
        let mut arrivals = vec![Vec::new(); count];
        for (index, &block) in order.iter().enumerate() {
            position[block.index()] = index as u32;
            for (edge, successor) in successors(block).enumerate() {
                arrivals[successor.index()].push((block, edge));
            }
        }
        let mut cfg = Cfg { order, position, arrivals, dominator: Vec::new(), subtree: Vec::new() };
        cfg.find_dominators();
        cfg.number_subtrees();
        cfg
    }

    /// The iteration of Cooper, Harvey and Kennedy.
    fn find_dominators(&mut self) {
        self.dominator = vec![ENTRY; self.position.len()];
        let mut first_round = true;
        loop {
            let mut changed = first_round;
            for index in 1..self.order.len() {
                let block = self.order[index];
                // Latest first, so that a long `cond` climbs its chain of tests only once.
                let known = self.predecessors(block).rev();
                let known = known.filter(|&from| !first_round || self.position(from) < index);
                let dominator = known.reduce(|a, b| self.common_dominator(a, b)).unwrap_or(ENTRY);
                changed |=
                    std::mem::replace(&mut self.dominator[block.index()], dominator) != dominator;
            }
            if !changed {
                return;
            }
            first_round = false;
        }
    }

    fn number_subtrees(&mut self) {
        let mut sizes = vec![1; self.position.len()];
        for &block in self.order[1..].iter().rev() {
            sizes[self.dominator[block.index()].index()] += sizes[block.index()];
        }
        self.subtree = vec![(0, 1); sizes.len()];
        // A range starts with the block alone and grows as its children take their places.
        for &block in &self.order[1..] {
            let parent = &mut self.subtree[self.dominator[block.index()].index()];
            let start = parent.1;
            parent.1 += sizes[block.index()];
            self.subtree[block.index()] = (start, start + 1);
        }
    }

    /// Reverse postorder: a block comes after its dominators.
    pub fn order(&self) -> &[BlockId] {
        &self.order
    }

    /// An order in which the blocks that one dominates follow it without a gap.
    pub(crate) fn preorder(&self) -> Vec<BlockId> {
        let mut order = self.order.clone();
        order.sort_unstable_by_key(|block| self.subtree[block.index()].0);
        order
    }

    pub fn position(&self, block: BlockId) -> usize {
        self.position[block.index()] as usize
    }

    /// The edges into a block: where each comes from, and its index there.
    pub fn arrivals(&self, block: BlockId) -> &[(BlockId, usize)] {
        &self.arrivals[block.index()]
    }

    pub fn predecessors(&self, block: BlockId) -> impl DoubleEndedIterator<Item = BlockId> {
        self.arrivals(block).iter().map(|arrival| arrival.0)
    }

    /// Whether an edge leads back to the block. Every cycle has such a block.
    pub(crate) fn is_header(&self, block: BlockId) -> bool {
        self.predecessors(block).any(|from| self.position(from) >= self.position(block))
    }

    pub(crate) fn dominator(&self, block: BlockId) -> Option<BlockId> {
        (block != ENTRY).then(|| self.dominator[block.index()])
    }

    /// A block dominates itself.
    pub(crate) fn dominates(&self, a: BlockId, b: BlockId) -> bool {
        let (start, end) = self.subtree[a.index()];
        (start..end).contains(&self.subtree[b.index()].0)
    }

    pub(crate) fn common_dominator(&self, mut a: BlockId, mut b: BlockId) -> BlockId {
        while a != b {
            let later = if self.position(a) > self.position(b) { &mut a } else { &mut b };
            *later = self.dominator[later.index()];
        }
        a
    }

    pub(crate) fn dominance_frontiers(&self) -> SecondaryMap<BlockId, Vec<BlockId>> {
        let mut frontiers = SecondaryMap::<BlockId, Vec<BlockId>>::new();
        for &join in &self.order {
            let stop = self.dominator[join.index()];
            for mut block in self.predecessors(join) {
                while block != stop && frontiers[block].last() != Some(&join) {
                    frontiers[block].push(join);
                    block = self.dominator[block.index()];
                }
            }
        }
        frontiers
    }
}
