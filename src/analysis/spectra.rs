//! One frame at one resolution, through the three windows that the estimators need.

use num_complex::Complex32;

use super::hann;
use super::lanes::{ComplexLanes, LANES};
use crate::model::Signal;
use crate::numeric::simd::widest;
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
#[derive(Default)]
pub(super) struct Bins {
    pub(super) plain: ComplexLanes,
    pub(super) slope: ComplexLanes,
    pub(super) ramp: ComplexLanes,
}

impl ChannelSpectra {
    #[inline(always)]
    pub(super) fn gather(&self, bins: &[usize; LANES]) -> Bins {
        Bins {
            plain: ComplexLanes::gather(&self.plain, bins),
            slope: ComplexLanes::gather(&self.slope, bins),
            ramp: ComplexLanes::gather(&self.ramp, bins),
        }
    }
}

pub(super) struct Spectra {
    pub(super) channels: Vec<ChannelSpectra>,
    /// The channels' mean of the squared `plain`: antiphase content counts in full.
    pub(super) power: Vec<f32>,
    pub(super) window_s: f32,
    /// Frequency step between FFT bins. It is at most `1 / window_s`, the window's own bin.
    pub(super) step_hz: f32,
    /// Of `plain`, `slope` and `ramp`.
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
            windows: [(); 3].map(|()| Vec::with_capacity(longest_window)),
        }
    }

    pub(super) fn configure(&mut self, window: usize, sample_rate_hz: f64) {
        let size = Fourier::size(window);
        self.window_s = (window as f64 / sample_rate_hz) as f32;
        self.step_hz = (sample_rate_hz / size as f64) as f32;
        self.power.clear();
        self.power.resize(size / 2 + 1, 0.0);
        for ChannelSpectra { plain, slope, ramp, samples } in &mut self.channels {
            [plain, slope, ramp].into_iter().for_each(|spectrum| spectrum.set_size(size));
            samples.resize(window, 0.0);
        }
        self.windows.iter_mut().for_each(|weights| weights.resize(window, 0.0));
        let ([plain, slope, ramp], gain) = (&mut self.windows, 4.0 / window as f32);
        hann::fill(plain);
        for (index, ((plain, slope), ramp)) in plain.iter_mut().zip(slope).zip(ramp).enumerate() {
            let time = index as i32 as f32 / window as f32;
            *plain *= gain;
            (*slope, *ramp) = (gain * hann::slope(time), *plain * (time - 0.5));
        }
    }

    /// In samples.
    pub(super) fn window(&self) -> usize {
        self.windows[0].len()
    }

    /// The window's own bins in one FFT step: 1, or less where the FFT is padded.
    #[inline]
    pub(super) fn bins_per_step(&self) -> f32 {
        self.step_hz * self.window_s
    }

    /// One bin of `plain`, from the channel where it is strongest.
    #[inline(always)]
    pub(super) fn strongest(&self, bin: usize) -> Complex32 {
        let mut strongest = self.channels[0].plain.at(bin);
        for channel in &self.channels[1..] {
            let value = channel.plain.at(bin);
            let is_weaker = value.norm_sqr() < strongest.norm_sqr();
            strongest = std::hint::select_unpredictable(is_weaker, strongest, value);
        }
        strongest
    }

    /// Takes `plain` and `power` around `centre`, up to the FFT bin `end`.
    pub(super) fn measure_power(
        &mut self,
        signal: &Signal,
        centre: i64,
        end: usize,
        fourier: &mut Fourier,
    ) {
        let (half, share) = (self.window() / 2, 1.0 / self.channels.len() as f32);
        let end = self.power.len().min(end + SPARE_BINS);
        for (index, ChannelSpectra { plain, samples, .. }) in self.channels.iter_mut().enumerate() {
            signal.read(index, centre - half as i64, samples);
            fourier.forward([samples, &self.windows[0]], half, end, plain);
            widest!(_ => plain.sum_power(share, index == 0, &mut self.power[..end]));
        }
    }

    /// Takes the other two transforms of the same samples, up to the FFT bin `end`.
    pub(super) fn measure_derivatives(&mut self, end: usize, fourier: &mut Fourier) {
        let (half, end) = (self.window() / 2, end + SPARE_BINS);
        for ChannelSpectra { slope, ramp, samples, .. } in &mut self.channels {
            fourier.forward([samples, &self.windows[1]], half, end, slope);
            fourier.forward([samples, &self.windows[2]], half, end, ramp);
        }
    }
}
