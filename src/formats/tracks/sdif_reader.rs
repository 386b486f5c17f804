//! Walks the frames of an SDIF file for matrices of tracks, and skips all others.

use std::collections::BTreeSet;
use std::io::{self, BufRead, Read};

use super::collector::TrackFile;
use super::limits::MAX_MATRIX_BYTES;
use super::sdif::*;
use super::sdif_tracks::{Frame, Kind, Row, SdifTracks};
use crate::formats::error::{FormatError, Result};
use crate::model::MAX_CHANNELS;

const MAX_NAMED_TYPES: usize = 16;

type Signature = [u8; 4];

fn kind_of(signature: &Signature) -> Option<Kind> {
    match signature {
        b"1TRC" => Some(Kind::Tracks),
        b"1HRM" => Some(Kind::Harmonics),
        b"RBEP" => Some(Kind::Loris),
        _ => None,
    }
}

fn is_description(signature: &Signature) -> bool {
    matches!(signature, b"1NVT" | b"1TYP" | b"1IDS" | b"RBEL" | b"RBEM")
}

pub(super) fn read(source: impl BufRead) -> Result<TrackFile> {
    let (mut bytes, mut found) = (Bytes { source, position: 0 }, Found::default());
    let mut warnings = Vec::new();
    match found.read_frames(&mut bytes) {
        Ok(()) => {}
        Err(FormatError::Io(error)) if error.kind() == io::ErrorKind::UnexpectedEof => {
            let cause = format!("the SDIF file is cut short after byte {}", bytes.position);
            let Some(time_s) = found.tracks.last_time_s else {
                return Err(FormatError::Content(cause));
            };
            warnings.push(format!("{cause}; read the frames up to {time_s:.3} s"));
        }
        Err(FormatError::Content(cause)) => {
            return Err(FormatError::Content(format!("near byte {}: {cause}", bytes.position)));
        }
        Err(error) => return Err(error),
    }
    if !found.tracks.has_frames() && !found.other_types.is_empty() {
        let types: Vec<_> =
            found.other_types.iter().map(|t| t.escape_ascii().to_string()).collect();
        return Err(FormatError::Content(format!(
            "the SDIF file holds {} frames, and no tracks (1TRC, 1HRM or RBEP)",
            types.join(", ")
        )));
    }
    found.tracks.finish(found.end_s, warnings).map_err(FormatError::Content)
}

struct Bytes<R> {
    source: R,
    position: u64,
}

impl<R: BufRead> Bytes<R> {
    fn array<const N: usize>(&mut self) -> io::Result<[u8; N]> {
        let mut bytes = [0; N];
        self.source.read_exact(&mut bytes)?;
        self.position += N as u64;
        Ok(bytes)
    }

    fn word(&mut self) -> io::Result<u32> {
        self.array().map(u32::from_be_bytes)
    }

    /// Memory grows only with the bytes that are really there.
    fn copy(&mut self, count: u64, target: &mut impl io::Write) -> io::Result<()> {
        if io::copy(&mut self.source.by_ref().take(count), target)? < count {
            return Err(io::ErrorKind::UnexpectedEof.into());
        }
        self.position += count;
        Ok(())
    }

    fn signature(&mut self) -> Result<Signature> {
        let signature: Signature = self.array()?;
        if signature.iter().all(|&byte| byte == b' ' || byte.is_ascii_graphic()) {
            return Ok(signature);
        }
        Err(FormatError::content("the SDIF file is damaged: no frame or matrix starts here"))
    }
}

#[derive(Default)]
struct Found {
    tracks: SdifTracks,
    other_types: BTreeSet<Signature>,
    end_s: f64,
}

impl Found {
    fn read_frames(&mut self, bytes: &mut Bytes<impl BufRead>) -> Result<()> {
        bytes.signature()?;
        // Old files put -1 here, for "unknown".
        let header_bytes = bytes.word()?.cast_signed().max(8);
        bytes.copy(header_bytes as u64, &mut io::sink())?;
        while !bytes.source.fill_buf()?.is_empty() {
            self.read_frame(bytes)?;
        }
        Ok(())
    }

