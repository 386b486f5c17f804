//! Audio files, block by block.
//!
//! Crates decode the samples. The containers are parsed here, because a general demuxer hides what
//! keeps a damaged or joined file in time: which bytes it skipped, and which lengths it guessed.

mod codecs;
mod containers;
mod converted;
mod fields;
mod foreign;
mod reader;
mod source;
mod stream;
mod write;

pub use converted::ConvertedReader;
pub use reader::AudioReader;
pub use write::{AudioFormat, AudioWriter, WavDepth, WavWriter};

use super::error::{FormatError, Result};
use crate::model::Settings;

/// Codecs allocate by these, so they are checked first.
fn check_format(sample_rate_hz: u32, channels: usize) -> Result<()> {
    Settings::validate_stream(sample_rate_hz.into(), channels)
        .map_err(|error| FormatError::content(error.to_string()))
}
