//! Turns steady noise down: a Wiener gain, with a decision-directed estimate of the signal, over a
//! floor from minimum statistics.

use super::bands::{MAX_BANDS, bands, mean};
use super::field::{Field, LEAST_POWER};
use super::framing::Framing;
use super::step::Step;
use crate::numeric::fast_math::{greatest, least};
use crate::numeric::{Portable, Spectrum};

const SMOOTHING_S: f32 = 0.05;
/// The floor is the least power of this many spans, which together outlast a syllable or a note.
const SPANS: usize = 8;
const SPAN_S: f32 = 0.2;
/// The least power falls short of the mean by about this many standard deviations.
const DEVIATIONS: f32 = 3.0;
/// The time over which a bin's estimate of its signal is trusted.
const ESTIMATE_S: f32 = 0.05;
/// A bin counts as signal beyond this many times the noise, or chance peaks would twitter.
const MARGIN: f32 = 1.8;
/// Noise seldom has a peak with this many times the power of its two valleys.
const TONE_CLEARANCE: f32 = 15.0;

pub(super) struct Denoiser {
    /// For each band, as variances of white noise.
    smoothed: [f32; MAX_BANDS],
    minima: [[f32; SPANS]; MAX_BANDS],
    is_on: bool,
    span: usize,
    span_s: f32,
    /// How long the input has not been digital silence, which says nothing of the noise.
    heard_s: f32,
    /// Each bin's last estimate of the signal's power.
    signal: Vec<f32>,
    noise: Vec<f32>,
}

impl Denoiser {
    pub(super) fn new(bins: usize) -> Self {
        Self {
            smoothed: [0.0; MAX_BANDS],
            minima: [[f32::MAX; SPANS]; MAX_BANDS],
            is_on: false,
            span: 0,
            span_s: 0.0,
            heard_s: 0.0,
            signal: vec![0.0; bins],
            noise: vec![0.0; bins],
        }
    }

    pub(super) fn reset(&mut self) {
        self.minima = [[f32::MAX; SPANS]; MAX_BANDS];
        (self.is_on, self.span_s, self.heard_s) = (false, 0.0, 0.0);
        self.signal.fill(0.0);
    }

    /// Scales the residual's `spectra` and their `power` by gains of at least `least_gain`. The
    /// gains follow the input, so that the residual stays where it corrects a partial.
    pub(super) fn apply(
        &mut self,
        least_gain: f32,
        spectra: &mut [Spectrum],
        power: &mut [f32],
        field: &Field,
        step: &Step,
        framing: &Framing,
    ) {
        if least_gain == 1.0 {
            return if self.is_on {
                self.reset()
            };
        }
        self.is_on = true;
        field.noise_in(power, TONE_CLEARANCE, &mut self.noise);
        self.follow_floor(step, framing);
        let input = &field.powers[0];
        let (bins, bin_hz) = (power.len(), framing.bin_hz());
        let news = (step.input_s() as f32 / ESTIMATE_S).min(1.0);
        for (band, minima) in bands(bins, bin_hz).zip(&self.minima) {
            let floor = minima.iter().copied().fold(f32::MAX, least);
            let averaged = 2.0 * SMOOTHING_S * band.len() as f32 * bin_hz;
            let bias = (DEVIATIONS / averaged.sqrt()).portable_exp();
            let noise = if floor < f32::MAX { floor * bias * framing.noise_power() } else { 0.0 };
            for bin in band.filter(|&bin| step.warp.range_hz().contains(&(bin as f32 * bin_hz))) {
                let signal = self.signal[bin]
                    + news * (greatest(input[bin] - MARGIN * noise, 0.0) - self.signal[bin])
                    + LEAST_POWER;
                let gain = greatest(signal / (signal + noise), least_gain);
                power[bin] *= gain * gain;
                self.signal[bin] = input[bin] * gain * gain;
                spectra.iter_mut().for_each(|spectrum| spectrum.set(bin, spectrum.at(bin) * gain));
            }
        }
    }

    fn follow_floor(&mut self, step: &Step, framing: &Framing) {
        let step_s = step.input_s() as f32;
        let is_silent = step.is_garbage || step.touches_silence;
        self.heard_s = if is_silent { 0.0 } else { self.heard_s + step_s };
        if is_silent {
            return;
        }
        self.span_s += step_s;
        if self.span_s > SPAN_S {
            (self.span, self.span_s) = ((self.span + 1) % SPANS, 0.0);
            self.minima.iter_mut().for_each(|minima| minima[self.span] = f32::MAX);
        }
        let news = (step_s / self.heard_s.clamp(f32::MIN_POSITIVE, SMOOTHING_S)).min(1.0);
        let states = self.smoothed.iter_mut().zip(&mut self.minima);
        for (band, (smoothed, minima)) in bands(self.noise.len(), framing.bin_hz()).zip(states) {
            *smoothed = (1.0 - news) * *smoothed
                + news * (mean(&self.noise[band]) / framing.noise_power() + LEAST_POWER);
            if self.heard_s >= SMOOTHING_S {
                minima[self.span] = least(minima[self.span], *smoothed);
            }
        }
    }
}
