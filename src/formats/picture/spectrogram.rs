//! A spectrogram of any length in a fixed number of columns.

use super::spectrum::{Spectrum, Strip};
use crate::model::{Settings, SettingsError};

const FIRST_HOP_S: f64 = 0.004;
/// When these are full, neighbours merge in pairs.
const MAX_COLUMNS: usize = 2_048;

/// The background of a picture: the channels' mean power over time and frequency.
pub struct Spectrogram {
    sample_rate_hz: f64,
    channels: usize,
    spectrum: Spectrum,
    samples: u64,
    /// The centre of the next window.
    centre: u64,
    column_samples: u64,
    /// Column after column, the greatest level of the windows centred in it.
    levels: Vec<u8>,
}

impl Spectrogram {
    /// An empty spectrogram.
    pub fn new(sample_rate_hz: f64, channels: usize) -> Result<Self, SettingsError> {
        Settings::validate_stream(sample_rate_hz, channels)?;
        Ok(Self {
            sample_rate_hz,
            channels,
            spectrum: Spectrum::new(sample_rate_hz, channels),
            samples: 0,
            centre: 0,
            column_samples: (FIRST_HOP_S * sample_rate_hz).ceil() as u64,
            levels: vec![0; MAX_COLUMNS * Strip::ROWS],
        })
    }

    /// Takes the next block: one slice per channel, all of one length.
    pub fn push(&mut self, block: &[impl AsRef<[f32]>]) {
        let length = block.first().map_or(0, |channel| channel.as_ref().len());
        self.spectrum.push(length, block.iter().map(|channel| channel.as_ref().iter().copied()));
        self.samples += length as u64;
        while let Some(levels) = self.spectrum.column(self.hop() as usize) {
            let centre = self.centre;
            self.centre += self.hop();
            if centre / self.column_samples >= MAX_COLUMNS as u64 {
                self.merge_columns();
            }
            let column = &mut self.levels[(centre / self.column_samples) as usize * Strip::ROWS..];
            column.iter_mut().zip(levels).for_each(|(most, level)| *most = level.max(*most));
        }
    }

    /// No click falls between two windows.
    fn hop(&self) -> u64 {
        self.column_samples.min(self.spectrum.window_samples()[1] as u64 / 2)
    }

    fn merge_columns(&mut self) {
        for column in 0..MAX_COLUMNS / 2 {
            for row in 0..Strip::ROWS {
                let first = 2 * column * Strip::ROWS + row;
                self.levels[column * Strip::ROWS + row] =
                    self.levels[first].max(self.levels[first + Strip::ROWS]);
            }
        }
        self.levels[MAX_COLUMNS / 2 * Strip::ROWS..].fill(0);
        self.column_samples *= 2;
    }

    /// Adds the windows that reach past the end of the sound.
    pub(super) fn finish(mut self) -> Strip {
        self.push(&[vec![0.0; self.spectrum.window_samples()[0]]]);
        Strip {
            start_s: -0.5 * self.hop() as f64 / self.sample_rate_hz,
            hop_s: self.column_samples as f64 / self.sample_rate_hz,
            levels: self.levels,
        }
    }

    pub(in crate::formats) fn channels(&self) -> usize {
        self.channels
    }

    pub(super) fn duration_s(&self) -> f64 {
        self.samples as f64 / self.sample_rate_hz
    }

    pub(super) fn nyquist_hz(&self) -> f32 {
        0.5 * self.sample_rate_hz as f32
    }
}
