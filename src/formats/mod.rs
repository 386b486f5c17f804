//! Files: audio, tracks, pictures and presets.
