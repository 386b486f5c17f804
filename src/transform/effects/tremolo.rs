//! Tremolo depth: scales the swing of each note's level, in dB, about its centre.

use std::f32::consts::LN_10;

use super::{Pace, Steering, Transform};
use crate::numeric::fast_math::exp;
use crate::transform::edit::Edit;
use crate::transform::{Ramp, Warp};

const MOST_GAIN_DB: f32 = 12.0;

#[derive(Default)]
pub(super) struct Tremolo {
    depth: Ramp,
}

impl Transform for Tremolo {
    fn steer(&mut self, &Steering { controls, pace, .. }: &Steering) -> bool {
        self.depth.follow(controls.tremolo, pace) != 1.0
    }

    fn edit(&self, edit: &mut Edit, _: Pace) {
        let gain_db = (self.depth.value() - 1.0) * edit.note.swing_db;
        edit.gain *= exp(gain_db.min(MOST_GAIN_DB) * (LN_10 / 20.0));
    }

    fn warp(&self, warp: &mut Warp) {
        warp.weighs_notes = true;
    }
}
