//! What passes from the engine's first half to its second.

use super::{Frame, Signal};

/// One hop of a sound that has been taken apart.
#[derive(Clone, Copy)]
pub(crate) struct Sound<'a> {
    /// The partials at the hop's end.
    pub(crate) frame: &'a Frame,
    /// The frame's sample in the two signals.
    pub(crate) position: i64,
    pub(crate) input: &'a Signal,
    /// The input minus the partials.
    pub(crate) residual: &'a Signal,
}
