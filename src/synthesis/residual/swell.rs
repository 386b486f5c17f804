//! After an attack, holds each frequency at the level that it had before, and lets it rise slowly.

use super::field::LEAST_POWER;
use super::step::Step;
use crate::numeric::fast_math::{greatest, least};

/// A rise in power by less than this is no part of the attack.
const ALLOWANCE: f32 = 1.5;

pub(super) struct Swell {
    /// Each bin's audible power when the attack came into the window.
    before: Vec<f32>,
    attack: Option<i64>,
    /// From 0 at the attack to 1.
    progress: f32,
}

impl Swell {
    pub(super) fn new(bins: usize) -> Self {
        Self { before: vec![0.0; bins], attack: None, progress: 1.0 }
    }

    pub(super) fn reset(&mut self) {
        (self.attack, self.progress) = (None, 1.0);
    }

    /// `earlier_power` is the input's, a step ago.
    pub(super) fn follow(&mut self, earlier_power: &[f32], step: &Step) {
        if step.warp.soften_depth == 0.0 {
            return self.reset();
        }
        if let Some(attack) = step.attack.filter(|attack| Some(attack.position) > self.attack) {
            for (bin, &power) in earlier_power.iter().enumerate() {
                self.before[bin] = power * self.gain(bin, power).powi(2);
            }
            (self.attack, self.progress) = (Some(attack.position), 0.0);
        }
        if step.attack.is_none_or(|attack| attack.since > 0.0) {
            self.progress = least(self.progress + step.output_s() as f32 / step.warp.soften_s, 1.0);
        }
    }

    /// The gain of a peak of this power.
    pub(super) fn gain(&self, bin: usize, power: f32) -> f32 {
        if self.progress == 1.0 {
            return 1.0;
        }
        let held = least(ALLOWANCE * self.before[bin] / greatest(power, LEAST_POWER), 1.0).sqrt();
        held + (1.0 - held) * self.progress * self.progress * (3.0 - 2.0 * self.progress)
    }
}
