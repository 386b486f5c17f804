//! Finds the packets in a file, whose content says what it is.

mod aiff;
mod caf;
mod flac;
mod mp4;
mod mpeg;
mod ogg;
mod spans;
mod tags;
mod wav;

use super::fields::name;
use super::foreign;
use super::source::Source;
use super::stream::Opened;
use crate::formats::error::{FormatError, Result};

/// A header with more is damaged.
const MAX_CHUNKS: usize = 10_000;

pub(super) fn open(mut source: Source) -> Result<Opened> {
    if source.at(0, 1)?.is_empty() {
        return Err(FormatError::content("the file is empty"));
    }
    let start = match source.at(0, 3)? == b"ID3" {
        true => tags::skip(&mut source, 0)?,
        false => 0,
    };
    let head = source.at(start, 1_024)?;
    match (&name(head, 0), &name(head, 4), &name(head, 8)) {
        (b"RIFF" | b"RF64" | b"BW64" | b"RIFX", _, b"WAVE") | (b"riff", b"\x2E\x91\xCF\x11", _) => {
            wav::open(source, start)
        }
        (b"FORM", _, b"AIFF" | b"AIFC") => aiff::open(source, start),
        (b"caff", ..) => caf::open(source, start),
        (b"fLaC", ..) => flac::open(source, start),
        (b"OggS", ..) => ogg::open(source, start),
        (_, b"ftyp" | b"moov" | b"mdat" | b"wide" | b"free" | b"skip", _) => {
            mp4::open(source, start)
        }
        _ => match foreign::refusal(head) {
            Some(refusal) => Err(refusal),
            None => mpeg::open(source, start),
        },
    }
}

fn damaged(container: &str, cause: &str) -> FormatError {
    FormatError::Content(format!("the {container} file is cut short or damaged: {cause}"))
}
