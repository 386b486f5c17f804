//! Writes audio as WAV, AIFF or FLAC.

mod aiff;
mod flac;
mod format;
mod quantiser;
mod uncompressed;
mod wav;

use std::path::Path;

pub use format::{AudioFormat, WavDepth};

use crate::formats::error::{FormatError, Result};
use crate::formats::output::Output;
use flac::Flac;
use format::Layout;
use quantiser::Quantiser;
use uncompressed::Uncompressed;

enum Encoder {
    Uncompressed(Uncompressed),
    Flac(Box<Flac>),
}

/// Streams audio to a file, which appears only on [`finish`](Self::finish). 16-bit samples are
/// dithered, except where they need no rounding.
pub struct AudioWriter {
    encoder: Encoder,
    layout: Layout,
    quantiser: Quantiser,
    /// Interleaved. A float is held by its bits.
    samples: Vec<i32>,
}

impl AudioWriter {
    /// Starts a file. Nothing at `path` changes yet.
    pub fn create(
        path: &Path,
        format: AudioFormat,
        sample_rate_hz: u32,
        channels: usize,
        depth: WavDepth,
    ) -> Result<Self> {
        let layout = Layout::new(format, sample_rate_hz, channels, depth)?;
        Self::new(Output::create(path)?, layout, true)
    }

    /// Starts a WAV on standard output.
    #[doc(hidden)]
    pub fn to_stdout(sample_rate_hz: u32, channels: usize, depth: WavDepth) -> Result<Self> {
        let layout = Layout::new(AudioFormat::Wav, sample_rate_hz, channels, depth)?;
        Self::new(Output::stdout()?, layout, true)
    }

    fn new(output: Output, layout: Layout, may_dither: bool) -> Result<Self> {
        let encoder = match layout.format {
            AudioFormat::Flac => Encoder::Flac(Box::new(Flac::new(output, layout))),
            _ => Encoder::Uncompressed(Uncompressed::new(output, layout)?),
        };
        let dithers = may_dither && layout.depth == WavDepth::Int16;
        let quantiser = Quantiser::new(8 * layout.depth.bytes() as u32, dithers);
        Ok(Self { encoder, layout, quantiser, samples: Vec::new() })
    }

    /// Appends a block, given as one slice per channel, all of one length.
    pub fn write(&mut self, block: &[impl AsRef<[f32]>]) -> Result<()> {
        let (channels, frames) = (block.len(), block.first().map_or(0, |c| c.as_ref().len()));
        if channels != self.layout.channels || block.iter().any(|c| c.as_ref().len() != frames) {
            return Err(FormatError::content("a block needs equally long slices, one a channel"));
        }
        self.samples.resize(frames * channels, 0);
        for (channel, samples) in block.iter().enumerate() {
            for (frame, &sample) in self.samples.chunks_exact_mut(channels).zip(samples.as_ref()) {
                frame[channel] = match self.layout.depth {
                    WavDepth::Float32 => sample.to_bits().cast_signed(),
                    _ => self.quantiser.steps(channel, sample),
                };
            }
        }
        match &mut self.encoder {
            Encoder::Uncompressed(encoder) => encoder.write(&self.samples),
            Encoder::Flac(encoder) => encoder.write(&self.samples),
        }
    }

    /// Puts the file in place. Returns a warning if samples were clipped.
    pub fn finish(self) -> Result<Vec<String>> {
        match self.encoder {
            Encoder::Uncompressed(encoder) => encoder.finish()?,
            Encoder::Flac(encoder) => encoder.finish()?,
        }
        Ok(self.quantiser.warning().into_iter().collect())
    }
}

/// An [`AudioWriter`] of WAV that rounds without dither.
pub struct WavWriter(AudioWriter);

impl WavWriter {
    /// Starts a file. Nothing at `path` changes yet.
    pub fn create(
        path: &Path,
        sample_rate_hz: u32,
        channels: usize,
        depth: WavDepth,
    ) -> Result<Self> {
        let layout = Layout::new(AudioFormat::Wav, sample_rate_hz, channels, depth)?;
        AudioWriter::new(Output::create(path)?, layout, false).map(Self)
    }

    /// Appends a block, given as one slice per channel, all of one length.
    pub fn write(&mut self, block: &[impl AsRef<[f32]>]) -> Result<()> {
        self.0.write(block)
    }

    /// Puts the file in place. Returns a warning if samples were clipped.
    pub fn finish(self) -> Result<Vec<String>> {
        self.0.finish()
    }
}
