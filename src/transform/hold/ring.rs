//! A steady, decaying copy of one track.

use std::f32::consts::TAU;

use crate::model::units::wrap_rad;
use crate::model::{Partial, TrackId};
use crate::numeric::fast_math::wrap_cycles;

/// A ring is silent while its track has this share of its amplitude, and fills in below that.
const FILLS_BELOW: f32 = 0.9;
/// The time over which a ring's frequency is its track's mean.
const MEAN_S: f32 = 0.08;
/// Frequencies this far from that mean (30 cents) count half.
const OUTLIER: f32 = 0.017;
/// A track this far from its ring (80 cents) has gone on to another note.
const DEPARTED: f32 = 0.047;
/// The time in which a sounding ring takes up its track's phase.
const LOCK_S: f32 = 0.02;

#[derive(Clone, Copy, Debug)]
pub(super) struct Ring {
    /// With the track's highest amplitudes, less their decay since.
    pub(super) held: Partial,
    pub(super) track: TrackId,
    /// Whether it still follows the track.
    pub(super) attached: bool,
    /// Whether it makes way for a stronger ring.
    pub(super) yielding: bool,
    /// Whether a freeze took it from its track.
    pub(super) is_caught: bool,
    /// How much of `held` sounds.
    pub(super) share: f32,
    /// How long it followed the track.
    pub(super) followed_s: f32,
    mean_weight: f32,
}

impl Ring {
    pub(super) fn new(id: TrackId, live: &Partial) -> Self {
        Self {
            held: Partial { id, ..*live },
            track: live.id,
            attached: true,
            yielding: false,
            is_caught: false,
            share: 0.0,
            followed_s: 0.0,
            mean_weight: live.power(),
        }
    }

    /// Rings on for one hop.
    pub(super) fn advance(&mut self, decay: f32, step_s: f64, channels: usize) {
        let advance_rad = std::f64::consts::TAU * f64::from(self.held.frequency_hz) * step_s;
        for channel in 0..channels {
            self.held.amplitude[channel] *= decay;
            let phase_rad = &mut self.held.phase_rad[channel];
            *phase_rad = wrap_rad(f64::from(*phase_rad) + advance_rad) as f32;
        }
    }

    /// The distance to a frequency, as a share of the ring's.
    pub(super) fn distance(&self, frequency_hz: f32) -> f32 {
        (frequency_hz / self.held.frequency_hz - 1.0).abs()
    }

    pub(super) fn is_left_by(&self, live: &Partial) -> bool {
        self.distance(live.frequency_hz) > DEPARTED
    }

    /// A track fades before it ends, and is then a poor measure. So the weaker it is beside the
    /// held level, the less it steers the ring.
    pub(super) fn follow(&mut self, live: &Partial, step_s: f32, may_sound: bool) {
        let power = live.power();
        let trust = (power / self.held.power().max(f32::MIN_POSITIVE)).min(1.0);
        if trust == 1.0 {
            self.held.amplitude = live.amplitude;
        }
        let weight = power / (1.0 + (self.distance(live.frequency_hz) / OUTLIER).powi(2));
        self.mean_weight = self.mean_weight * (1.0 - trust * step_s / MEAN_S).max(0.0) + weight;
        let pull = weight / self.mean_weight.max(f32::MIN_POSITIVE);
        self.held.frequency_hz += pull * (live.frequency_hz - self.held.frequency_hz);

        let share = if may_sound { (1.0 - trust.sqrt() / FILLS_BELOW).max(0.0) } else { 0.0 };
        if self.share == 0.0 && share == 0.0 {
            self.held.phase_rad = live.phase_rad;
        } else {
            let lock = trust * (step_s / LOCK_S).min(1.0);
            for (phase_rad, live_rad) in self.held.phase_rad.iter_mut().zip(live.phase_rad) {
                *phase_rad += lock * TAU * wrap_cycles((live_rad - *phase_rad) / TAU);
            }
        }
        self.followed_s += step_s;
        self.share = share;
    }

    pub(super) fn sounding(&self) -> Partial {
        Partial { amplitude: self.held.amplitude.map(|a| a * self.share), ..self.held }
    }
}
