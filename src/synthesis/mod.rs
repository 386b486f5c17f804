//! From partials back to samples.

pub(crate) mod bank;
