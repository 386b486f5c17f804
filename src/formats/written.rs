//! What an analysis can be written as.

use std::path::Path;

use super::{MidiFile, TrackFormat, sound};

/// The kinds of file that the command line and the editor offer, beside audio.
#[derive(Clone, Copy, PartialEq)]
pub enum Written {
    /// The partials.
    Tracks(TrackFormat),
    /// The notes.
    Midi,
    /// The partials and the recording, for the Player.
    Sound,
}

impl Written {
    /// Every kind.
    pub fn all() -> impl Iterator<Item = Self> {
        TrackFormat::ALL.iter().copied().map(Self::Tracks).chain([Self::Midi, Self::Sound])
    }

    /// The name on the command line.
    pub fn name(self) -> &'static str {
        match self {
            Self::Tracks(format) => format.name(),
            Self::Midi => "midi",
            Self::Sound => sound::EXTENSION,
        }
    }

    /// The usual end of a file's name, without the dot.
    pub fn extension(self) -> &'static str {
        match self {
            Self::Tracks(format) => format.extension(),
            Self::Midi => "mid",
            Self::Sound => sound::EXTENSION,
        }
    }

    /// The kind that a file's name asks for.
    pub fn from_path(path: &Path) -> Option<Self> {
        let tracks = TrackFormat::from_path(path).map(Self::Tracks);
        tracks
            .or(MidiFile::is_named(path).then_some(Self::Midi))
            .or(sound::is_named(path).then_some(Self::Sound))
    }
}
