//! Unmasking: turns down the partials that come out too close to one of the sidechain's.

use std::f32::consts::LN_10;

use super::{Scene, Steering, Transform};
use crate::numeric::fast_math::{exp, ln};
use crate::transform::ramp::approach;
use crate::transform::voice::{LEAST_POWER, Voice};
use crate::transform::{Ramp, Warp};

/// Partials collide within this much, and this share of their frequency: 90 cents at 440 Hz, and 50
/// at 4 kHz. That is where they beat. Within the first part of it they collide fully.
const REACH_HZ: f32 = 12.0;
const REACH_SHARE: f32 = 0.026;
const FULL_PART: f32 = 0.5;
/// A partial of the sidechain counts fully from the second level up, and not at all under the first.
/// They are relative to the partial that covers it, or to the sidechain's loudest if that is louder.
const WORTH_DB: (f32, f32) = (-48.0, -36.0);
/// The times to reach the full depth, and to come back from it.
const ATTACK_S: f32 = 0.015;
const RELEASE_S: f32 = 0.15;

pub(super) struct Unmask {
    depth_db: Ramp,
    /// Whether any voice is down, and must come back before a rest.
    is_ducking: bool,
    /// The sidechain's frequencies, rising, with their powers.
    rivals: Vec<(f32, f32)>,
}

impl Unmask {
    pub(super) fn new(max_voices: usize) -> Self {
        Self {
            depth_db: Ramp::default(),
            is_ducking: false,
            rivals: Vec::with_capacity(max_voices),
        }
    }

    /// From 0 to 1, for a voice that is to be weighed against this `power`.
    fn collision(&self, frequency_hz: f32, power: f32) -> f32 {
        let reach_hz = REACH_HZ + REACH_SHARE * frequency_hz;
        let first = self.rivals.partition_point(|rival| rival.0 < frequency_hz - reach_hz);
        let near =
            self.rivals[first..].iter().take_while(|rival| rival.0 < frequency_hz + reach_hz);
        let rise =
            |value: f32, (low, high): (f32, f32)| ((value - low) / (high - low)).clamp(0.0, 1.0);
        let collision = |&(rival_hz, rival_power): &(f32, f32)| {
            let distance = (rival_hz - frequency_hz).abs() / reach_hz;
            let level_db = (10.0 / LN_10) * (ln(rival_power) - ln(power));
            (1.0 - rise(distance, (FULL_PART, 1.0))) * rise(level_db, WORTH_DB)
        };
        near.map(collision).fold(0.0, f32::max)
    }
}

impl Transform for Unmask {
    fn steer(&mut self, &Steering { controls, sidechain, pace, .. }: &Steering) -> bool {
        let is_set = self.depth_db.follow(controls.unmask_db, pace) != 0.0;
        self.rivals.clear();
        if let Some(sidechain) = sidechain.filter(|it| is_set && it.presence > 0.0) {
            let partials = sidechain.sound.frame.partials.iter().filter(|it| it.is_sane());
            let rivals = partials.map(|it| (it.frequency_hz, it.power() + LEAST_POWER));
            self.rivals.extend(rivals.take(self.rivals.capacity()));
            self.rivals.sort_unstable_by_key(|rival| rival.0.to_bits());
        }
        self.is_ducking &= pace < 1.0 || is_set;
        self.is_ducking || !self.rivals.is_empty()
    }

    fn apply(&mut self, voices: &mut [Voice], scene: &Scene) {
        let loudest = self.rivals.iter().map(|rival| rival.1).fold(0.0, f32::max);
        let depth = self.depth_db.value() * (LN_10 / 20.0);
        self.is_ducking = false;
        for voice in voices {
            let wanted = self.collision(voice.output_hz(), voice.power.max(loudest));
            let ducking = &mut voice.memory.ducking;
            let time_s = if wanted > *ducking { ATTACK_S } else { RELEASE_S };
            *ducking =
                approach(*ducking, wanted, if voice.entering { 1.0 } else { scene.hop_s / time_s });
            if *ducking != 0.0 {
                self.is_ducking = true;
                voice.change.weight = exp(-depth * *ducking);
                voice.change.gain *= voice.change.weight;
            }
        }
    }

    fn warp(&self, warp: &mut Warp) {
        warp.weighs_partials = true;
    }
}
