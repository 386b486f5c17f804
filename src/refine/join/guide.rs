//! Harmonics of one note move together, so a track with no clear peak can follow one that has.

use super::track::{State, Track};
use super::{View, reading};
use crate::model::fast_math::{exp, ln};
use crate::model::{TrackId, TrackPoint};
use crate::tracking::Reading;

/// A track remembers this many frequencies, this far apart: one cycle of a slow vibrato.
const SAMPLES: usize = 16;
const SAMPLE_S: f32 = 0.02;
/// Fewer samples in common cannot show that two tracks move together.
const LEAST_SAMPLES: f32 = 4.0;
/// A variance of log frequency that single precision alone can make.
const ROUNDING: f32 = 1e-10;

// Fitted by benches/score/fit.py.
/// Siblings differ by no more than this share of their movement, plus this much in log
/// frequency, plus this many bins.
const DRIFT_SHARE: f32 = 0.05;
const JITTER: f32 = 0.002;
const JITTER_BINS: f32 = 0.04;
/// Tracks that start within this time may be siblings even if neither moves.
const SAME_START_S: f32 = 0.05;
/// Nats by which a sibling may surprise the track.
const MOST_GUIDE_COST: f32 = 10.0;

/// Log frequencies, in a ring that all tracks turn together. Unknown ones are not numbers.
#[derive(Clone, Copy, Debug)]
pub(super) struct Past([f32; SAMPLES]);

impl Default for Past {
    fn default() -> Self {
        Self([f32::NAN; SAMPLES])
    }
}

impl Past {
    pub(super) fn record(&mut self, frequency_hz: Option<f32>, view: &View) {
        let period = ((SAMPLE_S / view.setup.hop_s + 0.5) as u64).max(1);
        if view.frame.is_multiple_of(period) {
            self.0[(view.frame / period) as usize % SAMPLES] =
                frequency_hz.map_or(f32::NAN, |hz| ln(hz.max(1.0)));
        }
    }

    /// The mean and the variance of the difference from `other`, where both are known.
    fn against(&self, other: &Self) -> Option<(f32, f32)> {
        let differences: [f32; SAMPLES] = std::array::from_fn(|at| self.0[at] - other.0[at]);
        let known = || differences.iter().filter(|difference| !difference.is_nan());
        let count = known().count() as f32;
        let mean = known().sum::<f32>() / count;
        let squares = known().map(|difference| (difference - mean).powi(2));
        (count >= LEAST_SAMPLES).then(|| (mean, squares.sum::<f32>() / (count - 1.0)))
    }
}

/// The sibling that a track follows.
#[derive(Clone, Copy, Debug)]
pub(super) struct Guide {
    track: TrackId,
    pub(super) fragment: TrackId,
    /// The track's frequency over the sibling's, and the variance of its logarithm.
    ratio: f32,
    variance: f32,
}

impl Guide {
    /// What the sibling's `point` says of the track.
    pub(super) fn reading(&self, point: &TrackPoint, step_s: f32) -> Reading {
        let sibling = reading(point, step_s);
        let (frequency_hz, square) = (self.ratio * sibling.frequency_hz, self.ratio * self.ratio);
        let drift = self.variance * frequency_hz * frequency_hz;
        Reading {
            frequency_hz,
            chirp_hz_per_s: self.ratio * sibling.chirp_hz_per_s,
            frequency_variance: square * sibling.frequency_variance + drift,
            chirp_variance: square * sibling.chirp_variance + drift / (SAMPLE_S * SAMPLE_S),
            ..sibling
        }
    }
}

/// Corrects each track that has no clear peak by a sibling's, and seeks up to `budget` siblings.
pub(super) fn steer(tracks: &mut [Track], view: &View, mut budget: usize) {
    // The start moves, so that a spent budget starves no track.
    for turn in 0..tracks.len() {
        let at = (turn + view.frame as usize * 37) % tracks.len();
        let state = &tracks[at].state;
        if state.clear_point().is_some() || state.maturity() < 1.0 {
            tracks[at].state.guide = None;
            continue;
        }
        let mut found = state.guide.and_then(|guide| {
            let sibling = tracks.binary_search_by_key(&guide.track, |t| t.point.id).ok()?;
            Some((guide, *tracks[sibling].state.clear_point()?))
        });
        if found.is_none() && budget > 0 {
            budget -= 1;
            found = seek(state, tracks, view.setup.hop_s);
        }
        let state = &mut tracks[at].state;
        // A sibling that leaps has gone to another note.
        found = found.filter(|(guide, point)| {
            state.motion.gated_cost(&guide.reading(point, view.setup.hop_s)) < MOST_GUIDE_COST
        });
        state.guide = found.map(|(guide, point)| Guide { fragment: point.id, ..guide });
        if let Some((guide, point)) = found {
            state.motion.correct(&guide.reading(&point, view.setup.hop_s));
        }
    }
}

/// The clear track that has moved most like this one, if any is a sibling.
fn seek(state: &State, tracks: &[Track], hop_s: f32) -> Option<(Guide, TrackPoint)> {
    let movement = state.past.against(&Past([0.0; SAMPLES]))?.1;
    let jitter = JITTER.powi(2) + (JITTER_BINS * state.bin_hz / state.motion.frequency_hz).powi(2);
    let siblings = tracks.iter().filter_map(|other| {
        let point = other.state.clear_point()?;
        let (log_ratio, drift) = state.past.against(&other.state.past)?;
        let started_together = state.born.abs_diff(other.state.born) as f32 * hop_s < SAME_START_S;
        let most_drift = DRIFT_SHARE * movement + if started_together { jitter } else { 0.0 };
        // Two steady tracks agree whatever their notes, up to rounding.
        (drift < most_drift && most_drift > ROUNDING).then(|| {
            let (track, ratio) = (other.point.id, exp(log_ratio));
            (Guide { track, fragment: point.id, ratio, variance: drift }, *point)
        })
    });
    siblings.min_by(|a, b| a.0.variance.total_cmp(&b.0.variance))
}
