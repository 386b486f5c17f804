//! Frequencies from the fitted phases, which are more exact than the tracker's.

use std::f32::consts::TAU;

use fearless_simd::prelude::*;

use super::open_frame::OpenFrame;
use crate::numeric::simd::{mask, only, splat, wide, widest};
use crate::numeric::wide_math::wrap_cycles;

// Fitted by benches/score/fit.py.
/// The spline's own step is 1.5, which overshoots where the phases are noisy.
const RETUNE_GAIN: f32 = 1.2;
/// The phases of a partial that is not this far above the noise move it less.
const NOISE_WEIGHT: f32 = 80.0;
/// The most that one step moves a frequency, in cycles per hop.
const RETUNE_LIMIT: f32 = 0.2;
/// How far a frequency may get from the tracker's, at selectivity 1.
const LEASH_BINS: f32 = 0.2;

/// Moves the middle frame's frequencies towards those that its neighbours' phases imply: one
/// Gauss-Seidel step on the smoothest cubic spline through the phases. `open` is newest first.
pub(super) fn retune(open: &mut [OpenFrame], hop_s: f32, selectivity: f32) {
    widest!(simd => retune_with(simd, open, hop_s, selectivity));
}

#[inline(always)]
fn retune_with<S: Simd>(simd: S, open: &mut [OpenFrame], hop_s: f32, selectivity: f32) {
    let [after, frame, before] = open else { return };
    for index in 0..frame.groups.len() {
        let group = &frame.groups[index];
        let (own_hz, window_s) = (wide(simd, &group.frequency_hz), wide(simd, &group.window_s));
        let noise =
            wide(simd, &group.noise_density) * (selectivity * frame.channels as f32) / window_s;
        let (mut excess, mut weight) = (splat(simd, 0.0), noise * NOISE_WEIGHT + 1e-30);
        let has_both = mask(simd, group.continues & after.continues(index));
        for (other, is_there, direction) in
            [(&*before, group.continues, -1.0), (&*after, after.continues(index), 1.0)]
        {
            if is_there == 0 {
                continue;
            }
            let step_hz = wide(simd, &other.groups[index].frequency_hz) - own_hz;
            let (expected, bend) =
                ((own_hz + step_hz * 0.5) * hop_s, only(has_both, step_hz * hop_s / 6.0));
            for (values, others) in frame.values(index).iter().zip(other.values(index)) {
                let own = wide(simd, &values.amplitude);
                let turn = (wide(simd, &others.phase_rad) - wide(simd, &values.phase_rad))
                    * direction
                    / TAU;
                // A much weaker neighbour's phase says little.
                let trust = own * own.min(wide(simd, &others.amplitude));
                excess += only(mask(simd, is_there), trust * (wrap_cycles(turn - expected) + bend));
                weight += only(mask(simd, is_there), own * own);
            }
        }
        let shift_hz = (excess * RETUNE_GAIN / weight).clamp(-RETUNE_LIMIT, RETUNE_LIMIT) / hop_s;
        // Unless all that counts is the error, a track must not stray after its neighbour's energy.
        let carrier_hz = wide(simd, &group.carrier_hz);
        let leash_hz = (splat(simd, LEASH_BINS) / (window_s * selectivity.max(0.01)))
            .min(carrier_hz.abs() * 0.5);
        let retuned_hz =
            (own_hz + shift_hz).max_precise(carrier_hz - leash_hz).min(carrier_hz + leash_hz);
        frame.groups[index].frequency_hz = retuned_hz.to_array();
    }
}
