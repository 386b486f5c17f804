//! From frames of notes to what a keyboard would send.

use crate::model::{MAX_NOTES, Note, NoteFrame};
use crate::numeric::Portable;

/// Velocity 0 is this far under full scale. General MIDI's curve spans about as much from 4 to 127.
const VELOCITY_RANGE_DB: f32 = 60.0;
/// A bend is sent when it has moved this many semitones, and no more often than this.
const BEND_STEP: f32 = 0.02;
const BEND_INTERVAL_S: f64 = 0.01;
/// A note that is sure only later than this after its start is written from then.
const LATEST_S: f64 = 0.15;

/// What happens to a note.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum NoteChange {
    /// It starts.
    On {
        /// Above 0, and up to 1.
        velocity: f32,
        /// As in `Bend`.
        bend: f32,
    },
    /// Its pitch is this many semitones above its key.
    Bend(f32),
    /// It ends.
    Off,
}

/// One change to one key. No key is on twice at a time.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct NoteMessage {
    /// Seconds from the first input sample. A start or an end may be a little before its frame.
    pub time_s: f64,
    /// The MIDI note.
    pub key: u8,
    /// What happens.
    pub change: NoteChange,
}

#[derive(Clone, Copy)]
struct Sounding {
    note: Note,
    bend: f32,
    bent_s: f64,
}

/// Turns each [`NoteFrame`] into messages. Only its constructor allocates.
pub struct Transcriber {
    sounding: Vec<Sounding>,
    /// When each key's last message was, so that none comes before it.
    latest_s: [f64; 128],
}

impl Default for Transcriber {
    fn default() -> Self {
        Self { sounding: Vec::with_capacity(MAX_NOTES), latest_s: [0.0; 128] }
    }
}

impl Transcriber {
    /// Follows the next frame.
    pub fn follow(&mut self, frame: &NoteFrame, send: impl FnMut(NoteMessage)) {
        self.follow_notes(frame.time_s(), frame.notes(), send);
    }

    /// Ends every note. Times may then start again from 0.
    pub fn finish(&mut self, time_s: f64, send: impl FnMut(NoteMessage)) {
        self.follow_notes(time_s, &[], send);
        self.latest_s.fill(0.0);
    }

    pub(crate) fn follow_notes(
        &mut self,
        now_s: f64,
        notes: &[Note],
        mut send: impl FnMut(NoteMessage),
    ) {
        let mut send = |time_s: f64, key: u8, change: NoteChange| {
            let latest_s = &mut self.latest_s[usize::from(key % 128)];
            *latest_s = latest_s.max(time_s);
            send(NoteMessage { time_s: *latest_s, key, change });
        };
        let mut slurred = [false; MAX_NOTES];
        self.sounding.retain_mut(|it| {
            let index = notes.iter().position(|note| note.id == it.note.id);
            let note = index.map(|index| &notes[index]);
            let Some(note) = note.filter(|note| note.key == it.note.key && note.is_held_at(now_s))
            else {
                send(
                    note.and_then(|note| note.end_s).unwrap_or(now_s),
                    it.note.key,
                    NoteChange::Off,
                );
                index.into_iter().for_each(|index| slurred[index] = true);
                return false;
            };
            let bend = note.pitch - f32::from(note.key);
            if (bend - it.bend).abs() >= BEND_STEP && now_s - it.bent_s >= BEND_INTERVAL_S {
                (it.bend, it.bent_s) = (bend, now_s);
                send(now_s, note.key, NoteChange::Bend(bend));
            }
            true
        });
        for (note, is_slurred) in notes.iter().zip(slurred) {
            if !note.is_held_at(now_s) || self.sounding.iter().any(|it| it.note.key == note.key) {
                continue;
            }
            let is_fresh = !is_slurred && now_s - note.start_s < LATEST_S;
            let (time_s, amplitude) = if is_fresh {
                (note.start_s, note.strike_amplitude)
            } else {
                (now_s, note.amplitude)
            };
            let velocity = (1.0 + 20.0 * amplitude.portable_log10() / VELOCITY_RANGE_DB)
                .clamp(1.0 / 127.0, 1.0);
            let bend = note.pitch - f32::from(note.key);
            send(time_s, note.key, NoteChange::On { velocity, bend });
            self.sounding.push(Sounding { note: *note, bend, bent_s: now_s });
        }
    }
}
