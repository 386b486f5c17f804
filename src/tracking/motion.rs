//! How a partial moves: a Kalman filter on frequency and chirp rate, which the causal tracker and
//! the refiner share.
//!
//! The chirp rate is a random walk, pulled back to a centre by a spring. Each track learns both:
//! its agility from how far off its peaks are, and the spring, which is its vibrato rate squared,
//! by recursive least squares. A glide is thus followed stiffly, and a vibrato at any rate.

use std::f32::consts::TAU;

use crate::model::Peak;
use crate::numeric::fast_math::exp;
use crate::numeric::fast_math::{greatest, least};
use crate::numeric::lanes::{Row, lanewise, pick};

/// Above this, a wobble is heard as roughness, and no player makes it.
const FASTEST_VIBRATO_HZ: f32 = 12.0;
/// Reassignment measures no chirp rate and gives exactly 0, which must not be taken as steadiness:
/// it could sweep ten bins in a window.
const UNMEASURED_SWEEP2: f32 = 100.0;

// Fitted by benches/score/fit.py.
/// Frames this share of a window apart are independent measurements.
const INDEPENDENT_WINDOWS: f32 = 0.48;
/// How much further a real partial's peaks stray than a chirp's do.
const ERROR_SCALE: f32 = 1.7;
/// The error that no SNR removes: in bins², and the same for the bins swept in a window.
const LEAST_BINS2: f32 = 0.001;
const LEAST_SWEEP2: f32 = 0.4;
/// The variance in bins² of a peak that two tracks share, as a measurement of either.
const SHARED_BINS2: f32 = 0.07;
const SHARED_SWEEP2: f32 = 2.0;
/// A track moves in proportion to its frequency plus this.
const PIVOT_HZ: f32 = 240.0;
/// The variance of a new track's chirp rate, before its peak is seen, in 1/s² of that sum.
const FIRST_CHIRP_VARIANCE: f32 = 3.2;
/// Agility is the variance that the chirp rate gains in a second, in the same unit.
const FIRST_AGILITY: f32 = 0.03;
const LEAST_AGILITY: f32 = 0.0001;
const MOST_AGILITY: f32 = 100.0;
/// Agility rises or falls until a peak's squared Mahalanobis distance is about this.
const USUAL_SURPRISE: f32 = 1.5;
const MOST_SURPRISE: f32 = 5.1;
/// The change in its logarithm, per unit of surprise and independent measurement.
const AGILITY_RISE: f32 = 0.65;
const AGILITY_FALL: f32 = 0.2;
/// The centre and the spring are learnt from this much of the past.
const VIBRATO_MEMORY_S: f32 = 0.3;
/// A swing of this many times a peak's variance may be chance, and teaches little.
const CHANCE_SWING: f32 = 4.0;
/// Errors follow Student's distribution with this many degrees of freedom: bends are sudden.
const FREEDOM: f32 = 4.8;
/// How much a vague prediction counts against a match; 0.5 is the likelihood's own weight.
const VAGUENESS_WEIGHT: f32 = 0.6;
/// At this SNR a point lies halfway from the filter's frequency to the peak's.
const TRUSTED_SNR: f32 = 20.0;
/// A hidden track sounds only from this SNR, and this many bins from its host, now or a window on.
const HIDDEN_SNR: f32 = 1000.0;
const HIDDEN_BINS: f32 = 0.8;
/// How far a peak can be from the prediction: in bins, plus a share of the frequency.
const REACH_BINS: f32 = 1.7;
const REACH_SHARE: f32 = 0.01;

lanewise! {
    /// A peak with its expected errors.
    pub(crate) struct Reading in Readings {
        pub frequency_hz: f32,
        pub chirp_hz_per_s: f32,
        pub frequency_variance: f32,
        pub chirp_variance: f32,
        /// The share of an independent measurement that it adds to the one before.
        pub novelty: f32,
        pub bin_hz: f32,
    }
}

lanewise! {
    /// Where a point is, and where it is heading.
    pub(crate) struct Course in Courses {
        pub frequency_hz: f32,
        pub chirp_hz_per_s: f32,
    }
}

