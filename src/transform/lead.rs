//! What the partials ask of the residual.

use super::{Course, Edits, Guide, Warp};

/// All that the residual follows in one frame.
#[derive(Clone, Copy)]
pub(crate) struct Lead<'a> {
    pub(crate) warp: &'a Warp,
    /// In rising order of input frequency.
    pub(crate) guides: &'a [Guide],
    pub(crate) edits: &'a Edits,
    /// What a morph does to the sound before the transforms.
    pub(crate) course: Option<&'a Course>,
}
