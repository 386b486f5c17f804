//! Writes WAV, and RF64 where the audio outgrows WAV's 4 GiB.

use std::io::{Seek, Write};
use std::path::Path;

use crate::formats::error::{FormatError, Result};
use crate::formats::output::Output;
use crate::model::Settings;
use crate::model::units::nearest_whole;

/// How a WAV file stores a sample.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum WavDepth {
    /// 16-bit integers, rounded without dither.
    Int16,
    /// 24-bit integers, rounded without dither.
    Int24,
    /// 32-bit floats, which cannot clip.
    #[default]
    Float32,
}

impl WavDepth {
    fn bytes(self) -> usize {
        match self {
            Self::Int16 => 2,
            Self::Int24 => 3,
            Self::Float32 => 4,
        }
    }
}

/// Streams audio to a WAV file, which appears only on [`finish`](Self::finish).
pub struct WavWriter {
    output: Output,
    layout: Layout,
    frames: u64,
    clipping: Clipping,
    bytes: Vec<u8>,
}

impl WavWriter {
    /// Starts a file. Nothing at `path` changes yet.
    pub fn create(
        path: &Path,
        sample_rate_hz: u32,
        channels: usize,
        depth: WavDepth,
    ) -> Result<Self> {
        Settings::validate_stream(sample_rate_hz.into(), channels)
            .map_err(|error| FormatError::content(error.to_string()))?;
        let layout = Layout { sample_rate_hz, channels, depth };
        let mut output = Output::create(path)?;
        output.file.write_all(&layout.header(0))?;
        Ok(Self { output, layout, frames: 0, clipping: Clipping::default(), bytes: Vec::new() })
    }

    /// Appends a block, given as one slice per channel, all of one length.
    pub fn write(&mut self, block: &[impl AsRef<[f32]>]) -> Result<()> {
        let frames = block.first().map_or(0, |channel| channel.as_ref().len());
        if block.len() != self.layout.channels || block.iter().any(|c| c.as_ref().len() != frames) {
            return Err(FormatError::content("a block needs equally long slices, one a channel"));
        }
        self.bytes.resize(frames * self.layout.frame_bytes(), 0);
        let (bytes, clipping) = (&mut self.bytes, &mut self.clipping);
        match self.layout.depth {
            WavDepth::Float32 => interleave(block, bytes, f32::to_le_bytes),
            WavDepth::Int16 => interleave(block, bytes, |sample| clipping.quantise::<2>(sample)),
            WavDepth::Int24 => interleave(block, bytes, |sample| clipping.quantise::<3>(sample)),
        }
        self.frames += frames as u64;
        Ok(self.output.file.write_all(&self.bytes)?)
    }

    /// Puts the file in place. Returns a warning if samples were clipped.
    pub fn finish(mut self) -> Result<Vec<String>> {
        if self.frames * self.layout.frame_bytes() as u64 % 2 == 1 {
            self.output.file.write_all(&[0])?;
        }
        self.output.file.rewind()?;
        self.output.file.write_all(&self.layout.header(self.frames))?;
        self.output.commit()?;
        Ok(self.clipping.warning().into_iter().collect())
    }
}

fn interleave<const BYTES: usize>(
    block: &[impl AsRef<[f32]>],
    bytes: &mut [u8],
    mut encode: impl FnMut(f32) -> [u8; BYTES],
) {
    for (channel, samples) in block.iter().enumerate() {
        let frames = bytes.as_chunks_mut::<BYTES>().0.chunks_exact_mut(block.len());
        for (frame, &sample) in frames.zip(samples.as_ref()) {
            frame[channel] = encode(sample);
        }
    }
}

#[derive(Default)]
struct Clipping {
    samples: u64,
    peak: f32,
}

impl Clipping {
    fn quantise<const BYTES: usize>(&mut self, sample: f32) -> [u8; BYTES] {
        // Full scale itself loses one step, which is no clipping that anyone could mend.
        if sample.abs() > 1.0 + 1e-6 {
            self.samples += 1;
            self.peak = self.peak.max(sample.abs());
        }
        let scale = f64::from(1u32 << (8 * BYTES - 1));
        let steps = nearest_whole((f64::from(sample) * scale).clamp(-scale, scale - 1.0));
        let bytes = (steps as i32).to_le_bytes();
        std::array::from_fn(|index| bytes[index])
    }

