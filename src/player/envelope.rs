//! A note's level, sample by sample: attack, decay, sustain and release.

use super::Playing;
use crate::transform::approach;

/// The quickest changes that do not click.
const LEAST_ATTACK_MS: f32 = 3.0;
const LEAST_FALL_MS: f32 = 10.0;

#[derive(Clone, Copy, PartialEq)]
enum Stage {
    Attack,
    Decay,
    Release { from: f32 },
}

#[derive(Clone, Copy)]
pub(super) struct Envelope {
    stage: Stage,
    /// Of the stage, from 0 to 1. An `f32` could not count the samples of a long one.
    progress: f64,
    level: f32,
    /// From 0 to 1. It keeps a start in mid-sound from clicking, also if the key is already up.
    rise: f32,
    sustain_level: f32,
}

impl Envelope {
    pub const OVER: Self = Self {
        stage: Stage::Release { from: 0.0 },
        progress: 1.0,
        level: 0.0,
        rise: 0.0,
        sustain_level: 0.0,
    };

    pub fn new(playing: &Playing) -> Self {
        let starts_cleanly = playing.position == 0.0 && playing.speed > 0.0;
        Self {
            stage: Stage::Attack,
            progress: 0.0,
            level: f32::from(playing.attack_ms == 0.0),
            rise: f32::from(starts_cleanly),
            sustain_level: playing.sustain_level,
        }
    }

    pub fn release(&mut self) {
        if !self.is_released() {
            (self.stage, self.progress) = (Stage::Release { from: self.level }, 0.0);
        }
    }

    pub fn is_released(&self) -> bool {
        matches!(self.stage, Stage::Release { .. })
    }

    pub fn is_over(&self) -> bool {
        self.is_released() && self.progress >= 1.0
    }

    pub fn level(&self) -> f32 {
        self.level
    }

    /// Writes the next levels.
    pub fn fill(&mut self, playing: &Playing, sample_rate_hz: f64, levels: &mut [f32]) {
        let step = |time_ms: f32| 1000.0 / (f64::from(time_ms) * sample_rate_hz);
        let [attack, rise] = [playing.attack_ms, LEAST_ATTACK_MS].map(step);
        let [decay, release, quickest] =
            [playing.decay_ms, playing.release_ms, 0.0].map(|ms| step(ms.max(LEAST_FALL_MS)));
        for level in levels {
            let step = match self.stage {
                Stage::Attack => attack,
                Stage::Decay => decay,
                Stage::Release { .. } => release,
            };
            self.progress = (self.progress + step).min(1.0);
            self.sustain_level =
                approach(self.sustain_level, playing.sustain_level, quickest as f32);
            // A cube falls much as a decaying note does, and then ends.
            let left = (1.0 - self.progress as f32).powi(3);
            self.level = match self.stage {
                Stage::Attack => self.progress as f32,
                Stage::Decay => self.sustain_level + (1.0 - self.sustain_level) * left,
                Stage::Release { from } => from * left,
            };
            if self.stage == Stage::Attack && self.progress == 1.0 {
                (self.stage, self.progress) = (Stage::Decay, 0.0);
            }
            self.rise = (self.rise + rise as f32).min(1.0);
            *level = self.level * self.rise;
        }
    }
}
