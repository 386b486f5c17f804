//! The formats that tracks can be written in.

use std::path::Path;

/// A way to store tracks. All but the picture can be read back.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum TrackFormat {
    /// One row for each breakpoint and channel. It loses nothing.
    Csv,
    /// SDIF with `1TRC` frames, which most tools read.
    Sdif,
    /// SDIF with Loris's `RBEP` frames, where each track has its own times.
    Rbep,
    /// SPEAR's text, partial by partial. It holds no phases or channels.
    Spear,
    /// SPEAR's text, frame by frame. It holds no phases or channels.
    SpearFrames,
    /// A picture of the tracks.
    Png,
    /// The analyses of ATS and Csound. They are read, and not written.
    Ats,
}

impl TrackFormat {
    /// Every format that can be written.
    pub const ALL: &[Self] =
        &[Self::Csv, Self::Sdif, Self::Rbep, Self::Spear, Self::SpearFrames, Self::Png];

    /// The name on the command line.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Csv => "csv",
            Self::Sdif => "sdif",
            Self::Rbep => "rbep",
            Self::Spear => "spear",
            Self::SpearFrames => "spear-frames",
            Self::Png => "png",
            Self::Ats => "ats",
        }
    }

    /// The usual end of a file's name, without the dot.
    pub const fn extension(self) -> &'static str {
        match self {
            Self::Csv => "csv",
            Self::Sdif | Self::Rbep => "sdif",
            Self::Spear | Self::SpearFrames => "txt",
            Self::Png => "png",
            Self::Ats => "ats",
        }
    }

    /// The format that a file's name asks for: `.sdif` means `1TRC`, and `.txt` SPEAR's partials.
    pub fn from_path(path: &Path) -> Option<Self> {
        let extension = path.extension()?;
        Self::ALL.iter().copied().find(|format| extension.eq_ignore_ascii_case(format.extension()))
    }
}
