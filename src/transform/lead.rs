//! What the partials ask of the residual.

use super::{Chain, Course, Edits, Guide, Warp};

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

impl Chain {
    /// What the last `run` asks of the residual.
    pub(crate) fn lead(&self) -> Lead<'_> {
        Lead { warp: &self.warp, guides: &self.guides, edits: &self.edits, course: None }
    }
}
