//! Estimates the key from how long each of the twelve notes has sounded.

use std::fmt;

use super::{NoteChange, NoteMessage};
use crate::model::Note;

/// How often each step of a major and of a minor key sounds, from Temperley, "Music and Probability".
const PROFILES: [[f32; 12]; 2] = [
    [0.748, 0.060, 0.488, 0.082, 0.670, 0.460, 0.096, 0.715, 0.104, 0.366, 0.057, 0.400],
    [0.712, 0.084, 0.474, 0.618, 0.049, 0.460, 0.105, 0.747, 0.404, 0.067, 0.133, 0.330],
];
/// Fewer different notes than this say nothing of a key.
const LEAST_NOTES: usize = 3;

/// A major or minor key. It is shown as "F# minor".
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct KeyEstimate {
    /// The first note of the scale, in semitones above C.
    pub tonic: u8,
    /// Minor, or else major.
    pub is_minor: bool,
}

impl KeyEstimate {
    /// The key whose profile correlates best with some notes, after Krumhansl and Schmuckler. Each is
    /// a MIDI note and how long it sounded.
    pub fn of(notes: impl IntoIterator<Item = (u8, f32)>) -> Option<Self> {
        let mut times_s = [0.0; 12];
        notes.into_iter().for_each(|(key, time_s)| times_s[usize::from(key % 12)] += time_s);
        let longest_s = times_s.into_iter().fold(0.0, f32::max);
        if times_s.iter().filter(|&&time_s| time_s > 0.05 * longest_s).count() < LEAST_NOTES {
            return None;
        }
        let fit = |key: &Self| {
            let profile = PROFILES[usize::from(key.is_minor)];
            let mean = profile.iter().sum::<f32>() / 12.0;
            let spread = profile.iter().map(|it| (it - mean).powi(2)).sum::<f32>().sqrt();
            let times_s = times_s.iter().cycle().skip(key.tonic.into());
            profile.iter().zip(times_s).map(|(it, time_s)| (it - mean) * time_s).sum::<f32>()
                / spread
        };
        let keys = (0..24).map(|index| Self { tonic: index % 12, is_minor: index >= 12 });
        keys.max_by(|a, b| fit(a).total_cmp(&fit(b)))
    }

    /// The same for the notes that a [`Transcriber`](super::Transcriber) has sent.
    pub fn of_messages(messages: &[NoteMessage]) -> Option<Self> {
        let mut started_s = [0.0; 256];
        Self::of(messages.iter().filter_map(|&NoteMessage { time_s, key, change }| {
            let started_s = &mut started_s[usize::from(key)];
            if matches!(change, NoteChange::On { .. }) {
                *started_s = time_s;
            }
            (change == NoteChange::Off).then_some((key, (time_s - *started_s) as f32))
        }))
    }
}

impl fmt::Display for KeyEstimate {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let mode = if self.is_minor { "minor" } else { "major" };
        write!(formatter, "{} {mode}", Note::NAMES[usize::from(self.tonic)])
    }
}
