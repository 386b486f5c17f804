//! Notes: the partials that sound as one, and their share of every frequency.

use fearless_simd::{f32x16, prelude::*};

#[cfg(feature = "audio")]
use crate::numeric::Portable;
use crate::numeric::fast_math::{greatest, whole, wrap_cycles};
use crate::numeric::simd::{WIDTH, wide};

/// Names one note. A stream never gives one id to two notes.
pub type NoteId = u64;

/// Most notes in a frame, those that only ring on included.
pub(crate) const MAX_NOTES: usize = 24;
/// The harmonics that have a power each. Higher ones share one with their neighbours.
const SINGLE_HARMONICS: u32 = 48;
const HARMONICS_PER_GROUP: u32 = 8;
pub(crate) const TEETH: usize = 64;

// Fitted by benches/score/fit_notes.py.
/// How far a partial may be from its harmonic: this much, and this share of its frequency.
const WIDTH_HZ: f32 = 2.0;
const WIDTH_SHARE: f32 = 0.007;
/// The power that a note is expected to have between two harmonics, as a share of theirs.
const GAP_POWER: f32 = 0.002;
/// Sound this many times as strong as all the notes are expected to be there is not wholly theirs.
pub(crate) const STRANGER_POWER: f32 = 30.0;

/// One note in one frame. Pitches are MIDI note numbers with fractions: A4 at 440 Hz is 69.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Note {
    /// The same in every frame of the note.
    pub id: NoteId,
    /// When it starts. A note is in the frames a little before that.
    pub start_s: f64,
    /// When it ended, once it has. It stays in the frames for as long as it rings on.
    pub end_s: Option<f64>,
    /// The nearest MIDI note. It changes only if the pitch moves to another and stays there.
    pub key: u8,
    /// The fundamental's pitch at this instant.
    pub pitch: f32,
    /// The pitch without its vibrato.
    pub centre: f32,
    /// B in `f(h) = h f(1) √((1 + B h²) / (1 + B))`: 0 for a voice, about 0.0004 for a piano.
    pub stiffness: f32,
    /// The root of the summed squares of its harmonics' amplitudes.
    pub amplitude: f32,
    /// The highest amplitude in sight when it started.
    pub(crate) strike_amplitude: f32,
    /// The pitch that it dwells on around this instant, without scoops and slides.
    pub(crate) home: f32,
    /// How far it does dwell there: near 1 for a held note, and near 0 for speech.
    pub(crate) steadiness: f32,
    /// How far vibrato and tremolo have taken it from their middles. They are 0 where there is none.
    pub(crate) swing: f32,
    pub(crate) swing_db: f32,
    /// The same for notes that follow each other without a break.
    pub(crate) line: u64,
    /// A doubtful note is transformed, and not written down.
    pub(crate) is_sure: bool,
}

impl Note {
    /// The twelve notes' names, from C.
    pub const NAMES: [&str; 12] = ["C", "C#", "D", "D#", "E", "F", "F#", "G", "G#", "A", "A#", "B"];

    /// The name of a key. Middle C is C4.
    #[doc(hidden)]
    pub fn key_name(key: i32) -> String {
        format!("{}{}", Self::NAMES[key.rem_euclid(12) as usize], key.div_euclid(12) - 1)
    }

    /// Whether it has started and not ended, and is sure enough to be written down.
    pub fn is_held_at(&self, time_s: f64) -> bool {
        self.is_sure && self.start_s <= time_s && self.end_s.is_none()
    }
}

/// The spectrum that a note is expected to have.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Comb {
    pub(crate) fundamental_hz: f32,
    pub(crate) stiffness: f32,
    /// Squared amplitudes.
    pub(crate) powers: [f32; TEETH],
}

impl Comb {
    pub(crate) fn silent(fundamental_hz: f32, stiffness: f32) -> Self {
        Self { fundamental_hz, stiffness, powers: [0.0; TEETH] }
    }

    /// Which harmonic a frequency is, with a fraction.
    #[inline(always)]
    pub(crate) fn number(&self, frequency_hz: f32) -> f32 {
        let square = (frequency_hz * self.fundamental_hz.recip()).powi(2) * (1.0 + self.stiffness);
        (2.0 * square / (1.0 + (1.0 + 4.0 * self.stiffness * square).sqrt())).sqrt()
    }

    /// The factor by which stiffness raises a harmonic.
    #[inline]
    pub(crate) fn sharpening(stiffness: f32, number: f32) -> f32 {
        ((1.0 + stiffness * number * number) / (1.0 + stiffness)).sqrt()
    }

    /// The index in `powers` of a frequency, and the share of that power which is expected there.
    #[inline(always)]
    pub(crate) fn tooth(&self, frequency_hz: f32) -> (usize, f32) {
        let number = self.number(frequency_hz);
        let nearest = greatest(number - wrap_cycles(number), 1.0);
        let width = (WIDTH_HZ + WIDTH_SHARE * frequency_hz).powi(2);
        let distance = ((number - nearest) * self.fundamental_hz).powi(2);
        (tooth_of(whole(nearest)), (width / (width + distance)).powi(2) + GAP_POWER)
    }

