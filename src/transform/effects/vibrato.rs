//! Vibrato depth: scales the swing of each voice's pitch about its centre.

use super::{Scene, Steering, Transform};
use crate::transform::voice::Voice;
use crate::transform::{Ramp, Warp};

#[derive(Default)]
pub(super) struct Vibrato {
    depth: Ramp,
}

impl Transform for Vibrato {
    fn steer(&mut self, &Steering { controls, pace, .. }: &Steering) -> bool {
        self.depth.follow(controls.vibrato, pace) != 1.0
    }

    fn apply(&mut self, voices: &mut [Voice], _: &Scene) {
        for voice in voices {
            voice.change.vibrato *= self.depth.value();
            voice.change.moved = true;
        }
    }

    fn warp(&self, warp: &mut Warp) {
        warp.is_guided = true;
    }
}
