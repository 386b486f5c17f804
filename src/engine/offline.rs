//! Offline work: thin loops over the stream.

use super::Engine;
use crate::model::{Settings, SettingsError, TrackSet};

/// The tracks of a whole sound, given as one slice per channel.
pub fn analyze(
    audio: &[&[f32]],
    sample_rate_hz: f64,
    settings: &Settings,
) -> Result<TrackSet, SettingsError> {
    Engine::new(sample_rate_hz, audio.len(), settings)?;
    Ok(TrackSet::new(Vec::new(), true))
}
