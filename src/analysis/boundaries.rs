//! Where one band ends and the next begins, chosen afresh for each frame.
//!
//! The window that suits a sound packs it into the fewest bins, and so has the lowest mean log
//! spectrum. Noise scores alike under every window, and then the usual layout holds. Steady, close
//! partials draw the long windows up; glides and attacks draw the short ones down.

use std::ops::Range;

use super::bands::MAX_BANDS;
use super::spectra::Spectra;
use crate::model::fast_math::ln;

/// Where each cell starts: half octaves, once they hold a few bins. The last reaches to Nyquist.
const CELLS_HZ: [f32; 13] =
    [0.0, 100.0, 210.0, 320.0, 460.0, 650.0, 920.0, 1300.0, 1850.0, 2600.0, 3700.0, 5200.0, 7400.0];
/// The last cell is judged up to here.
const JUDGED_TOP_HZ: f32 = 12_000.0;
/// The cells that each band may take: from where its window holds several cycles, to the
/// 128th harmonic of the lowest note that it resolves.
const RANGES_HZ: [Range<f32>; MAX_BANDS] =
    [0.0..3700.0, 0.0..7400.0, 100.0..f32::INFINITY, 320.0..f32::INFINITY, 1300.0..f32::INFINITY];
/// At `live` the longest window lags the frame, which the higher partials of a melody cannot bear.
const LIVE_CEILING_HZ: f32 = 1300.0;
/// While it takes no cell, the longest window is measured only once in this many frames.
const IDLE_PERIOD: usize = 4;
const SILENT_DENSITY: f32 = 1e-16;
/// A burst of garbage must neither overflow a mean nor linger in it more than 40 dB over the rest.
const GARBAGE_DENSITY: f32 = 1e20;
const LONGEST_FALL: f32 = 1e4;

// Fitted by benches/score/fit.py.
/// The band that usually takes 1 kHz, and the bands that each octave adds to that.
const USUAL_BAND: f32 = 1.4;
const BANDS_PER_OCTAVE: f32 = 0.2;
/// Nats of mean log power that each step from the usual band must save.
const UNUSUAL_COST: f32 = 0.23;
/// The same for a change from the last frame's band.
const CHANGE_COST: f32 = 0.1;
/// The same for each doubling of the window: where both resolve a sound, the shorter follows it
/// more closely.
const LENGTH_COST: f32 = 0.24;
/// Valleys deeper than this share of a cell's mean power earn nothing more.
const DEEPEST: f32 = 0.003;
/// A cell with this share of the loudest one's power has half a say. Mere leakage would draw long
/// windows over a partial that moves.
const MASKED_SHARE: f32 = 0.000001;
/// What a window must save besides, for each share of its length that it lags the frame.
const LAGGING_COST: f32 = 3.0;
/// A cell's flatness is averaged over this long, and its power over this: a short window finds
/// little between the pulses of a low note, and must not win by that.
const FLATNESS_MEMORY_S: f32 = 0.012;
const POWER_MEMORY_S: f32 = 0.016;
/// A shorter window may show this share more power by chance.
const POWER_CHANCE: f32 = 0.8;

#[derive(Default)]
pub(super) struct Boundaries {
    /// Of each band in each cell: the mean log power less the log of the mean, and that mean.
    flatness: [[f32; MAX_BANDS]; CELLS_HZ.len()],
    densities: [[f32; MAX_BANDS]; CELLS_HZ.len()],
    chosen: [usize; CELLS_HZ.len()],
    /// Frames since the longest window last took a cell.
    idle_frames: usize,
}

impl Boundaries {
    /// The highest frequency that `band` may be given, where bands start from `first`.
    pub(super) fn ceiling_hz(band: usize, first: usize) -> f32 {
        if band == first && first > 0 { LIVE_CEILING_HZ } else { RANGES_HZ[band].end }
    }

    /// How many frames this one stands for in `band`: 0 if the band is not to be measured.
    pub(super) fn frames_due(&self, band: usize) -> usize {
        if band > 0 || self.idle_frames == 0 {
            return 1;
        }
        IDLE_PERIOD * usize::from(self.idle_frames.is_multiple_of(IDLE_PERIOD))
    }

