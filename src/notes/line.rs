//! One note from its start until it has died away, or several that follow each other without a break.

use std::f32::consts::LN_10;

use super::contour::{Contour, Scale};
use super::pitch::PitchFollower;
use super::timbre::{Stage, Timbre};
use super::tones::Tones;
use crate::model::units::hertz;
use crate::model::{Comb, Note, NoteId};
use crate::numeric::Portable;
use crate::numeric::fast_math::ln;
use crate::numeric::simd::widest;

/// A note keeps its key until it dwells this far from it.
const KEY_REACH: f32 = 0.7;
/// How long an ended note may ring on.
const RINGING_S: f64 = 3.0;
/// A new note catches up on the look-ahead at this pace, so that a chord does not cost one block all of it.
const MOST_FRAMES_AT_ONCE: i64 = 18;

// Fitted by benches/score/fit_notes.py.
/// The time either side in which a note's home is found, and its strike.
const HOME_S: f32 = 0.12;
/// A note's claim on a peak goes with its chance to this power.
const TRUST: f32 = 0.3;
/// For this long a note's partials may still be on their way up.
const RISING_S: f32 = 0.05;
/// A note takes its share from this long before its start, which is not known exactly.
const EARLY_S: f32 = 0.02;
/// The pitch of a note's first moments is mostly that of what came before.
const SETTLING_S: f32 = 0.02;
/// An attack is loud, and says little of the pitch for this long.
const ATTACK_S: f32 = 0.1;
/// A pitch that is this many semitones from its home on average is half steady.
const RESTLESS: f32 = 0.17;
/// The contours' scales, in semitones and in dB.
const PITCH_NEARNESS: f32 = 0.4;
const LEAST_VIBRATO: f32 = 0.18;
const LEAST_TREMOLO_DB: f32 = 2.5;

/// The frames that a line is followed in.
#[derive(Clone, Copy, Default)]
pub(super) struct Clock {
    /// The number of the frame at hand.
    pub(super) frame: i64,
    pub(super) hop_s: f32,
    /// Frames beyond it whose peaks are known and used.
    pub(super) ahead: i64,
    /// Frames either side in which vibrato is told from the centre.
    pub(super) reach: i64,
    pub(super) time_s: f64,
}

impl Clock {
    pub(super) fn frames(&self, time_s: f32) -> i64 {
        (time_s / self.hop_s).round() as i64
    }

    pub(super) fn frame_at(&self, time_s: f64) -> i64 {
        self.frame + self.frames((time_s - self.time_s) as f32)
    }
}

#[derive(Clone)]
pub(super) struct Line {
    pub(super) note: Note,
    pub(super) comb: Comb,
    pub(super) timbre: Timbre,
    follower: PitchFollower,
    pitches: Contour,
    levels_db: Contour,
    /// The id, start and sureness of the note that is to follow.
    pub(super) next: Option<(NoteId, f64, bool)>,
    /// Since when it has seemed to be over, and whether that is certain.
    pub(super) ending: Option<(f64, bool)>,
    /// For how long it has seemed surely held.
    pub(super) sure_s: f64,
    /// The network's latest chance that it is held.
    pub(super) chance: f32,
}

