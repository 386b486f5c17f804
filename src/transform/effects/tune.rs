//! Polyphonic retuning: moves each voice's centre to a note, and leaves the swing about it.

use std::f32::consts::LN_2;

use super::{Scene, Steering, Transform};
use crate::model::fast_math::ln;
use crate::model::units::semitones;
use crate::transform::family::MAX_FAMILIES;
use crate::transform::voice::Voice;
use crate::transform::{NoteSet, Ramp, TuneTo, Warp};

/// A young centre is uncertain, so at these ages a voice picks its note without hysteresis.
const SECOND_THOUGHTS_S: [f32; 2] = [0.05, 0.25];
/// A glide covers all but 5% of its way in its time.
const GLIDE_TIME_CONSTANTS: f32 = 3.0;
/// A glide that has less than this many semitones to go is over.
const ARRIVED: f32 = 1e-3;

/// Where a voice is being pulled.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
struct Goal {
    note: Option<i16>,
    /// Which harmonic of that note the voice is, or 0 for one that only keeps it company.
    number: f32,
    /// Semitones from the centre.
    offset: f32,
}

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Aim {
    goal: Goal,
    /// Semitones that a glide has still to cover.
    lag: f32,
}

#[derive(Default)]
pub(super) struct Tune {
    snap: Ramp,
    /// The reference pitch, in semitones above 440 Hz.
    reference: Ramp,
    notes: NoteSet,
    /// Hysteresis guards against a wavering voice, and must not ignore a key that was just played.
    has_new_notes: bool,
    in_all_octaves: bool,
    harmonics: bool,
    hysteresis: f32,
    glide_s: f32,
    /// Whether the voices' aims are from before a rest.
    stale: bool,
}

impl Tune {
    /// The goal of `voice`, taken as harmonic `number` of a fundamental centred on `centre`.
    fn goal(&self, centre: f32, voice: &Voice, number: f32, step_s: f32) -> Goal {
        let centre = centre - self.reference.value();
        // MIDI notes end at 12.5 kHz, so a pattern that repeats is looked up in its middle.
        let fold = if self.in_all_octaves { (centre as i16 / 12 - 5) * 12 } else { 0 };
        let Some(nearest) = self.notes.nearest(centre - f32::from(fold)) else {
            return Goal::default();
        };
        let nearest = i16::from(nearest) + fold;
        let distance = |note: i16| (f32::from(note) - centre).abs();
        let reconsidering = |age_s: &f32| (0.0..step_s).contains(&(voice.followed_s - age_s));
        let earlier = voice.memory.aim.goal;
        let kept = earlier.note.filter(|&note| {
            let allowed = u8::try_from(note - fold).is_ok_and(|note| self.notes.contains(note));
            allowed
                && earlier.number == number
                && distance(note) < distance(nearest) + 2.0 * self.hysteresis
                && !(self.stale
                    || self.has_new_notes
                    || SECOND_THOUGHTS_S.iter().any(reconsidering))
        });
        let note = kept.unwrap_or(nearest);
        Goal { note: Some(note), number, offset: f32::from(note) - centre }
    }

    /// The goal of each family, from the mean of what its members say of the fundamental's centre.
    fn family_goals(&self, voices: &[Voice], scene: &Scene) -> [Goal; MAX_FAMILIES] {
        let mut sums = [(0.0, 0.0); MAX_FAMILIES];
        for voice in voices {
            let Some(family) = voice.membership.family else { continue };
            let fundamental = centre(voice) - (12.0 / LN_2) * ln(voice.membership.number);
            let (sum, weight) = &mut sums[usize::from(family)];
            *sum += f64::from(voice.power) * f64::from(fundamental);
            *weight += f64::from(voice.power);
        }
        let mut goals = [Goal::default(); MAX_FAMILIES];
        for ((goal, family), (sum, weight)) in goals.iter_mut().zip(scene.families).zip(sums) {
            let founder = &voices[family.founder];
            *goal =
                self.goal((sum / weight) as f32, founder, founder.membership.number, scene.step_s);
        }
        goals
    }
}

fn centre(voice: &Voice) -> f32 {
    voice.centre.value + voice.change.transpose
}

impl Transform for Tune {
    fn steer(&mut self, &Steering { controls, notes, pace }: &Steering) -> bool {
        self.reference.follow(semitones(controls.reference_hz) - 69.0, pace);
        let active = self.snap.follow(controls.snap, pace) != 0.0;
        self.stale |= !active;
        if active {
            let notes = controls.target_notes(notes);
            self.has_new_notes = std::mem::replace(&mut self.notes, notes) != notes;
            self.in_all_octaves = controls.tune_to != TuneTo::MidiExact;
            self.harmonics = controls.harmonics;
            self.hysteresis = controls.hysteresis_cents / 100.0;
            self.glide_s = controls.glide_ms / 1000.0;
        }
        active
    }

    fn apply(&mut self, voices: &mut [Voice], scene: &Scene) {
        let goals = self.harmonics.then(|| self.family_goals(voices, scene));
        let mut lags = [0.0; MAX_FAMILIES];
        for (lag, family) in lags.iter_mut().zip(scene.families).filter(|_| self.harmonics) {
            *lag = voices[family.founder].memory.aim.lag;
        }
        let left = (-GLIDE_TIME_CONSTANTS * scene.hop_s / self.glide_s).exp();
        for voice in voices {
            // A weak voice that fits no family goes with the strongest.
            let family = usize::from(voice.membership.family.unwrap_or(0));
            let goal = match &goals {
                Some(goals) => Goal { number: voice.membership.number, ..goals[family] },
                None => self.goal(centre(voice), voice, 1.0, scene.step_s),
            };
            let aim = &mut voice.memory.aim;
            if self.stale {
                aim.lag = 0.0;
            } else if voice.entering {
                aim.lag = lags[family];
            } else if (goal.note, goal.number) != (aim.goal.note, aim.goal.number) {
                aim.lag += aim.goal.offset - goal.offset;
            }
            aim.goal = goal;
            aim.lag = if aim.lag.abs() < ARRIVED { 0.0 } else { aim.lag * left };
            voice.change.transpose += self.snap.value() * (goal.offset + aim.lag);
            voice.change.moved |= goal.note.is_some() || aim.lag != 0.0;
        }
        self.stale = false;
    }

    fn warp(&self, warp: &mut Warp) {
        warp.is_guided = true;
    }
}
