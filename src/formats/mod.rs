//! Files: audio, tracks, pictures and presets.

pub mod preset;
