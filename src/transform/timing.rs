//! The time between frames, in the input and in the output.

/// The stream that a chain works in.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Timing {
    pub(crate) nyquist_hz: f32,
    pub(crate) channels: usize,
    /// Time between frames in the output.
    pub(crate) hop_s: f64,
    /// Output time over input time.
    pub(crate) stretch: f64,
}

impl Timing {
    /// Time between frames in the input.
    pub(super) fn source_hop_s(&self) -> f64 {
        self.hop_s / self.stretch
    }
}

/// The time since the previous frame.
#[derive(Clone, Copy)]
pub(super) struct Pace {
    /// In the output.
    pub(super) hop_s: f32,
    /// In the input.
    pub(super) step_s: f32,
}
