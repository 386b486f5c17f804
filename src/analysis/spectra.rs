//! One frame at one resolution, through the three windows that the estimators need.

use realfft::num_complex::Complex32;

use super::lanes::{ComplexLanes, LANES};
use super::{Transforms, hann};
use crate::model::Signal;

/// The three transforms of one channel. Time zero is the window's centre, time is in window
/// lengths, and a steady sinusoid at a bin's frequency shows its own amplitude and phase in `plain`.
pub(super) struct ChannelSpectra {
    /// Through the Hann window.
    pub(super) plain: Vec<Complex32>,
    /// Two real transforms in one, since only the bins around maxima are ever parted.
    packed: Vec<Complex32>,
    samples: Vec<f32>,
}

/// Some bins of one channel.
#[derive(Default)]
pub(super) struct Bins {
    pub(super) plain: ComplexLanes,
    /// Through the window's derivative.
    pub(super) slope: ComplexLanes,
    /// Through the window times time.
    pub(super) ramp: ComplexLanes,
}

impl ChannelSpectra {
    #[inline(always)]
    pub(super) fn gather(&self, bins: &[usize; LANES]) -> Bins {
        let [mut own, mut mirror] = [ComplexLanes::default(); 2];
        let mut gathered = Bins::default();
        for (k, &bin) in bins.iter().enumerate() {
            gathered.plain.set(k, self.plain[bin]);
            own.set(k, self.packed[bin]);
            mirror.set(k, self.packed[bin.wrapping_neg() & (self.packed.len() - 1)]);
        }
        for k in 0..LANES {
            let (own, mirror) = (own.get(k), mirror.get(k).conj());
            let difference = own - mirror;
            gathered.slope.set(k, own + mirror);
            gathered.ramp.set(k, Complex32::new(difference.im, -difference.re));
        }
        gathered
    }
}

pub(super) struct Spectra {
    pub(super) channels: Vec<ChannelSpectra>,
    /// The channels' mean of the squared `plain`: antiphase content counts in full.
    pub(super) power: Vec<f32>,
    pub(super) window_s: f32,
    /// Frequency step between FFT bins. It is at most `1 / window_s`, the window's own bin.
    pub(super) step_hz: f32,
    window: Vec<f32>,
    /// Half the derivative, and half the window times time, as real and imaginary parts.
    packed_window: Vec<Complex32>,
}

impl Spectra {
    pub(super) fn new(channels: usize, longest_window: usize) -> Self {
        let bins = Transforms::size(longest_window) / 2 + 1;

        let channel = |_| ChannelSpectra {
            plain: Vec::with_capacity(bins),
            packed: Vec::with_capacity(Transforms::size(longest_window)),
            samples: Vec::with_capacity(longest_window),
        };
        Self {
            channels: (0..channels).map(channel).collect(),
            power: Vec::with_capacity(bins),
            window_s: 0.0,
            step_hz: 0.0,
            window: Vec::with_capacity(longest_window),
            packed_window: Vec::with_capacity(longest_window),
        }
    }

    pub(super) fn configure(&mut self, window: usize, sample_rate_hz: f64) {
        let size = Transforms::size(window);
        self.window_s = (window as f64 / sample_rate_hz) as f32;
        self.step_hz = (sample_rate_hz / size as f64) as f32;
        self.power.resize(size / 2 + 1, 0.0);
        for channel in &mut self.channels {
            channel.plain.resize(size / 2 + 1, Complex32::ZERO);
            channel.packed.resize(size, Complex32::ZERO);
            channel.samples.resize(window, 0.0);
        }
        self.window.resize(window, 0.0);
        hann::fill(&mut self.window);
        let gain = 4.0 / window as f32;
        self.window.iter_mut().for_each(|weight| *weight *= gain);
        self.packed_window.clear();
        self.packed_window.extend(self.window.iter().enumerate().map(|(index, weight)| {
            let time = index as i32 as f32 / window as f32;
            0.5 * Complex32::new(gain * hann::slope(time), weight * (time - 0.5))
        }));
    }

    /// In samples.
    pub(super) fn window(&self) -> usize {
        self.window.len()
    }

    /// The window's own bins in one FFT step: from 0.5 to 1.
    pub(super) fn bins_per_step(&self) -> f32 {
        self.step_hz * self.window_s
    }

    /// One bin of `plain`, from the channel where it is strongest.
    #[inline]
    pub(super) fn strongest(&self, bin: usize) -> Complex32 {
        let values = self.channels.iter().map(|channel| channel.plain[bin]);
        values.max_by_key(|value| value.norm_sqr().to_bits()).unwrap_or_default()
    }

    /// Takes `plain` around `centre`. `power` is valid below the FFT bin `end`.
    pub(super) fn measure_power(
        &mut self,
        signal: &Signal,
        centre: i64,
        end: usize,
        transforms: &mut Transforms,
    ) {
        let start = centre - self.window() as i64 / 2;
        let share = 1.0 / self.channels.len() as f32;
        self.power[..end].fill(0.0);
        for (index, channel) in self.channels.iter_mut().enumerate() {
            signal.read(index, start, &mut channel.samples);
            transforms.forward(&channel.samples, &self.window, &mut channel.plain);
            for (power, bin) in self.power[..end].iter_mut().zip(&channel.plain) {
                *power += share * bin.norm_sqr();
            }
        }
    }

    /// Takes the other two transforms of the same samples.
    pub(super) fn measure_derivatives(&mut self, transforms: &mut Transforms) {
        for channel in &mut self.channels {
            transforms.forward_complex(&channel.samples, &self.packed_window, &mut channel.packed);
        }
    }
}
