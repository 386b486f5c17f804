//! A stored sound, made ready to be played at one sample rate.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use super::hearing::Hearing;
use super::residual::Residual;
use super::source::hop_samples;
use super::timetable::Timetable;
use super::{Progress, SoundError, StoredSound};
use crate::model::Settings;

/// The share of making one that goes into hearing its notes.
const HEARING_SHARE: f32 = 0.8;

/// It never changes, so the audio thread can read it while an edit makes the next.
#[derive(Clone)]
pub struct Playable {
    /// Its root is known.
    pub sound: StoredSound,
    pub(crate) sample_rate_hz: f64,
    pub(super) hop: usize,
    /// In samples.
    pub(super) length: f64,
    pub(super) channels: usize,
    pub(super) timetable: Arc<Timetable>,
    /// No two timetables have the same.
    pub(super) edition: u64,
    /// Whether only some partials are heard, without the residual.
    pub(super) is_solo: bool,
    pub(crate) residual: Arc<Residual>,
    pub(crate) hearing: Arc<Hearing>,
    /// False while the notes are those from before an edit.
    pub(crate) is_heard: bool,
}

impl Playable {
    /// Takes about a fiftieth of the sound's duration.
    pub fn new(
        mut sound: StoredSound,
        sample_rate_hz: f64,
        progress: Progress,
    ) -> Result<Self, SoundError> {
        Settings::validate_stream(sample_rate_hz, 2)?;
        let hearing = Hearing::new(&sound, &|done| progress(HEARING_SHARE * done))?;
        let rest = |done| progress(HEARING_SHARE + (1.0 - HEARING_SHARE) * done);
        let residual = Residual::new(&sound.source, sample_rate_hz, &rest)?;
        sound.root.get_or_insert(hearing.root_pitch.round() as u8);
        Ok(Self {
            is_heard: true,
            ..Self::of(sound, None, sample_rate_hz, (residual.into(), hearing.into()))
        })
    }

    fn of(
        sound: StoredSound,
        solo: Option<&[usize]>,
        sample_rate_hz: f64,
        (residual, hearing): (Arc<Residual>, Arc<Hearing>),
    ) -> Self {
        static EDITIONS: AtomicU64 = AtomicU64::new(0);
        Self {
            sample_rate_hz,
            hop: hop_samples(sample_rate_hz),
            length: sound.duration_s() * sample_rate_hz,
            channels: sound.channels(),
            timetable: Arc::new(Timetable::new(&sound.strands, solo)),
            edition: EDITIONS.fetch_add(1, Relaxed),
            is_solo: solo.is_some(),
            residual,
            hearing,
            is_heard: false,
            sound,
        }
    }

    /// The key that plays the sound as it is.
    pub fn root(&self) -> u8 {
        self.sound.root.unwrap_or_default()
    }

    /// The same as [`StoredSound::duration_s`], and at once.
    pub fn duration_s(&self) -> f64 {
        self.length / self.sample_rate_hz
    }

    /// For an edit of its own sound. That is quick, as it keeps the notes.
    pub fn edited(&self, sound: StoredSound) -> Self {
        let is_heard = self.is_heard && Arc::ptr_eq(&sound.strands, &self.sound.strands);
        Self { is_heard, ..Self::of(sound, None, self.sample_rate_hz, self.parts()) }
    }

    /// With the notes that the edits have left.
    pub fn heard_anew(&self, progress: Progress) -> Result<Self, SoundError> {
        Ok(Self {
            hearing: Hearing::new(&self.sound, progress)?.into(),
            is_heard: true,
            ..self.clone()
        })
    }

    /// Only these strands, which are in rising order.
    pub fn soloed(&self, selection: &[usize]) -> Self {
        Self::of(self.sound.clone(), Some(selection), self.sample_rate_hz, self.parts())
    }

    /// The same for another rate.
    pub fn at_rate(&self, sample_rate_hz: f64) -> Result<Self, SoundError> {
        if sample_rate_hz == self.sample_rate_hz {
            return Ok(self.clone());
        }
        Settings::validate_stream(sample_rate_hz, 2)?;
        let residual = Residual::new(&self.sound.source, sample_rate_hz, &|_| true)?;
        let parts = (residual.into(), self.hearing.clone());
        Ok(Self {
            is_heard: self.is_heard,
            ..Self::of(self.sound.clone(), None, sample_rate_hz, parts)
        })
    }

    /// About how much memory it takes that `other` does not share.
    #[cfg(feature = "plugin")]
    pub(crate) fn bytes_beside(&self, other: &Self) -> usize {
        let (source, strands) = (&self.sound.source, &self.sound.strands);
        let mut bytes = 3 * size_of_val(&**strands) + self.hearing.bytes();
        if !Arc::ptr_eq(source, &other.sound.source) {
            bytes += source.strands.iter().map(|it| size_of_val(&*it.trace.points)).sum::<usize>();
            bytes += source
                .recording
                .iter()
                .map(|it| size_of_val(&**it) + 4 * self.residual.length())
                .sum::<usize>();
        }
        bytes
    }

    fn parts(&self) -> (Arc<Residual>, Arc<Hearing>) {
        (self.residual.clone(), self.hearing.clone())
    }

    /// The places of the last attack at or before a place and of the next. Either may be infinite.
    pub(super) fn attacks_around(&self, position: f64) -> [f64; 2] {
        let attacks_s = &self.sound.source.attacks_s;
        let (before, after) = attacks_s
            .split_at(attacks_s.partition_point(|it| it * self.sample_rate_hz <= position));
        let place = |attack_s: &f64| attack_s * self.sample_rate_hz;
        [before.last().map_or(f64::NEG_INFINITY, place), after.first().map_or(f64::INFINITY, place)]
    }
}
