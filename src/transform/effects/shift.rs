//! Frequency shift.

use super::{Scene, Steering, Transform};
use crate::transform::voice::Voice;
use crate::transform::{Ramp, Warp};

#[derive(Default)]
pub(super) struct Shift {
    hz: Ramp,
}

impl Transform for Shift {
    fn steer(&mut self, &Steering { controls, pace, .. }: &Steering) -> bool {
        self.hz.follow(controls.shift_hz, pace) != 0.0
    }

    fn apply(&mut self, voices: &mut [Voice], _: &Scene) {
        for voice in voices {
            voice.change.shift_hz += self.hz.value();
            voice.change.moved = true;
        }
    }

    fn warp(&self, warp: &mut Warp) {
        warp.shift_hz = self.hz.value();
    }
}
