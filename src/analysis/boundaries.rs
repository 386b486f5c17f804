//! Where one band ends and the next begins, chosen afresh for each frame.
//!
//! The window that suits a sound packs it into the fewest bins, and so has the lowest mean log
//! spectrum. Noise scores alike under every window, and then the usual layout holds. Steady, close
//! partials draw the long windows up; glides and attacks draw the short ones down.

use std::ops::RangeInclusive;

use super::bands::MAX_BANDS;
use super::spectra::Spectra;
use crate::model::fast_math::ln;

/// Half-octave cells: where each starts, the bands that may take it, and the one that usually does.
const CELLS: [(f32, RangeInclusive<usize>, f32); 13] = [
    (0.0, 0..=0, 0.0),
    (100.0, 0..=1, 0.0),
    (210.0, 0..=1, 0.0),
    (320.0, 0..=2, 0.4),
    (460.0, 0..=2, 0.8),
    (650.0, 0..=2, 1.0),
    (920.0, 0..=2, 1.0),
    (1300.0, 1..=3, 1.0),
    (1850.0, 1..=3, 1.2),
    (2600.0, 1..=3, 1.5),
    (3700.0, 1..=3, 2.0),
    (5200.0, 1..=3, 2.0),
    (7400.0, 2..=3, 2.0),
];
/// The last cell is judged up to here, and reaches to Nyquist.
const JUDGED_TOP_HZ: f32 = 12_000.0;
/// Nats of mean log power that each step from the usual band must save.
const UNUSUAL_COST: f32 = 0.23;
/// The same for a change from the last frame's band.
const CHANGE_COST: f32 = 0.1;
/// The same for each doubling of the window: where both resolve a sound, the shorter follows it
/// more closely.
const LENGTH_COST: f32 = 0.19;
/// Valleys deeper than this share of a cell's mean power earn nothing more.
const DEEPEST: f32 = 0.003;
const MEMORY_S: f32 = 0.012;

#[derive(Default)]
pub(super) struct Boundaries {
    /// Averaged mean log power of each band, in each cell.
    scores: [[f32; MAX_BANDS]; CELLS.len()],
    chosen: [usize; CELLS.len()],
}

impl Boundaries {
    /// The highest frequency that `band` may be given.
    pub(super) fn ceiling_hz(band: usize) -> f32 {
        CELLS.iter().find(|cell| *cell.1.start() > band).map_or(f32::INFINITY, |cell| cell.0)
    }

    /// Scores one band's spectrum. Bins that it has not measured count as silent in every band.
    pub(super) fn judge(&mut self, band: usize, spectra: &Spectra, top_hz: f32, hop_s: f32) {
        let bin = |frequency_hz: f32| {
            ((frequency_hz.min(top_hz) / spectra.step_hz + 0.5) as usize).min(spectra.power.len())
        };
        let rate = (hop_s / MEMORY_S).min(1.0);
        for (index, cell) in CELLS.iter().enumerate().filter(|(_, cell)| cell.1.contains(&band)) {
            let end_hz = CELLS.get(index + 1).map_or(JUDGED_TOP_HZ, |next| next.0);
            let powers = &spectra.power[bin(cell.0)..bin(end_hz)];
            let mut score = 0.0;
            if !powers.is_empty() {
                let mean = powers.iter().sum::<f32>() / powers.len() as f32;
                let deepest = DEEPEST * mean + 1e-16 / spectra.window_s;
                // Density, so that noise scores alike. One logarithm serves two bins.
                let density = |pair: &[f32]| {
                    ln(pair.iter().map(|power| (power + deepest) * spectra.window_s).product())
                };
                score = powers.chunks(2).map(density).sum::<f32>() / powers.len() as f32;
            }
            self.scores[index][band] += (score - self.scores[index][band]) * rate;
        }
    }

    /// Each band's top. A band that gets nothing has the same top as the one below.
    pub(super) fn choose(&mut self) -> [f32; MAX_BANDS] {
        // Dynamic programming over the cells, as bands only shorten with frequency.
        let mut totals = [[0.0; MAX_BANDS]; CELLS.len() + 1];
        for (index, (_, allowed, usual)) in CELLS.iter().enumerate() {
            let mut below = f32::INFINITY;
            for (band, score) in self.scores[index].iter().enumerate() {
                below = below.min(totals[index][band]);
                let cost = score + UNUSUAL_COST * (band as f32 - usual).abs()
                    - LENGTH_COST * band as f32
                    + CHANGE_COST * f32::from(band != self.chosen[index]);
                totals[index + 1][band] =
                    if allowed.contains(&band) { below + cost } else { f32::INFINITY };
            }
        }
        let (mut tops_hz, mut band) = ([f32::INFINITY; MAX_BANDS], MAX_BANDS - 1);
        for (index, cell) in CELLS.iter().enumerate().rev() {
            let totals = &totals[index + 1];
            band = (0..=band).min_by(|&a, &b| totals[a].total_cmp(&totals[b])).unwrap_or(0);
            self.chosen[index] = band;
            tops_hz[..band].fill(cell.0);
        }
        tops_hz
    }
}
