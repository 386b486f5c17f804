//! Changes to partials, and the controls that steer them and the mix.
//!
//! To add a transform, give it rows in `controls/table.rs`, implement `Transform` in a module of
//! `effects/`, and list it in `effects/mod.rs`.

mod aim;
mod backdrop;
mod centre;
mod chain;
mod colouring;
pub(crate) mod controls;
mod curve;
mod edit;
mod effects;
mod family;
mod guard;
mod harmony;
mod hold;
mod lead;
mod midi;
mod morph;
mod parting;
mod phase;
mod ramp;
mod roster;
mod voice;
mod warp;

pub(crate) use backdrop::{Backdrop, Seed};
pub(crate) use chain::{Chain, Gesture, Timing};
pub(crate) use colouring::Colouring;
pub use controls::{
    Control, ControlError, Controls, Group, Key, Kind, Scale, Skew, Solo, TuneTo, Unit,
};
pub use curve::GainCurve;
pub(crate) use edit::Edits;
pub(crate) use guard::edge_gain;
pub(crate) use lead::Lead;
pub use midi::{HeldNotes, NoteEvent, NoteSet};
pub(crate) use morph::{Course, Morph, Morphed, NoiseProfile};
pub(crate) use phase::relaxed;
pub(crate) use ramp::{Ramp, approach, level_gain};
pub(crate) use warp::{Guide, Holding, Warp, loudest_neighbour};
