//! One finished track, as far as it is decided, and the path that it follows for now.

use super::motion::{Means, Motion, Step};
use crate::model::fast_math::ln;
use crate::model::{Peak, TrackId};

/// Lines nearer than this spoil each other's peaks.
pub(super) const CROWDED_BINS: f32 = 1.9;
/// A line that has followed clean peaks for this long is worth mending.
const ESTABLISHED_S: f32 = 0.08;
/// Below this SNR a peak hardly counts towards that time.
const CLEAN_SNR: f32 = 3.0;
/// Peaks whose frequency is this sure establish a line sooner, in this many windows.
const CLEAR_BINS: f32 = 0.08;
const CLEAR_WINDOWS: f32 = 1.2;
/// The level is averaged over this long.
const LEVEL_MEMORY_S: f32 = 0.04;
/// A peak is doubted beyond this many squared standard deviations, or this far under the level.
const OUTLIER: f32 = 12.0;
const DIP: f32 = 1.2;

#[derive(Clone, Copy, Debug)]
pub(super) struct Line {
    /// Even. The next id up is its spare.
    pub(super) id: TrackId,
    /// The linker's path.
    pub(super) source: Option<TrackId>,
    /// That path's point in the frame being decided.
    pub(super) point: Option<u16>,
    pub(super) motion: Motion,
    /// The motion's expected frequency, and that frequency's variance.
    pub(super) expected_hz: (f32, f32),
    /// Mean log amplitude.
    pub(super) level: f32,
    pub(super) born: u64,
    clean_s: f32,
    /// The last trusted peak, its frame, and the estimates just after it.
    pub(super) anchor: Peak,
    pub(super) anchor_frame: u64,
    pub(super) anchor_means: Means,
    /// How long the line has been missing with nothing to hide it.
    pub(super) exposed_s: f32,
    /// Another line is too near for either's peak to be trusted.
    pub(super) crowded: bool,
    pub(super) was_crowded: bool,
    /// It has coasted through an attack, so what hides it may be the next note.
    pub(super) may_be_damped: bool,
}

impl Line {
    pub(super) fn new(
        id: TrackId,
        source: TrackId,
        index: usize,
        peak: &Peak,
        frame: u64,
        step: &Step,
    ) -> Self {
        let motion = Motion::new(peak, step.seconds);
        Self {
            id,
            source: Some(source),
            point: Some(index as u16),
            motion,
            expected_hz: motion.expected_hz(),
            level: level(peak),
            born: frame,
            clean_s: 0.0,
            anchor: *peak,
            anchor_frame: frame,
            anchor_means: motion.means,
            exposed_s: 0.0,
            crowded: false,
            was_crowded: false,
            may_be_damped: false,
        }
    }

    /// Forgets the motion so far, and carries on from `peak`.
    pub(super) fn restart(&mut self, peak: &Peak, frame: u64, step: &Step) {
        *self = Self {
            source: self.source,
            point: self.point,
            born: self.born,
            ..Self::new(self.id, 0, 0, peak, frame, step)
        };
    }

    pub(super) fn is_established(&self) -> bool {
        self.clean_s >= ESTABLISHED_S
    }

    /// True if the standard deviation of its prediction is under `bins`.
    pub(super) fn is_known_within(&self, bins: f32) -> bool {
        self.expected_hz.1 * self.anchor.window_s.powi(2) < bins * bins
    }

    /// True if it did not trust a peak in `frame`.
    pub(super) fn is_adrift(&self, frame: u64) -> bool {
        self.anchor_frame < frame
    }

    pub(super) fn doubts(&self, peak: &Peak, step: &Step) -> bool {
        self.crowded
            || level(peak) < self.level - DIP
            || self.motion.surprise(peak, step.seconds) > OUTLIER
    }

    pub(super) fn trust(&mut self, peak: &Peak, frame: u64, step: &Step) {
        self.motion.update(peak, step.seconds);
        let is_clear = peak.frequency_variance_hz2() < (CLEAR_BINS / peak.window_s).powi(2);
        let weight = match (is_clear, peak.snr() > CLEAN_SNR) {
            (true, _) => (ESTABLISHED_S / (CLEAR_WINDOWS * peak.window_s)).max(1.0),
            (_, true) => 1.0,
            _ => 0.01,
        };
        self.clean_s += weight * step.seconds;
        let rate = (step.seconds / LEVEL_MEMORY_S.min(self.clean_s)).min(1.0);
        self.level += (level(peak) - self.level) * rate;
        (self.anchor, self.anchor_frame, self.anchor_means) = (*peak, frame, self.motion.means);
        (self.exposed_s, self.may_be_damped) = (0.0, false);
    }
}

pub(super) fn level(peak: &Peak) -> f32 {
    ln(peak.amplitude.max(1e-12))
}
