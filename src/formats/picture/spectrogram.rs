//! A spectrogram of any length in a fixed number of columns.

use std::f32::consts::TAU;
use std::ops::Range;
use std::sync::Arc;

use realfft::num_complex::Complex32;
use realfft::{RealFftPlanner, RealToComplex};

use crate::model::{Settings, SettingsError};

const WINDOW_S: f64 = 0.046;
/// When these are full, neighbours merge in pairs.
const MAX_COLUMNS: usize = 2_048;
/// At high sample rates, bins above this are not kept.
const TOP_HZ: f64 = 48_000.0;

/// The background of a picture: the channels' summed power over time and frequency.
pub struct Spectrogram {
    sample_rate_hz: f64,
    fft: Arc<dyn RealToComplex<f32>>,
    window: Vec<f32>,
    /// For each channel, the samples from the start of the next window on.
    pending: Vec<Vec<f32>>,
    samples: u64,
    /// The centre of the next window.
    centre: u64,
    column_samples: u64,
    bins: usize,
    /// Column after column, the greatest power of the windows centred in it.
    power: Vec<f32>,
}

impl Spectrogram {
    /// An empty spectrogram.
    pub fn new(sample_rate_hz: f64, channels: usize) -> Result<Self, SettingsError> {
        Settings::validate_stream(sample_rate_hz, channels)?;
        let length = (WINDOW_S * sample_rate_hz) as usize / 2 * 2;
        let size = length.next_power_of_two();
        let hann = |index: usize| 0.5 - 0.5 * (TAU * index as f32 / length as f32).cos();
        let bins = (size / 2).min((TOP_HZ / sample_rate_hz * size as f64) as usize) + 1;
        Ok(Self {
            sample_rate_hz,
            fft: RealFftPlanner::new().plan_fft_forward(size),
            window: (0..length).map(|index| hann(index) / length as f32).collect(),
            pending: vec![vec![0.0; length / 2]; channels],
            samples: 0,
            centre: 0,
            column_samples: length as u64 / 64,
            bins,
            power: vec![0.0; MAX_COLUMNS * bins],
        })
    }

    /// Takes the next block: one slice per channel, all of one length.
    pub fn push(&mut self, block: &[impl AsRef<[f32]>]) {
        let frames = block.first().map_or(0, |channel| channel.as_ref().len());
        let length = self.pending[0].len() + frames;
        let mut block = block.iter().map(AsRef::as_ref);
        for pending in &mut self.pending {
            let samples = block.next().unwrap_or_default().iter();
            pending.extend(samples.map(|&sample| if sample.is_finite() { sample } else { 0.0 }));
            pending.resize(length, 0.0);
        }
        self.samples += frames as u64;
        let (mut input, mut spectrum) = (self.fft.make_input_vec(), self.fft.make_output_vec());
        let mut start = 0;
        while start + self.window.len() <= length {
            self.add_window(start, &mut input, &mut spectrum);
            let hop = self.column_samples.min(self.window.len() as u64 / 2);
            self.centre += hop;
            start += hop as usize;
        }
        self.pending.iter_mut().for_each(|pending| drop(pending.drain(..start)));
    }

    /// Adds the windows that reach past the end of the sound.
    pub(super) fn flushed(mut self) -> Self {
        let samples = self.samples;
        self.push(&[vec![0.0; self.window.len()]]);
        Self { samples, ..self }
    }

    fn add_window(&mut self, start: usize, input: &mut [f32], spectrum: &mut [Complex32]) {
        if self.centre / self.column_samples >= MAX_COLUMNS as u64 {
            self.merge_columns();
        }
        let mut power = vec![0.0; self.bins];
        for pending in &self.pending {
            input.fill(0.0);
            for ((input, sample), weight) in
                input.iter_mut().zip(&pending[start..]).zip(&self.window)
            {
                *input = sample * weight;
            }
            if self.fft.process(input, spectrum).is_ok() {
                power.iter_mut().zip(&*spectrum).for_each(|(sum, bin)| *sum += bin.norm_sqr());
            }
        }
        let column = &mut self.power[(self.centre / self.column_samples) as usize * self.bins..];
        column.iter_mut().zip(power).for_each(|(most, power)| *most = most.max(power));
    }

    fn merge_columns(&mut self) {
        for column in 0..MAX_COLUMNS / 2 {
            for bin in 0..self.bins {
                let first = 2 * column * self.bins + bin;
                self.power[column * self.bins + bin] =
                    self.power[first].max(self.power[first + self.bins]);
            }
        }
        self.power[MAX_COLUMNS / 2 * self.bins..].fill(0.0);
        self.column_samples *= 2;
    }

    pub(in crate::formats) fn channels(&self) -> usize {
        self.pending.len()
    }

    pub(super) fn duration_s(&self) -> f64 {
        self.samples as f64 / self.sample_rate_hz
    }

    pub(super) fn nyquist_hz(&self) -> f32 {
        0.5 * self.sample_rate_hz as f32
    }

    pub(super) fn loudest_power(&self) -> f32 {
        self.power.iter().copied().fold(0.0, f32::max)
    }

    /// The greatest power in `band_hz`, interpolated where the band holds no bin.
    pub(super) fn power(&self, time_s: f64, band_hz: Range<f32>) -> f32 {
        let column = (time_s * self.sample_rate_hz / self.column_samples as f64) as usize;
        let Some(column) = self.power.chunks_exact(self.bins).nth(column) else { return 0.0 };
        let bins_per_hz = self.fft.len() as f32 / self.sample_rate_hz as f32;
        let (low, high) = (band_hz.start * bins_per_hz, band_hz.end * bins_per_hz);
        let centre = 0.5 * (low + high);
        let Some(&[below, above]) = column.get(centre as usize..centre as usize + 2) else {
            return 0.0;
        };
        let between = below.powf(1.0 - centre.fract()) * above.powf(centre.fract());
        let inside = column.get(low.ceil() as usize..=high as usize).unwrap_or_default();
        inside.iter().copied().fold(between, f32::max)
    }
}
