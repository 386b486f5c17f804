//! What the transforms ask of whole notes, and how a partial or a peak is divided among those.

use fearless_simd::{f32x16, prelude::*};

use super::memory::NoteMemory;
use crate::model::{MAX_NOTES, Note, NoteFrame, STRANGER_POWER};
use crate::numeric::simd::{only, splat};

/// A centre that moves more semitones than this in a frame has stepped, and not glided.
const MOST_DRIFT: f32 = 0.05;
/// Smoothing over this time keeps what is left of a vibrato out of the drift.
const DRIFT_S: f32 = 0.07;
/// Even a muted note leads what is clearly its own.
const LEAST_STANDING: f32 = 1e-3;

// Fitted by benches/score/fit_notes.py.
/// Two notes that move less than this many semitones apart stay on one partial.
const SAME_SHIFT: f32 = 0.12;
/// A note takes its part of a partial elsewhere only as far as its share is above this.
const LEAST_SHARE: f32 = 0.1;
/// A partial goes on with the note that led it until another has this much more of it.
const LOYALTY: f32 = 1.5;

/// One note on its way through the transforms.
#[derive(Clone, Copy, Debug)]
pub(super) struct Edit {
    pub(super) note: Note,
    /// Whether this is the first frame of its line.
    is_new: bool,
    /// How long the note has been followed, and how far its centre has lately glided in a frame.
    pub(super) followed_s: f32,
    pub(super) drift: f32,
    /// Semitones by which the whole sound moves, and by which this note's centre moves beyond that.
    pub(super) transpose: f32,
    pub(super) shift: f32,
    /// Semitones that the change of vibrato adds.
    pub(super) bend: f32,
    pub(super) gain: f32,
    pub(super) memory: NoteMemory,
}

impl Edit {
    fn new(note: &Note) -> Self {
        let memory = NoteMemory::default();
        Self {
            note: *note,
            is_new: true,
            followed_s: 0.0,
            drift: 0.0,
            transpose: 0.0,
            shift: 0.0,
            bend: 0.0,
            gain: 1.0,
            memory,
        }
    }

    /// Moves on to the note's next frame, `step_s` later.
    pub(super) fn follow(&mut self, note: &Note, step_s: f32) {
        let followed_s = if note.id == self.note.id { self.followed_s + step_s } else { 0.0 };
        let moved = Some(note.centre - self.note.centre).filter(|it| it.abs() < MOST_DRIFT);
        let drift = self.drift + (moved.unwrap_or(0.0) - self.drift) * (step_s / DRIFT_S).min(1.0);
        *self = Self { is_new: false, followed_s, drift, memory: self.memory, ..Self::new(note) };
    }

    /// The same for a note that is held just as it is.
    pub(super) fn ring(&mut self, step_s: f32) {
        self.follow(&Note { swing: 0.0, swing_db: 0.0, ..self.note }, step_s);
    }

    pub(super) fn is_new(&self) -> bool {
        self.is_new
    }

    /// All that the note moves beyond the whole sound.
    pub(super) fn detune(&self) -> f32 {
        self.shift + self.bend
    }
}

/// The part of a partial that moves with one note.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Part {
    /// The index of the note, or `None` for sound that is left alone.
    pub(super) edit: Option<usize>,
    pub(super) gain: f32,
}

/// The edits of a frame's notes, in the order of those.
pub(crate) struct Edits {
    pub(super) all: Vec<Edit>,
    earlier: Vec<Edit>,
}

impl Edits {
    pub(super) fn new() -> Self {
        Self { all: Vec::with_capacity(MAX_NOTES), earlier: Vec::with_capacity(MAX_NOTES) }
    }

    /// Moves on to the next frame's notes, which nothing has changed yet.
    pub(super) fn follow(&mut self, notes: &[Note], step_s: f32) {
        std::mem::swap(&mut self.all, &mut self.earlier);
        self.all.clear();
        self.all.extend(notes.iter().map(|note| {
            let mut earlier = self.earlier.iter().find(|edit| edit.note.line == note.line).copied();
            earlier.iter_mut().for_each(|edit| edit.follow(note, step_s));
            earlier.unwrap_or_else(|| Edit::new(note))
        }));
    }

