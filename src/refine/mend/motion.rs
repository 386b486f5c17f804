//! How a track's frequency moves: a hidden regime, with a Kalman filter for each.
//!
//! The state is a trend with its slope, plus a vibrato phasor that only one regime excites. Each
//! array holds the four regimes side by side, which the compiler turns into SIMD.

use std::array::from_fn;
use std::f32::consts::TAU;

use realfft::num_complex::Complex32;

use crate::model::Peak;
use crate::model::fast_math::{greatest, ln, phasor};

const REGIMES: usize = 4;
type Lanes = [f32; REGIMES];

/// How far the slope wanders in a second, in frequencies per second.
const SMOOTH_WANDER: f32 = 0.05;
const AGILE_WANDER: f32 = 3.0;
const WILD_WANDER: f32 = 12.0;
const VIBRATO_HZ: f32 = 5.7;
/// The vibrato's depth at birth and its wander in a second, as shares of the frequency.
const VIBRATO_DEPTH: f32 = 0.015;
const VIBRATO_WANDER: f32 = 0.019;
/// Low partials move more than their frequency suggests.
const LEAST_SCALE_HZ: f32 = 150.0;
/// No regime falls further behind the best than this, in nats: it is the cost of a switch.
const SWITCH_COST: f32 = 7.0;
/// Squared standard deviations at which a regime has lost the track, and starts afresh.
const LOST: f32 = 16.0;
/// Frequency error that no SNR removes, in bins.
const TREND_BIAS_BINS: f32 = 0.1;

/// What the filters need of the hop.
#[derive(Clone, Copy, Debug)]
pub(super) struct Step {
    pub(super) seconds: f32,
    turn: Complex32,
}

impl Step {
    pub(super) fn new(seconds: f32) -> Self {
        Self { seconds, turn: phasor(VIBRATO_HZ * seconds) }
    }
}

/// One regime's estimate at one time.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Course {
    trend_hz: f32,
    slope_hz_per_s: f32,
    vibrato_hz: Complex32,
}

impl Course {
    pub(super) fn steady(frequency_hz: f32, slope_hz_per_s: f32) -> Self {
        Self { trend_hz: frequency_hz, slope_hz_per_s, ..Self::default() }
    }

    /// Frequency and chirp rate at `share` of the way to `end`, which is `span_s` later: a cubic
    /// for the trend, and a cross-fade of both ends' vibratos.
    pub(super) fn towards(&self, end: &Self, span_s: f32, share: f32) -> (f32, f32) {
        let rest = 1.0 - share;
        let (trend_hz, slope_hz_per_s) = super::super::bridge::cubic(
            (self.trend_hz, self.slope_hz_per_s),
            (end.trend_hz, end.slope_hz_per_s),
            span_s,
            share,
        );
        let vibrato_hz = self.vibrato_hz * phasor(VIBRATO_HZ * span_s * share) * rest
            + end.vibrato_hz * phasor(-VIBRATO_HZ * span_s * rest) * share;
        (trend_hz + vibrato_hz.re, slope_hz_per_s - TAU * VIBRATO_HZ * vibrato_hz.im)
    }
}

/// Every regime's estimate, without its uncertainty.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Means([Lanes; 4]);