impl Reading {
    /// One of a series that is `step_s` apart.
    #[inline(always)]
    pub fn new(peak: &Peak, step_s: f32) -> Self {
        let bin_hz = 1.0 / peak.window_s;
        let bin2 = bin_hz * bin_hz;
        let sweep2 = if peak.chirp_hz_per_s == 0.0 { UNMEASURED_SWEEP2 } else { LEAST_SWEEP2 };
        Self {
            frequency_hz: peak.frequency_hz,
            chirp_hz_per_s: peak.chirp_hz_per_s,
            frequency_variance: ERROR_SCALE * peak.frequency_variance_hz2() + LEAST_BINS2 * bin2,
            chirp_variance: ERROR_SCALE * peak.chirp_variance() + sweep2 * bin2 * bin2,
            novelty: 1.0,
            bin_hz,
        }
        .every(step_s)
    }

    /// The same as one of a series that is `step_s` apart.
    #[inline(always)]
    pub fn every(self, step_s: f32) -> Self {
        Self { novelty: least(step_s * self.bin_hz * (1.0 / INDEPENDENT_WINDOWS), 1.0), ..self }
    }

    #[inline(always)]
    pub fn course(&self) -> Course {
        Course { frequency_hz: self.frequency_hz, chirp_hz_per_s: self.chirp_hz_per_s }
    }

    /// What it says of each of two tracks in its main lobe.
    #[inline(always)]
    pub fn shared(self) -> Self {
        let bin2 = self.bin_hz * self.bin_hz;
        Self {
            frequency_variance: self.frequency_variance + SHARED_BINS2 * bin2,
            chirp_variance: self.chirp_variance + SHARED_SWEEP2 * bin2 * bin2,
            ..self
        }
    }
}

lanewise! {
    pub(crate) struct Motion in Motions {
        pub frequency_hz: f32,
        pub chirp_hz_per_s: f32,
        pub frequency_variance: f32,
        covariance: f32,
        chirp_variance: f32,
        agility: f32,
        centre_hz: f32,
        /// The vibrato's angular frequency, squared.
        spring_per_s2: f32,
        /// The time that the centre is a mean of, and the integral of the squared swing about it.
        remembered_s: f32,
        swing_hz2_s: f32,
    }
}

impl Motion {
    #[inline(always)]
    pub fn new(reading: &Reading) -> Self {
        let prior = FIRST_CHIRP_VARIANCE * (reading.frequency_hz + PIVOT_HZ).powi(2);
        let gain = prior / (prior + reading.chirp_variance);
        Self {
            frequency_hz: reading.frequency_hz,
            chirp_hz_per_s: gain * reading.chirp_hz_per_s,
            frequency_variance: reading.frequency_variance,
            chirp_variance: gain * reading.chirp_variance,
            agility: FIRST_AGILITY,
            centre_hz: reading.frequency_hz,
            ..Self::default()
        }
    }

    /// Moves on by leapfrog integration, which keeps a vibrato's depth.
    #[inline(always)]
    pub fn predict(&mut self, step_s: f32) {
        // Beyond this a step skips half a cycle, and the integration diverges.
        let pull = 0.5 * least(self.spring_per_s2 * step_s, 2.0 / step_s);
        let drift = self.agility * (self.frequency_hz + PIVOT_HZ).powi(2) * step_s;
        self.pull(pull);
        self.frequency_hz += step_s * self.chirp_hz_per_s;
        self.frequency_variance +=
            step_s * (2.0 * self.covariance + step_s * (self.chirp_variance + drift * (1.0 / 3.0)));
        self.covariance += step_s * (self.chirp_variance + 0.5 * drift);
        self.chirp_variance += drift;
        self.pull(pull);
    }

    #[inline(always)]
    fn pull(&mut self, per_s: f32) {
        self.chirp_hz_per_s -= per_s * (self.frequency_hz - self.centre_hz);
        self.chirp_variance += per_s * (per_s * self.frequency_variance - 2.0 * self.covariance);
        self.covariance -= per_s * self.frequency_variance;
    }

