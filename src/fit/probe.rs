//! A windowed spectrum that can be read at any frequency.

use std::f64::consts::PI;
use std::sync::LazyLock;

use realfft::num_complex::Complex32;

use crate::analysis::{Transforms, hann};
use crate::model::Signal;

const TAPS: usize = 8;
const PHASES: usize = 512;
/// Window lengths whose weights are kept, so that the steady state computes none.
const CACHED_WINDOWS: usize = 6;

type Kernel = [[f32; TAPS]; PHASES + 1];

/// Interpolates between the bins of a padded FFT, within -60 dB of a direct transform.
pub(super) struct Probe {
    kernel: &'static Kernel,
    windows: [Vec<f32>; CACHED_WINDOWS],
    samples: Vec<f32>,
    /// Mirrored by `TAPS` bins past zero and Nyquist.
    spectrum: Vec<Complex32>,
}

/// A Kaiser-Bessel kernel is compact because it need not be flat: `taper` is divided out of the
/// window beforehand, as in the non-uniform FFT.
const KAISER_BETA: f64 = 15.0;

fn kaiser(offset_steps: f64) -> f64 {
    let half_argument =
        0.5 * KAISER_BETA * (1.0 - (2.0 * offset_steps / TAPS as f64).powi(2)).max(0.0).sqrt();
    let terms = (1..40).scan(1.0, |term, k| {
        *term *= (half_argument / f64::from(k)).powi(2);
        Some(*term)
    });
    (1.0 + terms.sum::<f64>()) * KAISER_BETA / (TAPS as f64 * KAISER_BETA.sinh())
}

/// The kernel's transform, at `time` FFT lengths from the centre.
fn taper(time: f32) -> f32 {
    let beta = KAISER_BETA as f32;
    let root = (beta * beta - (PI as f32 * TAPS as f32 * time).powi(2)).sqrt();
    beta / root * crate::model::fast_math::exp(root - beta)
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
            spectrum: Vec::with_capacity(
                Transforms::padded_size(longest_window) / 2 + 1 + 2 * TAPS,
            ),
        }
    }

    /// Transforms the Hann window of `window` samples that starts at `start`.
    pub(super) fn measure(
        &mut self,
        signal: &Signal,
        channel: usize,
        start: i64,
        window: usize,
        transforms: &mut Transforms,
    ) {
        let size = Transforms::padded_size(window);
        let cached = self.windows.iter().position(|weights| weights.len() == window);
        self.windows[..=cached.unwrap_or(CACHED_WINDOWS - 1)].rotate_right(1);
        let weights = &mut self.windows[0];
        if cached.is_none() {
            weights.resize(window, 0.0);
            hann::fill(weights);
            for (index, weight) in weights.iter_mut().enumerate() {
                let time = (index as i32 - window as i32 / 2) as f32 / size as f32;
                *weight *= 4.0 / (window as f32 * taper(time));
            }
        }
        signal.read(channel, start, &mut self.samples[..window]);
        let nyquist = TAPS + size / 2;
        self.spectrum.resize(nyquist + 1 + TAPS, Complex32::default());
        transforms.forward(&self.samples[..window], weights, &mut self.spectrum[TAPS..=nyquist]);
        for step in 1..=TAPS {
            self.spectrum[TAPS - step] = self.spectrum[TAPS + step].conj();
            self.spectrum[nyquist + step] = self.spectrum[nyquist - step].conj();
        }
    }

    /// The amplitude and phase, at the window's centre, of a steady sinusoid of this frequency.
    #[inline]
    pub(super) fn read(&self, cycles_per_sample: f32) -> Complex32 {
        let size = 2 * (self.spectrum.len() - 1 - 2 * TAPS);
        let position = (cycles_per_sample.clamp(0.0, 0.5) * (size * PHASES) as i32 as f32 + 0.5)
            as i32 as usize;
        let bins = &self.spectrum[position / PHASES + TAPS / 2 + 1..][..TAPS];
        bins.iter().zip(&self.kernel[position % PHASES]).map(|(bin, weight)| bin * weight).sum()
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
        let (mut probe, mut transforms) = (Probe::new(1000), Transforms::new(1000));
        for window in [40, 512, 768, 1000] {
            probe.measure(&signal, 0, 0, window, &mut transforms);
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
                error += (probe.read(frequency as f32) - direct).norm_sqr();
                total += direct.norm_sqr();
            }
            assert!(error < 1e-6 * total, "window {window}: {}", error / total);
        }
    }
}
