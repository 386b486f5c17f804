//! Reads the `1TRC`, `1HRM` and `RBEP` frames of an SDIF file, and skips all others.

use std::collections::{BTreeSet, HashMap};
use std::io::{self, BufRead, Read};

use super::TrackFormat;
use super::collector::{Collector, Key, TrackFile};
use super::limits::{MAX_MATRIX_BYTES, whole};
use super::sdif::*;
use crate::formats::error::{FormatError, Result};
use crate::model::units::wrap_rad;
use crate::model::{Breakpoint, MAX_CHANNELS};

const MAX_NAMED_TYPES: usize = 16;

type Signature = [u8; 4];

fn holds_tracks(signature: &Signature) -> bool {
    matches!(signature, b"1TRC" | b"1HRM" | b"RBEP")
}

fn is_description(signature: &Signature) -> bool {
    matches!(signature, b"1NVT" | b"1TYP" | b"1IDS" | b"RBEL" | b"RBEM")
}

pub(super) fn read(source: impl BufRead) -> Result<TrackFile> {
    let mut reader = Reader { bytes: Bytes { source, position: 0 }, found: Found::default() };
    let outcome = reader.read_frames();
    let Reader { bytes, mut found } = reader;
    let warnings = &mut found.collector.warnings;
    match outcome {
        Ok(()) => {}
        Err(FormatError::Io(error)) if error.kind() == io::ErrorKind::UnexpectedEof => {
            let cause = format!("the SDIF file is cut short after byte {}", bytes.position);
            let Some(time_s) = found.last_time_s else { return Err(FormatError::Content(cause)) };
            warnings.push(format!("{cause}; read the frames up to {time_s:.3} s"));
        }
        Err(FormatError::Content(cause)) => {
            return Err(FormatError::Content(format!("near byte {}: {cause}", bytes.position)));
        }
        Err(error) => return Err(error),
    }
    if found.streams.is_empty() && !found.other_types.is_empty() {
        let types: Vec<_> =
            found.other_types.iter().map(|t| t.escape_ascii().to_string()).collect();
        return Err(FormatError::Content(format!(
            "the SDIF file holds {} frames, and no tracks (1TRC, 1HRM or RBEP)",
            types.join(", ")
        )));
    }
    if found.has_bandwidth {
        warnings.push("the noise that Loris stores as bandwidth is left out".into());
    }
    if found.streams.len() > 1 && found.collector.channels == 0 {
        warnings.push(format!("mixed {} streams of tracks into one channel", found.streams.len()));
    }
    Ok(found.collector.finish(if found.has_rbep { TrackFormat::Rbep } else { TrackFormat::Sdif }))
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
    collector: Collector,
    /// For each stream with tracks, how many frames it has had.
    streams: HashMap<u32, u64>,
    /// `1HRM` frames beside `1TRC` frames describe the same sound again, so one type is read.
    track_type: Option<Signature>,
    other_types: BTreeSet<Signature>,
    last_time_s: Option<f64>,
    has_rbep: bool,
    has_bandwidth: bool,
}

struct Frame {
    time_s: f64,
    stream: u32,
    number: u64,
}

struct Reader<R> {
    bytes: Bytes<R>,
    found: Found,
}

impl<R: BufRead> Reader<R> {
    fn read_frames(&mut self) -> Result<()> {
        self.bytes.signature()?;
        // Old files put -1 here, for "unknown".
        let header_bytes = self.bytes.word()?.cast_signed().max(8);
        self.bytes.copy(header_bytes as u64, &mut io::sink())?;
        let mut values = Vec::new();
        while !self.bytes.source.fill_buf()?.is_empty() {
            self.read_frame(&mut values)?;
        }
        Ok(())
    }

    fn read_frame(&mut self, values: &mut Vec<u8>) -> Result<()> {
        let signature = self.bytes.signature()?;
        let size = self.bytes.word()?.cast_signed().max(0) as u64;
        let end = self.bytes.position + size;
        let found = &mut self.found;
        let wanted =
            holds_tracks(&signature) && *found.track_type.get_or_insert(signature) == signature;
        // Loris understates its frames' sizes, so known frames are walked matrix by matrix.
        if wanted || is_description(&signature) || size == 0 {
            let time_s = f64::from_be_bytes(self.bytes.array()?);
            let mut frame = Frame { time_s, stream: self.bytes.word()?, number: 0 };
            if wanted {
                let frames = found.streams.entry(frame.stream).or_default();
                frame.number = std::mem::replace(frames, *frames + 1);
            }
            for _ in 0..self.bytes.word()? {
                self.read_matrix(&signature, &frame, values)?;
            }
        }
        if !wanted && !is_description(&signature) && self.found.other_types.len() < MAX_NAMED_TYPES
        {
            self.found.other_types.insert(signature);
        }
        Ok(self.bytes.copy(end.saturating_sub(self.bytes.position), &mut io::sink())?)
    }

