//! Saves room by keeping one copy of the instructions that several blocks end with.

use vlispc_backend::ssa::BlockId;
use vlispc_frontend::source::Span;

use super::code::{Block, Code, Exit, Line};
use super::{Instruction, RegSet};

/// No jump comes before a line that reads `scratch`, which a far jump may overwrite.
pub(crate) fn run<I: Instruction>(code: &mut Code<I>, scratch: RegSet) {
    let can_follow_jump =
        |tail: Vec<&Line<I>>| tail.iter().all(|line| !line.reads().meets(scratch));
    let mut pending = vec![code.order.clone()];
    while let Some(mut candidates) = pending.pop() {
        candidates.retain(|&id| tail(&code.blocks[id]).is_some_and(can_follow_jump));
        candidates.sort_by_cached_key(|&id| {
            let block = &code.blocks[id];
            let text = tail(block).into_iter().flatten().map(|line| line.inst.to_string());
            (code.successors(id), text.collect::<Vec<_>>())
        });
        let runs = candidates.chunk_by(|&a, &b| end_alike(&code.blocks[a], &code.blocks[b]));
        let groups: Vec<_> = runs.filter(|group| group.len() > 1).map(<[_]>::to_vec).collect();
        groups.iter().for_each(|group| share(code, group));
        pending.extend(groups);
    }
    code.sort();
}

/// The least that is worth sharing: one line before a jump, or else two, since sharing adds a jump.
fn tail<I>(block: &Block<I>) -> Option<Vec<&Line<I>>> {
    let length = match block.exit {
        Exit::Goto(_) => 1,
        Exit::Leave => 2,
        Exit::Branch { .. } | Exit::Table(_) => return None,
    };
    let lines: Vec<_> = block.all_lines().rev().take(length).collect();
    (lines.len() == length).then_some(lines)
}

fn end_alike<I: Instruction>(a: &Block<I>, b: &Block<I>) -> bool {
    let mut pairs = tail(a).into_iter().flatten().zip(tail(b).into_iter().flatten());
    a.exit == b.exit && pairs.all(|(a, b)| a.inst == b.inst && a.beyond == b.beyond)
}

/// Moves the tail of these blocks to a new one that they all go to.
fn share<I: Instruction>(code: &mut Code<I>, group: &[BlockId]) {
    let id = code.blocks.next_key();
    let mut shared = Block::goto(id, 0.0, true);
    for &member in group {
        let block = &mut code.blocks[member];
        let earlier: Vec<_> = shared.all_lines().map(|line| line.span).collect();
        let length = tail(block).map_or(0, |tail| tail.len());
        shared.transfer = block.transfer.take();
        let kept = block.lines.len() + usize::from(shared.transfer.is_some()) - length;
        shared.lines = block.lines.split_off(kept);
        let lines = shared.lines.iter_mut().chain(&mut shared.transfer);
        lines.zip(earlier).for_each(|(line, other)| share_source(line, other));
        shared.exit = std::mem::replace(&mut block.exit, Exit::Goto(id));
        shared.frequency += block.frequency;
        shared.is_cold &= block.is_cold;
    }
    code.blocks.push(shared);
}

/// A line that stands for two places of the source has no place of its own.
fn share_source<I>(line: &mut Line<I>, other: Span) {
    line.defines = None;
    if (line.span, line.span.scope) != (other, other.scope) {
        line.span = Span::default();
    }
}
