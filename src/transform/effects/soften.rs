//! Softer attacks: what an attack adds to a partial fades in.

use super::{Scene, Steering, Transform};
use crate::transform::ids::is_ring;
use crate::transform::voice::Voice;
use crate::transform::{Ramp, Warp};

#[derive(Default)]
pub(super) struct Soften {
    depth: Ramp,
    time_s: f32,
}

impl Transform for Soften {
    fn steer(&mut self, &Steering { controls, pace, .. }: &Steering) -> bool {
        if controls.soften_ms > 0.0 {
            self.time_s = controls.soften_ms / 1000.0;
        }
        self.depth.follow(f32::from(controls.soften_ms > 0.0), pace) != 0.0
    }

    fn apply(&mut self, voices: &mut [Voice], scene: &Scene) {
        for voice in voices.iter_mut().filter(|voice| !is_ring(voice.input.id)) {
            let gain = scene.backdrop.softened(voice.input.frequency_hz, voice.power);
            voice.change.gain *= 1.0 + self.depth.value() * (gain - 1.0);
        }
    }

    fn warp(&self, warp: &mut Warp) {
        (warp.soften_depth, warp.soften_s) = (self.depth.value(), self.time_s);
    }
}
