//! MIDI notes: events, what they leave held, and sets of notes to tune to.

/// A MIDI event that retuning follows.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum NoteEvent {
    /// A key goes down.
    On(u8),
    /// A key goes up.
    Off(u8),
    /// The sustain pedal goes down or up.
    Pedal(bool),
    /// Every note ends, and the pedal goes up.
    AllOff,
}

/// Some of the 128 MIDI notes. Note 69 is A4.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct NoteSet(u128);

impl NoteSet {
    /// Whether `note` belongs.
    pub fn contains(self, note: u8) -> bool {
        self.0 & bit(note) != 0
    }

    /// Whether no note belongs.
    pub fn is_empty(self) -> bool {
        self.0 == 0
    }

    /// The notes, rising.
    pub fn iter(self) -> impl Iterator<Item = u8> {
        (0..128).filter(move |&note| self.contains(note))
    }

    /// The note nearest to a fractional one.
    pub(crate) fn nearest(self, pitch: f32) -> Option<u8> {
        let at_or_below = u128::MAX >> (127 - (pitch as u8).min(127));
        let below = (self.0 & at_or_below).checked_ilog2();
        let above = Some((self.0 & !at_or_below).trailing_zeros()).filter(|&note| note < 128);
        let nearest = match (below, above) {
            (Some(below), Some(above)) if 2.0 * pitch > (below + above) as f32 => above,
            _ => below.or(above)?,
        };
        Some(nearest as u8)
    }

    pub(crate) fn in_all_octaves(self) -> Self {
        let octaves = (0..128).step_by(12);
        let classes = octaves.clone().fold(0, |classes, start| classes | (self.0 >> start & 0xfff));
        Self(octaves.fold(0, |notes, start| notes | classes << start))
    }
}

impl FromIterator<u8> for NoteSet {
    fn from_iter<I: IntoIterator<Item = u8>>(notes: I) -> Self {
        Self(notes.into_iter().fold(0, |set, note| set | bit(note)))
    }
}

/// No bit for a note beyond 127.
fn bit(note: u8) -> u128 {
    1_u128.checked_shl(note.into()).unwrap_or(0)
}

/// The notes that are held, by key or by pedal.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct HeldNotes {
    keys: u128,
    sounding: u128,
    pedal: bool,
}

impl HeldNotes {
    /// Follows one event.
    pub fn apply(&mut self, event: NoteEvent) {
        match event {
            NoteEvent::On(note) => self.keys |= bit(note),
            NoteEvent::Off(note) => self.keys &= !bit(note),
            NoteEvent::Pedal(down) => self.pedal = down,
            NoteEvent::AllOff => *self = Self::default(),
        }
        self.sounding = self.keys | if self.pedal { self.sounding } else { 0 };
    }

    /// The notes that a piano would sound.
    pub fn sounding(&self) -> NoteSet {
        NoteSet(self.sounding)
    }
}
