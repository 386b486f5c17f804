//! From partials and the residual back to samples.

pub(crate) mod attacks;
pub(crate) mod audition;
pub(crate) mod bank;
pub(crate) mod between;
pub(crate) mod heard;
pub(crate) mod levels;
pub(crate) mod limiter;
mod line;
pub(crate) mod mix;
mod offline;
#[cfg(feature = "audio")]
pub(crate) mod rate;
mod resampled;
pub(crate) mod residual;
pub(crate) mod schedule;
pub(crate) mod sines;

pub use offline::{SynthesisError, Synthesizer, synthesize};
