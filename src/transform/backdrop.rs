//! What the transforms can ask about the sound around the partials.

/// The rotation that a frequency had at an earlier moment.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Seed {
    pub(crate) cycles: f64,
    /// From that moment to the previous frame, in the input and in the output.
    pub(crate) input_s: f64,
    pub(crate) output_s: f64,
}

/// Answers are as of the previous frame. `()` is the backdrop of tracks that have no residual.
pub(crate) trait Backdrop {
    /// Where a partial that comes out of the residual takes up its phase.
    fn seed(&self, _frequency_hz: f32) -> Option<Seed> {
        None
    }

    /// The gain that holds a partial of this power back after an attack.
    fn softened(&self, _frequency_hz: f32, _power: f32) -> f32 {
        1.0
    }

    /// The power of a partial as loud as the residual, if that follows the transforms.
    fn residual_power(&self) -> f32 {
        0.0
    }

    /// Whether the frame is near samples that cannot be sound.
    fn is_garbage(&self) -> bool {
        false
    }
}

impl Backdrop for () {}
