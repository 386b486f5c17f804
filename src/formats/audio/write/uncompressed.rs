//! Writes samples behind a header, which is filled in at the end.

use std::io::Write;

use super::format::{AudioFormat, Layout, WavDepth};
use super::{aiff, wav};
use crate::formats::error::{FormatError, Result};
use crate::formats::output::Output;

pub(super) struct Uncompressed {
    output: Output,
    layout: Layout,
    data_bytes: u64,
    bytes: Vec<u8>,
}

impl Uncompressed {
    pub(super) fn new(mut output: Output, layout: Layout) -> Result<Self> {
        output.file.write_all(&header(layout, None))?;
        Ok(Self { output, layout, data_bytes: 0, bytes: Vec::new() })
    }

    pub(super) fn write(&mut self, samples: &[i32]) -> Result<()> {
        let (bytes, is_big_endian) = (&mut self.bytes, self.layout.format == AudioFormat::Aiff);
        match self.layout.depth {
            WavDepth::Int16 => pack::<2>(samples, is_big_endian, bytes),
            WavDepth::Int24 => pack::<3>(samples, is_big_endian, bytes),
            WavDepth::Float32 => pack::<4>(samples, is_big_endian, bytes),
        }
        self.data_bytes += self.bytes.len() as u64;
        if self.data_bytes > self.layout.format.max_bytes() {
            return Err(FormatError::content("AIFF holds at most 4 GiB; write WAV or FLAC"));
        }
        Ok(self.output.file.write_all(&self.bytes)?)
    }

    pub(super) fn finish(mut self) -> Result<()> {
        if self.data_bytes % 2 == 1 {
            self.output.file.write_all(&[0])?;
        }
        let frames = self.data_bytes / self.layout.frame_bytes() as u64;
        self.output.replace_start(&header(self.layout, Some(frames)))?;
        Ok(self.output.commit()?)
    }
}

/// Fills `bytes` with the low `BYTES` of each sample.
fn pack<const BYTES: usize>(samples: &[i32], is_big_endian: bool, bytes: &mut Vec<u8>) {
    bytes.resize(BYTES * samples.len(), 0);
    for (packed, sample) in bytes.as_chunks_mut::<BYTES>().0.iter_mut().zip(samples) {
        packed.copy_from_slice(&sample.to_le_bytes()[..BYTES]);
        if is_big_endian {
            packed.reverse();
        }
    }
}

fn header(layout: Layout, frames: Option<u64>) -> Vec<u8> {
    match layout.format {
        AudioFormat::Aiff => aiff::header(layout, frames.unwrap_or(0) as u32),
        _ => wav::header(layout, frames),
    }
}
