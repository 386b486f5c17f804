//! What passes from the engine's first half to its second.

use super::{Frame, NoteFrame, Signal};

/// One hop of a sound that has been taken apart.
#[derive(Clone, Copy)]
pub(crate) struct Sound<'a> {
    /// The partials at the hop's end.
    pub(crate) frame: &'a Frame,
    /// The notes there. There are none while no control needs them.
    pub(crate) notes: &'a NoteFrame,
    /// The frame's place in the two signals. It is a whole sample unless time is stretched.
    pub(crate) position: f64,
    pub(crate) input: &'a Signal,
    /// The input minus the partials. Beyond the frame it may be a forecast, or missing.
    pub(crate) residual: &'a Signal,
    /// The positions of the attacks around the frame, rising.
    pub(crate) attacks: &'a [i64],
    /// Whether the frame is near samples that are too loud to be sound.
    pub(crate) is_garbage: bool,
}

impl Sound<'_> {
    /// How long before the frame an attack of its hop came.
    pub(crate) fn attack_s(&self) -> Option<f64> {
        self.frame.onset_s.map(|onset_s| self.frame.time_s - onset_s)
    }
}

/// The same hop of a second sound, which has as many channels.
#[derive(Clone, Copy)]
pub(crate) struct Sidechain<'a> {
    pub(crate) sound: Sound<'a>,
    /// 1 while it sounds, and 0 in its silences, in which the input is left alone.
    pub(crate) presence: f32,
}
