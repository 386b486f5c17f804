//! One frame at one resolution, through the three windows that the estimators need.

use std::f32::consts::TAU;
use std::ops::Range;

use fearless_simd::Simd;

use super::Decimator;
use crate::model::Signal;
use crate::numeric::fast_math::{greatest, phasor};
use crate::numeric::simd::{ComplexLanes, Wide, widest};
use crate::numeric::{Fourier, Spectrum};

/// Bins beyond those asked for, which a band's overlap and the estimators' neighbours may read.
const SPARE_BINS: usize = 64;

/// The three transforms of one channel. Time zero is the window's centre, time is in window
/// lengths, and a steady sinusoid at a bin's frequency shows its own amplitude and phase in `plain`.
pub(super) struct ChannelSpectra {
    /// Through the Hann window.
    pub(super) plain: Spectrum,
    /// Through the window's derivative.
    slope: Spectrum,
    /// Through the window times time.
    ramp: Spectrum,
    samples: Vec<f32>,
}

/// Some bins of one channel.
pub(super) struct Bins<S: Simd> {
    pub(super) plain: Wide<S>,
    pub(super) slope: Wide<S>,
    pub(super) ramp: Wide<S>,
}

impl ChannelSpectra {
    /// Up to a vector of bins. Any lanes that are left hold zeros.
    #[inline(always)]
    pub(super) fn gather<S: Simd>(&self, simd: S, bins: impl Iterator<Item = usize>) -> Bins<S> {
        let (mut blocks, readers) = (
            [ComplexLanes::default(); 3],
            [&self.plain, &self.slope, &self.ramp].map(Spectrum::reader),
        );
        for (lane, bin) in bins.enumerate() {
            for (block, reader) in blocks.iter_mut().zip(&readers) {
                block.put(lane, reader(bin));
            }
        }
        Bins { plain: blocks[0].get(simd), slope: blocks[1].get(simd), ramp: blocks[2].get(simd) }
    }
}

pub(super) struct Spectra {
    pub(super) channels: Vec<ChannelSpectra>,
    /// The channels' mean of the squared `plain`: antiphase content counts in full.
    pub(super) power: Vec<f32>,
    pub(super) window_s: f32,
    /// Frequency step between FFT bins. It is at most `1 / window_s`, the window's own bin.
    pub(super) step_hz: f32,
    /// How often the input's rate is halved for it.
    pub(super) halvings: usize,
    /// Of `plain`, `slope` and `ramp`, at that rate.
    windows: [Vec<f32>; 3],
}

impl Spectra {
    pub(super) fn new(channels: usize, longest_window: usize) -> Self {
        let size = Fourier::size(longest_window);
        let channel = |_| ChannelSpectra {
            plain: Spectrum::new(size),
            slope: Spectrum::new(size),
            ramp: Spectrum::new(size),
            samples: Vec::with_capacity(longest_window),
        };
        Self {
            channels: (0..channels).map(channel).collect(),
            power: Vec::with_capacity(size / 2 + 1),
            window_s: 0.0,
            step_hz: 0.0,
            halvings: 0,
            windows: [(); 3].map(|()| Vec::with_capacity(longest_window)),
        }
    }

    /// For a window of so many samples of the input, which is read up to `top_hz`.
    pub(super) fn configure(&mut self, window: usize, sample_rate_hz: f64, top_hz: f32) {
        let halvings = Decimator::halvings(sample_rate_hz, window, top_hz);
        let half = (window / 2).div_ceil(1 << halvings);
        let size = Fourier::size(2 * half);
        self.halvings = halvings;
        self.window_s = (window as f64 / sample_rate_hz) as f32;
        self.step_hz = (sample_rate_hz / (size << halvings) as f64) as f32;
        self.power.clear();
        self.power.resize(size / 2 + 1, 0.0);
        for ChannelSpectra { plain, slope, ramp, samples } in &mut self.channels {
            [plain, slope, ramp].into_iter().for_each(|spectrum| spectrum.set_size(size));
            samples.resize(2 * half, 0.0);
        }
        self.windows.iter_mut().for_each(|weights| weights.resize(2 * half, 0.0));
        let ([plain, slope, ramp], step) =
            (&mut self.windows, (1 << halvings) as f32 / window as f32);
        widest!(_ => for (index, ((plain, slope), ramp)) in (-(half as i32)..half as i32).zip(plain.iter_mut().zip(slope).zip(ramp)) {
            let time = greatest(index as f32 * step, -0.5);
            let turn = phasor(time) * (2.0 * step);
            (*plain, *slope) = (2.0 * step + turn.re, -TAU * turn.im);
            *ramp = *plain * time;
        });
    }

    /// The positions that it reads of a signal at its own rate, around `centre` of that rate.
    pub(super) fn samples(&self, centre: i64) -> Range<i64> {
        let half = self.windows[0].len() as i64 / 2;
        centre - half..centre + half
    }

    /// The window's own bins in one FFT step: 1, or less where the FFT is padded.
    #[inline]
    pub(super) fn bins_per_step(&self) -> f32 {
        self.step_hz * self.window_s
    }

    /// Takes `plain` and `power` around `centre`, up to the FFT bin `end`.
    pub(super) fn measure_power(
        &mut self,
        signal: &Signal,
        centre: i64,
        end: usize,
        fourier: &mut Fourier,
    ) {
        let (half, share) = (self.windows[0].len() / 2, 1.0 / self.channels.len() as f32);
        let end = self.power.len().min(end + SPARE_BINS);
        for (index, ChannelSpectra { plain, samples, .. }) in self.channels.iter_mut().enumerate() {
            signal.read(index, centre - half as i64, samples);
            fourier.forward([samples, &self.windows[0]], half, end, plain);
            widest!(_ => plain.sum_power(share, index == 0, &mut self.power[..end]));
        }
    }

    /// Takes the other two transforms of the same samples, up to the FFT bin `end`.
    pub(super) fn measure_derivatives(&mut self, end: usize, fourier: &mut Fourier) {
        let (half, end) = (self.windows[0].len() / 2, end + SPARE_BINS);
        for ChannelSpectra { slope, ramp, samples, .. } in &mut self.channels {
            fourier.forward([samples, &self.windows[1]], half, end, slope);
            fourier.forward([samples, &self.windows[2]], half, end, ramp);
        }
    }
}
