//! Puts the blocks in the order that runs the fewest jumps, by the greedy chains of Pettis and
//! Hansen. Cold blocks go last.

use cranelift_entity::SecondaryMap;
use vlispc_backend::optimize::OptLevel;
use vlispc_backend::ssa::{BlockId, ENTRY};

use super::code::{Block, Code, Exit, Line};
use super::{Instruction, Label, tidy};

/// The most lines that are copied to save a jump.
const LONGEST_TEST: usize = 4;
/// A block that runs less often than this in the whole program is not worth more room.
const HOT: f32 = 4.0;
/// Nor is one that brings less than this share of its target's runs.
const RARE: f32 = 0.05;

pub(super) fn run<I: Instruction>(code: &mut Code<I>, level: OptLevel, heat: f32) {
    code.sort();
    code.order = chains(code);
    if level == OptLevel::Speed && copy_tests(code, heat) {
        code.sort();
        tidy::join_chains(code);
        code.order = chains(code);
    }
    add_jumps(code);
}

fn chains<I: Instruction>(code: &Code<I>) -> Vec<BlockId> {
    // What it saves to let one block fall into another. A branch needs a jump after it only when
    // neither successor follows, and then for its rarer way.
    let mut links = Vec::new();
    let mut is_earlier = SecondaryMap::<BlockId, bool>::new();
    for &id in &code.order {
        let block = &code.blocks[id];
        is_earlier[id] = true;
        match block.exit {
            Exit::Goto(to) => links.push((block.frequency, id, to)),
            Exit::Branch { taken, other, likelihood } => {
                let rarer = likelihood.min(1.0 - likelihood);
                // The likelier way should follow, but for the way back to a loop's head: as a taken
                // branch that annuls, it can have the head's first instruction in its slot.
                let saving = |to: BlockId, share: f32| {
                    block.frequency
                        * (0.9 * rarer
                            + if I::ANNULS && is_earlier[to] { 0.0 } else { 0.01 * share })
                };
                links.push((saving(other, 1.0 - likelihood), id, other));
                if block.transfer.iter().all(|branch| branch.inst.clone().invert()) {
                    links.push((saving(taken, likelihood), id, taken));
                }
            }
            Exit::Table(_) | Exit::Leave => {}
        }
    }
    links.sort_by(|a, b| b.0.total_cmp(&a.0));

    let mut next = SecondaryMap::<BlockId, Option<BlockId>>::new();
    let mut has_previous = SecondaryMap::<BlockId, bool>::new();
    // For a block at either end of a chain, the block at the other end.
    let mut far_end = SecondaryMap::<BlockId, Option<BlockId>>::new();
    for (_, from, to) in links {
        let (first, last) = (far_end[from].unwrap_or(from), far_end[to].unwrap_or(to));
        let turns_cold = code.blocks[to].is_cold && !code.blocks[from].is_cold;
        if next[from].is_none() && !has_previous[to] && first != to && !turns_cold {
            (next[from], has_previous[to]) = (Some(to), true);
            (far_end[first], far_end[last]) = (Some(last), Some(first));
        }
    }
    let mut heads: Vec<_> = code.order.iter().copied().filter(|&id| !has_previous[id]).collect();
    heads.sort_by_key(|&id| id != ENTRY && code.blocks[id].is_cold);
    heads.into_iter().flat_map(|head| std::iter::successors(Some(head), |&id| next[id])).collect()
}

/// Replaces hot jumps to a short block that branches by copies of it, which leaves a jump at most
/// on the rarer way. Returns whether there were any.
fn copy_tests<I: Instruction>(code: &mut Code<I>, heat: f32) -> bool {
    let mut copied = false;
    for (position, id) in code.order.clone().into_iter().enumerate() {
        let Block { exit: Exit::Goto(to), frequency, is_cold: false, .. } = code.blocks[id] else {
            continue;
        };
        let target = &code.blocks[to];
        if code.order.get(position + 1) != Some(&to)
            && frequency * heat >= HOT
            && frequency >= RARE * target.frequency
            && matches!(target.exit, Exit::Branch { .. })
            && target.lines.len() <= LONGEST_TEST
        {
            tidy::take_copy(code, id, to);
            copied = true;
        }
    }
    copied
}

fn add_jumps<I: Instruction>(code: &mut Code<I>) {
    let order = std::mem::take(&mut code.order);
    let function = code.id;
    let jump = |to: BlockId, span| Some(Line::new(I::jump(Label::Block(function, to)), span));
    let mut span = Default::default();
    for (position, &id) in order.iter().enumerate() {
        let following = order.get(position + 1).copied();
        let block = &mut code.blocks[id];
        code.order.push(id);
        span = block.all_lines().next_back().map_or(span, |line| line.span);
        match (&mut block.exit, &mut block.transfer) {
            (Exit::Goto(to), transfer) if Some(*to) != following => *transfer = jump(*to, span),
            (Exit::Branch { taken, other, likelihood }, Some(branch))
                if Some(*other) != following =>
            {
                if (Some(*taken) == following || *likelihood < 0.5) && branch.inst.invert() {
                    (*taken, *other, *likelihood) = (*other, *taken, 1.0 - *likelihood);
                }
                if Some(*other) != following {
                    let (to, frequency) = (*other, block.frequency * (1.0 - *likelihood));
                    let detour = Block {
                        transfer: jump(to, span),
                        ..Block::goto(to, frequency, block.is_cold)
                    };
                    let detour = code.blocks.push(detour);
                    code.order.push(detour);
                    if let Exit::Branch { other, .. } = &mut code.blocks[id].exit {
                        *other = detour;
                    }
                }
            }
            _ => {}
        }
    }
}
