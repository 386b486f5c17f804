//! What arrives with a frame, beside its sound.

use super::{Controls, HeldNotes};
use crate::model::Sidechain;

/// What steers the transforms in one frame.
#[derive(Clone, Copy)]
pub(crate) struct Gesture<'a> {
    pub(crate) controls: &'a Controls,
    pub(crate) held: &'a HeldNotes,
    pub(crate) sidechain: Option<&'a Sidechain<'a>>,
}

/// The same, with how far the controls may move in it.
pub(super) struct Steering<'a> {
    pub(super) controls: &'a Controls,
    pub(super) notes: &'a HeldNotes,
    pub(super) sidechain: Option<&'a Sidechain<'a>>,
    /// For [`Ramp::follow`](super::Ramp::follow).
    pub(super) pace: f32,
}
