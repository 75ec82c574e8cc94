//! Byte-addressed memory: blocks with gaps between them.
//!
//! An access names a base pointer as well as an address. It must lie in the block that the base
//! points into or just past, or in any live block if the base is in none. Addresses are reused only
//! once the whole space has been gone through, so a stale pointer is almost always in no block.

use std::collections::{BTreeMap, VecDeque};
use std::ops::Range;

use super::{Fault, Word};

/// The addresses of blocks. Those below count as a null pointer with an offset.
const SPACE: Range<u64> = 0x1_0000..0x7fff_0000;
/// The least distance between blocks.
const GAP: u64 = 16;
/// The most that may be live, gaps included.
const CAPACITY: u64 = 1 << 30;
/// How many deallocations are remembered, only to word a fault's message.
const REMEMBERED: usize = 4096;

#[derive(Default)]
struct Block {
    /// Zero if the block is dead.
    start: u32,
    bytes: Vec<u8>,
    is_literal: bool,
}

impl Block {
    fn reaches(&self, pointer: u32) -> bool {
        self.start != 0 && pointer.wrapping_sub(self.start) as usize <= self.bytes.len()
    }
}

pub(super) struct Memory {
    little_endian: bool,
    blocks: Vec<Block>,
    /// Indices of the dead blocks, for reuse.
    dead: Vec<usize>,
    by_start: BTreeMap<u32, usize>,
    /// Blocks that were used lately, which spare most accesses the search.
    recent: [usize; 6],
    /// Where the search for room begins.
    next: u64,
    live_bytes: u64,
    deallocated: VecDeque<Range<u32>>,
}

/// The room that a block takes, with the gap after it.
fn extent(bytes: usize) -> u64 {
    (bytes as u64 + GAP).next_multiple_of(8)
}

impl Memory {
    pub(super) fn new(little_endian: bool) -> Memory {
        Memory {
            little_endian,
            blocks: vec![Block::default()],
            dead: Vec::new(),
            by_start: BTreeMap::new(),
            recent: [0; _],
            next: SPACE.start,
            live_bytes: 0,
            deallocated: VecDeque::new(),
        }
    }

    pub(super) fn make_vector(&mut self, words: Word, fill: Word) -> Result<Word, Fault> {
        let count = usize::try_from(words).map_err(|_| Fault::NegativeSize(words))?;
        let start = self.room(count.saturating_mul(4)).ok_or(Fault::OutOfMemory { words })?;
        // Zeroed memory costs the host nothing until it is used.
        let bytes = if fill == 0 { vec![0; count * 4] } else { self.encode(fill).repeat(count) };
        Ok(self.insert(Block { start, bytes, is_literal: false }))
    }

    /// Adds a string that lives as long as the program.
    pub(super) fn literal(&mut self, text: &[u8]) -> Word {
        let bytes = [text, &[0]].concat();
        let start = self.room(bytes.len()).expect("a program's text is far smaller than memory");
        self.insert(Block { start, bytes, is_literal: true })
    }

    fn room(&mut self, bytes: usize) -> Option<u32> {
        let needed = extent(bytes);
        if self.live_bytes + needed > CAPACITY {
            return None;
        }
        let start =
            self.first_fit(self.next, needed).or_else(|| self.first_fit(SPACE.start, needed))?;
        self.next = start + needed;
        self.live_bytes += needed;
        Some(start as u32)
    }

    fn first_fit(&self, mut start: u64, needed: u64) -> Option<u64> {
        for (&taken, &index) in self.by_start.range(start as u32..) {
            if start + needed <= u64::from(taken) {
                break;
            }
            start = u64::from(taken) + extent(self.blocks[index].bytes.len());
        }
        (start + needed <= SPACE.end).then_some(start)
    }

    fn insert(&mut self, block: Block) -> Word {
        let start = block.start;
        let index = self.dead.pop().unwrap_or_else(|| {
            self.blocks.push(Block::default());
            self.blocks.len() - 1
        });
        self.blocks[index] = block;
        self.by_start.insert(start, index);
        start as Word
    }

    /// As with C's `free`, a null pointer is allowed.
    pub(super) fn deallocate(&mut self, pointer: Word) -> Result<(), Fault> {
        let start = pointer as u32;
        match self.by_start.get(&start) {
            Some(&index) if !self.blocks[index].is_literal => {
                let size = std::mem::take(&mut self.blocks[index]).bytes.len();
                self.by_start.remove(&start);
                self.dead.push(index);
                self.live_bytes -= extent(size);
                self.deallocated.truncate(REMEMBERED - 1);
                self.deallocated.push_front(start..start + size as u32 + 1);
                Ok(())
            }
            None if start == 0 => Ok(()),
            None if self.was_deallocated(start) => Err(Fault::UseAfterDeallocate),
            _ => Err(Fault::BadDeallocate),
        }
    }

