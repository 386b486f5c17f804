//! What the transforms remember from frame to frame. It travels inside each voice and each note's
//! edit, so that it follows them through pauses and into rings.

use super::aim::Aim;
use crate::model::TrackId;

/// The most voices that the harmoniser adds.
pub(super) const ADDED_VOICES: usize = 4;

/// What the transforms remember of one voice.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Memory {
    pub(super) outside: bool,
    pub(super) gate: Gate,
    pub(super) aim: Aim,
    /// The natural logarithm of the formants' gain.
    pub(super) formant_gain: f32,
    /// How far unmasking has turned it down, from 0 to 1.
    pub(super) ducking: f32,
    pub(super) place: Option<f32>,
    pub(super) copies: [AddedPartial; ADDED_VOICES],
    pub(super) tie: Tie,
}

/// What selection remembers of one voice.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Gate {
    pub(super) muting: f32,
    pub(super) kept: bool,
    pub(super) has_sounded: bool,
    pub(super) power: f32,
}

/// One added voice of one partial.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct AddedPartial {
    /// What is added to the partial's phase and frequency.
    pub(super) cycles: f64,
    pub(super) added_hz: f32,
    /// Or 0 while it is silent.
    pub(super) formant_gain: f32,
}

/// What the morph remembers of one voice.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Tie {
    /// The line of the note that it moves with, and that note's place among the members.
    pub(super) line: Option<u64>,
    pub(super) member: Option<usize>,
    /// Which harmonic it is, or 0.
    pub(super) number: f32,
    /// Whether it has harmonics next to it. Without those it may be one only by chance.
    pub(super) is_in_series: bool,
    /// Its partner by nearness, and the semitones to that beyond its note's, which it keeps once that has ended.
    pub(super) neighbour: Option<TrackId>,
    pub(super) distance: f32,
    /// The semitones to its goal, and how long it had been followed when it took its last neighbour.
    pub(super) interval: f32,
    pub(super) joined_s: Option<f32>,
    /// Its partner's place among the other side's voices.
    pub(super) mate: Option<usize>,
    pub(super) aim: Aim<(Option<u64>, Option<TrackId>)>,
    /// Its partner's share of their loudness.
    pub(super) partner_share: Option<f32>,
    /// The track that it is one oscillator with, and the id of its oscillator.
    pub(super) merged_with: Option<TrackId>,
    pub(super) id: Option<TrackId>,
}

/// What the transforms remember of one note.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct NoteMemory {
    pub(super) tuning: Tuning,
    pub(super) naming: Naming,
    pub(super) harmony: AddedNotes,
}

/// What retuning remembers of one note.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Tuning {
    pub(super) aim: Aim,
    /// The share of its offset that is corrected. Once it has left 0, it rises to 1.
    pub(super) grip: f32,
}

/// The name that a note has, and the one that it is leaving.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Naming {
    pub(super) keys: Option<[i16; 2]>,
    /// The share of the way from the one to the other that is still to go.
    pub(super) left: f32,
}

/// What the harmoniser remembers of one note.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct AddedNotes {
    /// The note of the scale that the steps count from.
    pub(super) base: Option<i16>,
    pub(super) parts: [AddedNote; ADDED_VOICES],
}

/// One added voice of one note.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct AddedNote {
    pub(super) aim: Aim,
    /// The factor on the note's frequencies, and the level.
    pub(super) ratio: f32,
    pub(super) gain: f32,
    /// What is added to the fundamental's phase.
    pub(super) cycles: f64,
}
