//! Changes to partials.

/// The transform and mix controls.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Controls {}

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
    /// Every note ends.
    AllOff,
}

/// The notes that are held, by key or by pedal.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct HeldNotes {}

impl HeldNotes {
    pub(crate) fn apply(&mut self, _event: NoteEvent) {}
}
