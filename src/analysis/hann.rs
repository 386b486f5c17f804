//! The Hann window and its response to steady and gliding sinusoids.
//!
//! Hann has the narrowest main lobe among the windows that DDM can use. Its high sidelobes matter
//! little once amplitudes are fitted jointly.

use std::f32::consts::TAU;
use std::sync::LazyLock;

use num_complex::Complex32;

use crate::model::fast_math::phasor;

/// Beyond this many bins the response is below -58 dB, and counts as zero.
pub(crate) const REACH_BINS: f32 = 6.0;
const STEPS_PER_BIN: f32 = 64.0;
const MAX_SWEEP_BINS: f32 = 32.0;
const STEPS_PER_SWEEP_BIN: f32 = 8.0;

/// Fills `window` so that its peak is at index `len / 2`. The length must be even.
pub(crate) fn fill(window: &mut [f32]) {
    let cycles_per_sample = 1.0 / window.len() as f32;
    for (index, weight) in window.iter_mut().enumerate() {
        *weight = 0.5 - 0.5 * phasor(index as i32 as f32 * cycles_per_sample).re;
    }
}

/// The window's derivative per window length, at `time` lengths from its start.
pub(crate) fn slope(time: f32) -> f32 {
    0.5 * TAU * phasor(time).im
}

/// The window's gain, relative to that for a steady sinusoid at the bin's own frequency.
pub(crate) struct Response {
    offset: Vec<f32>,
    sweep: Vec<Complex32>,
}

impl Response {
    /// The first call allocates.
    pub(crate) fn shared() -> &'static Self {
        static RESPONSE: LazyLock<Response> = LazyLock::new(Response::integrate);
        &RESPONSE
    }

    fn integrate() -> Self {
        const POINTS: usize = 256;
        let mut window = [0.0; POINTS];
        fill(&mut window);
        let gain = |offset_bins: f32, sweep_bins: f32| -> Complex32 {
            let terms = window.iter().enumerate().map(|(index, &weight)| {
                let time = index as f32 / POINTS as f32 - 0.5;
                phasor(time * (offset_bins + 0.5 * sweep_bins * time)) * weight
            });
            terms.sum::<Complex32>() * (2.0 / POINTS as f32)
        };
        let offsets = 0..(REACH_BINS * STEPS_PER_BIN) as usize + 2;
        let sweeps = 0..(MAX_SWEEP_BINS * STEPS_PER_SWEEP_BIN) as usize + 2;
        Self {
            offset: offsets.map(|step| gain(step as f32 / STEPS_PER_BIN, 0.0).re).collect(),
            sweep: sweeps.map(|step| gain(0.0, step as f32 / STEPS_PER_SWEEP_BIN)).collect(),
        }
    }

    /// For a steady sinusoid `bins` away.
    #[inline]
    pub(crate) fn at_offset(&self, bins: f32) -> f32 {
        let position = bins.abs().min(REACH_BINS) * STEPS_PER_BIN;
        let index = position as i32 as usize;
        let (low, high) = (self.offset[index], self.offset[index + 1]);
        low + (high - low) * (position - index as i32 as f32)
    }

    /// For a centred chirp that rises by `bins` over the window's length.
    #[inline]
    pub(crate) fn at_sweep(&self, bins: f32) -> Complex32 {
        let position = bins.abs().min(MAX_SWEEP_BINS) * STEPS_PER_SWEEP_BIN;
        let index = position as i32 as usize;
        let (low, high) = (self.sweep[index], self.sweep[index + 1]);
        let gain = low + (high - low) * (position - index as i32 as f32);
        Complex32::new(gain.re, gain.im * 1.0_f32.copysign(bins))
    }
}
