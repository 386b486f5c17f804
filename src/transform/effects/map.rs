//! The note map: a shift and a gain for each of the twelve notes.

use super::{Pace, Steering, Transform};
use crate::transform::edit::Edit;
use crate::transform::ramp::approach;
use crate::transform::{Ramp, Warp, level_gain};

/// A note keeps its name until it dwells this many semitones from it.
const NAME_REACH: f32 = 0.7;

#[derive(Default)]
pub(super) struct Map {
    shifts: [Ramp; 12],
    gains: [Ramp; 12],
    reference: f32,
    pace: f32,
}

impl Map {
    fn moves(&self) -> bool {
        self.shifts.iter().any(|shift| shift.value() != 0.0)
    }

    fn weighs(&self) -> bool {
        self.gains.iter().any(|gain| gain.value() != 1.0)
    }
}

impl Transform for Map {
    fn steer(&mut self, &Steering { controls, pace, .. }: &Steering) -> bool {
        for class in 0..12 {
            self.shifts[class].follow(controls.note_shifts_semitones[class], pace);
            let gain_db = controls.note_gains_db[class];
            self.gains[class].follow(if gain_db == 0.0 { 1.0 } else { level_gain(gain_db) }, pace);
        }
        (self.reference, self.pace) = (controls.reference_semitones(), pace);
        self.moves() || self.weighs()
    }

    fn edit(&self, edit: &mut Edit, _: Pace) {
        let (home, naming) = (edit.note.home - self.reference, &mut edit.memory.naming);
        let nearest = home.round() as i16;
        let [key, earlier] = naming.keys.get_or_insert([nearest; 2]);
        if (home - f32::from(*key)).abs() > NAME_REACH {
            (*earlier, *key, naming.left) = (*key, nearest, 1.0);
        }
        naming.left = approach(naming.left, 0.0, self.pace);
        let value = |ramps: &[Ramp; 12]| {
            let [now, then] =
                [*key, *earlier].map(|key| ramps[key.rem_euclid(12) as usize].value());
            now + naming.left * (then - now)
        };
        edit.shift += value(&self.shifts);
        edit.gain *= value(&self.gains);
    }

    fn warp(&self, warp: &mut Warp) {
        warp.moves_notes |= self.moves();
        warp.weighs_notes |= self.weighs();
    }
}
