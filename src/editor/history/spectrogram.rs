//! A spectrogram of the stream in short tiles, computed on the editor's thread.

use std::collections::VecDeque;
use std::sync::Arc;

use super::HISTORY_S;
use crate::editor::record::Audio;
use crate::formats::picture::spectrum::{Spectrum, Strip};

const HOP_S: f64 = 0.01;
const TILE_COLUMNS: usize = 32;

#[derive(Clone, Default)]
pub(in crate::editor) struct Spectrogram {
    /// Each with a number that no other has.
    pub tiles: VecDeque<(u64, Arc<Strip>)>,
}

impl Spectrogram {
    pub fn push(&mut self, start_s: f64, hop_s: f64, column: &[u8]) {
        let continues = |(_, tile): &&mut (u64, Arc<Strip>)| {
            tile.columns() < TILE_COLUMNS && (tile.end_s() - start_s).abs() < 0.5 * hop_s
        };
        if let Some((_, tile)) = self.tiles.back_mut().filter(continues) {
            Arc::make_mut(tile).levels.extend(column);
            return;
        }
        let number = self.tiles.back().map_or(0, |(number, _)| number + 1);
        self.tiles.push_back((number, Arc::new(Strip { start_s, hop_s, levels: column.into() })));
    }

    pub fn end_s(&self) -> Option<f64> {
        self.tiles.back().map(|(_, tile)| tile.end_s())
    }
}

/// Adds audio to a spectrogram, and starts afresh after each break in it.
#[derive(Default)]
pub(in crate::editor) struct Scribe {
    spectrum: Option<Spectrum>,
    /// The sample rate and the channels.
    layout: (f64, usize),
    /// The time just after the last sample, and that of the next column's centre.
    end_s: f64,
    centre_s: f64,
}

impl Scribe {
    pub(super) fn add(&mut self, audio: Audio, spectrogram: &mut Spectrogram) {
        let (rate_hz, channels) = (audio.sample_rate_hz, audio.channels().len());
        if self.layout != (rate_hz, channels) || (audio.start_s - self.end_s).abs() > 1e-4 {
            (self.spectrum, self.centre_s) = (None, audio.start_s);
        }
        (self.layout, self.end_s) = ((rate_hz, channels), audio.end_s());
        let spectrum = self.spectrum.get_or_insert_with(|| Spectrum::new(rate_hz, channels));
        spectrum.push(audio.length, audio.channels());

        let hop = (HOP_S * rate_hz).ceil();
        let hop_s = hop / rate_hz;
        while let Some(column) = spectrum.column(hop as usize) {
            spectrogram.push(self.centre_s - 0.5 * hop_s, hop_s, &column);
            self.centre_s += hop_s;
        }
        let oldest_s = self.centre_s - HISTORY_S;
        while spectrogram.tiles.pop_front_if(|(_, tile)| tile.end_s() < oldest_s).is_some() {}
    }
}
