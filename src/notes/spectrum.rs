//! The input's level at every third of a semitone, through one window.

use std::f32::consts::LN_10;
use std::sync::Arc;

use realfft::num_complex::Complex32;
use realfft::{RealFftPlanner, RealToComplex};

use crate::model::Signal;
use crate::model::fast_math::{greatest, ln, phasor};
use crate::model::units::hertz;

pub(super) const BINS: usize = 310;
pub(super) const BINS_PER_SEMITONE: usize = 3;
/// The pitch of bin 0.
pub(super) const LOWEST_PITCH: usize = 20;

pub(super) struct Spectrum {
    fft: Arc<dyn RealToComplex<f32>>,
    window: Vec<f32>,
    /// For each bin, its centre among the FFT's bins, and the first of those that it covers.
    places: Vec<(f32, usize)>,
    samples: Vec<f32>,
    values: Vec<Complex32>,
    scratch: Vec<Complex32>,
    power: Vec<f32>,
}

impl Spectrum {
    /// The window rises for the share `rising` of its length, and then falls.
    pub(super) fn new(sample_rate_hz: f64, length_s: f64, rising: f32) -> Self {
        let length = (length_s * sample_rate_hz).round() as usize;
        let size = length.next_power_of_two();
        let fft = RealFftPlanner::new().plan_fft_forward(size);
        let weight = |index: usize| {
            let share = index as f32 / length as f32;
            let turned =
                if share < rising { share / rising } else { (1.0 - share) / (1.0 - rising) };
            (1.0 - phasor(0.5 * turned).re) * 2.0 / length as f32
        };
        let place = |bin: f32| {
            hertz(LOWEST_PITCH as f32 + bin / BINS_PER_SEMITONE as f32) * size as f32
                / sample_rate_hz as f32
        };
        let places: Vec<_> = (0..=BINS)
            .map(|bin| (place(bin as f32), place(bin as f32 - 0.5).ceil() as usize))
            .collect();
        Self {
            window: (0..length).map(weight).collect(),
            power: vec![0.0; places[BINS].1 + 2],
            places,
            samples: fft.make_input_vec(),
            values: fft.make_output_vec(),
            scratch: fft.make_scratch_vec(),
            fft,
        }
    }

    pub(super) fn length(&self) -> usize {
        self.window.len()
    }

    /// Measures the window that ends at `end`. A full-scale sine in every channel has 0 dB.
    pub(super) fn measure(&mut self, input: &Signal, end: i64, levels_db: &mut [f32; BINS]) {
        let (length, share) = (self.length(), 1.0 / input.channels() as f32);
        self.power.fill(0.0);
        for channel in 0..input.channels() {
            let (samples, padding) = self.samples.split_at_mut(length);
            input.read(channel, end - length as i64, samples);
            samples.iter_mut().zip(&self.window).for_each(|(sample, weight)| *sample *= weight);
            padding.fill(0.0);
            let outcome = self.fft.process_with_scratch(
                &mut self.samples,
                &mut self.values,
                &mut self.scratch,
            );
            debug_assert!(outcome.is_ok(), "the buffers are the plan's own");
            for (power, value) in self.power.iter_mut().zip(&self.values) {
                *power += share * value.norm_sqr();
            }
        }
        for (level_db, &[(centre, first), (_, end)]) in
            levels_db.iter_mut().zip(self.places.array_windows())
        {
            let (below, share) = (centre as usize, centre.fract());
            let between = self.power[below] * (1.0 - share) + self.power[below + 1] * share;
            let power = self.power[first..end].iter().copied().fold(between, greatest);
            *level_db = (10.0 / LN_10) * ln(power + 1e-20);
        }
    }
}
