//! From partials back to samples.

pub(crate) mod bank;
mod line;
mod offline;
mod schedule;

pub use offline::{SynthesisError, Synthesizer, synthesize};
