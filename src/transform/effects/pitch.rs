//! Transposition.

use super::{Pace, Scene, Steering, Transform};
use crate::transform::edit::Edit;
use crate::transform::voice::Voice;
use crate::transform::{Ramp, Warp};

#[derive(Default)]
pub(super) struct Pitch {
    semitones: Ramp,
}

impl Transform for Pitch {
    fn steer(&mut self, &Steering { controls, pace, .. }: &Steering) -> bool {
        self.semitones.follow(controls.pitch_semitones + controls.fine_cents / 100.0, pace) != 0.0
    }

    fn edit(&self, edit: &mut Edit, _: Pace) {
        edit.transpose += self.semitones.value();
    }

    fn apply(&mut self, voices: &mut [Voice], _: &Scene) {
        for voice in voices {
            voice.change.transpose += self.semitones.value();
            voice.change.moved = true;
        }
    }

    fn warp(&self, warp: &mut Warp) {
        warp.transpose = self.semitones.value();
    }
}
