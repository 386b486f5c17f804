//! Selection: mutes partials that are too young, or not among the strongest.

use super::{Scene, Steering, Transform};
use crate::transform::ids::is_ring;
use crate::transform::ramp::approach;
use crate::transform::voice::Voice;

/// A kept voice stays until a rival has this much more power, so that two do not take turns.
const INCUMBENCY: f32 = 1.5;
/// While sound rings on, one that has lost its place needs this much more to return. A ring that
/// comes and goes is a stutter.
const RETURN: f32 = 4.0;
/// A ring that leaves or returns does so over this time, as it would die away or swell.
const RING_FADE_S: f32 = 0.4;
/// The time over which a fall in power is believed. A rise counts at once.
const FALL_S: f32 = 0.04;

pub(super) struct Select {
    strongest: usize,
    min_age_s: f32,
    pace: f32,
    is_ringing: bool,
    /// Whether any voice is muted at all, and so must be brought back before a rest.
    muting: bool,
    /// Each candidate's standing and index.
    ranking: Vec<(f32, usize)>,
}

impl Select {
    pub(super) fn new(max_voices: usize) -> Self {
        let ranking = Vec::with_capacity(max_voices);
        Self { strongest: 0, min_age_s: 0.0, pace: 1.0, is_ringing: false, muting: false, ranking }
    }
}

impl Transform for Select {
    fn steer(&mut self, &Steering { controls, pace, .. }: &Steering) -> bool {
        self.strongest = controls.strongest as usize;
        self.min_age_s = controls.min_age_ms / 1000.0;
        (self.pace, self.is_ringing) = (pace, controls.holds_sound());
        self.strongest > 0 || self.min_age_s > 0.0 || self.muting
    }

    fn apply(&mut self, voices: &mut [Voice], scene: &Scene) {
        let fall = (1.0 - scene.step_s / FALL_S).max(0.0);
        self.ranking.clear();
        for (index, voice) in voices.iter_mut().enumerate() {
            let gate = &mut voice.memory.gate;
            gate.power = voice.power.max(gate.power * fall);
            let standing = match (gate.kept, gate.has_sounded && self.is_ringing) {
                (true, _) => INCUMBENCY * gate.power,
                (false, true) => gate.power / RETURN,
                (false, false) => gate.power,
            };
            gate.kept = voice.age_s >= self.min_age_s;
            if gate.kept && !voice.memory.outside {
                self.ranking.push((standing, index));
            }
        }
        if (1..self.ranking.len()).contains(&self.strongest) {
            self.ranking.select_nth_unstable_by(self.strongest, |a, b| b.0.total_cmp(&a.0));
            for &(_, index) in &self.ranking[self.strongest..] {
                voices[index].memory.gate.kept = false;
            }
        }
        self.muting = false;
        for voice in voices {
            let gate = &mut voice.memory.gate;
            let pace = match (voice.entering, is_ring(voice.input.id)) {
                (true, _) => 1.0,
                (false, true) => self.pace.min(scene.hop_s / RING_FADE_S),
                (false, false) => self.pace,
            };
            gate.muting = approach(gate.muting, f32::from(!gate.kept), pace);
            gate.has_sounded |= gate.kept;
            voice.change.gain *= 1.0 - gate.muting;
            self.muting |= gate.muting > 0.0;
        }
    }
}
