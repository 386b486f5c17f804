//! From samples to spectra and back.
//!
//! The window is long, so that it parts low harmonics, and lopsided, so that it needs little
//! look-ahead. Only the samples next to its peak are played.

use crate::model::Signal;
use crate::numeric::fast_math::phasor;
use crate::numeric::simd::widest;
use crate::numeric::{Fourier, Spectrum};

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
    fourier: Fourier,
    past: usize,
    future: usize,
    /// The window, which peaks at index `past`.
    weights: Vec<f32>,
    samples: Vec<f32>,
}

impl Framing {
    pub(super) fn new(sample_rate_hz: f64) -> Self {
        let size = Fourier::size((LONGEST_S * sample_rate_hz) as usize);
        let [weights, samples] = [(); 2].map(|()| vec![0.0; size]);
        Self { sample_rate_hz, fourier: Fourier::new(size), past: 0, future: 0, weights, samples }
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
        self.samples.len()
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

    /// Each channel's spectrum, with `centre` as time zero, and their summed power.
    pub(super) fn analyse(
        &mut self,
        signal: &Signal,
        centre: i64,
        spectra: &mut [Spectrum],
        power: &mut [f32],
    ) {
        let samples = &mut self.samples[..self.past + self.future];
        for (channel, spectrum) in spectra.iter_mut().enumerate() {
            let samples = signal.view(channel, centre - self.past as i64, samples);
            self.fourier.forward([samples, &self.weights], self.past, power.len(), spectrum);
            widest!(_ => spectrum.sum_power(1.0, channel == 0, power));
        }
    }

    /// Writes the samples just `before` and `after` time zero, without the window.
    pub(super) fn synthesise(
        &mut self,
        spectrum: &Spectrum,
        before: &mut [f32],
        after: &mut [f32],
    ) {
        self.fourier.inverse(spectrum, before, after);
        let (size, first) = (self.size() as f32, self.past - before.len());
        widest!(_ => for (samples, start) in [(before, first), (after, self.past)] {
            for (sample, weight) in samples.iter_mut().zip(&self.weights[start..]) {
                *sample /= weight * size;
            }
        });
    }
}

/// Half a period of a raised cosine: rising from `start_cycles` 0, and falling from 0.5.
pub(super) fn fill_fade(weights: &mut [f32], start_cycles: f32) {
    let cycles_per_sample = 0.5 / weights.len() as f32;
    widest!(_ => for (index, weight) in (0..weights.len() as i32).zip(weights) {
        *weight = 0.5 - 0.5 * phasor(start_cycles + index as f32 * cycles_per_sample).re;
    });
}
