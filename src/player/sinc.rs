//! Reads the residual between its samples, and leaves out what a faster reading would alias.

use std::f64::consts::PI;

use super::residual::Residual;
use crate::numeric::Portable;

/// One kernel for each half octave of transposition. Beyond three octaves the noise aliases a little.
const KERNELS: usize = 7;
const LANES: usize = 8;
const LEAST_TAPS: usize = 16;
pub(super) const MOST_TAPS: usize = LEAST_TAPS << (KERNELS / 2);
/// Places between two samples. The nearest one is within -55 dB at 10 kHz.
const PHASES: usize = 256;

pub(super) struct Interpolator {
    /// The taps of each, phase after phase.
    kernels: [Vec<f32>; KERNELS],
}

impl Interpolator {
    pub fn new() -> Self {
        Self { kernels: std::array::from_fn(|index| kernel((-0.5 * index as f64).portable_exp2())) }
    }

    /// Writes one channel from `position` on, `stride` samples apart.
    pub fn read(
        &self,
        (residual, channel): (&Residual, usize),
        position: f64,
        stride: f64,
        output: &mut [f32],
    ) {
        let is_plain = stride == 1.0 && position.fract() == 0.0;
        if let Some(samples) =
            residual.samples(channel, position as i64, output.len()).filter(|_| is_plain)
        {
            return output.copy_from_slice(samples);
        }
        let kernel =
            &self.kernels[((2.0 * stride.abs().portable_log2() + 0.5) as usize).min(KERNELS - 1)];
        let taps = kernel.len() / PHASES;
        let fixed = |samples: f64| (samples * f64::from(1 << 24)) as i64;
        let (start, stride) = (fixed(position + 0.5 / PHASES as f64), fixed(stride));
        for (index, sample) in output.iter_mut().enumerate() {
            let place = (start + index as i64 * stride) >> (24 - PHASES.ilog2());
            let first = (place >> PHASES.ilog2()) + 1 - taps as i64 / 2;
            let weights = &kernel[(place as usize % PHASES) * taps..][..taps];
            *sample =
                residual.samples(channel, first, taps).map_or(0.0, |samples| dot(samples, weights));
        }
    }
}

/// The sum of the products, in lanes so that it vectorises. The length is a multiple of 8.
#[inline]
pub(super) fn dot(a: &[f32], b: &[f32]) -> f32 {
    let mut sums = [0.0; LANES];
    for (a, b) in a.as_chunks::<LANES>().0.iter().zip(b.as_chunks::<LANES>().0) {
        (0..LANES).for_each(|lane| sums[lane] += a[lane] * b[lane]);
    }
    ((sums[0] + sums[4]) + (sums[2] + sums[6])) + ((sums[1] + sums[5]) + (sums[3] + sums[7]))
}

/// A sinc under a Blackman window, which passes this share of the band.
fn kernel(cutoff: f64) -> Vec<f32> {
    let taps = ((LEAST_TAPS as f64 / cutoff).round() as usize).next_multiple_of(LANES);
    let weight = |index: usize| {
        let offset =
            (index % taps + 1) as f64 - (taps / 2) as f64 - (index / taps) as f64 / PHASES as f64;
        let (angle, arc) = (PI * cutoff * offset, 2.0 * PI * offset / taps as f64);
        let sinc = if offset == 0.0 { 1.0 } else { angle.portable_sin() / angle };
        (cutoff * sinc * (0.42 + 0.5 * arc.portable_cos() + 0.08 * (2.0 * arc).portable_cos()))
            as f32
    };
    (0..PHASES * taps).map(weight).collect()
}
