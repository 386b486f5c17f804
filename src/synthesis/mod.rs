//! From partials back to samples.

pub(crate) mod attacks;
pub(crate) mod bank;
pub(crate) mod levels;
mod line;
mod offline;
mod resampled;
mod schedule;
pub(crate) mod sines;

pub use offline::{SynthesisError, Synthesizer, synthesize};
