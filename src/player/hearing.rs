//! The notes of a stored sound, heard in its partials as the edits leave them.

use std::collections::BTreeMap;
use std::ops::Range;

use super::oscillators::{MAX_OSCILLATORS, Motion, Oscillators};
use super::source::hop_samples;
use super::timetable::Timetable;
use super::{Progress, SoundError, StoredSound, go_on};
use crate::model::units::semitones;
use crate::model::{NoteFrame, NoteId};
use crate::synthesis::heard::Heard;

/// Notes are heard at one rate, so that they are the same in every project.
const RATE_HZ: f64 = 48_000.0;
const STEP_S: f64 = 0.032 / 3.0;
/// A strand's note is decided at up to this many of its points.
#[cfg(feature = "plugin")]
const LOOKS: usize = 16;
/// The root of a sound that has no pitch.
const MIDDLE_C: f32 = 60.0;

/// One note, from its start to its end.
pub(crate) struct HeardNote {
    pub key: u8,
    pub times_s: Range<f64>,
    energy: f32,
    /// Its centre's pitch, times the energy.
    moment: f32,
}

pub(crate) struct Hearing {
    frames: Vec<NoteFrame>,
    #[cfg(feature = "plugin")]
    pub notes: BTreeMap<NoteId, HeardNote>,
    /// For each strand, the note that has most of it.
    #[cfg(feature = "plugin")]
    owners: Vec<Option<NoteId>>,
    #[cfg(feature = "plugin")]
    bytes: usize,
    /// The pitch of the key that sounds most, or else of the loudest partial.
    pub root_pitch: f32,
}

impl Hearing {
    pub(super) fn new(sound: &StoredSound, progress: Progress) -> Result<Self, SoundError> {
        let timetable = Timetable::new(&sound.strands, None);
        let mut oscillators = Oscillators::new(RATE_HZ, hop_samples(RATE_HZ));
        let sampler = |sample: f64, partials: &mut _| {
            oscillators.advance(&timetable, &Motion::plain(sample / RATE_HZ), partials)
        };
        let mut heard = Heard::new(RATE_HZ, 2, MAX_OSCILLATORS, Box::new(sampler));
        let count = (sound.duration_s() / STEP_S) as usize + 2;
        let (mut frames, mut notes) = (Vec::with_capacity(count), BTreeMap::new());
        for index in 0..count {
            go_on(progress, index as f64 / count as f64)?;
            let time_s = index as f64 * STEP_S;
            let frame = heard.at(time_s * RATE_HZ);
            for note in frame.notes().iter().filter(|note| note.is_held_at(time_s)) {
                let new =
                    HeardNote { key: note.key, times_s: time_s..time_s, energy: 0.0, moment: 0.0 };
                let (whole, power) =
                    (notes.entry(note.id).or_insert(new), note.amplitude.powi(2) + 1e-20);
                (whole.energy, whole.moment) =
                    (whole.energy + power, whole.moment + power * note.centre);
                (whole.key, whole.times_s.end) =
                    ((whole.moment / whole.energy).round() as u8, time_s);
            }
            frames.push(frame.clone());
        }
        Ok(Self {
            #[cfg(feature = "plugin")]
            owners: sound.strands.iter().map(|strand| owner(strand, &frames)).collect(),
            #[cfg(feature = "plugin")]
            bytes: frames
                .iter()
                .map(|it: &NoteFrame| {
                    size_of_val(it) + size_of_val(&*it.notes) + size_of_val(&*it.combs)
                })
                .sum(),
            root_pitch: root_pitch(sound, &notes),
            frames,
            #[cfg(feature = "plugin")]
            notes,
        })
    }

    /// Makes `notes` those at a time.
    pub(super) fn read(&self, time_s: f64, notes: &mut NoteFrame) {
        let index = ((time_s / STEP_S) as usize).min(self.frames.len() - 2);
        let (before, after) = (&self.frames[index], &self.frames[index + 1]);
        notes.interpolate(before, after, time_s.clamp(before.time_s, after.time_s));
    }

    /// About how much memory it takes.
    #[cfg(feature = "plugin")]
    pub(super) fn bytes(&self) -> usize {
        self.bytes
    }

    /// The note of a strand, unless that is newer than this hearing.
    #[cfg(feature = "plugin")]
    pub fn owner(&self, strand: usize) -> Option<(NoteId, &HeardNote)> {
        let id = (*self.owners.get(strand)?)?;
        Some((id, self.notes.get(&id)?))
    }
}

#[cfg(feature = "plugin")]
fn owner(strand: &super::Strand, frames: &[NoteFrame]) -> Option<NoteId> {
    let mut powers: BTreeMap<Option<NoteId>, f32> = BTreeMap::new();
    for (time_s, point) in strand.points().step_by(strand.trace.points.len().div_ceil(LOOKS)) {
        let (frame, power) =
            (frames.get((time_s / STEP_S).round() as usize), point.level().powi(2));
        let note = frame.and_then(|frame| frame.owner(point.frequency_hz, power));
        // A note is heard a little after its partials start, so no note counts for less.
        *powers.entry(note.map(|note| note.id)).or_default() +=
            if note.is_some() { power } else { 0.25 * power };
    }
    powers.into_iter().max_by_key(|(_, power)| power.to_bits())?.0
}

fn root_pitch(sound: &StoredSound, notes: &BTreeMap<NoteId, HeardNote>) -> f32 {
    let mut keys: BTreeMap<u8, [f32; 2]> = BTreeMap::new();
    for note in notes.values() {
        let [energy, moment] = keys.entry(note.key).or_default();
        (*energy, *moment) = (*energy + note.energy, *moment + note.moment);
    }
    let of_notes = keys
        .into_values()
        .max_by_key(|[energy, _]| energy.to_bits())
        .map(|[energy, moment]| moment / energy);
    let of_partials = || {
        let (_, loudest) = sound.standing().max_by_key(|(_, strand)| strand.peak().to_bits())?;
        let (_, point) = loudest.points().max_by_key(|(_, point)| point.level().to_bits())?;
        Some(semitones(point.frequency_hz))
    };
    of_notes.or_else(of_partials).filter(|pitch| (0.0..=127.0).contains(pitch)).unwrap_or(MIDDLE_C)
}
