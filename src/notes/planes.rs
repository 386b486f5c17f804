//! What the network hears of one step: rows of numbers over pitch, free of the sound's level.
//! `benches/notes` makes the same for training.

use super::spectrum::{BINS, Spectrum};
use crate::model::Signal;
use crate::numeric::fast_math::greatest;

/// Each window's length, and the share of it that rises. One parts low notes, and one dates attacks.
const WINDOWS: [(f64, f32); 2] = [(0.512 / 3.0, 2.0 / 3.0), (0.128 / 3.0, 0.5)];
/// Levels count from this far under the recent peak.
const RANGE_DB: f32 = 64.0;
const QUIETEST_PEAK_DB: f32 = -70.0;
const PEAK_FALL_DB_PER_STEP: f32 = 0.1;
/// Brings the planes to about the range of the network's other values.
const SCALE: f32 = 3.0;

pub(super) struct Planes {
    spectra: [Spectrum; 2],
    peak_db: f32,
    /// The two widened planes of the last two steps, the older first.
    earlier: [[[f32; BINS]; 2]; 2],
    /// The long window's levels; both windows', widened by a bin; the rises of those; and the pitch.
    pub(super) rows: [[f32; BINS]; 6],
}

impl Planes {
    pub(super) fn new(sample_rate_hz: f64) -> Self {
        let mut rows = [[0.0; BINS]; 6];
        rows[5] = std::array::from_fn(|bin| SCALE * bin as f32 / BINS as f32);
        Self {
            spectra: WINDOWS
                .map(|(length_s, rising)| Spectrum::new(sample_rate_hz, length_s, rising)),
            peak_db: QUIETEST_PEAK_DB,
            earlier: [[[0.0; BINS]; 2]; 2],
            rows,
        }
    }

    /// How many samples before a step's end it reads.
    pub(super) fn reach(&self) -> usize {
        self.spectra[0].length()
    }

    pub(super) fn reset(&mut self) {
        (self.peak_db, self.earlier) = (QUIETEST_PEAK_DB, [[[0.0; BINS]; 2]; 2]);
    }

    pub(super) fn measure(&mut self, input: &Signal, end: i64) {
        let mut levels = [[0.0; BINS]; 2];
        for (spectrum, levels_db) in self.spectra.iter_mut().zip(&mut levels) {
            spectrum.measure(input, end, levels_db);
        }
        let fallen_db = greatest(self.peak_db - PEAK_FALL_DB_PER_STEP, QUIETEST_PEAK_DB);
        // A fault in the input must not deafen it for long.
        self.peak_db = levels.as_flattened().iter().copied().fold(fallen_db.min(0.0), greatest);
        for level in levels.as_flattened_mut() {
            *level = SCALE * greatest(1.0 + (*level - self.peak_db) / RANGE_DB, 0.0);
        }
        self.rows[0] = levels[0];
        for (window, heights) in levels.iter().enumerate() {
            for bin in 0..BINS {
                let around = &heights[bin.saturating_sub(1)..(bin + 2).min(BINS)];
                let wide = around.iter().copied().fold(0.0, greatest);
                self.rows[1 + window][bin] = wide;
                self.rows[3 + window][bin] =
                    2.0 * greatest(wide - self.earlier[0][window][bin], 0.0);
            }
        }
        self.earlier = [self.earlier[1], [self.rows[1], self.rows[2]]];
    }
}