    fn warning(&self) -> Option<String> {
        (self.samples > 0).then(|| {
            format!(
                "{} samples clipped, with a peak of {:+.1} dBFS; lower the gain or write floats",
                self.samples,
                20.0 * self.peak.log10()
            )
        })
    }
}

#[derive(Clone, Copy)]
struct Layout {
    sample_rate_hz: u32,
    channels: usize,
    depth: WavDepth,
}

impl Layout {
    fn frame_bytes(self) -> usize {
        self.channels * self.depth.bytes()
    }

    /// Of one length for any `frames`: a `JUNK` chunk keeps the place of RF64's `ds64`.
    fn header(self, frames: u64) -> Vec<u8> {
        const SIZES_BYTES: usize = 28;
        let data_bytes = frames * self.frame_bytes() as u64;
        let short = |size: u64| u32::try_from(size).unwrap_or(u32::MAX).to_le_bytes();
        let mut described = chunk(b"fmt ", &self.format());
        if self.depth == WavDepth::Float32 {
            described.extend(chunk(b"fact", &short(frames)));
        }
        let header_bytes = 4 + 8 + SIZES_BYTES + described.len() + 8;
        let riff_bytes = header_bytes as u64 + data_bytes.next_multiple_of(2);
        let (magic, sizes, data_size) = if riff_bytes < u64::from(u32::MAX) {
            (b"RIFF", chunk(b"JUNK", &[0; SIZES_BYTES]), data_bytes)
        } else {
            let sizes = [riff_bytes, data_bytes, frames, 0].map(u64::to_le_bytes);
            (b"RF64", chunk(b"ds64", &sizes.as_flattened()[..SIZES_BYTES]), u64::MAX)
        };
        [magic, &short(riff_bytes)[..], b"WAVE", &sizes, &described, b"data", &short(data_size)]
            .concat()
    }

    fn format(self) -> Vec<u8> {
        const GUID_TAIL: [u8; 14] = [0, 0, 0, 0, 0x10, 0, 0x80, 0, 0, 0xAA, 0, 0x38, 0x9B, 0x71];
        let is_float = self.depth == WavDepth::Float32;
        let codec = if is_float { [3, 0] } else { [1, 0] };
        let extensible = self.channels > 2;
        let bits = (8 * self.depth.bytes() as u16).to_le_bytes();
        let mut format = if extensible { vec![0xFE, 0xFF] } else { codec.to_vec() };
        format.extend((self.channels as u16).to_le_bytes());
        format.extend(self.sample_rate_hz.to_le_bytes());
        format.extend((self.sample_rate_hz * self.frame_bytes() as u32).to_le_bytes());
        format.extend((self.frame_bytes() as u16).to_le_bytes());
        format.extend(bits);
        if extensible {
            let no_speaker_mask = [0; 4];
            format.extend([&[22, 0], &bits, &no_speaker_mask[..], &codec, &GUID_TAIL].concat());
        } else if is_float {
            format.extend([0, 0]);
        }
        format
    }
}

fn chunk(name: &[u8; 4], body: &[u8]) -> Vec<u8> {
    [name, &(body.len() as u32).to_le_bytes(), body].concat()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn audio_beyond_4_gib_gets_an_rf64_header_of_the_same_length() {
        let layout = Layout { sample_rate_hz: 48_000, channels: 2, depth: WavDepth::Float32 };
        let (small, large) = (layout.header(10), layout.header(1 << 30));
        assert_eq!((&small[..4], &large[..4]), (&b"RIFF"[..], &b"RF64"[..]));
        assert_eq!(small.len(), large.len());
        assert_eq!(&large[12..16], b"ds64");
        assert_eq!(large[28..36], (8u64 << 30).to_le_bytes());
        assert_eq!(large[large.len() - 4..], [0xFF; 4]);
    }
}
