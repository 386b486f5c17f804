//! Changes to partials, and the controls that steer them and the mix.
//!
//! Its modules stand in layers. Each imports only from those before it, in this order:
//!
//! 1. What steers: `midi`, `controls`, `steering`, `timing`, `backdrop`.
//! 2. Small tools: `ids`, `ramp`, `guard`, `aim`, `centre`, `colouring`, `warp`.
//! 3. One note and one track on their way: `memory`, `edit`, `voice`.
//! 4. Steps over a frame's voices: `hold`, `parting`, `roster`, `family`, `range`, `phase`.
//! 5. The transforms: `effects`, `harmony`.
//! 6. What runs them: `chain`, `morph`, and the `lead` that both give the residual.
//!
//! To add a transform, give it rows in `controls/table.rs`, implement `Transform` in a module of
//! `effects/`, and list it in `effects/mod.rs`.

mod aim;
mod backdrop;
mod centre;
mod chain;
mod colouring;
pub(crate) mod controls;
mod edit;
mod effects;
mod family;
mod guard;
mod harmony;
mod hold;
mod ids;
mod lead;
mod memory;
mod midi;
mod morph;
mod parting;
mod phase;
mod ramp;
mod range;
mod roster;
mod steering;
mod timing;
mod voice;
mod warp;

pub(crate) use backdrop::{Backdrop, Seed};
pub(crate) use chain::Chain;
pub(crate) use colouring::Colouring;
pub use controls::{
    Control, ControlError, Controls, GainCurve, Group, Key, Kind, Scale, Skew, Solo, TuneTo, Unit,
};
pub(crate) use edit::Edits;
pub(crate) use guard::edge_gain;
pub(crate) use lead::Lead;
pub use midi::{HeldNotes, NoteEvent, NoteSet};
pub(crate) use morph::{Course, Morph, Morphed, NoiseProfile};
pub(crate) use phase::returning_hz;
pub(crate) use ramp::{Ramp, approach, level_gain};
pub(crate) use steering::Gesture;
pub(crate) use timing::Timing;
pub(crate) use warp::{Guide, Holding, Warp, loudest_neighbour};
