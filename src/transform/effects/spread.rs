//! Stereo spread: each track keeps one place between the first two channels.

use super::{Scene, Steering, Transform};
use crate::numeric::fast_math::wrap_cycles;
use crate::transform::Ramp;
use crate::transform::voice::Voice;

/// Multiples of the golden ratio fall evenly, and far from their neighbours.
const GOLDEN: f32 = 0.618_034;

#[derive(Default)]
pub(super) struct Spread {
    width: Ramp,
}

impl Transform for Spread {
    fn steer(&mut self, &Steering { controls, pace, .. }: &Steering) -> bool {
        self.width.follow(controls.spread, pace) != 0.0
    }

    fn apply(&mut self, voices: &mut [Voice], _: &Scene) {
        for voice in voices {
            // By note rather than by id, so that a partial that breaks and resumes stays put.
            let place = *voice.memory.place.get_or_insert_with(|| {
                let even = 2.0 * wrap_cycles(GOLDEN * voice.centre.value.round());
                even.abs().sqrt().copysign(even)
            });
            voice.change.pan = (self.width.value() * place).clamp(-1.0, 1.0);
        }
    }
}
