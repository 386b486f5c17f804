//! Turns sound into the columns of a spectrogram with a logarithmic frequency axis. The editor's
//! view and the PNG both show these.

use std::f32::consts::{LN_10, TAU};
use std::ops::Range;

use crate::model::units::hertz;
use crate::numeric::fast_math::ln;
use crate::numeric::{self, Fourier};

/// A long window parts the bass, and a short one follows the treble.
const WINDOWS_S: [f64; 2] = [0.1, 0.035];
/// The notes over which the long window gives way to the short one.
const BLEND_NOTES: Range<f32> = 60.0..84.0;

/// Evenly spaced columns.
#[derive(Clone)]
pub(crate) struct Strip {
    /// The left edge of the first column.
    pub start_s: f64,
    pub hop_s: f64,
    /// Column after column, lowest row first: from 0 to 255 over [`Strip::LEVELS_DB`].
    pub levels: Vec<u8>,
}

impl Strip {
    pub const ROWS: usize = 840;
    /// 16 Hz to 53 kHz.
    pub const NOTES: Range<f32> = 12.0..152.0;
    /// A full-scale sinusoid has 0 dB.
    pub const LEVELS_DB: Range<f32> = -141.0..12.0;

    pub fn columns(&self) -> usize {
        self.levels.len() / Self::ROWS
    }

    pub fn end_s(&self) -> f64 {
        self.start_s + self.columns() as f64 * self.hop_s
    }

    pub fn db_of(level: f32) -> f32 {
        lerp(Self::LEVELS_DB.start, Self::LEVELS_DB.end, level / 255.0)
    }

    /// Row 0 reaches from 0 to 1.
    pub(super) fn row_of(note: f32) -> f32 {
        Self::ROWS as f32 * share(Self::NOTES, note)
    }

    fn note_at(row: usize) -> f32 {
        lerp(Self::NOTES.start, Self::NOTES.end, row as f32 / Self::ROWS as f32)
    }
}

pub(super) fn lerp(from: f32, to: f32, share: f32) -> f32 {
    from + share * (to - from)
}

fn share(range: Range<f32>, value: f32) -> f32 {
    (value - range.start) / (range.end - range.start)
}

/// One window length.
struct Resolution {
    fourier: Fourier,
    /// Scaled so that a bin shows a sinusoid's amplitude.
    window: Vec<f32>,
    bins: numeric::Spectrum,
    power: Vec<f32>,
    /// The edges of the rows, in bins.
    edges: Vec<f32>,
}

impl Resolution {
    fn new(sample_rate_hz: f64, window_s: f64) -> Self {
        let length = ((window_s * sample_rate_hz) as usize).max(8);
        let size = Fourier::size(3 * length / 2);
        let blackman = |n: usize| {
            let angle = TAU * (n as f32 + 0.5) / length as f32;
            (0.42 - 0.5 * angle.cos() + 0.08 * (2.0 * angle).cos()) * 2.0 / (0.42 * length as f32)
        };
        let edge = |row: usize| hertz(Strip::note_at(row)) * size as f32 / sample_rate_hz as f32;
        Self {
            window: (0..length).map(blackman).collect(),
            bins: numeric::Spectrum::new(size),
            power: vec![0.0; size / 2 + 1],
            edges: (0..=Strip::ROWS).map(edge).collect(),
            fourier: Fourier::new(size),
        }
    }

    /// Takes the channels' mean power, as their sum would hide sound in antiphase.
    fn measure(&mut self, channels: &[Vec<f32>], centre: usize) {
        let (length, share) = (self.window.len(), 1.0 / channels.len() as f32);
        for (index, channel) in channels.iter().enumerate() {
            let samples = &channel[centre - length / 2..][..length];
            self.fourier.forward([samples, &self.window], 0, self.power.len(), &mut self.bins);
            self.bins.sum_power(share, index == 0, &mut self.power);
        }
    }

