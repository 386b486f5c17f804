//! Recognises a track file by its content.

use std::fs::File;
use std::io::{BufRead, BufReader, Read};
use std::path::Path;

use super::csv_reader::Header;
use super::text::Lines;
use super::{TrackFile, ats_reader, csv_reader, sdif, sdif_reader, spear_reader};
use crate::formats::error::{FormatError, Result};
use crate::formats::sound_mark;

/// Titles and notes may fill this many lines above a header.
const MAX_LEADING_LINES: u64 = 100;

/// Reads SDIF, ATS, SPEAR text or CSV, whatever the file's name.
pub fn read_tracks(path: &Path) -> Result<TrackFile> {
    TrackFile::read(File::open(path)?)
}

impl TrackFile {
    /// [`read_tracks`] for bytes from anywhere.
    pub fn read(mut source: impl Read) -> Result<Self> {
        let mut head = Vec::new();
        source.by_ref().take(sound_mark::LENGTH as u64).read_to_end(&mut head)?;
        let whole = BufReader::with_capacity(1 << 16, head.as_slice().chain(source));
        let start = &head[..head.len().min(8)];
        let refuse = |cause| Err(FormatError::content(cause));
        if let Some(number) = ats_reader::recognise(start) {
            return ats_reader::read(whole, number);
        }
        match start.first_chunk() {
            _ if start.is_empty() => refuse("the file is empty"),
            // A title may start with the same word. A header's size is not text.
            Some(sdif::MAGIC) if !matches!(start.get(4), Some(b'\t'..=b'~')) => {
                sdif_reader::read(whole)
            }
            Some(
                b"RIFF"
                | b"RIFX"
                | b"RF64"
                | b"caff"
                | b"fLaC"
                | b"OggS"
                | [b'I', b'D', b'3', ..=4],
            ) => refuse("this is audio, not tracks; analyse it first"),
            _ if start.ends_with(b"ftyp") => refuse("this is audio or video; analyse it first"),
            Some(b"PK\x03\x04") => refuse("this is a workbook or an archive; save it as CSV"),
            _ if sound_mark::starts(&head) => refuse(
                "this is a sound of the Player, not tracks; play it, or export its tracks there",
            ),
            _ => read_text(whole),
        }
    }
}

fn read_text(source: impl BufRead) -> Result<TrackFile> {
    let mut lines = Lines::new(source)?;
    let mut near_miss = None;
    while lines.advance()? && lines.number() <= MAX_LEADING_LINES {
        if let Some(format) = spear_reader::format_named_by(lines.line()) {
            return spear_reader::read(lines, format);
        }
        if let Some(header) = Header::find(lines.line()) {
            match header.fault() {
                None => return csv_reader::read(lines, &header),
                // A title may name a few columns, with the real header still to come.
                Some(fault) => near_miss = Some(lines.error(fault)),
            }
        }
    }
    Err(near_miss.unwrap_or_else(|| {
        FormatError::content(
            "not SDIF, ATS, SPEAR text, or CSV with the header track,time,frequency,amplitude,phase",
        )
    }))
}
