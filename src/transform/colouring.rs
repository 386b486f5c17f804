//! Gain by input frequency: the tilt and the drawn curve.

use std::f32::consts::LN_10;

use super::GainCurve;
use crate::model::units::semitones;
use crate::numeric::fast_math::exp;

const TILT_PIVOT_HZ: f32 = 1_000.0;
const MOST_GAIN_DB: f32 = GainCurve::MAX_DB;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Colouring {
    pub(super) tilt_db_per_octave: f32,
    /// A change of curve is a crossfade of gains, since a ramp in dB would fall too abruptly.
    pub(super) from: GainCurve,
    pub(super) to: GainCurve,
    pub(super) progress: f32,
}

impl Colouring {
    /// The gain at any frequency in Hz.
    pub(crate) fn gains(&self) -> impl Fn(f32) -> f32 {
        let (pivot, flat) = (semitones(TILT_PIVOT_HZ), self.to.is_flat());
        move |frequency_hz| {
            let tilt_db = self.tilt_db_per_octave * (semitones(frequency_hz) - pivot) / 12.0;
            let gain = |curve_db: f32| {
                let gain = exp((tilt_db + curve_db).min(MOST_GAIN_DB) * (LN_10 / 20.0));
                if curve_db > GainCurve::MIN_DB { gain } else { 0.0 }
            };
            let mut total = gain(if flat { 0.0 } else { self.to.gain_db(frequency_hz) });
            if self.progress < 1.0 {
                total += (1.0 - self.progress) * (gain(self.from.gain_db(frequency_hz)) - total);
            }
            total
        }
    }
}
