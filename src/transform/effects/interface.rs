//! The interface that the transforms share.

use crate::transform::edit::Edit;
use crate::transform::family::Family;
use crate::transform::steering::Steering;
use crate::transform::timing::Pace;
use crate::transform::voice::Voice;
use crate::transform::{Backdrop, Warp};

/// One change to the notes or to the partials. No method may allocate.
pub(in crate::transform) trait Transform: Send {
    /// Takes one step towards the controls. False while it would change nothing.
    fn steer(&mut self, steering: &Steering) -> bool;

    /// Adds its part to one note's edit. Called only after `steer` returned true.
    fn edit(&self, _: &mut Edit, _: Pace) {}

    /// Adds its part to each voice's `change`, once the notes' edits are in those. Called like `edit`.
    fn apply(&mut self, _: &mut [Voice], _: &Scene) {}

    /// Says what it does to the sound between the partials. Called like `edit`.
    fn warp(&self, _: &mut Warp) {}
}

/// What is known of a frame beyond its voices.
pub(in crate::transform) struct Scene<'a> {
    /// The strongest first.
    pub(in crate::transform) families: &'a [Family],
    /// Time since the previous frame, in the output.
    pub(in crate::transform) hop_s: f32,
    /// The same in the input.
    pub(in crate::transform) step_s: f32,
    pub(in crate::transform) backdrop: &'a dyn Backdrop,
}
