//! Smoothing of controls, one step per hop.

use super::Controls;
use crate::numeric::Portable;

/// The time that any jump of a control is spread over.
pub(super) const RAMP_S: f32 = 0.03;

/// A value that follows its target in a straight line, and then equals it exactly.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Ramp {
    value: f32,
    target: f32,
    /// Share of the ramp that is still to go.
    left: f32,
}

impl Ramp {
    /// The share of a ramp that one hop covers.
    pub(crate) fn pace(hop_s: f32) -> f32 {
        hop_s / RAMP_S
    }

    /// Takes one step. A `pace` of 1 or more arrives at once.
    pub(crate) fn follow(&mut self, target: f32, pace: f32) -> f32 {
        if target != self.target {
            (self.target, self.left) = (target, 1.0);
        }
        if pace < self.left {
            self.value += (target - self.value) * (pace / self.left);
            self.left -= pace;
        } else {
            (self.value, self.left) = (target, 0.0);
        }
        self.value
    }

    pub(crate) fn value(&self) -> f32 {
        self.value
    }
}

/// Moves `value` towards `target` by at most `most`, and lands on it exactly.
pub(crate) fn approach(value: f32, target: f32, most: f32) -> f32 {
    target.clamp(value - most, value + most)
}

/// The factor of a level in dB, where [`Controls::SILENT_DB`] is silence.
pub(crate) fn level_gain(level_db: f32) -> f32 {
    if level_db <= Controls::SILENT_DB { 0.0 } else { 10_f32.portable_powf(level_db / 20.0) }
}
