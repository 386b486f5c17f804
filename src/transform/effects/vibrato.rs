//! Vibrato depth: scales the swing of each note's pitch about its centre.

use super::{Pace, Steering, Transform};
use crate::transform::edit::Edit;
use crate::transform::{Ramp, Warp};

#[derive(Default)]
pub(super) struct Vibrato {
    depth: Ramp,
}

impl Transform for Vibrato {
    fn steer(&mut self, &Steering { controls, pace, .. }: &Steering) -> bool {
        self.depth.follow(controls.vibrato, pace) != 1.0
    }

    fn edit(&self, edit: &mut Edit, _: Pace) {
        edit.bend += (self.depth.value() - 1.0) * edit.note.swing;
    }

    fn warp(&self, warp: &mut Warp) {
        warp.moves_notes = true;
    }
}