    /// The strongest bin in the row, or between bins where the row is narrower than one.
    fn level_db(&self, row: usize) -> f32 {
        let (low, high) = (self.edges[row], self.edges[row + 1]);
        let db = |power: f32| 10.0 / LN_10 * ln(power.clamp(1e-20, 1e20));
        let middle = 0.5 * (low + high);
        let below = middle as usize;
        match self.power.get(below..below + 2) {
            None => Strip::LEVELS_DB.start,
            Some(pair) if high - low < 1.0 => lerp(db(pair[0]), db(pair[1]), middle - below as f32),
            Some(_) => {
                let bins = self.power.iter().take(high as usize + 1).skip(low as usize + 1);
                db(bins.copied().fold(0.0, f32::max))
            }
        }
    }
}

/// One unbroken stretch of sound. Its first column is centred on its first sample.
pub(crate) struct Spectrum {
    resolutions: [Resolution; 2],
    /// Per channel, the samples that a later column needs, from `start` on.
    pending: Vec<Vec<f32>>,
    start: usize,
}

impl Spectrum {
    pub fn new(sample_rate_hz: f64, channels: usize) -> Self {
        let resolutions = WINDOWS_S.map(|window_s| Resolution::new(sample_rate_hz, window_s));
        let pending = vec![vec![0.0; resolutions[0].window.len() / 2]; channels];
        Self { resolutions, pending, start: 0 }
    }

    /// The long and the short window's lengths.
    pub(super) fn window_samples(&self) -> [usize; 2] {
        self.resolutions.each_ref().map(|resolution| resolution.window.len())
    }

    /// Takes `length` samples of each channel. What is missing or not finite is silence.
    pub fn push(
        &mut self,
        length: usize,
        mut channels: impl Iterator<Item = impl Iterator<Item = f32>>,
    ) {
        for pending in &mut self.pending {
            pending.drain(..self.start);
            let (end, samples) = (pending.len() + length, channels.next().into_iter().flatten());
            pending.extend(samples.map(|sample| if sample.is_finite() { sample } else { 0.0 }));
            pending.resize(end, 0.0);
        }
        self.start = 0;
    }

    /// The next column, once its samples are there. The one after it is `hop` samples later, which
    /// may be up to a window.
    pub fn column(&mut self, hop: usize) -> Option<[u8; Strip::ROWS]> {
        let [window, _] = self.window_samples();
        if self.start + window > self.pending[0].len() {
            return None;
        }
        for resolution in &mut self.resolutions {
            resolution.measure(&self.pending, self.start + window / 2);
        }
        self.start += hop;
        Some(std::array::from_fn(|row| self.level(row)))
    }

    fn level(&self, row: usize) -> u8 {
        let level_db = |resolution: usize| self.resolutions[resolution].level_db(row);
        let level_db = match share(BLEND_NOTES, Strip::note_at(row)) {
            ..=0.0 => level_db(0),
            1.0.. => level_db(1),
            blend => lerp(level_db(0), level_db(1), blend),
        };
        (255.0 * share(Strip::LEVELS_DB, level_db) + 0.5) as u8
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_antiphase_tone_shows_at_its_note_and_level() {
        for note in [40.0, 72.0, 120.0] {
            let tone = |gain: f32| {
                (0..14_400).map(move |n| gain * (TAU * hertz(note) * n as f32 / 48e3).sin())
            };
            let mut spectrum = Spectrum::new(48e3, 2);
            spectrum.push(14_400, [0.1, -0.1].into_iter().map(tone));

            let column = std::iter::from_fn(|| spectrum.column(480)).last().unwrap();
            let top = *column.iter().max().unwrap();
            let rows = (0..Strip::ROWS).filter(|&row| column[row] == top);
            let row = rows.clone().sum::<usize>() as f32 / rows.count() as f32;
            assert!((Strip::row_of(note) - row - 0.5).abs() < 3.0, "{note}: row {row}");
            assert!((Strip::db_of(top.into()) + 20.0).abs() < 1.0, "{note}: {top}");
        }
    }
}
