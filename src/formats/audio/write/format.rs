//! The choices for an audio file that is written.

use std::path::Path;

use crate::formats::audio::check_format;
use crate::formats::error::{FormatError, Result};

/// How a file stores a sample.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum WavDepth {
    /// 16-bit integers.
    Int16,
    /// 24-bit integers.
    Int24,
    /// 32-bit floats, which cannot clip. FLAC has none.
    #[default]
    Float32,
}

impl WavDepth {
    /// Of one sample.
    #[doc(hidden)]
    pub fn bytes(self) -> usize {
        match self {
            Self::Int16 => 2,
            Self::Int24 => 3,
            Self::Float32 => 4,
        }
    }
}

/// A way to store audio.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum AudioFormat {
    /// WAV, and RF64 above 4 GiB.
    Wav,
    /// AIFF, and AIFC for floats. It holds up to 4 GiB.
    Aiff,
    /// FLAC.
    Flac,
}

impl AudioFormat {
    /// Every format.
    pub const ALL: &[Self] = &[Self::Wav, Self::Aiff, Self::Flac];

    /// The name on the command line, and the usual end of a file's name.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Wav => "wav",
            Self::Aiff => "aiff",
            Self::Flac => "flac",
        }
    }

    /// The format that a file's name asks for.
    pub fn from_path(path: &Path) -> Option<Self> {
        match path.extension()?.to_ascii_lowercase().to_str()? {
            "aif" | "aifc" => Some(Self::Aiff),
            extension => Self::ALL.iter().copied().find(|format| format.name() == extension),
        }
    }

    /// The depth that it gets unless the user asks for another.
    #[doc(hidden)]
    pub fn default_depth(self) -> WavDepth {
        if self == Self::Wav { WavDepth::Float32 } else { WavDepth::Int24 }
    }

    /// The most bytes of samples that a file can hold.
    #[doc(hidden)]
    pub const fn max_bytes(self) -> u64 {
        match self {
            // Its sizes have 32 bits, and count the header too.
            Self::Aiff => u32::MAX as u64 - 100,
            _ => u64::MAX,
        }
    }
}

#[derive(Clone, Copy)]
pub(super) struct Layout {
    pub(super) format: AudioFormat,
    pub(super) sample_rate_hz: u32,
    pub(super) channels: usize,
    pub(super) depth: WavDepth,
}

impl Layout {
    pub(super) fn new(
        format: AudioFormat,
        sample_rate_hz: u32,
        channels: usize,
        depth: WavDepth,
    ) -> Result<Self> {
        check_format(sample_rate_hz, channels)?;
        if (format, depth) == (AudioFormat::Flac, WavDepth::Float32) {
            return Err(FormatError::content("FLAC holds no floats; write 16 or 24 bits"));
        }
        Ok(Self { format, sample_rate_hz, channels, depth })
    }

    pub(super) fn frame_bytes(self) -> usize {
        self.channels * self.depth.bytes()
    }
}
