//! Fetching ahead. A frame that is a few hops old has left the cache, since the whole engine has
//! run in between.

use std::hint::black_box;

const LINE_BYTES: usize = 64;

/// Reads a `word` from each cache line of `items`. These misses overlap, where those of the
/// look-ups that follow would wait for each other.
#[inline]
pub(crate) fn warm<T>(items: &[T], word: impl Fn(&T) -> u32) {
    let step = (LINE_BYTES / size_of::<T>()).max(1);
    black_box(items.iter().step_by(step).fold(0, |all, item| all ^ word(item)));
}
