//! Tremolo depth: scales the swing of each voice's level, in dB, about its centre.

use std::f32::consts::LN_10;

use super::{Scene, Steering, Transform};
use crate::model::fast_math::{exp, ln};
use crate::transform::Ramp;
use crate::transform::centre::{Centre, Leash};
use crate::transform::voice::Voice;

/// Short at first, so that attacks and decays stay nearly as they are.
const LEASH_DB: Leash = Leash { least: 2.0, most: 14.0, first_swing: 0.0 };
const MOST_GAIN_DB: f32 = 12.0;

#[derive(Default)]
pub(super) struct Tremolo {
    depth: Ramp,
    /// Whether the voices' centres are from before a rest.
    stale: bool,
}

impl Transform for Tremolo {
    fn steer(&mut self, &Steering { controls, pace, .. }: &Steering) -> bool {
        let active = self.depth.follow(controls.tremolo, pace) != 1.0;
        self.stale |= !active;
        active
    }

    fn apply(&mut self, voices: &mut [Voice], scene: &Scene) {
        for voice in voices {
            let level_db = (10.0 / LN_10) * ln(voice.power);
            voice.memory.level_db.take_if(|_| self.stale);
            let centre = voice.memory.level_db.get_or_insert(Centre::new(level_db, &LEASH_DB));
            centre.follow(level_db, 1.0, scene.step_s, &LEASH_DB);
            let gain_db = (self.depth.value() - 1.0) * (level_db - centre.value);
            voice.change.gain *= exp(gain_db.min(MOST_GAIN_DB) * (LN_10 / 20.0));
        }
        self.stale = false;
    }
}
