//! Where one band ends and the next begins, chosen afresh for each frame.
//!
//! The window that suits a sound packs it into the fewest bins, and so has the lowest mean log
//! spectrum. Noise scores alike under every window, and then the usual layout holds. Steady, close
//! partials draw the long windows up; glides and attacks draw the short ones down.

use std::f32::consts::{LN_2, LOG2_E};
use std::ops::Range;

use fearless_simd::{f32x16, prelude::*};

use super::bands::MAX_BANDS;
use super::spectra::Spectra;
use crate::numeric::fast_math::{greatest, least, ln};
use crate::numeric::simd::{WIDTH, lane_numbers, load, total, widest};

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

/// A value for each cell, and spare ones that fill a vector.
type Cells = [f32; WIDTH];

#[derive(Default)]
pub(super) struct Boundaries {
    /// Of each band in each cell: the mean log power less the log of the mean, and that mean.
    flatness: [Cells; MAX_BANDS],
    densities: [Cells; MAX_BANDS],
    chosen: [u32; WIDTH],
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
        let mut edges = [0; CELLS_HZ.len() + 1];
        for (edge, edge_hz) in edges.iter_mut().zip(CELLS_HZ.into_iter().chain([JUDGED_TOP_HZ])) {
            *edge = ((least(edge_hz, top_hz) / spectra.step_hz + 0.5) as usize)
                .min(spectra.power.len());
        }
        let rates = [FLATNESS_MEMORY_S, POWER_MEMORY_S].map(|memory_s| (hop_s / memory_s).min(1.0));
        widest!(simd => for (cell, &[start, end]) in edges.array_windows().enumerate() {
            if RANGES_HZ[band].contains(&CELLS_HZ[cell]) {
                let (density, flatness) = measure_cell(simd, spectra, start..end);
                self.flatness[band][cell] += (flatness - self.flatness[band][cell]) * rates[0];
                let mean = &mut self.densities[band][cell];
                *mean = least(*mean + (density - *mean) * rates[1], LONGEST_FALL * density);
            }
        });
    }

    /// What each band would cost in each cell.
    #[inline(always)]
    fn costs(&self, lags: [f32; MAX_BANDS]) -> [Cells; MAX_BANDS] {
        // The most that each band, or any shorter one, finds.
        let mut shorter = self.densities;
        for band in (1..MAX_BANDS).rev() {
            let found = shorter[band];
            for (longer, found) in shorter[band - 1].iter_mut().zip(found) {
                *longer = greatest(*longer, found);
            }
        }
        let loudest = shorter[0].into_iter().fold(SILENT_DENSITY, greatest);
        let (mut says, mut usual) = (shorter[0], [0.0; WIDTH]);
        usual[..CELLS_HZ.len()].copy_from_slice(&CELLS_HZ);
        for (say, usual) in says.iter_mut().zip(&mut usual) {
            *say /= *say + MASKED_SHARE * loudest;
            let octaves = LOG2_E * ln(greatest(*usual, 0.5 * CELLS_HZ[1]) / 1000.0);
            *usual = USUAL_BAND + BANDS_PER_OCTAVE * octaves;
        }
        let mut costs = self.flatness;
        for (band, costs) in costs.iter_mut().enumerate() {
            for (cell, cost) in costs.iter_mut().enumerate() {
                // A long window that has not yet heard all of an attack must not win by that.
                let density = greatest(
                    self.densities[band][cell],
                    shorter[band][cell] / (1.0 + POWER_CHANCE),
                );
                *cost = says[cell] * (*cost + ln(density + SILENT_DENSITY))
                    + LAGGING_COST * lags[band]
                    + UNUSUAL_COST * (band as f32 - usual[cell]).abs()
                    - LENGTH_COST * band as f32
                    + if band as u32 == self.chosen[cell] { 0.0 } else { CHANGE_COST };
            }
        }
        costs
    }

    /// The top of each band from `first` on. A band that gets nothing has the same top as the one
    /// below. `lags` are shares of each window.
    pub(super) fn choose(&mut self, first: usize, lags: [f32; MAX_BANDS]) -> [f32; MAX_BANDS] {
        let costs = widest!(_ => self.costs(lags));
        // Dynamic programming over the cells, as bands only shorten with frequency.
        let mut totals = [[0.0; MAX_BANDS]; CELLS_HZ.len() + 1];
        for (cell, start_hz) in CELLS_HZ.iter().enumerate() {
            let mut below = f32::INFINITY;
            for (band, cost) in costs.iter().map(|costs| costs[cell]).enumerate() {
                below = least(totals[cell][band], below);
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
            self.chosen[cell] = band as u32;
            tops_hz[..band].fill(start_hz);
        }
        self.idle_frames = if self.chosen[0] == 0 { 0 } else { self.idle_frames + 1 };
        tops_hz.rotate_left(first);
        tops_hz
    }
}

/// The mean density of some bins, and their mean log less the log of that.
#[inline(always)]
fn measure_cell<S: Simd>(simd: S, spectra: &Spectra, bins: Range<usize>) -> (f32, f32) {
    let (zero, one) = (f32x16::splat(simd, 0.0), f32x16::splat(simd, 1.0));
    let (vectors, rest) = spectra.power[bins.clone()].as_chunks::<WIDTH>();
    // The rest are read with the bins before them, or after them if there are too few.
    let from = bins.end.saturating_sub(WIDTH);
    let (last, lanes) = (load(simd, &spectra.power, from), lane_numbers(simd) + from as f32);
    let is_rest = lanes.simd_ge((bins.end - rest.len()) as f32) & lanes.simd_lt(bins.end as f32);
    let mut sums = is_rest.select(last, zero);
    for powers in vectors {
        sums += load(simd, powers, 0);
    }
    let count = bins.len().max(1) as f32;
    // Density, so that noise scores alike under every window.
    let density = least(total(sums) / count * spectra.window_s + SILENT_DENSITY, GARBAGE_DENSITY);
    let scale = spectra.window_s / density;
    // One logarithm serves a product, whose exponents are taken out before they can overflow.
    let (mut products, mut octaves) = (is_rest.select(last * scale + DEEPEST, one), zero);
    for powers in vectors {
        let bits = (products * (load(simd, powers, 0) * scale + DEEPEST)).to_bits();
        octaves += (bits >> 23).to_float::<f32x16<S>>() - 127.0;
        products = f32x16::from_bits(bits & 0x007f_ffff | one.to_bits());
    }
    let mut logs = products.to_array();
    for log in &mut logs {
        *log = ln(*log);
    }
    (density, total(load(simd, &logs, 0) + octaves * LN_2) / count)
}
