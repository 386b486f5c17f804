//! The input's spectrogram on a logarithmic frequency axis, computed on the editor's thread.

use std::collections::VecDeque;
use std::f32::consts::TAU;
use std::ops::Range;
use std::sync::Arc;

use realfft::num_complex::Complex32;
use realfft::{RealFftPlanner, RealToComplex};

use super::HISTORY_S;
use crate::editor::pitch::hz_of;
use crate::editor::record::Header;

const HOP_S: f32 = 0.01;
/// A long window parts the bass, and a short one follows the treble.
const WINDOWS_S: [f32; 2] = [0.1, 0.035];
/// The notes over which the long window gives way to the short one.
const BLEND_NOTES: Range<f32> = 60.0..84.0;

/// A picture of a short stretch of time, one column after the other.
#[derive(Clone)]
pub(in crate::editor) struct Tile {
    /// No two tiles of a history share one.
    pub number: u64,
    /// The left edge of the first column.
    pub start_s: f64,
    pub hop_s: f64,
    /// From 0 to 255 over [`Tile::LEVELS_DB`], lowest row first.
    pub levels: Vec<u8>,
}

impl Tile {
    pub const COLUMNS: usize = 64;
    pub const ROWS: usize = 768;
    pub const NOTES: Range<f32> = 12.0..140.0;
    pub const LEVELS_DB: Range<f32> = -120.0..0.0;

    pub fn columns(&self) -> usize {
        self.levels.len() / Self::ROWS
    }

    pub fn end_s(&self) -> f64 {
        self.start_s + self.columns() as f64 * self.hop_s
    }

    fn note_at(row: f32) -> f32 {
        Self::NOTES.start + (Self::NOTES.end - Self::NOTES.start) * row / Self::ROWS as f32
    }
}

#[derive(Clone, Default)]
pub(in crate::editor) struct Spectrogram {
    pub tiles: VecDeque<Arc<Tile>>,
}

impl Spectrogram {
    fn push(&mut self, start_s: f64, hop_s: f64, column: impl Iterator<Item = u8>) {
        let continues = |tile: &&mut Arc<Tile>| {
            tile.columns() < Tile::COLUMNS && (tile.end_s() - start_s).abs() < 0.5 * hop_s
        };
        if let Some(tile) = self.tiles.back_mut().filter(continues) {
            Arc::make_mut(tile).levels.extend(column);
            return;
        }
        let number = self.tiles.back().map_or(0, |tile| tile.number + 1);
        self.tiles.push_back(Arc::new(Tile { number, start_s, hop_s, levels: column.collect() }));
        while self.tiles.pop_front_if(|tile| tile.end_s() < start_s - HISTORY_S).is_some() {}
    }
}

/// One window length.
struct Resolution {
    fft: Arc<dyn RealToComplex<f32>>,
    /// Scaled so that a bin shows a sinusoid's amplitude.
    window: Vec<f32>,
    signal: Vec<f32>,
    bins: Vec<Complex32>,
    power: Vec<f32>,
    /// The edges of the rows, in bins.
    edges: Vec<f32>,
}

impl Resolution {
    fn new(sample_rate_hz: f32, window_s: f32) -> Self {
        let length = ((window_s * sample_rate_hz) as usize).max(8);
        let size = (3 * length / 2).next_power_of_two();
        let fft = RealFftPlanner::new().plan_fft_forward(size);
        let blackman = |n: usize| {
            let angle = TAU * (n as f32 + 0.5) / length as f32;
            (0.42 - 0.5 * angle.cos() + 0.08 * (2.0 * angle).cos()) * 2.0 / (0.42 * length as f32)
        };
        let edge = |row: usize| hz_of(Tile::note_at(row as f32)) * size as f32 / sample_rate_hz;
        Self {
            window: (0..length).map(blackman).collect(),
            signal: fft.make_input_vec(),
            bins: fft.make_output_vec(),
            power: vec![0.0; size / 2 + 1],
            edges: (0..=Tile::ROWS).map(edge).collect(),
            fft,
        }
    }

    /// Takes the channels' mean power, as their sum would hide sound in antiphase.
    fn measure(&mut self, channels: &[Vec<f32>], centre: usize) {
        self.power.fill(0.0);
        for channel in channels {
            self.signal.fill(0.0);
            let samples = &channel[centre - self.window.len() / 2..];
            for ((signal, sample), weight) in self.signal.iter_mut().zip(samples).zip(&self.window)
            {
                *signal = sample * weight;
            }
            self.fft.process(&mut self.signal, &mut self.bins).expect("the plan made the buffers");
            for (power, bin) in self.power.iter_mut().zip(&self.bins) {
                *power += bin.norm_sqr() / channels.len() as f32;
            }
        }
    }

