//! What trackers and refiners produce: peaks with an identity.

use super::Peak;

/// Names one track. A stream never gives one id to two tracks.
pub type TrackId = u64;

/// Where one track is in one frame. A track may pause and come back under the same id.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct TrackPoint {
    /// The track.
    pub id: TrackId,
    /// The measured peak, or the predicted one where `peak_index` is `None`.
    pub peak: Peak,
    /// Position in the frame's peaks. No two points of a frame share one.
    pub peak_index: Option<u16>,
    /// Not yet part of the track: it is still emerging, or vanishing and may not return.
    pub tentative: bool,
}

impl TrackPoint {
    /// A track continued by `peaks[peak_index]`.
    pub fn measured(id: TrackId, peak: Peak, peak_index: usize) -> Self {
        Self { id, peak, peak_index: Some(peak_index as u16), tentative: false }
    }

    /// A track carried through a frame that has no peak for it.
    pub fn predicted(id: TrackId, peak: Peak) -> Self {
        Self { id, peak, peak_index: None, tentative: false }
    }
}

/// What a tracker or refiner needs to know of the stream.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct TrackingSetup {
    /// Time from one frame to the next.
    pub hop_s: f32,
    /// Most peaks in a frame, and most points that are not tentative.
    pub max_partials: usize,
    /// The [`Peak::evidence`] that a track must gather to be believed. 0 believes every peak.
    pub birth_cost: f32,
}

impl TrackingSetup {
    /// `selectivity` is that of [`Settings`](super::Settings).
    pub fn new(hop_s: f32, max_partials: usize, selectivity: f32) -> Self {
        Self { hop_s, max_partials, birth_cost: 24.0 * selectivity }
    }
}
