//! Gain by input frequency: the tilt and the drawn curve.

use std::f32::consts::LN_10;

use super::{Scene, Steering, Transform};
use crate::model::fast_math::exp;
use crate::transform::voice::{Voice, semitones};
use crate::transform::{GainCurve, Ramp};

const TILT_PIVOT_HZ: f32 = 1_000.0;
const MOST_GAIN_DB: f32 = GainCurve::MAX_DB;

#[derive(Default)]
pub(super) struct Colour {
    tilt_db_per_octave: Ramp,
    /// A change of curve is a crossfade of gains, since a ramp in dB would fall too abruptly.
    from: GainCurve,
    to: GainCurve,
    progress: f32,
}

impl Transform for Colour {
    fn steer(&mut self, &Steering { controls, pace, .. }: &Steering) -> bool {
        if (self.progress >= 1.0 || pace >= 1.0) && controls.curve != self.to {
            (self.from, self.to, self.progress) = (self.to, controls.curve, 0.0);
        }
        self.progress = (self.progress + pace).min(1.0);
        let tilted = self.tilt_db_per_octave.follow(controls.tilt_db_per_octave, pace) != 0.0;
        tilted || self.progress < 1.0 || !self.to.is_flat()
    }

    fn apply(&mut self, voices: &mut [Voice], _: &Scene) {
        let (pivot, flat) = (semitones(TILT_PIVOT_HZ), self.to.is_flat());
        for voice in voices {
            let tilt_db = self.tilt_db_per_octave.value() * (voice.pitch - pivot) / 12.0;
            let gain = |curve_db: f32| {
                let gain = exp((tilt_db + curve_db).min(MOST_GAIN_DB) * (LN_10 / 20.0));
                if curve_db > GainCurve::MIN_DB { gain } else { 0.0 }
            };
            let frequency_hz = voice.input.frequency_hz;
            let mut total = gain(if flat { 0.0 } else { self.to.gain_db(frequency_hz) });
            if self.progress < 1.0 {
                total += (1.0 - self.progress) * (gain(self.from.gain_db(frequency_hz)) - total);
            }
            voice.change.gain *= total;
        }
    }
}
