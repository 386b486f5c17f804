//! Amplitudes and phases of many partials at once, by weighted least squares.
//!
//! This is equation 11 of Kereliuk and Depalle, "Improved Hidden Markov Model Partial Tracking
//! through Time-Frequency Analysis", under a Hann weight. Only neighbours in frequency couple, so
//! the normal equations are banded; about the window's centre they are also real.

use std::array::from_fn;
use std::ops::Range;

use num_complex::Complex32;

use super::probe::Probe;
use crate::analysis::hann::{REACH_BINS, Response};
use crate::model::fast_math::{greatest, phasor};
use crate::model::{MAX_CHANNELS, Signal};
use crate::numeric::Fourier;
use crate::numeric::simd::widest;

/// Most neighbours either side that couple exactly. Any more add to the ridge.
const BANDWIDTH: usize = 6;
/// Past the first sidelobe, only the nearest neighbour couples.
const SIDELOBE_BINS: f32 = 3.0;

// Fitted by benches/score/fit.py.
/// Ridge per unit of overlap with neighbours. A lone partial has none, and so no bias.
const RIDGE: f32 = 0.06;

/// One partial to be fitted.
#[derive(Clone, Copy, Debug)]
pub(super) struct Atom {
    pub(super) frequency_hz: f32,
    pub(super) chirp_hz_per_s: f32,
    /// Where partials cannot be told apart, they share in proportion to this.
    pub(super) expected_amplitude: f32,
}

#[derive(Clone, Copy, Default)]
struct Row {
    /// Of `L` in `L·D·Lᵀ`; entry `n` couples to the row `n + 1` below.
    lower: [f32; BANDWIDTH],
    width: usize,
    pivot: f32,
    per_pivot: f32,
    ridge: f32,
    centre_hz: f32,
    /// How much a sweep narrows the distance to neighbours: 1 for a steady partial.
    focus: f32,
    /// Undoes the sweep, and the time from the frame to the window's centre.
    to_frame: Complex32,
}

pub(super) struct JointFit {
    sample_rate_hz: f64,
    response: &'static Response,
    probe: Probe,
    rows: Vec<Row>,
    values: Vec<[Complex32; MAX_CHANNELS]>,
}

impl JointFit {
    pub(super) fn new(sample_rate_hz: f64, longest_window: usize, max_partials: usize) -> Self {
        Self {
            sample_rate_hz,
            response: Response::shared(),
            probe: Probe::new(longest_window),
            rows: Vec::with_capacity(max_partials),
            values: vec![Default::default(); max_partials],
        }
    }

    /// How far apart two partials can be and still couple under a window of `window` samples.
    pub(super) fn reach_hz(&self, window: usize) -> f32 {
        REACH_BINS * self.sample_rate_hz as f32 / window as f32
    }

    /// Fits `atoms`, which rise in frequency and are described at `position`, to the `samples` of
    /// `signal`, an even number. Returns each atom's complex amplitudes at `position`.
    /// The ridge pulls towards `expected(atom, channel)`.
    pub(super) fn fit(
        &mut self,
        atoms: &[Atom],
        expected: impl Fn(usize, usize) -> Complex32,
        signal: &Signal,
        samples: Range<i64>,
        position: i64,
        fourier: &mut Fourier,
    ) -> &[[Complex32; MAX_CHANNELS]] {
        let window = (samples.end - samples.start) as usize;
        let window_s = (window as f64 / self.sample_rate_hz) as f32;
        let lead_s =
            ((samples.start + window as i64 / 2 - position) as f64 / self.sample_rate_hz) as f32;
        self.describe(atoms, window_s, lead_s);
        // Partials that cancel at the window's centre no longer do where the frame is.
        self.factor(atoms, window_s, RIDGE + lead_s.abs() / window_s);
        let sample_s = (1.0 / self.sample_rate_hz) as f32;
        let channels = signal.channels();
        let top_hz =
            self.rows.iter().map(|row| row.centre_hz).fold(0.0, |top, hz| greatest(hz, top));
        let values = &mut self.values[..atoms.len()];
        for channel in 0..channels {
            self.probe.measure(
                signal,
                channel,
                (samples.start, window),
                top_hz * sample_s,
                fourier,
            );
            widest!(simd => for (row, value) in self.rows.iter().zip(&mut *values) {
                value[channel] = self.probe.read(simd, row.centre_hz * sample_s);
            });
            for (index, (row, value)) in self.rows.iter().zip(&mut *values).enumerate() {
                if row.ridge > 1e-3 {
                    value[channel] += expected(index, channel) * row.to_frame.inv() * row.ridge;
                }
            }
            // Both sweeps take the whole band, zeros and all: that is cheaper than a loop of random length.
            let mut recent = [Complex32::ZERO; BANDWIDTH];
            for (row, value) in self.rows.iter().zip(&mut *values) {
                let coupled: Complex32 = recent
                    .iter()
                    .zip(row.lower)
                    .rev()
                    .map(|(below, coupling)| below * coupling)
                    .sum();
                let solved = value[channel] - coupled;
                recent =
                    from_fn(|distance| if distance == 0 { solved } else { recent[distance - 1] });
                value[channel] = solved * row.per_pivot;
            }
            let mut owed = [Complex32::ZERO; BANDWIDTH];
            for (row, value) in self.rows.iter().zip(&mut *values).rev() {
                let solved = value[channel] - owed[0];
                owed = from_fn(|distance| {
                    owed.get(distance + 1).unwrap_or(&Complex32::ZERO)
                        + solved * row.lower[distance]
                });
                value[channel] = solved * row.to_frame;
            }
        }
        values
    }

