//! One band of one frame as a few complex samples, and its Wigner-Hough transform.
//!
//! Time is in window lengths from the centre, and frequency in bins from the band's middle.

use std::ops::Range;

use num_complex::Complex32;

use crate::numeric::Spectrum;
use crate::numeric::fast_math::phasor;

/// Twice the widest band's 16 bins, which leaves room to dechirp without aliasing.
pub(super) const SAMPLES: usize = 32;
const LANES: usize = 8;
/// The Hough grid. Its steps are finer than a chirp's peak in either direction.
const OFFSETS: usize = 7;
const OFFSET_STEP_BINS: f32 = 0.6;
const SWEEPS: usize = 7;
const SWEEP_STEP_BINS: f32 = 3.0;

/// A line in the time-frequency plane.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Chirp {
    pub(super) offset_bins: f32,
    /// The change of frequency over one window.
    pub(super) sweep_bins: f32,
}

/// Complex samples, with the parts kept apart so that the loops vectorise.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Wave {
    pub(super) re: [f32; SAMPLES],
    pub(super) im: [f32; SAMPLES],
}

pub(super) fn time(sample: usize) -> f32 {
    sample as i32 as f32 / SAMPLES as f32 - 0.5
}

impl Wave {
    #[inline]
    pub(super) fn from_fn(value: impl Fn(usize) -> Complex32) -> Self {
        let mut wave = Self::default();
        for sample in 0..SAMPLES {
            Complex32 { re: wave.re[sample], im: wave.im[sample] } = value(sample);
        }
        wave
    }

    #[inline]
    pub(super) fn at(&self, sample: usize) -> Complex32 {
        Complex32::new(self.re[sample], self.im[sample])
    }

    pub(super) fn of(chirp: Chirp) -> Self {
        Self::from_fn(|n| phasor(time(n) * (chirp.offset_bins + 0.5 * chirp.sweep_bins * time(n))))
    }

    /// A linear-phase band-pass: the inverse transform of the `passed` FFT bins alone, shifted down
    /// by the bin `middle`. The result still carries the analysis window.
    pub(super) fn band(
        spectrum: &Spectrum,
        passed: Range<usize>,
        middle: usize,
        bins_per_step: f32,
        gain: f32,
    ) -> Self {
        let tone =
            |steps: f32| Self::of(Chirp { offset_bins: steps * bins_per_step, sweep_bins: 0.0 });
        let (step, lowest) = (tone(1.0), tone(passed.start as f32 - middle as f32));
        let mut sum = Self::default();
        for bin in passed.rev().map(|bin| spectrum.at(bin)) {
            sum = Self::from_fn(|n| sum.at(n) * step.at(n) + bin);
        }
        Self::from_fn(|n| sum.at(n) * lowest.at(n) * (gain * bins_per_step / SAMPLES as f32))
    }

    /// The product with the conjugate of `other`.
    #[inline]
    pub(super) fn demodulated(&self, other: &Self) -> Self {
        Self::from_fn(|n| self.at(n) * other.at(n).conj())
    }

    #[inline]
    pub(super) fn sum(&self) -> Complex32 {
        let total = |values: &[f32; SAMPLES]| {
            let mut lanes = [0.0; LANES];
            for chunk in values.chunks_exact(LANES) {
                lanes.iter_mut().zip(chunk).for_each(|(lane, value)| *lane += value);
            }
            ((lanes[0] + lanes[4]) + (lanes[2] + lanes[6]))
                + ((lanes[1] + lanes[5]) + (lanes[3] + lanes[7]))
        };
        Complex32::new(total(&self.re), total(&self.im))
    }

    /// The sums of the samples times each power of time below `COUNT`.
    pub(super) fn moments<const COUNT: usize>(mut self) -> [Complex32; COUNT] {
        std::array::from_fn(|_| {
            let moment = self.sum();
            self = Self::from_fn(|n| self.at(n) * time(n));
            moment
        })
    }
}

/// Equation 10 on a grid of lines.
pub(super) struct Hough {
    tones: [(f32, Wave); OFFSETS],
    sweeps: [(f32, Wave); SWEEPS],
}

impl Hough {
    pub(super) fn new() -> Self {
        let centred = |index: usize, count: usize| index as f32 - (count / 2) as f32;
        Self {
            tones: std::array::from_fn(|index| {
                let offset_bins = OFFSET_STEP_BINS * centred(index, OFFSETS);
                (offset_bins, Wave::of(Chirp { offset_bins, sweep_bins: 0.0 }))
            }),
            sweeps: std::array::from_fn(|index| {
                let sweep_bins = SWEEP_STEP_BINS * centred(index, SWEEPS);
                (sweep_bins, Wave::of(Chirp { offset_bins: 0.0, sweep_bins }))
            }),
        }
    }

    /// The Wigner-Ville distribution's integral along each line, summed over the channels. It
    /// equals the squared Fourier magnitude of the dechirped signal, which is what is computed.
    pub(super) fn transform(&self, channels: &[Wave]) -> [[(Chirp, f32); OFFSETS]; SWEEPS] {
        std::array::from_fn(|row| {
            let (sweep_bins, sweep) = &self.sweeps[row];
            let mut cells: [_; OFFSETS] = std::array::from_fn(|column| {
                (Chirp { offset_bins: self.tones[column].0, sweep_bins: *sweep_bins }, 0.0)
            });
            for channel in channels {
                let dechirped = channel.demodulated(sweep);
                for (cell, (_, tone)) in cells.iter_mut().zip(&self.tones) {
                    cell.1 += dechirped.demodulated(tone).sum().norm_sqr();
                }
            }
            cells
        })
    }

    pub(super) fn strongest(&self, channels: &[Wave]) -> Chirp {
        let cells = self.transform(channels);
        let best = cells.as_flattened().iter().max_by(|a, b| a.1.total_cmp(&b.1));
        best.map_or(Chirp::default(), |cell| cell.0)
    }
}
