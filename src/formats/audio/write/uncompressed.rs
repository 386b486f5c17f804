//! Writes samples behind a header, which is filled in at the end.

use std::io::Write;

use super::format::{AudioFormat, Layout};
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
        let width = self.layout.depth.bytes();
        self.bytes.clear();
        for sample in samples {
            match self.layout.format {
                AudioFormat::Aiff => self.bytes.extend(&sample.to_be_bytes()[4 - width..]),
                _ => self.bytes.extend(&sample.to_le_bytes()[..width]),
            }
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

fn header(layout: Layout, frames: Option<u64>) -> Vec<u8> {
    match layout.format {
        AudioFormat::Aiff => aiff::header(layout, frames.unwrap_or(0) as u32),
        _ => wav::header(layout, frames),
    }
}
