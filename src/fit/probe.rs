//! A windowed spectrum that can be read at any frequency.

use std::f64::consts::PI;
use std::sync::LazyLock;

use fearless_simd::{f32x8, i32x16, prelude::*};
use num_complex::Complex32;

use crate::analysis::hann;
use crate::model::Signal;
use crate::numeric::simd::{WIDTH, wide, widest};
use crate::numeric::{Fourier, Portable, Spectrum, bessel_i0};

const TAPS: usize = 8;
const PHASES: usize = 512;
/// Window lengths whose weights are kept, so that the steady state computes none.
const CACHED_WINDOWS: usize = 12;

type Kernel = [[f32; TAPS]; PHASES + 1];

/// Interpolates between the bins of a padded FFT, within -60 dB of a direct transform.
pub(super) struct Probe {
    kernel: &'static Kernel,
    windows: [Vec<f32>; CACHED_WINDOWS],
    samples: Vec<f32>,
    spectrum: Spectrum,
}

/// A Kaiser-Bessel kernel is compact because it need not be flat: `taper` is divided out of the
/// window beforehand, as in the non-uniform FFT.
const KAISER_BETA: f64 = 15.0;

fn kaiser(offset_steps: f64) -> f64 {
    let root = (1.0 - (2.0 * offset_steps / TAPS as f64).powi(2)).max(0.0).sqrt();
    bessel_i0(KAISER_BETA * root) * KAISER_BETA / (TAPS as f64 * KAISER_BETA.portable_sinh())
}

/// The kernel's transform, at `time` FFT lengths from the centre.
#[inline(always)]
fn taper(time: f32) -> f32 {
    let beta = KAISER_BETA as f32;
    let root = (beta * beta - (PI as f32 * TAPS as f32 * time).powi(2)).sqrt();
    beta / root * crate::numeric::fast_math::exp(root - beta)
}

impl Probe {
    pub(super) fn new(longest_window: usize) -> Self {
        static KERNEL: LazyLock<Kernel> = LazyLock::new(|| {
            std::array::from_fn(|phase| {
                let first = -(phase as f64 / PHASES as f64) - (TAPS / 2 - 1) as f64;
                std::array::from_fn(|tap| kaiser(first + tap as f64) as f32)
            })
        });
        Self {
            kernel: &KERNEL,
            windows: std::array::from_fn(|_| Vec::with_capacity(longest_window)),
            samples: vec![0.0; longest_window],
            spectrum: Spectrum::new(Self::size(longest_window)),
        }
    }

    /// An FFT size whose bins lie close enough to interpolate between.
    pub(super) fn size(window: usize) -> usize {
        Fourier::size(window + window / 3)
    }

    /// Transforms the Hann window of `window` samples that starts at `start`, for reads up to
    /// `most_cycles_per_sample`.
    pub(super) fn measure(
        &mut self,
        signal: &Signal,
        channel: usize,
        (start, window): (i64, usize),
        most_cycles_per_sample: f32,
        fourier: &mut Fourier,
    ) {
        let size = Self::size(window);
        let cached = self.windows.iter().position(|weights| weights.len() == window);
        self.windows[..=cached.unwrap_or(CACHED_WINDOWS - 1)].rotate_right(1);
        let weights = &mut self.windows[0];
        if cached.is_none() {
            weights.resize(window, 0.0);
            hann::fill(weights);
            widest!(_ => for (index, weight) in (0..window as i32).zip(weights.iter_mut()) {
                let time = (index - window as i32 / 2) as f32 / size as f32;
                *weight *= 4.0 / (window as f32 * taper(time));
            });
        }
        let samples = signal.view(channel, start, &mut self.samples[..window]);
        self.spectrum.set_size(size);
        let end = (most_cycles_per_sample.min(0.5) * size as f32) as usize + TAPS;
        fourier.forward([samples, weights], window / 2, end, &mut self.spectrum);
    }

    /// The amplitude and phase, at the window's centre, of a steady sinusoid of each frequency.
    pub(super) fn read(&self, frequencies_hz: &[f32], sample_s: f32, values: &mut [Complex32]) {
        let (size, [re, im]) = (self.spectrum.size(), self.spectrum.parts());
        let steps = (size * PHASES) as f32;
        widest!(simd => for (frequencies_hz, values) in frequencies_hz.chunks(WIDTH).zip(values.chunks_mut(WIDTH)) {
            let mut lanes = [0.0; WIDTH];
            lanes.iter_mut().zip(frequencies_hz).for_each(|(lane, hz)| *lane = *hz);
            let cycles_per_sample = (wide(simd, &lanes) * sample_s).max_precise(0.0).min(0.5);
            let positions = (cycles_per_sample * steps + 0.5).to_int::<i32x16<_>>().to_array();
            for (value, &position) in values.iter_mut().zip(&positions[..frequencies_hz.len()]) {
                let (weights, last) = (&self.kernel[position as usize % PHASES], position as usize / PHASES + TAPS / 2);
                if last + 1 < TAPS || last > size / 2 {
                    *value = self.read_mirrored(weights, last);
                    continue;
                }
                let weights = f32x8::load_array_ref(simd, weights);
                let re = (f32x8::from_slice(simd, &re[last + 1 - TAPS..][..TAPS]) * weights).split();
                let im = (f32x8::from_slice(simd, &im[last + 1 - TAPS..][..TAPS]) * weights).split();
                let (low, high) = (re.0 + re.1).interleave(im.0 + im.1);
                let sums = low + high;
                let sums = sums + sums.rotate_elements_left::<2>();
                *value = Complex32::new(sums[0], sums[1]);
            }
        });
    }

    /// Past zero and past Nyquist, bins are the conjugates of their mirror images.
    fn read_mirrored(&self, weights: &[f32; TAPS], last: usize) -> Complex32 {
        let size = self.spectrum.size();
        let value = |tap: usize| match (size + last + 1 + tap - TAPS) & (size - 1) {
            bin if bin <= size / 2 => self.spectrum.at(bin),
            bin => self.spectrum.at(size - bin).conj(),
        };
        (0..TAPS).map(|tap| value(tap) * weights[tap]).sum()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reads_equal_a_direct_transform() {
        let mut random = fastrand::Rng::with_seed(2);
        let samples: Vec<f32> = (0..1000).map(|_| random.f32() - 0.5).collect();
        let mut signal = Signal::new(1, 1000);
        signal.write(0, &samples);
        signal.advance(1000);
        let (mut probe, mut fourier) = (Probe::new(1000), Fourier::new(Probe::size(1000)));
        for window in [40, 512, 768, 1000] {
            probe.measure(&signal, 0, (0, window), 0.5, &mut fourier);
            let (mut error, mut total) = (0.0, 0.0);
            for step in 0..=256 {
                let frequency = f64::from(step * step) / 131_072.0;
                let term = |(index, &sample): (usize, &f32)| {
                    let time = index as f64 - window as f64 / 2.0;
                    let weight =
                        (2.0 + 2.0 * (2.0 * PI * time / window as f64).cos()) / window as f64;
                    Complex32::from_polar(
                        sample * weight as f32,
                        (-2.0 * PI * (frequency * time).fract()) as f32,
                    )
                };
                let direct: Complex32 = samples[..window].iter().enumerate().map(term).sum();
                let mut found = [Complex32::ZERO];
                probe.read(&[frequency as f32], 1.0, &mut found);
                error += (found[0] - direct).norm_sqr();
                total += direct.norm_sqr();
            }
            assert!(error < 1e-6 * total, "window {window}: {}", error / total);
        }
    }
}