impl Line {
    /// `frames` are the peaks soon after the start.
    pub(super) fn new<'a>(
        (id, start_s, is_sure): (NoteId, f64, bool),
        follower: PitchFollower,
        frames: impl Iterator<Item = &'a [Tones]>,
        clock: &Clock,
    ) -> Self {
        let pitch = follower.pitch();
        let mut comb = Comb::silent(hertz(pitch), 0.0);
        let timbre = Timbre::guessed(&mut comb, frames);
        let contour = Contour::starting_at(
            (clock.frame_at(start_s) + clock.frames(SETTLING_S)).min(clock.frame + clock.ahead),
        );
        let key = pitch.round() as u8;
        let note =
            Note { id, line: id, start_s, is_sure, key, pitch, home: pitch, ..Note::default() };
        let (pitches, levels_db) = (contour.clone(), contour);
        Self {
            note,
            comb,
            timbre,
            follower,
            pitches,
            levels_db,
            next: None,
            ending: None,
            sure_s: 0.0,
            chance: 1.0,
        }
    }

    pub(super) fn is_ringing(&self) -> bool {
        self.note.end_s.is_some()
    }

    /// Whether it is not yet certain to end.
    pub(super) fn is_open(&self) -> bool {
        !self.ending.is_some_and(|ending| ending.1)
    }

    pub(super) fn has_begun(&self, clock: &Clock) -> bool {
        self.note.line != self.note.id || clock.time_s >= self.note.start_s - f64::from(EARLY_S)
    }

    pub(super) fn has_died(&self, least_amplitude: f32, clock: &Clock) -> bool {
        let is_faint = self.note.amplitude < least_amplitude;
        self.note.end_s.is_some_and(|end_s| is_faint || clock.time_s > end_s + RINGING_S)
    }

    /// The start of its latest note.
    pub(super) fn started_s(&self) -> f64 {
        self.next.map_or(self.note.start_s, |next| next.1)
    }

    /// The pitch about a frame, without most of any vibrato.
    pub(super) fn pitch_near(&self, frame: i64, clock: &Clock) -> f32 {
        if self.is_ringing() || self.pitches.is_empty() {
            return self.note.home;
        }
        self.pitches.median(frame - clock.frames(0.02), frame + clock.frames(0.06))
    }

    /// Measures the next frames that are known.
    pub(super) fn extend<'a, 'b>(
        &mut self,
        tones: impl Fn(i64) -> &'a [Tones],
        rivals: impl Iterator<Item = &'b Comb> + Clone,
        clock: &Clock,
    ) {
        let rationed = self.pitches.end().max(clock.frame) + MOST_FRAMES_AT_ONCE - 1;
        let last = rationed.min(clock.frame + clock.ahead);
        while !self.is_ringing() && self.pitches.end() <= last {
            let tones = tones(self.pitches.end());
            let reading =
                widest!(simd => self.follower.follow(simd, tones, rivals.clone(), clock.hop_s));
            let age =
                (self.pitches.end() - clock.frame_at(self.started_s())).abs() as f32 * clock.hop_s;
            self.pitches
                .push(reading.pitch, reading.weight * (age / ATTACK_S).clamp(0.1, 1.0).powi(2));
            self.levels_db.push((10.0 / LN_10) * ln(reading.power + 1e-12), 1.0);
        }
    }

    /// Brings the note and its comb to the frame at hand.
    pub(super) fn advance(&mut self, clock: &Clock) {
        let (frame, note) = (clock.frame, &mut self.note);
        if note.end_s.is_some() {
            return;
        }
        let span = clock.frames(HOME_S);
        if let Some((id, start_s, is_sure)) = self.next.take_if(|next| next.1 <= clock.time_s) {
            *note = Note { id, start_s, is_sure, strike_amplitude: 0.0, ..*note };
        }
        if let Some((end_s, true)) = self.ending.filter(|ending| ending.0 <= clock.time_s) {
            // Its last frames may have strayed to the next note.
            let end = clock.frame_at(end_s);
            let pitch = self.pitches.median(end - 2 * span, end);
            let home = if (pitch - note.home).abs() < KEY_REACH { pitch } else { note.home };
            *note = Note {
                end_s: Some(end_s),
                pitch: home,
                centre: home,
                home,
                swing: 0.0,
                swing_db: 0.0,
                ..*note
            };
            self.comb.fundamental_hz = hertz(home);
            return;
        }
        let scale = Scale { nearness: PITCH_NEARNESS, least_depth: LEAST_VIBRATO, most_depth: 3.5 };
        let pitch = self.pitches.split(frame, clock.reach, &scale);
        (note.pitch, note.centre, note.swing) = (self.pitches.at(frame), pitch.centre, pitch.swing);
        let scale = Scale { nearness: 3.0, least_depth: LEAST_TREMOLO_DB, most_depth: 24.0 };
        note.swing_db = self.levels_db.split(frame, clock.reach, &scale).swing;
        let (sees_ahead, span) = (2 * clock.ahead >= span, span.min(clock.ahead.max(span / 2)));
        let from = (frame - span).max(clock.frame_at(note.start_s).min(frame));
        let to = self.next.map_or(i64::MAX, |next| clock.frame_at(next.1)).min(from + 2 * span);
        let middle =
            if sees_ahead { self.pitches.median(from, to.max(frame)) } else { note.centre };
        // So short a median would follow a vibrato.
        note.home = middle + pitch.belief * (note.centre - middle);
        let spread = self.pitches.spread(from, to.max(frame), note.home, 3.0 * RESTLESS);
        note.steadiness = 1.0 / (1.0 + (spread / RESTLESS).powi(4));
        if clock.time_s < note.start_s + f64::from(clock.hop_s) || note.strike_amplitude == 0.0 {
            let levels_db = self.levels_db.values(frame - span / 4, frame + span).iter().copied();
            note.strike_amplitude = 10_f32.portable_powf(levels_db.fold(-120.0, f32::max) / 20.0);
            note.key = note.home.round() as u8;
        } else if (note.home - f32::from(note.key)).abs() > KEY_REACH {
            note.key = note.home.round() as u8;
        }
        note.stiffness = self.follower.stiffness;
        (self.comb.fundamental_hz, self.comb.stiffness) = (hertz(note.pitch), note.stiffness);
    }

    /// Takes in its share of the frame's peaks.
    pub(super) fn follow_timbre(&mut self, clock: &Clock) {
        let stage = match clock.time_s - self.note.start_s {
            _ if self.is_ringing() => Stage::Ringing,
            age_s if age_s < f64::from(RISING_S) => Stage::Rising,
            _ => Stage::Held,
        };
        self.timbre.follow(&mut self.comb, stage, self.chance.portable_powf(TRUST), clock.hop_s);
        self.note.amplitude = self.timbre.amplitude();
    }
}