    /// `tooth` for a vector of frequencies.
    #[inline(always)]
    pub(crate) fn teeth<S: Simd>(&self, frequencies_hz: f32x16<S>) -> Teeth<S> {
        let (simd, frequencies_hz) = (frequencies_hz.simd, frequencies_hz.to_array());
        let (mut indices, [mut powers, mut nearness]) = ([0; WIDTH], [[0.0; WIDTH]; 2]);
        for lane in 0..WIDTH {
            let (tooth, share) = self.tooth(frequencies_hz[lane]);
            (indices[lane], nearness[lane]) = (tooth as u32, share);
        }
        for (power, tooth) in powers.iter_mut().zip(indices) {
            *power = self.powers[tooth as usize % TEETH];
        }
        Teeth { indices, powers: wide(simd, &powers), nearness: wide(simd, &nearness) }
    }

    #[inline]
    pub(crate) fn expected(&self, frequency_hz: f32) -> f32 {
        let (tooth, nearness) = self.tooth(frequency_hz);
        self.powers[tooth] * nearness
    }

    /// The power that a harmonic would have at any frequency.
    pub(crate) fn envelope(&self, frequency_hz: f32) -> f32 {
        let number = self.number(frequency_hz).max(1.0);
        let [below, above] =
            [number, number + 1.0].map(|number| self.powers[tooth_of(number as u32)].sqrt());
        (below + number.fract() * (above - below)).powi(2)
    }
}

/// Where sixteen frequencies fall on a comb.
pub(crate) struct Teeth<S: Simd> {
    pub(crate) indices: [u32; WIDTH],
    pub(crate) powers: f32x16<S>,
    pub(crate) nearness: f32x16<S>,
}

impl<S: Simd> Teeth<S> {
    #[inline(always)]
    pub(crate) fn expected(&self) -> f32x16<S> {
        self.powers * self.nearness
    }
}

/// The index in a comb's powers of a whole harmonic number from 1.
#[inline(always)]
fn tooth_of(number: u32) -> usize {
    let index = number.max(1) - 1;
    let grouped = index.saturating_sub(SINGLE_HARMONICS) / HARMONICS_PER_GROUP;
    (index.min(SINGLE_HARMONICS) + grouped).min(TEETH as u32 - 1) as usize
}

/// The notes at one instant.
#[derive(Clone, Debug, Default)]
pub struct NoteFrame {
    pub(crate) time_s: f64,
    pub(crate) notes: Vec<Note>,
    pub(crate) combs: Vec<Comb>,
}

impl NoteFrame {
    /// An empty frame that takes any other's notes without allocating.
    pub(crate) fn with_room() -> Self {
        let (notes, combs) = (Vec::with_capacity(MAX_NOTES), Vec::with_capacity(MAX_NOTES));
        Self { time_s: 0.0, notes, combs }
    }

    /// Seconds from the first input sample.
    pub fn time_s(&self) -> f64 {
        self.time_s
    }

    /// Those that are held, about to start, or ringing on.
    pub fn notes(&self) -> &[Note] {
        &self.notes
    }

    /// Each note's share of a partial, or of a peak in the residual, in the order of `notes`.
    /// `power` is its squared amplitude, as a mean of the channels. What the shares lack of 1
    /// belongs to no note.
    pub fn shares(&self, frequency_hz: f32, power: f32) -> impl Iterator<Item = f32> + Clone {
        let mut shares = [0.0; MAX_NOTES];
        for (share, comb) in shares.iter_mut().zip(&self.combs) {
            *share = comb.expected(frequency_hz);
        }
        let expected = &mut shares[..self.combs.len()];
        let whole = greatest(expected.iter().sum(), power / STRANGER_POWER) + f32::MIN_POSITIVE;
        expected.iter_mut().for_each(|each| *each /= whole);
        shares.into_iter().take(self.combs.len())
    }

    /// The note that has over half of a partial, if one has.
    pub fn owner(&self, frequency_hz: f32, power: f32) -> Option<&Note> {
        self.notes.get(self.shares(frequency_hz, power).position(|share| share > 0.5)?)
    }

    /// `clone_from`, which as derived would allocate.
    pub(crate) fn copy_from(&mut self, other: &Self) {
        self.time_s = other.time_s;
        self.notes.clone_from(&other.notes);
        self.combs.clone_from(&other.combs);
    }

    /// Moves every note by this many semitones.
    #[cfg(feature = "audio")]
    pub(crate) fn transpose(&mut self, semitones: f32) {
        let ratio = (semitones / 12.0).portable_exp2();
        for (note, comb) in self.notes.iter_mut().zip(&mut self.combs) {
            note.key = (f32::from(note.key) + semitones).round().clamp(0.0, 127.0) as u8;
            [&mut note.pitch, &mut note.centre, &mut note.home]
                .into_iter()
                .for_each(|it| *it += semitones);
            comb.fundamental_hz *= ratio;
        }
    }

    /// Becomes the frame at `time_s`, which lies from `before` up to `after`.
    pub(crate) fn interpolate(&mut self, before: &Self, after: &Self, time_s: f64) {
        let span_s = after.time_s - before.time_s;
        let left = if span_s > 0.0 { ((after.time_s - time_s) / span_s) as f32 } else { 0.0 };
        self.copy_from(after);
        self.time_s = time_s;
        for note in &mut self.notes {
            let Some(earlier) = before.notes.iter().find(|it| it.line == note.line) else {
                continue;
            };
            note.pitch += left * (earlier.pitch - note.pitch);
            note.centre += left * (earlier.centre - note.centre);
            note.swing += left * (earlier.swing - note.swing);
            note.swing_db += left * (earlier.swing_db - note.swing_db);
        }
    }
}
