//! Writes SDIF as `1TRC` or `RBEP` frames.

use std::io::{self, Write};

use super::row::{Entry, Sink};
use super::sdif::*;
use crate::formats::error::{FormatError, Result};
use crate::formats::output::Output;

/// The last whole number before 32-bit floats skip some.
const MAX_FLOAT32_INDEX: u64 = 1 << 24;

/// IRCAM's library refuses a frame type that is neither standard nor declared.
const RBEP_TYPES: &str = "1MTD RBEP {Index, Frequency, Amplitude, Phase, Bandwidth, Offset}\n\
                          1FTD RBEP {RBEP ReassignedBandEnhancedPartials;}\n";

/// The kind of matrix in a frame.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Kind {
    signature: [u8; 4],
    data_type: u32,
    columns: usize,
}

impl Kind {
    /// Csound reads only 32-bit floats, and Loris gives a fifth column its own meaning.
    pub(super) const TRC: Self = Self { signature: *b"1TRC", data_type: FLOAT32, columns: 4 };
    pub(super) const RBEP: Self = Self { signature: *b"RBEP", data_type: FLOAT64, columns: 6 };
}

pub(super) struct SdifWriter {
    output: Output,
    kind: Kind,
    channels: usize,
    values: Vec<u8>,
}

impl SdifWriter {
    pub(super) fn new(mut output: Output, kind: Kind, channels: usize) -> Result<Self> {
        let (header_bytes, version, types_version) = (8, 3, 1);
        output.file.write_all(MAGIC)?;
        write_words(&mut output.file, &[header_bytes, version, types_version])?;
        // A mono 1TRC file gets no text frame, which would derail Csound's sdif2ad.
        if channels > 1 {
            write_text(&mut output.file, b"1NVT", -3, &format!("{CHANNELS_KEY}\t{channels}\n"))?;
        }
        if kind == Kind::RBEP {
            write_text(&mut output.file, b"1TYP", -2, RBEP_TYPES)?;
        }
        Ok(Self { output, kind, channels, values: Vec::new() })
    }

    fn push_values(&mut self, Entry { track, channel, point }: &Entry) -> Result<()> {
        let index = track * self.channels as u64 + *channel as u64 + 1;
        let values = [point.frequency_hz, point.amplitude, point.phase_rad];
        if self.kind == Kind::RBEP {
            let [frequency, amplitude, phase] = values.map(f64::from);
            let (bandwidth, offset_s) = (0.0, 0.0);
            let values = [index as f64, frequency, amplitude, phase, bandwidth, offset_s];
            self.values.extend(values.map(f64::to_be_bytes).as_flattened());
        } else if index <= MAX_FLOAT32_INDEX {
            self.values.extend((index as f32).to_be_bytes());
            self.values.extend(values.map(f32::to_be_bytes).as_flattened());
        } else {
            return Err(FormatError::content("1TRC holds 16,777,216 tracks; write RBEP or CSV"));
        }
        Ok(())
    }
}

impl Sink for SdifWriter {
    fn row(&mut self, time_s: f64, row: &[Entry]) -> Result<()> {
        for channel in 0..self.channels {
            self.values.clear();
            for entry in row.iter().filter(|entry| entry.channel == channel) {
                self.push_values(entry)?;
            }
            if !self.values.is_empty() {
                let file = &mut self.output.file;
                write_frame(file, self.kind, time_s, channel as i32, &self.values)?;
            }
        }
        Ok(())
    }

    fn finish(self: Box<Self>) -> Result<()> {
        Ok(self.output.commit()?)
    }
}

fn write_text(file: &mut impl Write, name: &[u8; 4], stream: i32, text: &str) -> io::Result<()> {
    let kind = Kind { signature: *name, data_type: TEXT, columns: 1 };
    write_frame(file, kind, f64::MIN, stream, &[text.as_bytes(), &[0]].concat())
}

/// A frame of one matrix.
fn write_frame(
    file: &mut impl Write,
    kind: Kind,
    time_s: f64,
    stream: i32,
    values: &[u8],
) -> io::Result<()> {
    let padded_bytes = values.len().next_multiple_of(8);
    let rows = values.len() / kind.columns / (kind.data_type & 0xFF) as usize;
    file.write_all(&kind.signature)?;
    write_words(file, &[(FRAME_HEADER_BYTES + MATRIX_HEADER_BYTES) as u32 + padded_bytes as u32])?;
    file.write_all(&time_s.to_be_bytes())?;
    write_words(file, &[stream.cast_unsigned(), 1])?;
    file.write_all(&kind.signature)?;
    write_words(file, &[kind.data_type, rows as u32, kind.columns as u32])?;
    file.write_all(values)?;
    file.write_all(&[0; 8][..padded_bytes - values.len()])
}

fn write_words(file: &mut impl Write, words: &[u32]) -> io::Result<()> {
    words.iter().try_for_each(|word| file.write_all(&word.to_be_bytes()))
}