    pub(crate) fn len(&self) -> usize {
        self.all.len()
    }

    pub(super) fn detune(&self, part: &Part) -> f32 {
        part.edit.map_or(0.0, |index| self.all[index].detune())
    }

    /// The semitones and the gains for peaks of the residual. Each moves as one, with the part that
    /// `divide` would have lead, and at the gain of both parts.
    #[inline(always)]
    pub(crate) fn of_peaks<S: Simd>(
        &self,
        notes: &NoteFrame,
        frequencies_hz: f32x16<S>,
        powers: f32x16<S>,
    ) -> [f32x16<S>; 2] {
        let simd = powers.simd;
        let [mut owned, mut change, mut best, mut detune] = [splat(simd, 0.0); 4];
        for (comb, edit) in notes.combs.iter().zip(&self.all) {
            let expected = comb.teeth(frequencies_hz).expected();
            let standing = expected * (edit.gain + LEAST_STANDING);
            detune = standing.simd_ge(best).select(splat(simd, edit.detune()), detune);
            (owned, change, best) =
                (owned + expected, change + expected * (edit.gain - 1.0), best.max(standing));
        }
        let whole = owned.max(powers / STRANGER_POWER) + f32::MIN_POSITIVE;
        let is_led = best.simd_gt((whole - owned) * (1.0 + LEAST_STANDING));
        [only(is_led, detune), (change / whole + 1.0).max(0.0)]
    }

    /// Divides a partial into the part that leads, and any that goes elsewhere. `has_led` tells the
    /// note that led it in the last frame. The parts add up in power, since they part in frequency.
    pub(super) fn divide(
        &self,
        notes: &NoteFrame,
        frequency_hz: f32,
        power: f32,
        has_led: impl Fn(&Note) -> bool,
    ) -> (Part, Option<Part>) {
        let shares = notes.shares(frequency_hz, power).zip(&self.all);
        let unowned = 1.0 - shares.clone().map(|(share, _)| share).sum::<f32>();
        let owned =
            shares.enumerate().map(|(index, (share, edit))| (Some(index), share, edit.gain));
        let parts = owned.chain([(None, unowned.max(0.0), 1.0)]);
        let detune = |edit: Option<usize>| edit.map_or(0.0, |index| self.all[index].detune());
        let standing = |&(edit, share, gain): &(Option<usize>, f32, f32)| {
            let is_loyal = edit.is_some_and(|index| has_led(&self.all[index].note));
            (share * (gain + LEAST_STANDING) * if is_loyal { LOYALTY } else { 1.0 }).to_bits()
        };
        let lead = parts.clone().max_by_key(standing).and_then(|part| part.0);
        let apart = |edit: Option<usize>| (detune(edit) - detune(lead)).abs();
        let other = parts.clone().filter(|part| apart(part.0) > SAME_SHIFT).max_by_key(standing);
        // Wiener's gain. Counted from 1, it is exactly 1 where no note's gain has changed.
        let gain = 1.0 + parts.map(|(_, share, gain)| share * (gain - 1.0)).sum::<f32>();
        let gain = gain.max(0.0);
        let other = other.map(|(edit, share, own_gain)| {
            let parted = (apart(edit) / SAME_SHIFT - 1.0).min(1.0);
            let share = share * own_gain / (gain + f32::MIN_POSITIVE);
            (edit, parted * ((share - LEAST_SHARE) / (1.0 - 2.0 * LEAST_SHARE)).clamp(0.0, 1.0))
        });
        match other.filter(|&(_, share)| share > 0.0) {
            Some((edit, share)) => (
                Part { edit: lead, gain: gain * (1.0 - share).sqrt() },
                Some(Part { edit, gain: gain * share.sqrt() }),
            ),
            None => (Part { edit: lead, gain }, None),
        }
    }
}
