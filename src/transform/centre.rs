//! Splits a track's pitch into a centre and the swing about it, without look-ahead.
//!
//! A low-pass slow enough to remove vibrato would also smear every change of note. So the centre is
//! on a leash: a little longer than the recent swing to both sides, which a step does not lengthen.

use std::f32::consts::TAU;

/// A two-pole low-pass here is 18 dB down at 4 Hz, the slowest usual vibrato.
const CUTOFF_HZ: f32 = 1.35;
const DAMPING: f32 = 1.5;
/// A new centre is a plain mean for about one vibrato cycle, since that settles fastest.
const MEAN_S: f32 = 0.2;
/// What the past weighs in that mean after the leash has pulled.
const PULLED_WEIGHT_S: f32 = 0.02;
/// How long a swing is remembered.
const SWING_S: f32 = 0.4;
/// In semitones: how far a pitch may be from its centre without any swing, and at most. A new track
/// is credited with a swing of the first.
const SHORTEST_LEASH: f32 = 0.3;
const LONGEST_LEASH: f32 = 1.6;

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Centre {
    pub(super) value: f32,
    slope: f32,
    mean_weight: f32,
    mean_s: f32,
    swing_up: f32,
    swing_down: f32,
}

impl Centre {
    pub(super) fn new(value: f32) -> Self {
        Self { value, swing_up: SHORTEST_LEASH, swing_down: SHORTEST_LEASH, ..Self::default() }
    }

    /// `weight` is positive, and keeps a track's weak first frames from setting its centre.
    pub(super) fn follow(&mut self, input: f32, weight: f32, step_s: f32) {
        if self.mean_s < MEAN_S {
            self.mean_s += step_s;
            self.mean_weight += weight;
            self.value += (input - self.value) * (weight / self.mean_weight);
        } else {
            let rate = TAU * CUTOFF_HZ * step_s;
            self.slope += rate * (input - self.value - DAMPING * self.slope);
            self.value += rate * self.slope;
        }
        let reach = (SHORTEST_LEASH + 1.5 * self.swing_up.min(self.swing_down)).min(LONGEST_LEASH);
        let mut swing = input - self.value;
        if swing.abs() > reach {
            swing = reach.copysign(swing);
            (self.value, self.slope) = (input - swing, 0.0);
            (self.mean_weight, self.mean_s) = (weight * PULLED_WEIGHT_S / step_s, 0.0);
        }
        let fading = step_s / SWING_S;
        self.swing_up = swing.max(self.swing_up - fading * self.swing_up.max(1e-6)).max(0.0);
        self.swing_down =
            (-swing).max(self.swing_down - fading * self.swing_down.max(1e-6)).max(0.0);
    }

    /// The centre of a track that moves in parallel, `distance` away and `weight` times as heavy.
    pub(super) fn parallel(&self, distance: f32, weight: f32) -> Self {
        Self { value: self.value + distance, mean_weight: self.mean_weight * weight, ..*self }
    }
}
