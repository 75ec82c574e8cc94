//! Removes moves from allocated code by changing the registers that values are in.
//!
//! regalloc2 decides what is spilled and where ranges are split, but it weighs moves without our
//! frequencies, and leaves many in loops. Here the code is read as [`webs`], joined by parallel
//! copies. Its registers are a valid colouring of them, which [`search`] improves in the manner of
//! Hack and Goos, "Copy Coalescing by Graph Recoloring".

mod search;
mod webs;

use vlispc_frontend::source::Span;

use super::code::{Code, Line};
use super::frame::Lines;
use super::{Instruction, Isa, Reg, RegSet};
use webs::{Step, Web, Webs};

/// Values may be put in any register of `palette` that is not pinned.
pub(crate) fn run<M: Isa>(isa: &M, code: &mut Code<M::Inst>, palette: RegSet) {
    let webs = Webs::of(code, isa.convention().allocatable - code.pinned);
    let palette = palette - code.pinned;
    let colours = search::improve(&webs, isa.convention(), palette, code.written());
    let writer = Writer { isa, colours: &colours, palette };
    let blocks: Option<Vec<_>> =
        webs.blocks.iter().map(|block| writer.lines(&block.steps)).collect();
    for (block, mut lines) in webs.blocks.iter().zip(blocks.unwrap_or_default()) {
        let block = &mut code.blocks[block.id];
        block.transfer = lines.pop_if(|_| block.transfer.is_some());
        block.lines = lines;
    }
}

struct Writer<'a, M> {
    isa: &'a M,
    colours: &'a [u8],
    palette: RegSet,
}

impl<M: Isa> Writer<'_, M> {
    /// `None` if some copies form a cycle, and no register is free to break it.
    fn lines(&self, steps: &[Step<M::Inst>]) -> Option<Vec<Line<M::Inst>>> {
        let mut lines = Vec::new();
        for step in steps {
            match step {
                Step::Line(line) => {
                    let mut inst = line.inst.clone();
                    inst.registers(&mut |reg, _| {
                        if let Reg::Virtual(web, _) = *reg {
                            *reg = self.register(web as Web);
                        }
                    });
                    lines.push(line.renamed(inst));
                }
                Step::Copies { pairs, live, span } => lines.extend(self.moves(pairs, live, *span)?),
            }
        }
        Some(lines)
    }

    fn register(&self, web: Web) -> Reg {
        Reg::Physical(self.colours[web])
    }

    /// Does the copies as if all at once. `live` holds the webs that are live afterwards.
    fn moves(&self, pairs: &[(Web, Web)], live: &[Web], span: Span) -> Option<Vec<Line<M::Inst>>> {
        let scratch = self.isa.convention().scratch;
        let mut out = Lines::new(span, scratch);
        let mut pending = Vec::new();
        for pair in pairs.iter().map(|&(to, from)| (self.register(to), self.register(from))) {
            if pair.0 != pair.1 && !pending.contains(&pair) {
                pending.push(pair);
            }
        }
        while let Some(&(first, _)) = pending.first() {
            let is_free = |to: Reg| pending.iter().all(|pair| pair.1 != to);
            if let Some(position) = pending.iter().position(|pair| is_free(pair.0)) {
                let (to, from) = pending.remove(position);
                self.isa.copy(&mut out, to, from);
                continue;
            }
            let dead = self.palette - live.iter().map(|&web| self.colours[web]).collect();
            let aside = scratch.or(dead.iter().next().map(Reg::Physical))?;
            self.isa.copy(&mut out, aside, first);
            pending.iter_mut().filter(|pair| pair.1 == first).for_each(|pair| pair.1 = aside);
        }
        Some(out.lines)
    }
}