impl Means {
    pub(super) fn course(&self, regime: usize) -> Course {
        let [trend_hz, slope_hz_per_s, real, imaginary] = self.0.map(|lanes| lanes[regime]);
        Course { trend_hz, slope_hz_per_s, vibrato_hz: Complex32::new(real, imaginary) }
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Motion {
    pub(super) means: Means,
    /// The covariance's upper triangle, by rows: trend, slope, and the vibrato's two parts.
    covariance: [Lanes; 10],
    /// Log probability of each regime, against the best.
    weights: Lanes,
}

impl Motion {
    pub(super) fn new(peak: &Peak, step_s: f32) -> Self {
        let mut motion = Self::default();
        (0..REGIMES).for_each(|regime| motion.restart(regime, peak, noise_hz2(peak, step_s)));
        motion
    }

    fn restart(&mut self, regime: usize, peak: &Peak, noise_hz2: f32) {
        let scale_hz = peak.frequency_hz.max(LEAST_SCALE_HZ);
        let swing = if regime == 1 { (VIBRATO_DEPTH * scale_hz).powi(2) } else { 0.0 };
        // The prior on the slope is narrow in the smooth regimes, where the chirp rate may be
        // vibrato or error.
        let prior = (scale_hz * [0.4, 0.2, 2.0, 6.0][regime]).powi(2);
        let error = peak.chirp_variance() + swing * (TAU * VIBRATO_HZ).powi(2);
        let trust = prior / (prior + error);
        let means = [peak.frequency_hz, trust * peak.chirp_hz_per_s, 0.0, 0.0];
        let covariance =
            [noise_hz2 + swing, 0.0, -swing, 0.0, trust * error, 0.0, 0.0, swing, 0.0, swing];
        self.means.0.iter_mut().zip(means).for_each(|(lanes, value)| lanes[regime] = value);
        self.covariance.iter_mut().zip(covariance).for_each(|(lanes, value)| lanes[regime] = value);
    }

    pub(super) fn regime(&self) -> usize {
        (1..REGIMES).fold(
            0,
            |best, regime| if self.weights[regime] > self.weights[best] { regime } else { best },
        )
    }

    /// The likeliest regime's frequency and its variance.
    pub(super) fn expected_hz(&self) -> (f32, f32) {
        let (regime, [trend, _, real, _], p) = (self.regime(), &self.means.0, &self.covariance);
        (trend[regime] + real[regime], p[0][regime] + 2.0 * p[2][regime] + p[7][regime])
    }

    /// The slope in the smooth regime, or 0 where the track moves too freely to be extrapolated.
    pub(super) fn steady_slope_hz_per_s(&self) -> f32 {
        if self.regime() < 2 { self.means.0[1][self.regime()] } else { 0.0 }
    }

    pub(super) fn predict(&mut self, step: &Step) {
        let (t, c, s) = (step.seconds, step.turn.re, step.turn.im);
        let wander = [SMOOTH_WANDER, SMOOTH_WANDER, AGILE_WANDER, WILD_WANDER];
        let drive = [0.0, VIBRATO_WANDER, 0.0, 0.0];
        let [trend, slope, real, imaginary] = &mut self.means.0;
        let [tt, ts, tr, ti, ss, sr, si, rr, ri, ii] = &mut self.covariance;
        for k in 0..REGIMES {
            let scale = trend[k] * trend[k] + LEAST_SCALE_HZ * LEAST_SCALE_HZ;
            let (q, d) = (scale * wander[k] * wander[k] * t, scale * drive[k] * drive[k] * t);
            let rotate = |x: f32, y: f32| (c * x - s * y, s * x + c * y);
            trend[k] += t * slope[k];
            (real[k], imaginary[k]) = rotate(real[k], imaginary[k]);
            tt[k] += t * (2.0 * ts[k] + t * (ss[k] + q * (1.0 / 3.0)));
            ts[k] += t * (ss[k] + 0.5 * q);
            ss[k] += q;
            (tr[k], ti[k]) = rotate(tr[k] + t * sr[k], ti[k] + t * si[k]);
            (sr[k], si[k]) = rotate(sr[k], si[k]);
            let ((a, b), (e, f)) = (rotate(rr[k], ri[k]), rotate(ri[k], ii[k]));
            (rr[k], ri[k], ii[k]) = (c * a - s * e + d, s * a + c * e, s * b + c * f + d);
        }
    }

    /// Squared standard deviations from the likeliest regime's prediction to `peak`.
    pub(super) fn surprise(&self, peak: &Peak, step_s: f32) -> f32 {
        let (frequency_hz, variance) = self.expected_hz();
        (peak.frequency_hz - frequency_hz).powi(2) / (variance + noise_hz2(peak, step_s))
    }

    /// Takes in `peak`, one of a series `step_s` apart. Returns its log-likelihood per Hz under
    /// the best path of regimes.
    pub(super) fn update(&mut self, peak: &Peak, step_s: f32) -> f32 {
        let noise = noise_hz2(peak, step_s);
        let [trend, slope, real, imaginary] = &mut self.means.0;
        let [tt, ts, tr, ti, ss, sr, si, rr, ri, ii] = &mut self.covariance;
        let mut surprises = [0.0; REGIMES];
        for k in 0..REGIMES {
            let (gt, gs, gr, gi) = (tt[k] + tr[k], ts[k] + sr[k], tr[k] + rr[k], ti[k] + ri[k]);
            let variance = (gt + gr).abs() + noise;
            let (inverse, error) = (1.0 / variance, peak.frequency_hz - trend[k] - real[k]);
            surprises[k] = error * error * inverse;
            self.weights[k] -= 0.5 * (surprises[k] + ln(TAU * variance));
            let (kt, ks, kr, ki) = (gt * inverse, gs * inverse, gr * inverse, gi * inverse);
            (trend[k], slope[k]) = (trend[k] + kt * error, slope[k] + ks * error);
            (real[k], imaginary[k]) = (real[k] + kr * error, imaginary[k] + ki * error);
            (tt[k], ts[k], tr[k], ti[k]) =
                (tt[k] - kt * gt, ts[k] - kt * gs, tr[k] - kt * gr, ti[k] - kt * gi);
            (ss[k], sr[k], si[k]) = (ss[k] - ks * gs, sr[k] - ks * gr, si[k] - ks * gi);
            (rr[k], ri[k], ii[k]) = (rr[k] - kr * gr, ri[k] - kr * gi, ii[k] - ki * gi);
        }
        let best = self.weights.iter().fold(f32::MIN, |best, &weight| greatest(weight, best));
        self.weights = from_fn(|k| (self.weights[k] - best).max(-SWITCH_COST));
        for (regime, surprise) in surprises.into_iter().enumerate() {
            if !(0.0..LOST).contains(&surprise) {
                self.restart(regime, peak, noise);
            }
        }
        best
    }
}

/// Overlapping frames repeat each other's errors, so each counts for less.
fn noise_hz2(peak: &Peak, step_s: f32) -> f32 {
    let variance = peak.frequency_variance_hz2() + (TREND_BIAS_BINS / peak.window_s).powi(2);
    variance * (0.4 * peak.window_s / step_s).max(1.0)
}
