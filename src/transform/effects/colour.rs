//! The tilt and the drawn curve.

use super::{Scene, Steering, Transform};
use crate::transform::voice::Voice;
use crate::transform::{Colouring, Ramp, Warp};

#[derive(Default)]
pub(super) struct Colour {
    tilt_db_per_octave: Ramp,
    colouring: Colouring,
}

impl Transform for Colour {
    fn steer(&mut self, &Steering { controls, pace, .. }: &Steering) -> bool {
        let Colouring { tilt_db_per_octave, from, to, progress } = &mut self.colouring;
        if (*progress >= 1.0 || pace >= 1.0) && controls.curve != *to {
            (*from, *to, *progress) = (*to, controls.curve, 0.0);
        }
        *progress = (*progress + pace).min(1.0);
        *tilt_db_per_octave = self.tilt_db_per_octave.follow(controls.tilt_db_per_octave, pace);
        *tilt_db_per_octave != 0.0 || *progress < 1.0 || !to.is_flat()
    }

    fn apply(&mut self, voices: &mut [Voice], _: &Scene) {
        let gain = self.colouring.gains();
        voices.iter_mut().for_each(|voice| voice.change.gain *= gain(voice.input.frequency_hz));
    }

    fn warp(&self, warp: &mut Warp) {
        warp.colouring = Some(self.colouring);
    }
}
