//! Adds the parts of one hop at their levels.

use super::levels::Levels;
use crate::numeric::simd::widest;

/// The levels as factors on the signals that exist. With neutral controls all but the first are 0,
/// so the output is the input's own samples, and unchanged sines are synthesised only once.
#[derive(Clone, Copy)]
pub(crate) struct Gains {
    input: f32,
    residual: f32,
    pub(crate) transformed: f32,
    /// On the residual as it is heard, where that is not the residual as it came.
    shifted: f32,
    /// On the residual as it is heard under the attack mask, beyond the noise's level.
    attack: f32,
}

impl Gains {
    /// `changed` is whether the sines and the residual are transformed.
    pub(crate) fn new(levels: Levels, attacking: bool, changed: [bool; 2]) -> Self {
        let transformed = if changed[0] { levels.sines } else { 0.0 };
        let shifted = if changed[1] { levels.noise } else { 0.0 };
        // Unchanged sines are the input minus the residual.
        let unchanged = levels.sines - transformed;
        Self {
            input: levels.dry + unchanged,
            residual: (levels.noise - shifted) - unchanged,
            transformed,
            shifted,
            attack: if attacking { levels.transients - levels.noise } else { 0.0 },
        }
    }
}

/// Replaces the input in `audio` by the output, with the gains going from `start` to `end`.
pub(crate) fn mix(gains: [Gains; 2], signals: [&[f32]; 4], audio: &mut [f32]) {
    widest!(_ => mix_samples(gains, signals, audio));
}

#[inline(always)]
fn mix_samples([start, end]: [Gains; 2], signals: [&[f32]; 4], audio: &mut [f32]) {
    let per_sample = 1.0 / audio.len() as f32;
    let [residual, transformed, heard, mask] = signals.map(|signal| &signal[..audio.len()]);
    for (index, sample) in audio.iter_mut().enumerate() {
        let share = index as i32 as f32 * per_sample;
        let gain = |start: f32, end: f32| start + share * (end - start);
        let output = gain(start.input, end.input) * *sample
            + gain(start.residual, end.residual) * residual[index]
            + gain(start.transformed, end.transformed) * transformed[index]
            + (gain(start.shifted, end.shifted) + gain(start.attack, end.attack) * mask[index])
                * heard[index];
        *sample = if output.abs() <= f32::MAX { output } else { 0.0 };
    }
}