    /// Scores one band's spectrum. Bins that it has not measured count as silent in every band.
    pub(super) fn judge(&mut self, band: usize, spectra: &Spectra, top_hz: f32, hop_s: f32) {
        let bin = |frequency_hz: f32| {
            ((frequency_hz.min(top_hz) / spectra.step_hz + 0.5) as usize).min(spectra.power.len())
        };
        let rates = [FLATNESS_MEMORY_S, POWER_MEMORY_S].map(|memory_s| (hop_s / memory_s).min(1.0));
        for (cell, &start_hz) in CELLS_HZ.iter().enumerate() {
            if !RANGES_HZ[band].contains(&start_hz) {
                continue;
            }
            let end_hz = CELLS_HZ.get(cell + 1).copied().unwrap_or(JUDGED_TOP_HZ);
            let powers = &spectra.power[bin(start_hz)..bin(end_hz)];
            let count = powers.len().max(1) as f32;
            // Density, so that noise scores alike under every window.
            let density = (powers.iter().sum::<f32>() / count * spectra.window_s + SILENT_DENSITY)
                .min(GARBAGE_DENSITY);
            let scale = spectra.window_s / density;
            // One logarithm serves two bins.
            let log = |pair: &[f32]| ln(pair.iter().map(|power| power * scale + DEEPEST).product());
            let flatness = powers.chunks(2).map(log).sum::<f32>() / count;
            self.flatness[cell][band] += (flatness - self.flatness[cell][band]) * rates[0];
            let mean = &mut self.densities[cell][band];
            *mean = (*mean + (density - *mean) * rates[1]).min(LONGEST_FALL * density);
        }
    }

    /// The top of each band from `first` on. A band that gets nothing has the same top as the one
    /// below. `lags` are shares of each window.
    pub(super) fn choose(&mut self, first: usize, lags: [f32; MAX_BANDS]) -> [f32; MAX_BANDS] {
        let loudest = self.densities.as_flattened().iter().copied().fold(SILENT_DENSITY, f32::max);
        // Dynamic programming over the cells, as bands only shorten with frequency.
        let mut totals = [[0.0; MAX_BANDS]; CELLS_HZ.len() + 1];
        for (cell, start_hz) in CELLS_HZ.iter().enumerate() {
            let octaves = (start_hz.max(0.5 * CELLS_HZ[1]) / 1000.0).log2();
            let usual = USUAL_BAND + BANDS_PER_OCTAVE * octaves;
            let own = self.densities[cell].iter().copied().fold(0.0, f32::max);
            let say = own / (own + MASKED_SHARE * loudest);
            let mut below = f32::INFINITY;
            for (band, flatness) in self.flatness[cell].iter().enumerate() {
                below = below.min(totals[cell][band]);
                // A long window that has not yet heard all of an attack must not win by that.
                let shorter = self.densities[cell][band..].iter().copied().fold(0.0, f32::max);
                let density =
                    self.densities[cell][band].max(shorter / (1.0 + POWER_CHANCE)) + SILENT_DENSITY;
                let cost = say * (flatness + ln(density))
                    + LAGGING_COST * lags[band]
                    + UNUSUAL_COST * (band as f32 - usual).abs()
                    - LENGTH_COST * band as f32
                    + CHANGE_COST * f32::from(band != self.chosen[cell]);
                let is_allowed = band >= first
                    && self.frames_due(band) > 0
                    && (RANGES_HZ[band].start..Self::ceiling_hz(band, first)).contains(start_hz);
                totals[cell + 1][band] = if is_allowed { below + cost } else { f32::INFINITY };
            }
        }
        let (mut tops_hz, mut band) = ([f32::INFINITY; MAX_BANDS], MAX_BANDS - 1);
        for (cell, &start_hz) in CELLS_HZ.iter().enumerate().rev() {
            let totals = &totals[cell + 1];
            band = (0..=band).min_by(|&a, &b| totals[a].total_cmp(&totals[b])).unwrap_or(0);
            self.chosen[cell] = band;
            tops_hz[..band].fill(start_hz);
        }
        self.idle_frames = if self.chosen[0] == 0 { 0 } else { self.idle_frames + 1 };
        tops_hz.rotate_left(first);
        tops_hz
    }
}