    fn describe(&mut self, atoms: &[Atom], window_s: f32, lead_s: f32) {
        self.rows.clear();
        self.rows.extend(atoms.iter().map(|atom| {
            let glide_hz = atom.chirp_hz_per_s * lead_s;
            let turn = -(atom.frequency_hz + 0.5 * glide_hz) * lead_s;
            let sweep = self.response.at_sweep(atom.chirp_hz_per_s * window_s * window_s);
            Row {
                pivot: 1.0,
                centre_hz: atom.frequency_hz + glide_hz,
                focus: sweep.norm_sqr(),
                to_frame: if lead_s == 0.0 { sweep.inv() } else { phasor(turn) / sweep },
                ..Row::default()
            }
        }));
    }

    fn factor(&mut self, atoms: &[Atom], window_s: f32, ridge: f32) {
        let nyquist_hz = 0.5 * self.sample_rate_hz as f32;
        let rows = &mut self.rows[..];
        for index in 0..rows.len() {
            let centre_hz = rows[index].centre_hz;
            // A real partial has a mirror image past zero and past Nyquist.
            let image_bins = 2.0 * centre_hz.min(nyquist_hz - centre_hz) * window_s;
            if image_bins < 2.0 {
                rows[index].pivot += self.response.at_offset(image_bins);
            }
            let mut width = 0;
            for (distance, other) in (0..index).rev().enumerate().take(2 * BANDWIDTH) {
                let bins = (centre_hz - rows[other].centre_hz) * window_s;
                let swept_bins = bins * 0.5 * (rows[index].focus + rows[other].focus);
                if swept_bins > if distance == 0 { REACH_BINS } else { SIDELOBE_BINS } {
                    break;
                }
                let overlap = self.response.at_offset(bins);
                // What the band or a steady atom cannot express is only kept from counting twice.
                let swept = (self.response.at_offset(swept_bins) - overlap).abs();
                let ridge = swept + overlap.abs() * if distance < BANDWIDTH { ridge } else { 1.0 };
                let ratio = (atoms[other].expected_amplitude / atoms[index].expected_amplitude)
                    .clamp(0.1, 10.0);
                rows[index].ridge += ridge * ratio;
                rows[other].ridge += ridge / ratio;
                if distance < BANDWIDTH {
                    rows[index].lower[distance] = overlap;
                    width = distance + 1;
                }
            }
            rows[index].width = width;
        }
        for index in 0..rows.len() {
            let (done, rest) = rows.split_at_mut(index);
            let row = &mut rest[0];
            row.pivot += row.ridge;
            let mut scaled = [0.0; BANDWIDTH];
            for distance in (0..row.width).rev() {
                let other = &done[index - 1 - distance];
                let shared = scaled[distance + 1..row.width].iter().zip(&other.lower);
                scaled[distance] = row.lower[distance] - shared.map(|(a, b)| a * b).sum::<f32>();
                row.lower[distance] = scaled[distance] * other.per_pivot;
                row.pivot -= scaled[distance] * row.lower[distance];
            }
            // Cutting the band can cost definiteness in a dense cluster.
            row.per_pivot = 1.0 / row.pivot.max(row.ridge).max(RIDGE);
        }
    }
}
