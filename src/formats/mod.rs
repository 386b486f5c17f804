//! Files: tracks as CSV, SDIF and SPEAR text, MIDI, pictures, presets and audio.
//!
//! Readers recognise a file by its content. Writers put a file in place whole or not at all.
//! Both return warnings as sentences for a user. `docs/formats.md` describes each format.

#[cfg(feature = "audio")]
mod audio;
mod error;
mod file_names;
mod folders;
mod in_use;
mod midi;
pub(crate) mod output;
#[allow(clippy::disallowed_methods, reason = "it only draws")]
pub(crate) mod picture;
pub mod preset;
#[cfg(feature = "audio")]
#[doc(hidden)]
pub mod sound;
mod sound_mark;
mod text_encoding;
mod tracks;
#[cfg(feature = "audio")]
mod written;

#[cfg(feature = "audio")]
#[doc(hidden)]
pub use audio::ConvertedReader;
#[cfg(feature = "audio")]
pub use audio::{AudioFormat, AudioReader, AudioWriter, WavDepth, WavWriter};
pub use error::FormatError;
pub use midi::{MidiFile, write_midi};
pub use output::abandon_outputs_and_exit;
pub use picture::Spectrogram;
#[cfg(feature = "plugin")]
pub(crate) use tracks::write_tracks_over;
pub use tracks::{
    MAX_TIME_S, TrackFile, TrackFormat, TrackNumbers, TrackWriter, read_tracks, write_tracks,
    write_tracks_to_stdout,
};
#[cfg(feature = "audio")]
#[doc(hidden)]
pub use written::Written;