    /// The negative log-likelihood of `reading`, less that of a sure and exact prediction.
    #[inline(always)]
    pub fn cost(&self, reading: &Reading) -> f32 {
        let (surprise, determinant) = self.surprise(reading);
        let least = reading.frequency_variance * reading.chirp_variance;
        (0.5 * FREEDOM + 1.0) * rough_ln(1.0 + surprise * (1.0 / FREEDOM))
            + VAGUENESS_WEIGHT * rough_ln(determinant / least)
    }

    /// The same, but infinite out of reach.
    #[inline(always)]
    pub fn gated_cost(&self, reading: &Reading) -> f32 {
        let reach_hz = REACH_BINS * reading.bin_hz + REACH_SHARE * self.frequency_hz;
        let is_in_reach = self.errors(reading)[0].abs() <= reach_hz;
        pick(is_in_reach, self.cost(reading), f32::INFINITY)
    }

    /// Takes in the track's own peak, `step_s` after the last, and learns from it.
    #[inline(always)]
    pub fn follow(&mut self, reading: &Reading, step_s: f32) {
        let excess = least(self.surprise(reading).0, MOST_SURPRISE) - USUAL_SURPRISE;
        let change = greatest(AGILITY_RISE * excess, AGILITY_FALL * excess);
        let agility = self.agility * exp(change * reading.novelty);
        self.agility = least(greatest(agility, LEAST_AGILITY), MOST_AGILITY);

        let predicted_hz_per_s = self.chirp_hz_per_s;
        self.correct(reading);
        self.remembered_s = least(self.remembered_s, VIBRATO_MEMORY_S) + step_s;
        let rate = step_s / self.remembered_s;
        self.centre_hz += rate * (self.frequency_hz - self.centre_hz);
        let swing_hz = self.frequency_hz - self.centre_hz;
        self.swing_hz2_s += swing_hz * swing_hz * step_s - rate * self.swing_hz2_s;
        let chance = CHANCE_SWING * reading.frequency_variance * VIBRATO_MEMORY_S;
        let gain = swing_hz / (self.swing_hz2_s + chance);
        let spring = self.spring_per_s2 - gain * (self.chirp_hz_per_s - predicted_hz_per_s);
        self.spring_per_s2 = least(greatest(spring, 0.0), (TAU * FASTEST_VIBRATO_HZ).powi(2));
    }

    /// Corrects by `reading` if it `counts`, and follows it if it also `is_own`.
    #[inline(always)]
    pub fn take(&mut self, reading: &Reading, step_s: f32, counts: bool, is_own: bool) {
        let (mut corrected, mut followed) = (*self, *self);
        corrected.correct(reading);
        followed.follow(reading, step_s);
        *self = pick(counts, pick(is_own, followed, corrected), *self);
    }

