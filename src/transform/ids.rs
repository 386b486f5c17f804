//! The ids of the partials that the transforms make. Each kind has high bits of its own, above any
//! track's id, so a frame in order of id has its tracks first and its rings last.

use crate::model::TrackId;

/// The morph's oscillators that no track of the input began count up from here.
pub(super) const FIRST_MORPHED: TrackId = 1 << 58;
/// These bits say which added voice a partial is in.
const ADDED_SHIFT: u32 = 59;
pub(super) const ADDED_BITS: TrackId = 0b111 << ADDED_SHIFT;
/// Marks the second voice of a track that two notes take different ways.
pub(super) const SECOND: TrackId = 1 << 62;
/// The rings of sustain and freeze count up from here.
pub(super) const FIRST_RING: TrackId = 1 << 63;

pub(super) fn of_added_voice(id: TrackId, index: usize) -> TrackId {
    id | (index as TrackId + 1) << ADDED_SHIFT
}

pub(super) fn is_ring(id: TrackId) -> bool {
    id >= FIRST_RING
}
