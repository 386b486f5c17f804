//! From samples to spectra and back.
//!
//! The window is long, so that it parts low harmonics, and lopsided, so that it needs little
//! look-ahead. Only the samples next to its peak are played.

use std::sync::Arc;

use realfft::num_complex::Complex32;
use realfft::{ComplexToReal, RealFftPlanner, RealToComplex};

use crate::model::Signal;
use crate::model::fast_math::phasor;

/// The part of the window that lies ahead, where the look-ahead allows it.
const FUTURE_S: f64 = 0.0266;
/// The longest window just fills an FFT at 48 kHz.
pub(super) const LONGEST_S: f64 = 0.0853;
/// The past is at least this long.
const LEAST_PAST_S: f64 = 0.0267;
/// The window spans this many periods of the lowest strong partial.
const PERIODS: f64 = 4.5;
/// The time that the window takes to grow by its longest length. A jump would upset the phases.
const GROWTH_S: f64 = 0.4;

pub(super) struct Framing {
    sample_rate_hz: f64,
    forward: Arc<dyn RealToComplex<f32>>,
    inverse: Arc<dyn ComplexToReal<f32>>,
    past: usize,
    future: usize,
    /// The window, which peaks at index `past`.
    weights: Vec<f32>,
    samples: Vec<f32>,
    /// One period of the FFT, with the window's peak at index 0.
    period: Vec<f32>,
    scratch: Vec<Complex32>,
}

impl Framing {
    pub(super) fn new(sample_rate_hz: f64) -> Self {
        let mut planner = RealFftPlanner::new();
        let size = ((LONGEST_S * sample_rate_hz) as usize).next_power_of_two();
        let (forward, inverse) = (planner.plan_fft_forward(size), planner.plan_fft_inverse(size));
        let scratch =
            vec![Complex32::ZERO; forward.get_scratch_len().max(inverse.get_scratch_len())];
        let [weights, samples, period] = [(); 3].map(|()| vec![0.0; size]);
        Self {
            sample_rate_hz,
            forward,
            inverse,
            past: 0,
            future: 0,
            weights,
            samples,
            period,
            scratch,
        }
    }

    /// Makes the window reach no further ahead than `lookahead` samples.
    pub(super) fn reset(&mut self, lookahead: usize) {
        (self.past, self.future) = (0, lookahead.min((FUTURE_S * self.sample_rate_hz) as usize));
        self.suit(None, f64::INFINITY);
    }

    /// Moves the window's length, for `step_s`, towards one that parts the harmonics of `lowest_hz`.
    /// An infinite time takes it there.
    pub(super) fn suit(&mut self, lowest_hz: Option<f32>, step_s: f64) {
        let samples = |time_s: f64| (time_s * self.sample_rate_hz) as usize;
        let length = samples(lowest_hz.map_or(0.0, |hz| PERIODS / f64::from(hz)).min(LONGEST_S));
        let wanted = length.saturating_sub(self.future).max(samples(LEAST_PAST_S));
        let most = samples(step_s / GROWTH_S * LONGEST_S).max(1);
        if wanted.abs_diff(self.past) < most && step_s.is_finite() {
            return;
        }
        self.past = wanted.clamp(self.past.saturating_sub(most), self.past.saturating_add(most));
        let (rising, falling) = self.weights[..self.past + self.future].split_at_mut(self.past);
        fill_fade(rising, 0.0);
        fill_fade(falling, 0.5);
    }

    pub(super) fn size(&self) -> usize {
        self.period.len()
    }

    pub(super) fn bins(&self) -> usize {
        self.size() / 2 + 1
    }

    pub(super) fn bin_hz(&self) -> f32 {
        (self.sample_rate_hz / self.size() as f64) as f32
    }

    /// Samples from the window's peak to its end.
    pub(super) fn future(&self) -> usize {
        self.future
    }

    pub(super) fn length(&self) -> usize {
        self.past + self.future
    }

    /// The power in the top bin of a sinusoid of amplitude 1.
    pub(super) fn tone_power(&self) -> f32 {
        (0.25 * self.length() as f32).powi(2)
    }

    /// The power in each bin of white noise of variance 1.
    pub(super) fn noise_power(&self) -> f32 {
        0.375 * self.length() as f32
    }

    /// The window at `offset` samples after its peak.
    pub(super) fn weight(&self, offset: f32) -> f32 {
        self.weights[((self.past as f32 + offset) as usize).min(self.length() - 1)]
    }

    /// Whether a window at `centre` starts or ends in digital silence.
    pub(super) fn touches_silence(&self, signal: &Signal, centre: i64) -> bool {
        let mut samples = [0.0; 16];
        [centre - self.past as i64, centre + self.future as i64 - samples.len() as i64]
            .into_iter()
            .any(|position| {
                (0..signal.channels()).all(|channel| {
                    signal.read(channel, position, &mut samples);
                    samples.iter().all(|&sample| sample == 0.0)
                })
            })
    }

    /// The spectrum of one channel, with `centre` as time zero.
    pub(super) fn analyse(
        &mut self,
        signal: &Signal,
        channel: usize,
        centre: i64,
        spectrum: &mut [Complex32],
    ) {
        let (size, past, length) = (self.size(), self.past, self.length());
        signal.read(channel, centre - past as i64, &mut self.samples[..length]);
        let multiply = |from: usize, products: &mut [f32]| {
            let factors = self.samples[from..].iter().zip(&self.weights[from..]);
            products
                .iter_mut()
                .zip(factors)
                .for_each(|(product, (x, weight))| *product = x * weight);
        };
        multiply(past, &mut self.period[..self.future]);
        self.period[self.future..size - past].fill(0.0);
        multiply(0, &mut self.period[size - past..]);
        let outcome =
            self.forward.process_with_scratch(&mut self.period, spectrum, &mut self.scratch);
        debug_assert!(outcome.is_ok(), "the lengths follow from the plan's size");
    }

    /// Writes the samples just `before` and `after` time zero, without the window. It spoils `spectrum`.
    pub(super) fn synthesise(
        &mut self,
        spectrum: &mut [Complex32],
        before: &mut [f32],
        after: &mut [f32],
    ) {
        let size = self.size();
        (spectrum[0].im, spectrum[size / 2].im) = (0.0, 0.0);
        let outcome =
            self.inverse.process_with_scratch(spectrum, &mut self.period, &mut self.scratch);
        debug_assert!(outcome.is_ok(), "the lengths follow from the plan's size");
        let lead = before.len();
        for (output, from, weights) in
            [(before, size - lead, self.past - lead), (after, 0, self.past)]
        {
            let terms = self.period[from..].iter().zip(&self.weights[weights..]);
            output
                .iter_mut()
                .zip(terms)
                .for_each(|(output, (x, weight))| *output = x / (weight * size as f32));
        }
    }
}

/// Half a period of a raised cosine: rising from `start_cycles` 0, and falling from 0.5.
pub(super) fn fill_fade(weights: &mut [f32], start_cycles: f32) {
    let cycles_per_sample = 0.5 / weights.len() as f32;
    for (index, weight) in weights.iter_mut().enumerate() {
        *weight = 0.5 - 0.5 * phasor(start_cycles + index as i32 as f32 * cycles_per_sample).re;
    }
}

/// Sums the channels' powers in each bin. `spectra` holds channel after channel.
pub(super) fn sum_powers(spectra: &[Complex32], power: &mut [f32]) {
    power.fill(0.0);
    for spectrum in spectra.chunks_exact(power.len()) {
        power.iter_mut().zip(spectrum).for_each(|(power, bin)| *power += bin.norm_sqr());
    }
}
