//! The most recent frames of something, in storage that is allocated once.

/// How a mirror gets its contents.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Transfer {
    Copy,
    /// Exchanges buffers, which reads none of the memory that another core has just written. The
    /// source is then fit only to mirror something else.
    Swap,
}

/// State that the audio thread and the worker each keep a copy of.
pub(crate) trait Mirror {
    /// Becomes equal to `source`, whose buffers are as large, without allocating.
    /// Implementations destructure `source` in full, so that a forgotten field cannot compile.
    fn mirror(&mut self, source: &mut Self, transfer: Transfer);
}

impl<T: Copy> Mirror for Vec<T> {
    fn mirror(&mut self, source: &mut Self, transfer: Transfer) {
        match transfer {
            Transfer::Copy => self.clone_from(source),
            Transfer::Swap => std::mem::swap(self, source),
        }
    }
}

/// A ring of frames, numbered from 0. A frame never changes once the next is pushed, so a mirror
/// copies only the frames that it lacks, and a ring one frame deep carries one job's news.
#[derive(Debug)]
pub(crate) struct History<T> {
    frames: Vec<Vec<T>>,
    /// How many of `frames` are in use.
    depth: usize,
    pushed: u64,
    /// Where the next frame goes, which spares every look-up a division.
    next_slot: usize,
}

impl<T: Copy> History<T> {
    /// Keeps `depth` frames of up to `width` items.
    pub(crate) fn new(depth: usize, width: usize) -> Self {
        let frames = (0..depth).map(|_| Vec::with_capacity(width)).collect();
        Self { frames, depth, pushed: 0, next_slot: 0 }
    }

    pub(crate) fn clear(&mut self) {
        self.pushed = 0;
    }

    /// Clears it, and keeps at most `depth` frames from now on: a short ring stays in the cache.
    pub(crate) fn reset(&mut self, depth: usize) {
        (self.depth, self.pushed, self.next_slot) = (depth.min(self.frames.len()), 0, 0);
    }

    /// The number that the next frame will get.
    pub(crate) fn pushed(&self) -> u64 {
        self.pushed
    }

    /// Starts the next frame, empty, in place of the oldest.
    pub(crate) fn push(&mut self) -> &mut Vec<T> {
        let slot = self.next_slot;
        self.next_slot = if slot + 1 < self.depth { slot + 1 } else { 0 };
        self.pushed += 1;
        self.frames[slot].clear();
        &mut self.frames[slot]
    }

    /// The frame last pushed, to go on filling it.
    pub(crate) fn newest_mut(&mut self) -> &mut Vec<T> {
        let slot = self.next_slot.checked_sub(1).unwrap_or(self.depth - 1);
        &mut self.frames[slot]
    }

    /// Empty for a frame that is not yet pushed or no longer kept.
    #[inline]
    pub(crate) fn frame(&self, number: u64) -> &[T] {
        if number < self.pushed && self.pushed - number <= self.depth as u64 {
            &self.frames[self.slot(number)]
        } else {
            &[]
        }
    }

    /// The frame pushed `age` frames before the newest.
    pub(crate) fn back(&self, age: usize) -> &[T] {
        self.frame(self.pushed.wrapping_sub(age as u64 + 1))
    }

    /// For a frame that is kept.
    fn slot(&self, number: u64) -> usize {
        let age = (self.pushed - number) as usize;
        let wrapped = if age > self.next_slot { self.depth } else { 0 };
        self.next_slot + wrapped - age
    }
}

impl<T: Copy> Mirror for History<T> {
    /// `self` must hold an earlier part of the same stream, or be cleared, or be one frame deep.
    fn mirror(&mut self, source: &mut Self, transfer: Transfer) {
        let Self { frames: _, depth, pushed, next_slot: _ } = *source;
        let oldest = pushed.saturating_sub(self.depth.min(depth) as u64);
        let stale = self.pushed >= pushed;
        self.pushed = if stale { oldest } else { self.pushed.max(oldest) };
        while self.pushed < pushed {
            let slot = source.slot(self.pushed);
            self.push().mirror(&mut source.frames[slot], transfer);
        }
    }
}
