//! Where a trajectory is heading: a Kalman filter on frequency and chirp rate, run either way.

use super::score::{chirp_doubt, frequency_variance};
use crate::model::Peak;

/// The chirp rate's random walk, as a share of the frequency, per root second.
const AGILITY: f32 = 0.7;
/// The expected error of a peak that shares its main lobe, in bins and in bins per window.
const CROWDED_BINS: f32 = 1.0;
const CROWDED_SWEEP_BINS: f32 = 6.0;

#[derive(Clone, Copy, Debug)]
pub(super) struct Course {
    pub(super) frequency_hz: f32,
    chirp_hz_per_s: f32,
    /// Of the frequency, of both, and of the chirp rate.
    covariance: [f32; 3],
    amplitude: f32,
}

impl Course {
    pub(super) fn new(peak: &Peak, crowded: bool) -> Self {
        let [frequency, chirp] = errors(peak, crowded);
        Self {
            frequency_hz: peak.frequency_hz,
            chirp_hz_per_s: peak.chirp_hz_per_s,
            covariance: [frequency, 0.0, chirp],
            amplitude: peak.amplitude,
        }
    }

    /// Moves on by `step_s`, which is negative when looking back from later frames.
    pub(super) fn advance(&mut self, step_s: f32) {
        let [ff, fc, cc] = self.covariance;
        let walk = (AGILITY * self.frequency_hz.max(200.0)).powi(2) * step_s.abs();
        self.frequency_hz += self.chirp_hz_per_s * step_s;
        self.covariance = [
            ff + step_s * (2.0 * fc + step_s * (cc + walk / 3.0)),
            fc + step_s * (cc + walk / 2.0),
            cc + walk,
        ];
    }

    pub(super) fn observe(&mut self, peak: &Peak, crowded: bool) {
        let [frequency_error, chirp_error] = errors(peak, crowded);
        let [ff, fc, cc] = self.covariance;
        let (miss, total) = (peak.frequency_hz - self.frequency_hz, ff + frequency_error);
        self.frequency_hz += ff / total * miss;
        self.chirp_hz_per_s += fc / total * miss;
        let kept = frequency_error / total;
        let [ff, fc, cc] = [ff * kept, fc * kept, cc - fc / total * fc];

        let (miss, total) = (peak.chirp_hz_per_s - self.chirp_hz_per_s, cc + chirp_error);
        self.frequency_hz += fc / total * miss;
        self.chirp_hz_per_s += cc / total * miss;
        let kept = chirp_error / total;
        self.covariance = [ff - fc / total * fc, fc * kept, cc * kept];
        self.amplitude += if crowded { 0.05 } else { 0.25 } * (peak.amplitude - self.amplitude);
    }

    /// A quick test that spares the reading of a trajectory that is far away.
    pub(super) fn may_reach(&self, peak: &Peak) -> bool {
        let variance = self.covariance[0] + peak.window_s.powi(-2);
        (peak.frequency_hz - self.frequency_hz).powi(2) < 16.0 * variance
    }

    /// The cost, in nats, of taking two courses at the same instant for one partial. It has heavy
    /// tails, since real partials turn more sharply than the filter expects.
    pub(super) fn mismatch(&self, other: &Self) -> f32 {
        let [ff, fc, cc] = [0, 1, 2].map(|entry| self.covariance[entry] + other.covariance[entry]);
        let frequency = self.frequency_hz - other.frequency_hz;
        let chirp = self.chirp_hz_per_s - other.chirp_hz_per_s - fc / ff * frequency;
        let distance = frequency * frequency / ff + chirp * chirp / (cc - fc / ff * fc).max(1e-3);
        let level = (self.amplitude.max(1e-12) / other.amplitude.max(1e-12)).ln();
        4.0 * (distance / 6.0).ln_1p() + 0.7 * (level * level).ln_1p()
    }

    /// The cost, in nats, of a course so uncertain that it would fit many partials.
    pub(super) fn vagueness(&self, window_s: f32) -> f32 {
        0.5 * (self.covariance[0].max(0.0) * window_s * window_s).ln_1p()
    }
}

fn errors(peak: &Peak, crowded: bool) -> [f32; 2] {
    let crowding = if crowded { peak.window_s.powi(-2) } else { 0.0 };
    [
        frequency_variance(peak) + crowding * CROWDED_BINS.powi(2),
        peak.chirp_variance() + chirp_doubt(peak) + (crowding * CROWDED_SWEEP_BINS).powi(2),
    ]
}
