//! Frequencies from the fitted phases, which are more exact than the tracker's.

use std::f32::consts::TAU;

use super::open_frame::OpenFrame;
use crate::model::fast_math::wrap_cycles;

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
pub(super) fn retune(open: &mut [OpenFrame], channels: usize, hop_s: f32, selectivity: f32) {
    let [after, frame, before] = open else { return };
    for (partial, context) in frame.partials.iter_mut().zip(&frame.contexts) {
        let earlier = context.previous.and_then(|index| before.partials.get(usize::from(index)));
        let later = context.next.and_then(|index| after.partials.get(usize::from(index)));
        let noise = selectivity * channels as f32 * context.noise_density / context.window_s;
        let (mut excess, mut weight) = (0.0, NOISE_WEIGHT * noise + 1e-30);
        for (other, direction) in [(earlier, -1.0), (later, 1.0)] {
            let Some(other) = other else { continue };
            let step_hz = other.frequency_hz - partial.frequency_hz;
            let expected = (partial.frequency_hz + 0.5 * step_hz) * hop_s;
            for channel in 0..channels {
                let own = partial.amplitude[channel];
                let turn =
                    direction * (other.phase_rad[channel] - partial.phase_rad[channel]) / TAU;
                // A much weaker neighbour's phase says little.
                let trust = own * own.min(other.amplitude[channel]);
                let miss = wrap_cycles(turn - expected);
                excess += trust
                    * (miss
                        + step_hz * hop_s / 6.0 * f32::from(earlier.is_some() && later.is_some()));
                weight += own * own;
            }
        }
        let shift_hz = (RETUNE_GAIN * excess / weight).clamp(-RETUNE_LIMIT, RETUNE_LIMIT) / hop_s;
        // Unless all that counts is the error, a track must not stray after its neighbour's energy.
        let leash_hz = (LEASH_BINS / (context.window_s * selectivity.max(0.01)))
            .min(0.5 * context.carrier_hz.abs());
        partial.frequency_hz = (partial.frequency_hz + shift_hz)
            .max(context.carrier_hz - leash_hz)
            .min(context.carrier_hz + leash_hz);
    }
}
