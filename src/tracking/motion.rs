//! One track's Kalman filter on frequency and chirp rate. It learns how agile the track is, so a
//! straight glide is followed stiffly through noise while a vibrato beside it bends freely.

use std::hint::select_unpredictable;

use crate::model::Peak;
use crate::model::fast_math::{exp, greatest};

/// Frames this share of a window apart are independent measurements.
const INDEPENDENT_WINDOWS: f32 = 0.48;
/// A frequency's variance in bins²: per unit of noise over peak power, per unit of misfit, and least.
const BINS2_PER_NOISE: f32 = 0.46;
const BINS2_PER_MISFIT: f32 = 0.64;
const LEAST_BINS2: f32 = 0.00013;
/// The same for a chirp rate, as the bins that it sweeps in a window.
const SWEEP2_PER_NOISE: f32 = 39.0;
const SWEEP2_PER_MISFIT: f32 = 110.0;
const LEAST_SWEEP2: f32 = 0.4;
/// Reassignment measures no chirp rate and gives exactly 0, which must not be taken as steadiness.
const UNMEASURED_SWEEP2: f32 = 100.0;
/// A track moves in proportion to its frequency plus this.
const PIVOT_HZ: f32 = 240.0;
/// The variance of a new track's chirp rate, before its peak is seen, in 1/s² of that sum.
const FIRST_CHIRP_VARIANCE: f32 = 3.2;
/// Agility is the variance that the chirp rate gains in a second, in the same unit.
const FIRST_AGILITY: f32 = 0.03;
const LEAST_AGILITY: f32 = 0.0001;
const MOST_AGILITY: f32 = 6.0;
/// Agility rises or falls until a peak's squared Mahalanobis distance is about this.
const USUAL_SURPRISE: f32 = 1.5;
const MOST_SURPRISE: f32 = 5.1;
/// The change in its logarithm, per unit of surprise and independent measurement.
const AGILITY_RISE: f32 = 0.65;
const AGILITY_FALL: f32 = 0.2;
/// Errors follow Student's distribution with this many degrees of freedom: bends are sudden.
const FREEDOM: f32 = 4.8;
/// How much a vague prediction counts against a match; 0.5 is the likelihood's own weight.
const VAGUENESS_WEIGHT: f32 = 0.6;
/// How far a peak can be from the prediction: in bins, plus a share of the frequency.
const REACH_BINS: f32 = 1.7;
const REACH_SHARE: f32 = 0.01;
/// The variance in bins² of a peak that another track holds, as a measurement of this one.
const SHARED_BINS2: f32 = 0.11;

/// A peak as the filter sees it.
#[derive(Clone, Copy)]
pub(super) struct Reading {
    pub frequency_hz: f32,
    chirp_hz_per_s: f32,
    frequency_variance: f32,
    chirp_variance: f32,
    /// The share of an independent measurement that one frame adds.
    pub novelty: f32,
    pub bin_hz: f32,
}

impl Reading {
    pub fn new(peak: &Peak, hop_s: f32) -> Self {
        let bin_hz = 1.0 / peak.window_s;
        let bin2 = bin_hz * bin_hz;
        let noise = (peak.noise_amplitude / peak.amplitude).powi(2).min(1.0);
        let bins2 = BINS2_PER_NOISE * noise + BINS2_PER_MISFIT * peak.misfit + LEAST_BINS2;
        let least = if peak.chirp_hz_per_s == 0.0 { UNMEASURED_SWEEP2 } else { LEAST_SWEEP2 };
        let sweep2 = SWEEP2_PER_NOISE * noise + SWEEP2_PER_MISFIT * peak.misfit + least;
        Self {
            frequency_hz: peak.frequency_hz,
            chirp_hz_per_s: peak.chirp_hz_per_s,
            frequency_variance: bins2 * bin2,
            chirp_variance: sweep2 * bin2 * bin2,
            novelty: (hop_s * bin_hz * (1.0 / INDEPENDENT_WINDOWS)).min(1.0),
            bin_hz,
        }
    }

    /// What it says of a second track that hides in the same main lobe.
    pub fn shared(self) -> Self {
        let frequency_variance = self.frequency_variance + SHARED_BINS2 * self.bin_hz.powi(2);
        Self { frequency_variance, ..self }
    }
}

#[derive(Clone, Copy)]
pub(super) struct Motion {
    pub frequency_hz: f32,
    pub chirp_hz_per_s: f32,
    frequency_variance: f32,
    covariance: f32,
    chirp_variance: f32,
    agility: f32,
}

impl Motion {
    pub fn new(reading: &Reading) -> Self {
        let prior = FIRST_CHIRP_VARIANCE * (reading.frequency_hz + PIVOT_HZ).powi(2);
        let gain = prior / (prior + reading.chirp_variance);
        Self {
            frequency_hz: reading.frequency_hz,
            chirp_hz_per_s: gain * reading.chirp_hz_per_s,
            frequency_variance: reading.frequency_variance,
            covariance: 0.0,
            chirp_variance: gain * reading.chirp_variance,
            agility: FIRST_AGILITY,
        }
    }

    /// Moves on one hop, with the chirp rate as a random walk.
    pub fn predict(&mut self, hop_s: f32) {
        let drift = self.agility * (self.frequency_hz + PIVOT_HZ).powi(2) * hop_s;
        self.frequency_hz += hop_s * self.chirp_hz_per_s;
        self.frequency_variance +=
            hop_s * (2.0 * self.covariance + hop_s * (self.chirp_variance + drift * (1.0 / 3.0)));
        self.covariance += hop_s * (self.chirp_variance + 0.5 * drift);
        self.chirp_variance += drift;
    }

