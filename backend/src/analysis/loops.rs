//! The natural loops of a graph. A cycle with several entries is not one.

use cranelift_entity::SecondaryMap;

use super::cfg::Cfg;
use crate::ssa::BlockId;

pub(crate) struct Loop {
    pub header: BlockId,
    /// The edges back to the header.
    pub latches: Vec<(BlockId, usize)>,
    /// In reverse postorder, with those of inner loops.
    pub blocks: Vec<BlockId>,
    pub is_innermost: bool,
    parent: Option<usize>,
}

impl Loop {
    /// The block that leads into the loop, once it has been given a single one.
    pub fn preheader(&self, cfg: &Cfg) -> BlockId {
        cfg.dominator(self.header).expect("no edge leads to the entry")
    }
}

pub(crate) struct Loops {
    /// An inner loop comes before the loops around it.
    pub all: Vec<Loop>,
    innermost: SecondaryMap<BlockId, Option<usize>>,
}

impl Loops {
    pub fn find(cfg: &Cfg) -> Loops {
        let mut loops = Loops { all: Vec::new(), innermost: SecondaryMap::new() };
        for &header in cfg.order().iter().rev() {
            let arrivals = cfg.arrivals(header).iter().copied();
            let latches: Vec<_> = arrivals.filter(|edge| cfg.dominates(header, edge.0)).collect();
            if !latches.is_empty() {
                loops.gather(cfg, header, latches);
            }
        }
        for &block in cfg.order() {
            for index in loops.around(block).collect::<Vec<_>>() {
                loops.all[index].blocks.push(block);
            }
        }
        loops
    }

    /// Walks back from the latches to the header, stepping over the inner loops found earlier.
    fn gather(&mut self, cfg: &Cfg, header: BlockId, latches: Vec<(BlockId, usize)>) {
        let this = self.all.len();
        let mut pending: Vec<_> = latches.iter().map(|latch| latch.0).collect();
        self.all.push(Loop {
            header,
            latches,
            blocks: Vec::new(),
            is_innermost: true,
            parent: None,
        });
        self.innermost[header] = Some(this);
        while let Some(block) = pending.pop() {
            match self.around(block).last() {
                Some(outermost) if outermost == this => {}
                Some(inner) => {
                    self.all[inner].parent = Some(this);
                    self.all[this].is_innermost = false;
                    pending.extend(cfg.predecessors(self.all[inner].header));
                }
                None => {
                    self.innermost[block] = Some(this);
                    pending.extend(cfg.predecessors(block));
                }
            }
        }
    }

    /// The loops that hold a block, from the inside out.
    pub fn around(&self, block: BlockId) -> impl Iterator<Item = usize> {
        std::iter::successors(self.innermost[block], |&index| self.all[index].parent)
    }

    pub fn innermost(&self, block: BlockId) -> Option<usize> {
        self.innermost[block]
    }

    pub fn contains(&self, index: usize, block: BlockId) -> bool {
        self.around(block).find(|&around| around >= index) == Some(index)
    }
}
