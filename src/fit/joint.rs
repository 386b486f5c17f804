//! Amplitudes and phases of many partials at once, by weighted least squares.
//!
//! This is equation 11 of Kereliuk and Depalle, "Improved Hidden Markov Model Partial Tracking
//! through Time-Frequency Analysis", under a Hann weight. Only neighbours in frequency couple, so
//! the normal equations are banded; about the window's centre they are also real.

use std::ops::Range;

use fearless_simd::{f32x4, prelude::*};
use num_complex::Complex32;

use super::open_frame::{OpenFrame, locate};
use super::overlaps::{Atom, BANDWIDTH, Overlaps};
use super::probe::Probe;
use crate::analysis::Decimator;
use crate::analysis::hann::REACH_BINS;
use crate::model::Signal;
use crate::numeric::Fourier;
use crate::numeric::fast_math::greatest;
use crate::numeric::order::Sorter;
use crate::numeric::simd::{ComplexLanes, Lanes, WIDTH, widest};

// Fitted by benches/score/fit.py.
/// Ridge per unit of overlap with neighbours. A lone partial has none, and so no bias.
const RIDGE: f32 = 0.06;

/// Of `L·D·Lᵀ`.
#[derive(Clone, Copy, Default)]
struct Row {
    /// Entry `n` couples to the row `n + 1` below.
    lower: [f32; BANDWIDTH],
    per_pivot: f32,
}

