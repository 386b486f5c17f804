//! The last stage of the stream: transforms, synthesis, the residual and the mix.

use crate::model::Frame;
use crate::transform::{Controls, HeldNotes};

/// Turns frames and the delayed input into output, one hop at a time.
pub(crate) struct Renderer {
    transformed: Frame,
}

impl Renderer {
    pub(crate) fn new(
        _sample_rate_hz: f64,
        _channels: usize,
        _max_hop: usize,
        max_partials: usize,
    ) -> Self {
        Self { transformed: Frame::with_capacity(max_partials) }
    }

    /// Forgets all sound. The next `render` takes its controls at once, with no glide.
    pub(crate) fn reset(&mut self, _hop: usize) {}

    /// `audio` holds, channel after channel, the hop of input that ends just before `frame`'s
    /// time, and gets the output in its place.
    pub(crate) fn render(
        &mut self,
        frame: &Frame,
        _controls: &Controls,
        _notes: &HeldNotes,
        _audio: &mut [f32],
    ) {
        self.transformed.copy_from(frame);
    }

    /// The last frame, after the transforms.
    pub(crate) fn transformed(&self) -> &Frame {
        &self.transformed
    }

    /// Energy of the input and of the residual in the last hop.
    pub(crate) fn energies(&self) -> (f64, f64) {
        (0.0, 0.0)
    }
}
