//! Inharmonic stretch: every interval from a pivot grows or shrinks by the same factor.

use super::{Scene, Steering, Transform};
use crate::model::units::semitones;
use crate::transform::voice::Voice;
use crate::transform::{Ramp, Warp};

#[derive(Default)]
pub(super) struct Inharmonic {
    /// The factor, less 1.
    growth: Ramp,
    pivot: Ramp,
}

impl Transform for Inharmonic {
    fn steer(&mut self, &Steering { controls, pace, .. }: &Steering) -> bool {
        self.pivot.follow(semitones(controls.pivot_hz), pace);
        self.growth.follow(controls.inharmonic_cents_per_octave / 1200.0, pace) != 0.0
    }

    fn apply(&mut self, voices: &mut [Voice], _: &Scene) {
        for voice in voices {
            // Counted before any transposition, so that the pivot moves with the pitch.
            let interval = voice.pitch + voice.change.bend - self.pivot.value();
            voice.change.transpose += self.growth.value() * interval;
            voice.change.moved = true;
        }
    }

    fn warp(&self, warp: &mut Warp) {
        (warp.growth, warp.pivot) = (self.growth.value(), self.pivot.value());
    }
}