    fn read_matrix(
        &mut self,
        owner: &Signature,
        frame: &Frame,
        values: &mut Vec<u8>,
    ) -> Result<()> {
        let signature = self.bytes.signature()?;
        let data_type = match self.bytes.word()? {
            // The first version of SDIF numbered its float types otherwise.
            1 | 32 => FLOAT32,
            2 | 64 => FLOAT64,
            data_type => data_type,
        };
        let (rows, columns) = (self.bytes.word()?, self.bytes.word()?);
        let row_bytes = u64::from(columns) * u64::from(data_type & 0xFF);
        let size = row_bytes.saturating_mul(rows.into());
        if size > MAX_MATRIX_BYTES {
            return Err(FormatError::Content(format!(
                "a matrix claims {rows} rows of {columns} columns; the limit is 64 MiB"
            )));
        }
        values.clear();
        self.bytes.copy(size.next_multiple_of(8), values)?;
        values.truncate(size as usize);
        if &signature == b"1NVT" {
            self.found.read_names(values);
        }
        if !holds_tracks(&signature) || self.found.track_type != Some(*owner) || rows == 0 {
            return Ok(());
        }
        if columns < 3 || !matches!(data_type, FLOAT32 | FLOAT64) {
            return Err(FormatError::content(
                "a matrix of tracks needs 3 or more columns of floats",
            ));
        }
        self.found.collector.lacks_phase |= columns == 3;
        // Loris once wrote its own columns, and a seventh, under the name 1TRC.
        let is_loris = &signature == b"RBEP" || (columns == 7 && data_type == FLOAT64);
        self.found.has_rbep |= is_loris;
        for row in values.chunks_exact(row_bytes as usize) {
            let row = floats(row, data_type);
            self.found.read_row(frame, row, is_loris).map_err(FormatError::Content)?;
        }
        self.found.last_time_s = Some(frame.time_s);
        Ok(())
    }
}

/// The first seven columns, and 0 for those that the row lacks.
fn floats(row: &[u8], data_type: u32) -> [f64; 7] {
    std::array::from_fn(|column| match data_type {
        FLOAT32 => row.as_chunks().0.get(column).map_or(0.0, |&b| f32::from_be_bytes(b).into()),
        _ => row.as_chunks().0.get(column).map_or(0.0, |&b| f64::from_be_bytes(b)),
    })
}

impl Found {
    fn read_names(&mut self, text: &[u8]) {
        let channels = String::from_utf8_lossy(text)
            .lines()
            .find_map(|line| line.strip_prefix(CHANNELS_KEY)?.trim().parse().ok());
        if let Some(channels @ 1..=MAX_CHANNELS) = channels {
            self.collector.channels = channels;
        }
    }

    fn read_row(&mut self, frame: &Frame, row: [f64; 7], is_loris: bool) -> Result<(), String> {
        let [index, frequency_hz, amplitude, phase_rad, bandwidth, offset_s, resampled] = row;
        let index = whole(index, "index")?;
        let key = match self.collector.channels as u64 {
            channels if u64::from(frame.stream) < channels => {
                Key { index: index.div_ceil(channels), channel: frame.stream as u8, stream: 0 }
            }
            _ => Key { index, channel: 0, stream: frame.stream },
        };
        // A 32-bit float would lose the fraction of a phase that was never wrapped.
        let phase_rad = if phase_rad.abs() > 100.0 { wrap_rad(phase_rad) } else { phase_rad };
        let point = Breakpoint {
            time_s: frame.time_s,
            frequency_hz: frequency_hz as f32,
            amplitude: amplitude as f32,
            phase_rad: phase_rad as f32,
        };
        if !is_loris {
            return self.collector.push_in_frame(key, frame.number, point);
        }
        self.has_bandwidth |= bandwidth > 0.0;
        if resampled != 0.0 {
            return Ok(());
        }
        self.collector.push(key, Breakpoint { time_s: frame.time_s + offset_s, ..point })
    }
}
