//! The input's level at every third of a semitone, through one window.

use std::f32::consts::LN_10;

use crate::model::Signal;
use crate::model::units::hertz;
use crate::numeric::fast_math::{greatest, ln, phasor};
use crate::numeric::{self, Fourier};

pub(super) const BINS: usize = 310;
pub(super) const BINS_PER_SEMITONE: usize = 3;
/// The pitch of bin 0.
pub(super) const LOWEST_PITCH: usize = 20;

pub(super) struct Spectrum {
    fourier: Fourier,
    window: Vec<f32>,
    /// For each bin, its centre among the FFT's bins, and the first of those that it covers.
    places: Vec<(f32, usize)>,
    samples: Vec<f32>,
    values: numeric::Spectrum,
    power: Vec<f32>,
}

impl Spectrum {
    /// The window rises for the share `rising` of its length, and then falls.
    pub(super) fn new(sample_rate_hz: f64, length_s: f64, rising: f32) -> Self {
        let length = (length_s * sample_rate_hz).round() as usize;
        let size = Fourier::size(length);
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
            samples: vec![0.0; length],
            values: numeric::Spectrum::new(size),
            fourier: Fourier::new(size),
        }
    }

    pub(super) fn length(&self) -> usize {
        self.window.len()
    }

    /// Measures the window that ends at `end`. A full-scale sine in every channel has 0 dB.
    pub(super) fn measure(&mut self, input: &Signal, end: i64, levels_db: &mut [f32; BINS]) {
        let (length, share) = (self.length(), 1.0 / input.channels() as f32);
        let bins = self.power.len().min(self.values.bins());
        for channel in 0..input.channels() {
            input.read(channel, end - length as i64, &mut self.samples);
            self.fourier.forward([&self.samples, &self.window], 0, bins, &mut self.values);
            self.values.sum_power(share, channel == 0, &mut self.power[..bins]);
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