    fn was_deallocated(&self, pointer: u32) -> bool {
        self.deallocated.iter().any(|block| block.contains(&pointer))
    }

    #[inline]
    fn block_of(&mut self, pointer: u32) -> Option<usize> {
        if let Some(&index) = self.recent.iter().find(|&&index| self.blocks[index].reaches(pointer))
        {
            return Some(index);
        }
        let (_, &index) = self.by_start.range(..=pointer).next_back()?;
        self.recent.rotate_right(1);
        self.recent[0] = index;
        self.blocks[index].reaches(pointer).then_some(index)
    }

    pub(super) fn start_of_block(&mut self, pointer: Word) -> Option<Word> {
        self.block_of(pointer as u32).map(|index| self.blocks[index].start as Word)
    }

    /// Why there is no block for an access.
    #[cold]
    fn no_block(&self, base: u32, address: u32) -> Fault {
        if u64::from(base) < SPACE.start {
            Fault::NullPointer
        } else if self.was_deallocated(base) {
            Fault::UseAfterDeallocate
        } else {
            Fault::WildAddress(address)
        }
    }

    /// The `bytes` bytes at `offset` from `base`.
    #[inline]
    pub(super) fn bytes(
        &mut self,
        base: Word,
        offset: i64,
        bytes: u64,
    ) -> Result<&mut [u8], Fault> {
        let (base, address) = (base as u32, i64::from(base as u32) + offset);
        let index = self.block_of(base).or_else(|| self.block_of(address as u32));
        let index = index.ok_or_else(|| self.no_block(base, address as u32))?;
        let block = &mut self.blocks[index];
        let (offset, size) = (address - i64::from(block.start), block.bytes.len());
        if offset < 0 || offset as u64 + bytes > size as u64 {
            return Err(Fault::OutOfBounds { offset, bytes, size });
        }
        Ok(&mut block.bytes[offset as usize..][..bytes as usize])
    }

    /// The bytes of the `count` words at `offset` from `base`.
    #[inline]
    pub(super) fn words(
        &mut self,
        base: Word,
        offset: i64,
        count: u64,
    ) -> Result<&mut [u8], Fault> {
        let bytes = self.bytes(base, offset, count * 4)?;
        let address = base.wrapping_add(offset as Word);
        if address % 4 != 0 {
            return Err(Fault::Misaligned(address as u32));
        }
        Ok(bytes)
    }

    #[inline]
    pub(super) fn load(&mut self, base: Word, offset: i64) -> Result<Word, Fault> {
        let bytes = (*self.words(base, offset, 1)?).try_into().expect("a word is four bytes");
        Ok(if self.little_endian { Word::from_le_bytes(bytes) } else { Word::from_be_bytes(bytes) })
    }

    #[inline]
    pub(super) fn store(&mut self, base: Word, offset: i64, word: Word) -> Result<(), Fault> {
        let bytes = self.encode(word);
        self.words(base, offset, 1)?.copy_from_slice(&bytes);
        Ok(())
    }

    fn encode(&self, word: Word) -> [u8; 4] {
        if self.little_endian { word.to_le_bytes() } else { word.to_be_bytes() }
    }

    /// The bytes from `pointer` up to the next NUL.
    pub(super) fn string(&mut self, pointer: Word) -> Result<&[u8], Fault> {
        let pointer = pointer as u32;
        let index = self.block_of(pointer).ok_or_else(|| self.no_block(pointer, pointer))?;
        let block = &self.blocks[index];
        let rest = &block.bytes[(pointer - block.start) as usize..];
        let length = rest.iter().position(|&byte| byte == 0).ok_or(Fault::UnterminatedString)?;
        Ok(&rest[..length])
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_access_stays_in_the_block_of_its_base() {
        let mut memory = Memory::new(false);
        let first = memory.make_vector(2, 1).unwrap();
        let second = memory.make_vector(2, 2).unwrap();
        let distance = i64::from(second - first);
        assert_eq!(memory.load(first + 8, -4), Ok(1));
        assert_eq!(
            memory.load(first, distance),
            Err(Fault::OutOfBounds { offset: distance, bytes: 4, size: 8 })
        );
        assert_eq!(memory.load(first + 12, distance - 12), Ok(2));
        assert_eq!(memory.load(first, 1), Err(Fault::Misaligned(first as u32 + 1)));
    }

    #[test]
    fn addresses_are_reused_around_live_blocks_once_they_run_out() {
        let mut memory = Memory::new(false);
        let kept = memory.make_vector(1, 7).unwrap();
        for _ in 0..100 {
            let large = memory.make_vector(1 << 24, 0).unwrap();
            assert!(large > kept + 4);
            assert_eq!(memory.deallocate(large), Ok(()));
            assert_eq!(memory.load(large, 0), Err(Fault::UseAfterDeallocate));
        }
        assert_eq!(memory.load(kept, 0), Ok(7));
    }
}
