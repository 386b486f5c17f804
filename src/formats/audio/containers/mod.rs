//! Finds the packets in a file, whose content says what it is.

mod aiff;
mod caf;
mod flac;
mod mp4;
mod mpeg;
mod ogg;
mod run;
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
/// A tag may understate its size, and a recording of a broadcast starts anywhere. A file whose
/// stream has not started by here has none.
const MAX_LEAD_BYTES: u64 = 1 << 20;

const MORE_FOLLOWS: &str = "data follows the sound that the header states, and is left out";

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
            None if mpeg::header::Header::parse(head).is_some() => mpeg::open(source, start),
            None => open_after_lead(source, start),
        },
    }
}

fn open_after_lead(mut source: Source, start: u64) -> Result<Opened> {
    let lead = source.at(start, MAX_LEAD_BYTES as usize)?;
    let find = |signature: &[u8]| memchr::memmem::find(lead, signature).map(|at| at as u64);
    let (lead_bytes, mut opened) = match (find(b"OggS\0\x02"), find(b"fLaC\0\0\0\x22")) {
        (Some(at), _) => (at, ogg::open(source, start + at)?),
        (_, Some(at)) => (at, flac::open(source, start + at)?),
        _ => return mpeg::open(source, start),
    };
    opened.warnings.extend(lead_warning(lead_bytes));
    Ok(opened)
}

fn lead_warning(bytes: u64) -> Option<String> {
    (bytes > 0)
        .then(|| format!("the first {bytes} bytes are damaged or no sound, and are left out"))
}

fn damaged(container: &str, cause: &str) -> FormatError {
    FormatError::Content(format!("the {container} file is cut short or damaged: {cause}"))
}
