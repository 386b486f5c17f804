//! Changes to partials, and the controls that steer them and the mix.

mod controls;
mod curve;
mod notes;

pub use controls::{
    Control, ControlError, Controls, Group, Key, Kind, Scale, Skew, Solo, TuneTo, Unit,
};
pub use curve::GainCurve;
pub use notes::{HeldNotes, NoteEvent, NoteSet};