    /// The strongest bin in the row, or between bins where the row is narrower than one.
    fn level_db(&self, row: usize) -> f32 {
        let (low, high) = (self.edges[row], self.edges[row + 1]);
        let db = |power: f32| 10.0 * power.max(1e-20).log10();
        let middle = 0.5 * (low + high);
        match self.power.get(middle as usize..middle as usize + 2) {
            None => Tile::LEVELS_DB.start,
            Some(pair) if high - low < 1.0 => egui::lerp(db(pair[0])..=db(pair[1]), middle.fract()),
            Some(_) => {
                let bins = self.power.iter().take(high as usize + 1).skip(low as usize + 1);
                db(bins.copied().fold(0.0, f32::max))
            }
        }
    }
}

/// Turns input into the spectrogram's columns.
#[derive(Default)]
pub(in crate::editor) struct Spectrum {
    sample_rate_hz: f32,
    resolutions: Vec<Resolution>,
    /// Per channel, the input that a later column needs.
    pending: Vec<Vec<f32>>,
    /// The time just after the last pending sample.
    end_s: f64,
}

impl Spectrum {
    pub(super) fn add(
        &mut self,
        header: Header,
        sample_rate_hz: f32,
        samples: &[u32],
        spectrogram: &mut Spectrogram,
    ) {
        if sample_rate_hz != self.sample_rate_hz {
            self.sample_rate_hz = sample_rate_hz;
            self.resolutions = WINDOWS_S.map(|s| Resolution::new(sample_rate_hz, s)).into();
            self.pending.clear();
        }
        let window = self.resolutions[0].window.len();
        if self.pending.len() != header.channels || (header.time_s - self.end_s).abs() > 1e-4 {
            self.pending = vec![vec![0.0; window / 2]; header.channels];
        }
        let length = samples.len() / header.channels;
        for (pending, samples) in self.pending.iter_mut().zip(samples.chunks(length.max(1))) {
            let samples = samples.iter().map(|&sample| f32::from_bits(sample));
            pending.extend(samples.map(|sample| if sample.is_finite() { sample } else { 0.0 }));
        }
        let period_s = 1.0 / f64::from(sample_rate_hz);
        self.end_s = header.time_s + length as f64 * period_s;

        let hop = (HOP_S * sample_rate_hz).ceil() as usize;
        while self.pending[0].len() >= window {
            for resolution in &mut self.resolutions {
                resolution.measure(&self.pending, window / 2);
            }
            let behind = self.pending[0].len() - window / 2 + hop / 2;
            let column = (0..Tile::ROWS).map(|row| self.level(row));
            spectrogram.push(self.end_s - behind as f64 * period_s, hop as f64 * period_s, column);
            self.pending.iter_mut().for_each(|pending| drop(pending.drain(..hop)));
        }
    }

    fn level(&self, row: usize) -> u8 {
        let level_db = |resolution: usize| self.resolutions[resolution].level_db(row);
        let share = |range: Range<f32>, value| (value - range.start) / (range.end - range.start);
        let level_db = match share(BLEND_NOTES, Tile::note_at(row as f32)) {
            ..=0.0 => level_db(0),
            1.0.. => level_db(1),
            blend => egui::lerp(level_db(0)..=level_db(1), blend),
        };
        (255.0 * share(Tile::LEVELS_DB, level_db)) as u8
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::editor::record::Kind;

    #[test]
    fn an_antiphase_tone_shows_at_its_note_and_level() {
        for note in [40.0, 72.0, 120.0] {
            let tone = (0..14_400).map(|n| 0.1 * (TAU * hz_of(note) * n as f32 / 48e3).sin());
            let samples: Vec<_> = tone.clone().chain(tone.map(|x| -x)).map(f32::to_bits).collect();
            let header = Header { kind: Kind::Input, channels: 2, take: 0, time_s: 0.0 };
            let mut spectrogram = Spectrogram::default();
            Spectrum::default().add(header, 48e3, &samples, &mut spectrogram);

            let column = spectrogram.tiles[0].levels.rchunks(Tile::ROWS).next().unwrap();
            let top = *column.iter().max().unwrap();
            let rows = (0..Tile::ROWS).filter(|&row| column[row] == top);
            let row = rows.clone().sum::<usize>() as f32 / rows.count() as f32;
            assert!((Tile::note_at(row + 0.5) - note).abs() < 0.5, "{note}: row {row}");
            assert!((f32::from(top) * 120.0 / 255.0 - 100.0).abs() < 1.5, "{note}: {top}");
        }
    }
}