    /// The Kalman update. Overlapping frames repeat one error, so each counts for its novelty only.
    #[inline(always)]
    pub fn correct(&mut self, reading: &Reading) {
        let overlap = 1.0 / reading.novelty;
        let noise = [overlap * reading.frequency_variance, overlap * reading.chirp_variance];
        let (ff, fc, cc) = (self.frequency_variance, self.covariance, self.chirp_variance);
        // In terms of this determinant, no variance is a difference that could round below zero.
        let own = greatest(ff * cc - fc * fc, 1e-6 * ff * cc);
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

    /// The frequency and chirp rate of a point: a faint peak's move to the filter's. A clear one's
    /// stay, since the filter lags.
    #[inline(always)]
    pub fn steadied(&self, reading: &Reading, snr: f32) -> Course {
        let share = TRUSTED_SNR / (snr + TRUSTED_SNR);
        let Course { frequency_hz, chirp_hz_per_s } = reading.course();
        Course {
            frequency_hz: frequency_hz + share * (self.frequency_hz - frequency_hz),
            chirp_hz_per_s: chirp_hz_per_s + share * (self.chirp_hz_per_s - chirp_hz_per_s),
        }
    }

    #[inline(always)]
    pub fn course(&self) -> Course {
        Course { frequency_hz: self.frequency_hz, chirp_hz_per_s: self.chirp_hz_per_s }
    }

    /// Whether a track that last had `snr` can be told from the `host` that hides it. If not, it
    /// must be silent: the fit would make the two cancel in part, and an effect would undo that.
    #[inline(always)]
    pub fn stands_out_from(&self, host: Course, window_s: f32, snr: f32) -> bool {
        let passing_hz = (host.chirp_hz_per_s - self.chirp_hz_per_s).abs() * window_s;
        let apart_hz = greatest(passing_hz, (host.frequency_hz - self.frequency_hz).abs());
        (snr > HIDDEN_SNR) & (apart_hz * window_s > HIDDEN_BINS)
    }

    /// False once extreme peaks have thrown it out of the band.
    #[inline(always)]
    pub fn is_sane(&self) -> bool {
        (self.frequency_hz > 0.0) & (self.frequency_hz + self.chirp_hz_per_s).is_finite()
    }

    #[inline(always)]
    fn errors(&self, reading: &Reading) -> [f32; 2] {
        [reading.frequency_hz - self.frequency_hz, reading.chirp_hz_per_s - self.chirp_hz_per_s]
    }

    /// The squared Mahalanobis distance, and the determinant of the innovation's covariance.
    #[inline(always)]
    fn surprise(&self, reading: &Reading) -> (f32, f32) {
        let ff = self.frequency_variance + reading.frequency_variance;
        let cc = self.chirp_variance + reading.chirp_variance;
        let (fc, [f, c]) = (self.covariance, self.errors(reading));
        let determinant = ff * cc - fc * fc;
        ((f * f * cc - 2.0 * f * c * fc + c * c * ff) / determinant, determinant)
    }
}

impl Motions {
    /// The rows that `predict` and `correct` change.
    #[inline(always)]
    pub fn estimates(&mut self) -> [&mut Row<f32>; 5] {
        [
            &mut self.frequency_hz,
            &mut self.chirp_hz_per_s,
            &mut self.frequency_variance,
            &mut self.covariance,
            &mut self.chirp_variance,
        ]
    }
}

/// The logarithm from 1 up, at most 0.06 too low, read off the bits. It is large for anything
/// negative or not a number, so such a cost matches nothing.
#[inline(always)]
fn rough_ln(value: f32) -> f32 {
    const PER_BIT: f32 = std::f32::consts::LN_2 / (1 << 23) as f32;
    (value.to_bits().min(i32::MAX as u32) as i32 - 1f32.to_bits() as i32) as f32 * PER_BIT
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
            motion.follow(&reading, 0.005);
            let found = flatten(&motion);
            let pairs = found.1.as_flattened().iter().zip(covariance.as_flattened());
            for (found, expected) in pairs.chain(found.0.iter().zip(&state)) {
                assert!((found / expected - 1.0).abs() < 1e-4, "{found}, not {expected}");
            }
        }
    }

    #[test]
    fn it_learns_a_vibratos_rate_and_coasts_on_it() {
        for rate_hz in [2.5, 4.0, 6.5, 10.0] {
            let turn = |frame: usize| TAU * rate_hz * 0.005 * frame as f32;
            let reading = |frame| {
                let chirp_hz_per_s = 30.0 * TAU * rate_hz * turn(frame).cos();
                let peak = Peak::new(1_000.0 + 30.0 * turn(frame).sin(), 0.1);
                Reading::new(&Peak { chirp_hz_per_s, window_s: 0.023, ..peak }, 0.005)
            };
            let mut motion = Motion::new(&reading(0));
            for frame in 1..=400 {
                motion.predict(0.005);
                motion.follow(&reading(frame), 0.005);
            }
            let learnt_hz = motion.spring_per_s2.sqrt() / TAU;
            assert!((learnt_hz / rate_hz - 1.0).abs() < 0.1, "{learnt_hz} Hz, not {rate_hz}");
            // A straight line would be off by the whole depth or more after half a cycle.
            let frames = (0.5 / rate_hz / 0.005) as usize;
            (0..frames).for_each(|_| motion.predict(0.005));
            let miss_hz = motion.frequency_hz - reading(400 + frames).frequency_hz;
            assert!(miss_hz.abs() < 15.0, "{rate_hz} Hz: {miss_hz} Hz off");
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
