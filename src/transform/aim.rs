//! Picks the note that a pitch is pulled to, and glides there.

use super::{Controls, NoteSet};
use crate::numeric::Portable;

/// A young centre is uncertain, so at these ages a note is picked without hysteresis.
const SECOND_THOUGHTS_S: [f32; 3] = [0.0, 0.05, 0.25];
/// A glide covers all but 5% of its way in its time.
const GLIDE_TIME_CONSTANTS: f32 = 3.0;
/// A glide that has less than this many semitones to go is over.
const ARRIVED: f32 = 1e-3;

/// The notes to pull to, and how.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Targets {
    notes: NoteSet,
    /// Hysteresis guards against a wavering pitch, and must not ignore a key that was just played.
    are_new: bool,
    in_all_octaves: bool,
    hysteresis: f32,
    glide_s: f32,
    /// How many semitones sharp each of the twelve notes is.
    pub(super) detunings: [f32; 12],
}

impl Targets {
    pub(super) fn steer(&mut self, notes: NoteSet, in_all_octaves: bool, controls: &Controls) {
        let (hysteresis, glide_s) = (controls.hysteresis_cents / 100.0, controls.glide_ms / 1000.0);
        let (are_new, detunings) = (notes != self.notes, [0.0; 12]);
        *self = Self { notes, are_new, in_all_octaves, hysteresis, glide_s, detunings };
    }

    /// MIDI notes end at 12.5 kHz, so a pattern that repeats is looked up in its middle.
    fn fold(&self, pitch: f32) -> i16 {
        if self.in_all_octaves { (pitch as i16 / 12 - 5) * 12 } else { 0 }
    }

    fn contains(&self, note: i16) -> bool {
        u8::try_from(note - self.fold(note.into())).is_ok_and(|note| self.notes.contains(note))
    }

    /// The note for a pitch that has been followed for `followed_s`, and had `earlier` a step ago.
    pub(super) fn pick(
        &self,
        pitch: f32,
        earlier: Option<i16>,
        followed_s: f32,
        step_s: f32,
    ) -> Option<i16> {
        let fold = self.fold(pitch);
        let nearest = i16::from(self.notes.nearest(pitch - f32::from(fold))?) + fold;
        let distance = |note: i16| (f32::from(note) - pitch).abs();
        let reconsiders = |age_s: &f32| (0.0..step_s).contains(&(followed_s - age_s));
        let kept = earlier.filter(|&note| {
            self.contains(note)
                && distance(note) < distance(nearest) + 2.0 * self.hysteresis
                && !(self.are_new || SECOND_THOUGHTS_S.iter().any(reconsiders))
        });
        Some(kept.unwrap_or(nearest))
    }

    pub(super) fn pitch_of(&self, note: i16) -> f32 {
        f32::from(note) + self.detunings[note.rem_euclid(12) as usize]
    }

    /// The note so many steps above one of a pattern that repeats in all octaves.
    pub(super) fn step_from(&self, note: i16, steps: i16) -> i16 {
        let way = (1..=12 * steps.abs()).map(|distance| note + distance * steps.signum());
        way.filter(|&note| self.contains(note))
            .take(steps.unsigned_abs().into())
            .last()
            .unwrap_or(note)
    }

    /// The share of a glide's way that is left after one hop.
    pub(super) fn glide_left(&self, hop_s: f32) -> f32 {
        (-GLIDE_TIME_CONSTANTS * hop_s / self.glide_s).portable_exp()
    }
}

/// Where something is being pulled.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Aim<Goal = i16> {
    pub(super) note: Option<Goal>,
    /// Semitones to the note, and that a glide has still to cover.
    offset: f32,
    lag: f32,
}

impl<Goal: PartialEq> Aim<Goal> {
    /// The semitones to add now, for a note that is `offset` away.
    pub(super) fn follow(
        &mut self,
        note: Option<Goal>,
        offset: f32,
        at_once: bool,
        glide_left: f32,
    ) -> f32 {
        if at_once {
            self.lag = 0.0;
        } else if note != self.note {
            self.lag += self.offset - offset;
        }
        (self.note, self.offset) = (note, offset);
        self.lag = if self.lag.abs() < ARRIVED { 0.0 } else { self.lag * glide_left };
        offset + self.lag
    }
}