    /// The negative log-likelihood of `reading`, less that of a sure and exact prediction. It is
    /// infinite out of reach.
    pub fn cost(&self, reading: &Reading) -> f32 {
        let (surprise, determinant) = self.surprise(reading);
        let least = reading.frequency_variance * reading.chirp_variance;
        let cost = (0.5 * FREEDOM + 1.0) * rough_ln(1.0 + surprise * (1.0 / FREEDOM))
            + VAGUENESS_WEIGHT * rough_ln(determinant / least);
        let reach_hz = REACH_BINS * reading.bin_hz + REACH_SHARE * self.frequency_hz;
        select_unpredictable(self.errors(reading)[0].abs() <= reach_hz, cost, f32::INFINITY)
    }

    /// Learns the agility from how far off the track's own peak is, before the update.
    pub fn learn(&mut self, reading: &Reading) {
        let excess = self.surprise(reading).0.min(MOST_SURPRISE) - USUAL_SURPRISE;
        let change = greatest(AGILITY_RISE * excess, AGILITY_FALL * excess);
        let agility = self.agility * exp(change * reading.novelty);
        self.agility = agility.clamp(LEAST_AGILITY, MOST_AGILITY);
    }

    /// The Kalman update. Overlapping frames repeat one error, so each counts for its novelty only.
    pub fn correct(&mut self, reading: &Reading) {
        let overlap = 1.0 / reading.novelty;
        let noise = [overlap * reading.frequency_variance, overlap * reading.chirp_variance];
        let (ff, fc, cc) = (self.frequency_variance, self.covariance, self.chirp_variance);
        // In terms of this determinant, no variance is a difference that could round below zero.
        let own = (ff * cc - fc * fc).max(1e-6 * ff * cc);
        let inverse = 1.0 / (own + ff * noise[1] + cc * noise[0] + noise[0] * noise[1]);
        let frequency_gain = (own + ff * noise[1]) * inverse;
        let chirp_gain = (own + cc * noise[0]) * inverse;
        let cross_gain = fc * inverse;
        let [frequency_error, chirp_error] = self.errors(reading);
        self.frequency_hz += frequency_gain * frequency_error + cross_gain * noise[0] * chirp_error;
        self.chirp_hz_per_s += chirp_gain * chirp_error + cross_gain * noise[1] * frequency_error;
        self.frequency_variance = frequency_gain * noise[0];
        self.covariance = cross_gain * noise[0] * noise[1];
        self.chirp_variance = chirp_gain * noise[1];
    }

    fn errors(&self, reading: &Reading) -> [f32; 2] {
        [reading.frequency_hz - self.frequency_hz, reading.chirp_hz_per_s - self.chirp_hz_per_s]
    }

    /// The squared Mahalanobis distance, and the determinant of the innovation's covariance.
    fn surprise(&self, reading: &Reading) -> (f32, f32) {
        let ff = self.frequency_variance + reading.frequency_variance;
        let cc = self.chirp_variance + reading.chirp_variance;
        let (fc, [f, c]) = (self.covariance, self.errors(reading));
        let determinant = ff * cc - fc * fc;
        ((f * f * cc - 2.0 * f * c * fc + c * c * ff) / determinant, determinant)
    }
}

/// The logarithm from 1 up, at most 0.06 too low, read off the bits. It is large for anything
/// negative or not a number, so such a cost matches nothing.
fn rough_ln(value: f32) -> f32 {
    const PER_BIT: f32 = std::f32::consts::LN_2 / (1 << 23) as f32;
    (i64::from(value.to_bits()) - i64::from(1f32.to_bits())) as f32 * PER_BIT
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_update_equals_two_scalar_textbook_updates() {
        let mut rng = fastrand::Rng::with_seed(1);
        let mut motion = Motion::new(&Reading::new(&Peak::new(1_000.0, 0.1), 0.005));
        for _ in 0..200 {
            motion.predict(0.005);
            let peak = Peak {
                chirp_hz_per_s: 400.0 * rng.f32(),
                noise_amplitude: 0.05 * rng.f32(),
                ..Peak::new(1_000.0 + 10.0 * rng.f32(), 0.1)
            };
            let reading = Reading::new(&peak, 0.005);
            let flatten = |m: &Motion| {
                let state = [m.frequency_hz, m.chirp_hz_per_s].map(f64::from);
                let rows = [[m.frequency_variance, m.covariance], [m.covariance, m.chirp_variance]];
                (state, rows.map(|row| row.map(f64::from)))
            };
            let (mut state, mut covariance) = flatten(&motion);
            let measured = [peak.frequency_hz, peak.chirp_hz_per_s];
            let noise = [reading.frequency_variance, reading.chirp_variance];
            for axis in 0..2 {
                let (row, error) = (covariance[axis], f64::from(measured[axis]) - state[axis]);
                let total = row[axis] + f64::from(noise[axis] / reading.novelty);
                state = [0, 1].map(|i| state[i] + row[i] / total * error);
                covariance =
                    [0, 1].map(|i| [0, 1].map(|j| covariance[i][j] - row[i] * row[j] / total));
            }
            motion.learn(&reading);
            motion.correct(&reading);
            let found = flatten(&motion);
            let pairs = found.1.as_flattened().iter().zip(covariance.as_flattened());
            for (found, expected) in pairs.chain(found.0.iter().zip(&state)) {
                assert!((found / expected - 1.0).abs() < 1e-4, "{found}, not {expected}");
            }
        }
    }

    #[test]
    fn the_rough_logarithm_keeps_its_bound() {
        for step in 0..5_000 {
            let exact = 0.013 * step as f32;
            assert!((-0.0601..1e-4).contains(&(rough_ln(exact.exp()) - exact)), "{exact}");
        }
        assert!([-1.0, f32::NAN].iter().all(|&value| rough_ln(value) > 80.0));
    }
}
