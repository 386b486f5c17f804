//! Changes to partials, and the controls that steer them and the mix.
//!
//! To add a transform, give it rows in `controls/table.rs`, implement `Transform` in a module of
//! `effects/`, and list it in `effects/mod.rs`.

mod centre;
mod chain;
mod controls;
mod curve;
mod effects;
mod family;
mod guard;
mod hold;
mod notes;
mod phase;
mod ramp;
mod roster;
mod voice;

pub(crate) use chain::{Chain, Timing};
pub use controls::{
    Control, ControlError, Controls, Group, Key, Kind, Scale, Skew, Solo, TuneTo, Unit,
};
pub use curve::GainCurve;
pub use notes::{HeldNotes, NoteEvent, NoteSet};
pub(crate) use ramp::{Ramp, level_gain};