pub(super) enum Source<'a> {
    /// Low tracks are fitted to it at a lower rate, and the ridge pulls towards what is `expected`.
    Input(&'a Signal),
    /// The ridge pulls towards no change.
    Residual(&'a Signal),
}

pub(super) struct JointFit {
    pub(super) sample_rate_hz: f64,
    pub(super) fourier: Fourier,
    pub(super) decimator: Decimator,
    pub(super) sorter: Sorter,
    /// For each of the frame's groups: where partials cannot be told apart, they share as these do.
    pub(super) amplitudes: Vec<Lanes>,
    /// For each group's channels in turn: what the ridge pulls towards, and the result.
    pub(super) expected: Vec<ComplexLanes>,
    pub(super) found: Vec<ComplexLanes>,
    probe: Probe,
    overlaps: Overlaps,
    /// After a band's width of empty ones.
    rows: Vec<Row>,
    values: Vec<Complex32>,
}

impl JointFit {
    pub(super) fn new(
        sample_rate_hz: f64,
        channels: usize,
        longest_window: usize,
        max_partials: usize,
    ) -> Self {
        let groups = max_partials.div_ceil(WIDTH);
        Self {
            sample_rate_hz,
            fourier: Fourier::new(Probe::size(longest_window)),
            decimator: Decimator::new(channels, longest_window),
            sorter: Sorter::new(max_partials),
            amplitudes: vec![[0.0; WIDTH]; groups],
            expected: vec![ComplexLanes::default(); channels * groups],
            found: vec![ComplexLanes::default(); channels * groups],
            probe: Probe::new(longest_window),
            overlaps: Overlaps::new(max_partials),
            rows: vec![Row::default(); BANDWIDTH + max_partials],
            values: vec![Complex32::ZERO; max_partials],
        }
    }

    /// How far apart two partials can be and still couple under a window of `window` samples.
    pub(super) fn reach_hz(&self, window: usize) -> f32 {
        REACH_BINS * self.sample_rate_hz as f32 / window as f32
    }

    /// Fits the tracks at the places `coupled` in the frame's order to the `samples` of `source`, an
    /// even number. Those at `own` get their complex amplitudes, at the frame's time, in `found`.
    pub(super) fn fit(
        &mut self,
        frame: &OpenFrame,
        [coupled, own]: [Range<usize>; 2],
        source: Source,
        mut samples: Range<i64>,
    ) {
        let (Source::Input(signal) | Source::Residual(signal)) = source;
        let (mut halvings, is_input) = (0, matches!(source, Source::Input(_)));
        if is_input {
            let (window, top_hz) =
                (samples.end - samples.start, frame.frequency_hz(frame.order[coupled.end - 1]));
            halvings = Decimator::halvings(self.sample_rate_hz, window as usize, top_hz);
            // It may reach past the samples by less than one of its own, where it has no weight.
            let nearest = |doubled: i64| (doubled + (1 << halvings)) >> (halvings + 1);
            let (centre, half) = (nearest(samples.start + samples.end), nearest(window));
            samples = centre - half..centre + half;
            self.decimator.cover(signal, halvings, samples.clone());
        }
        let (window, sample_s) = (
            (samples.end - samples.start) as usize,
            f64::from(1 << halvings) / self.sample_rate_hz,
        );
        let lead = ((samples.start + window as i64 / 2) << halvings) - frame.position;
        let [window_s, lead_s] = [window as f64 * sample_s, lead as f64 / self.sample_rate_hz]
            .map(|time_s| time_s as f32);
        let slots = &frame.order[coupled.clone()];
        self.overlaps.list(slots.iter().map(|&slot| locate(slot)).map(|(group, lane)| Atom {
            frequency_hz: frame.groups[group].frequency_hz[lane],
            chirp_hz_per_s: frame.groups[group].chirp_hz_per_s[lane],
            expected_amplitude: self.amplitudes[group][lane],
        }));
        // Partials that cancel at the window's centre no longer do where the frame is.
        let (ridge, nyquist_hz) =
            (RIDGE + lead_s.abs() / window_s, 0.5 * self.sample_rate_hz as f32);
        widest!(simd => self.overlaps.measure(simd, [window_s, lead_s], nyquist_hz, ridge));
        self.factor();
        let sample_s = sample_s as f32;
        let top_hz = self.overlaps.centres_hz().iter().fold(0.0, |top, &hz| greatest(hz, top));
        for channel in 0..frame.channels {
            let signal = self.decimator.signal(signal, halvings);
            self.probe.measure(
                signal,
                channel,
                (samples.start, window),
                top_hz * sample_s,
                &mut self.fourier,
            );
            self.probe.read(self.overlaps.centres_hz(), sample_s, &mut self.values);
            if is_input {
                for (index, (value, &slot)) in self.values.iter_mut().zip(slots).enumerate() {
                    let (group, lane) = locate(slot);
                    let pull = self.overlaps.rows[index / WIDTH].pull.at(index % WIDTH);
                    *value += self.expected[group * frame.channels + channel].at(lane) * pull;
                }
            }
            widest!(simd => self.solve(simd, slots.len()));
            for (index, &slot) in (own.start - coupled.start..).zip(&frame.order[own.clone()]) {
                let (group, lane) = locate(slot);
                let to_frame = self.overlaps.rows[index / WIDTH].to_frame.at(index % WIDTH);
                self.found[group * frame.channels + channel]
                    .put(lane, self.values[index] * to_frame);
            }
        }
    }

    /// Like both sweeps, it takes the whole band, zeros and all: that is cheaper than loops of
    /// random length.
    fn factor(&mut self) {
        for (index, &ridge) in self.overlaps.ridges().iter().enumerate() {
            let (own, lane) = (&self.overlaps.rows[index / WIDTH], index % WIDTH);
            let Some([done @ .., row]) = self.rows[index..].first_chunk_mut::<{ BANDWIDTH + 1 }>()
            else {
                return;
            };
            let (mut scaled, mut pivot) = ([0.0; BANDWIDTH], own.diagonal[lane] + ridge);
            for distance in (0..BANDWIDTH).rev() {
                let other = &done[BANDWIDTH - 1 - distance];
                scaled[distance] = own.overlaps[distance][lane];
                for further in (distance + 1..BANDWIDTH).rev() {
                    scaled[distance] -= scaled[further] * other.lower[further - distance - 1];
                }
                row.lower[distance] = scaled[distance] * other.per_pivot;
                pivot -= scaled[distance] * row.lower[distance];
            }
            // Cutting the band can cost definiteness in a dense cluster.
            row.per_pivot = 1.0 / greatest(pivot, greatest(ridge, RIDGE));
        }
    }

    /// Each value is half a vector, so that its two parts take one instruction.
    #[inline(always)]
    fn solve<S: Simd>(&mut self, simd: S, count: usize) {
        let (rows, values) = (&self.rows[BANDWIDTH..][..count], &mut self.values[..count]);
        let zero = f32x4::splat(simd, 0.0);
        let mut recent = [zero; BANDWIDTH];
        for (row, value) in rows.iter().zip(&mut *values) {
            let mut solved = f32x4::load_array(simd, [value.re, value.im, 0.0, 0.0]);
            // The newest comes last, so that little waits for it.
            for distance in (0..BANDWIDTH).rev() {
                solved -= recent[distance] * row.lower[distance];
                recent[distance] = if distance == 0 { solved } else { recent[distance - 1] };
            }
            solved *= row.per_pivot;
            *value = Complex32::new(solved[0], solved[1]);
        }
        let mut owed = [zero; BANDWIDTH + 1];
        for (row, value) in rows.iter().zip(values).rev() {
            let solved = f32x4::load_array(simd, [value.re, value.im, 0.0, 0.0]) - owed[0];
            for distance in 0..BANDWIDTH {
                owed[distance] = owed[distance + 1] + solved * row.lower[distance];
            }
            *value = Complex32::new(solved[0], solved[1]);
        }
    }
}