    fn read_frame(&mut self, bytes: &mut Bytes<impl BufRead>) -> Result<()> {
        let signature = bytes.signature()?;
        let size = bytes.word()?.cast_signed().max(0) as u64;
        let (end, kind) = (bytes.position + size, kind_of(&signature));
        let is_known = kind.is_some() || is_description(&signature);
        let mut frame = Frame::default();
        frame.matrices.extend(kind.map(|kind| (kind, true, Vec::new())));
        // Loris understates its frames' sizes, so known frames are walked matrix by matrix.
        if is_known || size == 0 {
            self.read_body(bytes, &mut frame)?;
        } else if size <= MAX_MATRIX_BYTES {
            let mut body = Vec::new();
            bytes.copy(size, &mut body)?;
            let outcome = self.read_body(&mut Bytes { source: &body[..], position: 0 }, &mut frame);
            // A frame of another type is no concern of ours, unless it holds tracks.
            if outcome.is_err() && !frame.matrices.is_empty() {
                return Err(FormatError::content("a frame with tracks is damaged"));
            }
        }
        if !is_known && self.other_types.len() < MAX_NAMED_TYPES {
            self.other_types.insert(signature);
        }
        if !frame.matrices.is_empty() || !frame.ended.is_empty() || !frame.begun.is_empty() {
            self.end_s = self.end_s.max(frame.time_s);
            self.tracks.add(&frame).map_err(FormatError::Content)?;
        }
        Ok(bytes.copy(end.saturating_sub(bytes.position), &mut io::sink())?)
    }

    fn read_body(&mut self, bytes: &mut Bytes<impl BufRead>, frame: &mut Frame) -> Result<()> {
        (frame.time_s, frame.stream) = (f64::from_be_bytes(bytes.array()?), bytes.word()?);
        (0..bytes.word()?).try_for_each(|_| self.read_matrix(bytes, frame))
    }

    fn read_matrix(&mut self, bytes: &mut Bytes<impl BufRead>, frame: &mut Frame) -> Result<()> {
        let signature = bytes.signature()?;
        let kind = kind_of(&signature);
        frame.matrices.extend(kind.map(|kind| (kind, true, Vec::new())));
        let data_type = match bytes.word()? {
            // The first version of SDIF numbered its float types otherwise.
            1 | 32 => FLOAT32,
            2 | 64 => FLOAT64,
            data_type => data_type,
        };
        let (rows, columns) = (bytes.word()?, bytes.word()?);
        let row_bytes = u64::from(columns) * u64::from(data_type & 0xFF);
        let size = row_bytes.saturating_mul(rows.into());
        if size > MAX_MATRIX_BYTES {
            return Err(FormatError::Content(format!(
                "a matrix claims {rows} rows of {columns} columns; the limit is 64 MiB"
            )));
        }
        let mut values = Vec::new();
        bytes.copy(size.next_multiple_of(8), &mut values)?;
        values.truncate(size as usize);
        let parsed =
            values.chunks_exact(row_bytes.max(1) as usize).map(|row| numbers(row, data_type));
        match (&signature, kind) {
            (b"1NVT", _) => self.read_names(&values),
            (b"1BEG", _) => frame.begun.extend(parsed.map(|row| row[0])),
            (b"1END", _) => frame.ended.extend(parsed.map(|row| row[0])),
            (_, Some(kind)) if rows > 0 => {
                if columns < 3 || !matches!(data_type, FLOAT32 | FLOAT64) {
                    return Err(FormatError::content(
                        "a matrix of tracks needs 3 or more columns of floats",
                    ));
                }
                let is_wide = (kind, columns, data_type) == (Kind::Tracks, 7, FLOAT64);
                let kind = if is_wide { Kind::Wide } else { kind };
                frame.matrices.push((kind, columns > 3, parsed.collect()));
            }
            _ => {}
        }
        Ok(())
    }

    fn read_names(&mut self, text: &[u8]) {
        let channels = String::from_utf8_lossy(text)
            .lines()
            .find_map(|line| line.strip_prefix(CHANNELS_KEY)?.trim().parse().ok());
        if let Some(channels @ 1..=MAX_CHANNELS) = channels {
            self.tracks.channels = channels;
        }
    }
}

/// The first seven columns, and 0 for those that the row lacks. Only indices come as integers.
fn numbers(row: &[u8], data_type: u32) -> Row {
    let mut cells = row.chunks_exact((data_type & 0xFF).max(1) as usize).map(|cell| {
        let bits = cell.iter().fold(0, |bits, &byte| bits << 8 | u64::from(byte));
        match data_type {
            FLOAT32 => f32::from_bits(bits as u32).into(),
            FLOAT64 => f64::from_bits(bits),
            _ => bits as f64,
        }
    });
    std::array::from_fn(|_| cells.next().unwrap_or(0.0))
}
