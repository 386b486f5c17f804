//! Fills symphonia's gaps in CAF: 8-bit, µ-law and A-law samples, files that are cut short, and
//! the padding that libsndfile adds to Apple Lossless.

use std::fs::File;
use std::io::{self, BufReader, Read, Seek, SeekFrom};
use std::ops::Range;

use symphonia::core::codecs::audio::well_known::{CODEC_ID_PCM_ALAW, CODEC_ID_PCM_MULAW};
use symphonia::core::io::MediaSource;

use super::uncompressed::{Encoding, Head, MAX_CHUNKS, Samples, float_codec, integer_codec};
use crate::formats::error::{FormatError, Result};

const TABLE_HEADER_BYTES: u64 = 24;
const EDIT_COUNT_BYTES: u64 = 4;

pub(super) enum Caf {
    Uncompressed(Samples),
    /// Symphonia reads it, if it never sees `padding`, nor the pad byte after `end`.
    Compressed {
        padding: Range<u64>,
        end: u64,
    },
}

/// `None` is another container.
pub(super) fn inspect(file: &mut File, length: u64) -> Result<Option<Caf>> {
    file.rewind()?;
    if &Head::read(file, length.min(4), true)?.name(0) != b"caff" {
        return Ok(None);
    }
    let damaged = || FormatError::content("the CAF file is cut short or damaged");
    let (mut encoding, mut padding, mut position) = (None, 0..0, 8);
    for _ in 0..MAX_CHUNKS {
        if length.saturating_sub(position) <= 1 && encoding.is_none() {
            return Ok(Some(Caf::Compressed { padding, end: position.min(length) }));
        }
        let body = position + 12;
        let bytes_left = length.checked_sub(body).ok_or_else(damaged)?;
        file.seek(SeekFrom::Start(position))?;
        let header = Head::read(file, 12, true)?;
        // A size of -1 stands for the rest of the file.
        let size = Some(header.number(4, 8)).filter(|&size| size != u64::MAX).unwrap_or(bytes_left);
        match (&header.name(0), encoding) {
            (b"data", Some(encoding)) => {
                let (first, bytes) =
                    (body + EDIT_COUNT_BYTES, size.saturating_sub(EDIT_COUNT_BYTES));
                return Ok(Some(Caf::Uncompressed(Samples::new(encoding, first, bytes, length))));
            }
            _ if size > bytes_left => return Err(damaged()),
            (b"desc", _) => encoding = described(&Head::read(file, size, true)?),
            (b"pakt", None) => {
                let used = table_bytes(file.take(size)).map_err(|_| damaged())?;
                padding = body + used..body + size;
            }
            _ => {}
        }
        position = body + size;
    }
    Err(damaged())
}

fn described(description: &Head) -> Option<Encoding> {
    let flags = description.number(12, 4);
    let (is_float, big_endian) = (flags & 1 != 0, flags & 2 == 0);
    let channels = u16::try_from(description.number(24, 4)).unwrap_or(u16::MAX);
    let sample_bytes = (description.number(16, 4) / u64::from(channels.max(1))) as u16;
    let codec = match (&description.name(8), sample_bytes) {
        (b"lpcm", _) if is_float => float_codec(sample_bytes, big_endian)?,
        (b"lpcm", _) => integer_codec(sample_bytes, big_endian)?,
        (b"alaw", 1) => CODEC_ID_PCM_ALAW,
        (b"ulaw", 1) => CODEC_ID_PCM_MULAW,
        _ => return None,
    };
    let sample_rate_hz = f64::from_bits(description.number(0, 8)).round() as u32;
    Some(Encoding { codec, sample_rate_hz, channels, sample_bytes })
}

/// The bytes that a packet table uses. Each size ends with a byte whose top bit is clear.
fn table_bytes(mut table: impl Read) -> io::Result<u64> {
    let mut packets = Head::read(&mut table, TABLE_HEADER_BYTES, true)?.number(0, 8);
    let (mut bytes, mut used) = (BufReader::new(table).bytes(), TABLE_HEADER_BYTES);
    while packets > 0 {
        packets -= u64::from(bytes.next().ok_or(io::ErrorKind::UnexpectedEof)?? < 0x80);
        used += 1;
    }
    Ok(used)
}

/// A file without one range of its bytes.
pub(super) struct Skipping {
    file: File,
    hole_start: u64,
    hole_bytes: u64,
    length: u64,
    position: u64,
}

impl Skipping {
    pub(super) fn new(file: File, length: u64, hole: Range<u64>) -> Self {
        let hole_bytes = hole.end - hole.start;
        Self { file, hole_start: hole.start, hole_bytes, length: length - hole_bytes, position: 0 }
    }
}

impl Read for Skipping {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let (skipped, end) = match self.position < self.hole_start {
            true => (0, self.hole_start),
            false => (self.hole_bytes, self.length),
        };
        self.file.seek(SeekFrom::Start(self.position.min(end) + skipped))?;
        let read = (&self.file).take(end.saturating_sub(self.position)).read(buffer)?;
        self.position += read as u64;
        Ok(read)
    }
}

impl Seek for Skipping {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.position = match to {
            SeekFrom::Start(position) => position,
            SeekFrom::Current(offset) => self.position.saturating_add_signed(offset),
            SeekFrom::End(offset) => self.length.saturating_add_signed(offset),
        };
        Ok(self.position)
    }
}

impl MediaSource for Skipping {
    fn is_seekable(&self) -> bool {
        true
    }

    fn byte_len(&self) -> Option<u64> {
        Some(self.length)
    }
}
