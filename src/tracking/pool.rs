//! The states of the living tracks, in blocks. A track keeps its slot for life, so nothing moves.

use super::reserve_total;
use crate::model::{Mirror, Transfer};
use crate::numeric::lanes::{Block, Lanewise};
use crate::numeric::simd::WIDTH;

/// A track's place in a [`Pool`].
pub(crate) type Slot = u32;

pub(crate) struct Pool<T: Lanewise> {
    blocks: Vec<T::Block>,
    /// For each block, a bit for each lane that holds a track. The other lanes hold anything.
    used: Vec<u16>,
}

impl<T: Lanewise> Pool<T> {
    pub fn new(tracks: usize) -> Self {
        let mut pool = Self { blocks: Vec::new(), used: Vec::new() };
        pool.reserve(tracks);
        pool
    }

    pub fn reserve(&mut self, tracks: usize) {
        reserve_total(&mut self.blocks, tracks.div_ceil(WIDTH));
        reserve_total(&mut self.used, tracks.div_ceil(WIDTH));
    }

    pub fn clear(&mut self) {
        self.blocks.clear();
        self.used.clear();
    }

    /// Every track's slot is below this.
    pub fn slots(&self) -> usize {
        WIDTH * self.blocks.len()
    }

    /// Takes the lowest free slot, which keeps the blocks few and full.
    #[inline(always)]
    pub fn insert(&mut self, state: T) -> Slot {
        let block = self.used.iter().position(|&used| used != u16::MAX).unwrap_or_else(|| {
            self.blocks.push(T::Block::default());
            self.used.push(0);
            self.used.len() - 1
        });
        let lane = self.used[block].trailing_ones() as usize % WIDTH;
        self.used[block] |= 1 << lane;
        self.blocks[block].set(lane, state);
        (block * WIDTH + lane) as Slot
    }

    #[inline(always)]
    pub fn free_if(&mut self, slot: Slot, has_ended: bool) {
        self.used[slot as usize / WIDTH] &= !(u16::from(has_ended) << (slot as usize % WIDTH));
    }

    pub fn holds(&self, slot: Slot) -> bool {
        self.used
            .get(slot as usize / WIDTH)
            .is_some_and(|used| used >> (slot as usize % WIDTH) & 1 == 1)
    }

    /// Drops the empty blocks at the end.
    pub fn trim(&mut self) {
        let count = self.used.iter().rposition(|&used| used != 0).map_or(0, |last| last + 1);
        self.blocks.truncate(count);
        self.used.truncate(count);
    }

    #[inline(always)]
    pub fn get(&self, slot: Slot) -> T {
        self.blocks[slot as usize / WIDTH].get(slot as usize % WIDTH)
    }

    /// The block and the lane of `slot`, to write single fields.
    #[inline(always)]
    pub fn lane_mut(&mut self, slot: Slot) -> (&mut T::Block, usize) {
        (&mut self.blocks[slot as usize / WIDTH], slot as usize % WIDTH)
    }

    /// The blocks that hold a track, each with its number.
    #[inline(always)]
    pub fn blocks(&self) -> impl Iterator<Item = (usize, &T::Block)> {
        self.blocks.iter().enumerate().filter(|(number, _)| self.used[*number] != 0)
    }

    #[inline(always)]
    pub fn blocks_mut(&mut self) -> impl Iterator<Item = (usize, &mut T::Block)> {
        let used = &self.used;
        self.blocks.iter_mut().enumerate().filter(|(number, _)| used[*number] != 0)
    }
}

impl<T: Lanewise> Mirror for Pool<T> {
    fn mirror(&mut self, source: &mut Self, transfer: Transfer) {
        let Self { blocks, used } = source;
        self.blocks.mirror(blocks, transfer);
        self.used.mirror(used, transfer);
    }
}
