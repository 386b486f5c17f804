//! The Hann window and its response to steady and gliding sinusoids.
//!
//! Hann has the narrowest main lobe among the windows that DDM can use. Its high sidelobes matter
//! little once amplitudes are fitted jointly.

use std::f32::consts::PI;
use std::sync::LazyLock;

use fearless_simd::{f32x16, prelude::*};
use num_complex::Complex32;

use crate::numeric::fast_math::{least, phasor};
use crate::numeric::simd::{splat, widest};
use crate::numeric::wide_math::{sinc, wrap_cycles};

/// Beyond this many bins the response is below -58 dB, and counts as zero.
pub(crate) const REACH_BINS: f32 = 6.0;
const MAX_SWEEP_BINS: f32 = 32.0;
const STEPS_PER_SWEEP_BIN: f32 = 8.0;

/// Fills `window` so that its peak is at index `len / 2`. The length must be even.
pub(crate) fn fill(window: &mut [f32]) {
    let cycles_per_sample = 1.0 / window.len() as f32;
    widest!(_ => for (index, weight) in (0..window.len() as i32).zip(window) {
        *weight = 0.5 - 0.5 * phasor(index as f32 * cycles_per_sample).re;
    });
}

/// The window's gain for a steady sinusoid `bins` away: `sin(πx) / (πx·(1 - x²))`.
#[inline(always)]
pub(crate) fn gain_at_offset<S: Simd>(bins: f32x16<S>) -> f32x16<S> {
    let (x, one) = (bins.abs().min(REACH_BINS), splat(bins.simd, 1.0));
    // The sine is taken about its nearest zero, which at 0 and at 1 cancels a pole.
    let rest = wrap_cycles(x);
    let nearest = x - rest;
    let sign = one - wrap_cycles(nearest * 0.5).abs() * 4.0;
    let (is_first, is_second) = (nearest.simd_eq(0.0), nearest.simd_eq(1.0));
    let above = (is_first | is_second).select(one, rest * sign);
    let below = is_first.select(one, x) * is_second.select(one, one - x) * (one + x);
    sinc(rest * PI) * above / below
}

/// The window's gain for a chirp, relative to that for a steady sinusoid.
pub(crate) struct Response {
    sweep: [Complex32; (MAX_SWEEP_BINS * STEPS_PER_SWEEP_BIN) as usize + 2],
}

impl Response {
    /// The first call takes a while.
    pub(crate) fn shared() -> &'static Self {
        static RESPONSE: LazyLock<Response> = LazyLock::new(|| Response {
            sweep: std::array::from_fn(|step| integrate(0.0, step as f32 / STEPS_PER_SWEEP_BIN)),
        });
        &RESPONSE
    }

    /// For a centred chirp that rises by `bins` over the window's length.
    #[inline(always)]
    pub(crate) fn at_sweep(&self, bins: f32) -> Complex32 {
        let position = least(bins.abs(), MAX_SWEEP_BINS) * STEPS_PER_SWEEP_BIN;
        let index = position as i32 as usize;
        let (low, high) = (self.sweep[index], self.sweep[index + 1]);
        let gain = low + (high - low) * (position - index as i32 as f32);
        Complex32::new(gain.re, gain.im * 1.0_f32.copysign(bins))
    }
}

fn integrate(offset_bins: f32, sweep_bins: f32) -> Complex32 {
    const POINTS: usize = 256;
    let mut window = [0.0; POINTS];
    fill(&mut window);
    let terms = window.iter().enumerate().map(|(index, &weight)| {
        let time = index as f32 / POINTS as f32 - 0.5;
        phasor(time * (offset_bins + 0.5 * sweep_bins * time)) * weight
    });
    terms.sum::<Complex32>() * (2.0 / POINTS as f32)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_gain_at_an_offset_equals_the_integral() {
        for bins in (-384..=384).map(|step| step as f32 / 64.0) {
            let gain = widest!(simd => gain_at_offset(splat(simd, bins))[0]);
            assert!((gain - integrate(bins, 0.0).re).abs() < 3e-5, "{bins} bins");
        }
    }
}
