//! Standard MIDI files.

mod read;
mod write;

pub use read::MidiFile;
pub use write::write_midi;

/// General MIDI's channel 10, whose keys are drums and no pitches.
const DRUM_CHANNEL: u8 = 9;
